"""Checks of what users pass, before it reaches the native module."""

import numbers
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


def reals(values: ArrayLike, what: str) -> Floats:
    """Refuses what a cast would change in silence, such as complex or masked numbers."""
    array = np.asarray(values)
    if array.dtype.kind not in "fiu" or np.ma.is_masked(values):
        raise ValueError(f"{what} must be real numbers")
    return np.require(array, np.float64, ["C_CONTIGUOUS", "ALIGNED"])


def count(value: object, what: str, least: int, most: int) -> int:
    if not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        raise ValueError(f"{what} must be a whole number from {least} to {most}, not {value!r}")
    return int(value)


def thread_count(threads: int | None) -> int | None:
    return None if threads is None else count(threads, "`threads`", 1, 1024)


def settings(parameters: Mapping[str, float]) -> list[tuple[str, float]]:
    values = {name: reals(value, f"the values of `{name}`") for name, value in parameters.items()}
    for name, value in values.items():
        if value.ndim:
            raise ValueError(f"the parameter `{name}` must be one number, not an array")
    return [(name, float(value)) for name, value in values.items()]
