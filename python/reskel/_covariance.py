"""Covariance matrices of Gaussian processes."""

from __future__ import annotations

import copy
import operator
from collections.abc import Iterable, Mapping
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arguments import Floats, reals, thread_count

Correlation = Literal["matern12", "matern32", "matern52", "squared_exponential"]


def _is_boolean(value: object) -> bool:
    """Python counts True as 1, and so does a tensor of one boolean."""
    return np.asarray(value).dtype.kind == "b"


class Covariance:
    """The factored covariance matrix of a stationary, isotropic process. It never changes.

    >>> import numpy as np
    >>> matrix = Covariance(np.arange(1000), "matern12", length_scale=10).update(insert=[1000])
    >>> bool(abs(matrix.log_determinant() - 1000 * np.log(1 - np.exp(-0.2))) < 1e-6)
    True

    Args:
        points: Of shape (n,) or (n, d), with d at most 3. They may repeat if there is a nugget.
        correlation: How it falls with distance.
        length_scale: The unit of that distance.
        variance: That of the process.
        nugget: The variance of each observation's own noise.
        tolerance: About the relative error of a solve, if there is a nugget.
        threads: How many threads each call takes. By default that is one for each core.
    """

    def __init__(
        self,
        points: ArrayLike,
        correlation: Correlation,
        *,
        length_scale: float,
        variance: float = 1.0,
        nugget: float = 0.0,
        tolerance: float = 1e-8,
        threads: int | None = None,
    ) -> None:
        at = reals(points, "the points")
        if at.ndim not in (1, 2):
            raise ValueError(f"the points need the shape (n,) or (n, d), not {at.shape}")
        self._dimension = 1 if at.ndim == 1 else at.shape[1]
        model = (correlation, length_scale, variance, nugget)
        self._native = _native.Factors(at.ravel(), self._dimension, model, tolerance, thread_count(threads))

    def __len__(self) -> int:
        return self._native.counts()[0]

    @property
    def points(self) -> Floats:
        """The point of each row, with the shape (n, d)."""
        return self._native.coordinates().reshape(-1, self._dimension)

    @property
    def boxes(self) -> int:
        """How many boxes its tree has."""
        return self._native.counts()[1]

    @property
    def recomputed_boxes(self) -> int:
        """How many of them were factored to make it. It shares the rest with the one that it updates."""
        return self._native.counts()[2]

    def solve(self, b: ArrayLike) -> Floats:
        """The inverse times a vector or a matrix."""
        return self._multiply(b, is_inverse=True)

    def apply(self, x: ArrayLike) -> Floats:
        """The matrix times a vector or a matrix."""
        return self._multiply(x, is_inverse=False)

    def log_determinant(self) -> float:
        """The natural logarithm of the determinant."""
        return self._native.log_determinant()

    def update(
        self,
        *,
        insert: ArrayLike = (),
        remove: Iterable[int] = (),
        replace: Mapping[int, ArrayLike] | None = None,
    ) -> Covariance:
        """The matrix of other points, at the cost of the boxes that they touch. This one stays valid.

        Args:
            insert: Points for new rows at the end.
            remove: Rows to take out, or a mask with a boolean for each row. Rows are counted as they are
                before the update.
            replace: A new point for each of some rows.
        """
        replaced = [(self._row(row), self._flat(point).tolist()) for row, point in (replace or {}).items()]
        if any(len(point) != self._dimension for _, point in replaced):
            raise ValueError("`replace` takes one point for each row")
        updated = copy.copy(self)
        updated._native = self._native.update(self._flat(insert), self._rows(remove), replaced)
        return updated

    def _rows(self, chosen: Iterable[int]) -> list[int]:
        entries = list(chosen)
        if not entries or not all(map(_is_boolean, entries)):
            return list(map(self._row, entries))
        if len(entries) != len(self):
            raise ValueError(f"a mask needs a boolean for each of the {len(self)} rows, not {len(entries)}")
        return [row for row, is_chosen in enumerate(entries) if is_chosen]

    def _row(self, index: int) -> int:
        if _is_boolean(index):
            raise ValueError(f"{index} is a boolean, not the number of a row")
        if not -len(self) <= operator.index(index) < len(self):
            raise ValueError(f"there is no row {index} among {len(self)}")
        return index % len(self)

    def _flat(self, points: ArrayLike) -> Floats:
        at = reals(points, "the points")
        if at.size and at.shape[-1:] != (self._dimension,) and (self._dimension > 1 or at.ndim > 1):
            raise ValueError(f"the points need the shape (n, {self._dimension}), not {at.shape}")
        return at.ravel()

    def _multiply(self, given: ArrayLike, *, is_inverse: bool) -> Floats:
        array = reals(given, "the entries")
        if array.ndim not in (1, 2):
            raise ValueError(f"expected a vector or a matrix, not the shape {array.shape}")
        shape = (len(array), 1 if array.ndim == 1 else array.shape[1])
        return self._native.multiply(array.ravel("F"), shape, is_inverse).reshape(array.shape, order="F")

    def __repr__(self) -> str:
        return f"<reskel.Covariance of {len(self)} points>"
