"""What a solve gives."""

from __future__ import annotations

import json
import sys
import warnings
from collections.abc import Container
from dataclasses import dataclass, field
from types import FrameType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _native
from ._arguments import Floats, reals, settings

Report = dict[str, Any]


class SolverWarning(UserWarning):
    """One of the warnings of a report, such as that the tolerance was not met."""


def _read(text: str, known: Container[str] = ()) -> Report:
    """Parses a report, and raises its new warnings at the user's own line."""
    report: Report = json.loads(text)
    level = 1
    caller: FrameType | None = sys._getframe()
    while caller is not None and caller.f_globals.get("__package__") == __package__:
        level, caller = level + 1, caller.f_back
    for warning in report["warnings"]:
        if warning not in known:
            warnings.warn(warning, SolverWarning, stacklevel=level)
    return report


def _shaped(numbers: Floats, shape: tuple[int, ...], axes: int, parts: int) -> NDArray[Any]:
    array = np.ascontiguousarray(numbers).view(np.complex128 if parts == 2 else np.float64)
    return array.reshape(shape if axes == 1 else (*shape, axes))


@dataclass(frozen=True, eq=False)
class Matrix:
    """A square matrix whose rows and columns have names. NumPy takes it as an array.

    Attributes:
        labels: The name of each row, and of the same column.
        values: Its entries.
        report: The report that it is from, whose `error_estimate` covers it.
        notes: What was mended or assumed in reading the geometry.
    """

    labels: list[str]
    values: Floats
    report: Report = field(repr=False)
    notes: list[str] = field(repr=False)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.values, dtype) if copy else np.asarray(self.values, dtype)


class Frame:
    """A solved problem at one time.

    Attributes:
        report: What the command prints with `--json`, as dicts and lists.
        notes: What was mended or assumed in reading the geometry.
    """

    def __init__(self, native: _native.Solution, notes: list[str]) -> None:
        self._native = native
        self.report = _read(native.report())
        self.notes = notes

    def field(self, points: ArrayLike) -> dict[str, NDArray[Any]]:
        """The solution at `points`, whose last axis has the coordinates. Outside the domain it is NaN.

        Returns:
            `velocity` and `pressure` for a flow, and otherwise `value` and `gradient`, which are complex for
            a wave. Each has the shape of the points, without the last axis if it is a scalar.
        """
        at, dimension = reals(points, "the points"), self._native.dimension
        if at.shape[-1:] != (dimension,):
            raise ValueError(f"the points need the shape (..., {dimension}), not {at.shape}")
        layout = self._native.field_layout()
        ends = np.cumsum([axes * parts for _, axes, parts in layout])
        rows = self._native.field(at.reshape(-1, dimension)).reshape(-1, ends[-1])
        return {
            name: _shaped(numbers, at.shape[:-1], axes, parts)
            for (name, axes, parts), numbers in zip(layout, np.hsplit(rows, ends[:-1]), strict=True)
        }

    def traces(self) -> dict[str, dict[str, NDArray[Any]]]:
        """For each boundary, its `vertices` and `cells`, and the `flux` or the `traction` on each cell."""
        dimension, (quantity, axes, parts) = self._native.dimension, self._native.trace_layout()
        return {
            name: {
                "vertices": vertices.reshape(-1, dimension),
                "cells": cells.astype(np.intp).reshape(-1, dimension),
                quantity: _shaped(values, (len(cells) // dimension,), axes, parts),
            }
            for name, vertices, cells, values in self._native.traces()
        }

    def __repr__(self) -> str:
        return f"<reskel.{type(self).__name__} of {', '.join(self.report['boundaries'])}>"


class Solution(Frame):
    """One solved case of a `Problem`. It never changes, so threads may share it."""

    def update(self, /, **parameters: float) -> Solution:
        """The case with some further parameters changed. Only what they touch is factored again."""
        return Solution(self._native.update(settings(parameters)), self.notes)

    def derivatives(self, *parameters: str) -> dict[str, Report]:
        """For each of `parameters`, the derivatives by it of the numbers of the report, in their layout."""
        report = self._extended(self._native.derivatives(list(dict.fromkeys(parameters))))
        return dict(report.get("derivatives", {}))

    def capacitance(self) -> Matrix:
        """The flux of each electrode when one is at unit potential and the rest are grounded."""
        return self._matrix("capacitance")

    def resistance(self) -> Matrix:
        """The forces and torques that move each body at unit velocity or spin, while the rest are held."""
        return self._matrix("resistance")

    def mobility(self) -> Matrix:
        """The velocities and spins of the bodies under each unit force or torque.

        It shares its solves with `resistance`, so asking for both costs no more.
        """
        return self._matrix("mobility")

    def _extended(self, text: str) -> Report:
        return _read(text, self.report["warnings"])

    def _matrix(self, name: str) -> Matrix:
        report = self._extended(self._native.matrices(name != "capacitance"))
        return Matrix(report[name]["labels"], np.array(report[name]["matrix"], float), report, self.notes)
