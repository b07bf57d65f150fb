"""Problems, and the calls that stand for the commands."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from typing import Any

from . import _document, _native
from ._arguments import count, settings, thread_count
from ._solution import Frame, Matrix, Solution

Path = str | os.PathLike[str]
Source = Path | Mapping[str, Any]


def _machine_memory() -> int | None:
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError):
        return None


class Problem:
    """A family of problems, with one member for each choice of its parameters.

    Args:
        source: The path of a problem file, or a dict with its keys. In a dict, arrays stand for lists, and
            a `mesh` may be a pair of arrays `(vertices, triangles)`. Its paths start from the current folder.
        threads: How many threads each call takes. By default that is one for each core.
        max_memory: The bytes that a solution and its updates may hold together. By default, the machine's.

    Raises:
        ValueError: It, or a file that it names, cannot be read or has a mistake.
    """

    def __init__(self, source: Source, *, threads: int | None = None, max_memory: int | None = None) -> None:
        memory = _machine_memory() if max_memory is None else count(max_memory, "`max_memory`", 1, 2**63)
        if isinstance(source, Mapping):
            self._native = _native.Problem("", *_document.write(source), thread_count(threads), memory)
        elif isinstance(source, str | os.PathLike):
            self._native = _native.Problem(source, None, [], thread_count(threads), memory)
        else:
            raise ValueError(f"a problem is a path or a dict, not a {type(source).__name__}")

    @property
    def dimension(self) -> int:
        """2 or 3."""
        return self._native.dimension

    @property
    def notes(self) -> list[str]:
        """What was mended or assumed in reading its geometry."""
        return self._native.notes

    def solve(self, /, **parameters: float) -> Solution:
        """Solves it, with other values for some of its parameters."""
        return Solution(self._native.solve(settings(parameters)), self.notes)

    def simulate(self, /, until: float, frames: int = 100, **parameters: float) -> Iterator[Frame]:
        """Moves its bodies from time 0 to `until`, and yields `frames` + 1 frames at even times.

        The run stays one frame ahead of the loop that reads it, and ends with that loop.

        Raises:
            RuntimeError: A gap became too narrow to resolve. The frames before stay valid.
        """
        run = self._native.simulate(until, count(frames, "`frames`", 1, 2**31), settings(parameters))
        return (Frame(frame, self.notes) for frame in iter(run.next, None))


def solve(problem: Source, /, **parameters: float) -> Solution:
    """Solves a problem file, or a dict with its keys. Keywords set its parameters. See `Problem`."""
    return Problem(problem).solve(**parameters)


def simulate(problem: Source, /, until: float, frames: int = 100, **parameters: float) -> Iterator[Frame]:
    """Yields the frames of a problem whose bodies move. See `Problem.simulate`."""
    return Problem(problem).simulate(until, frames, **parameters)


def _around(
    mesh: Any,
    *,
    is_flow: bool,
    split: bool,
    scale: float | None,
    tolerance: float | None,
    viscosity: float | None = None,
) -> Solution:
    """Solves for a mesh that is towed through open fluid, or held at unit potential in open space."""
    if isinstance(mesh, str | os.PathLike):
        name, soup = os.fspath(mesh), _native.Soup.read(mesh)
    else:
        name, soup = "<mesh>", _document.soup(mesh)
    text = _native.problem_around(name, is_flow, soup if split else None, scale, tolerance, viscosity)
    problem = _native.Problem("", text, [(name, soup)], None, _machine_memory())
    return Solution(problem.solve([]), problem.notes)


def _is_problem(source: Any, **keys: object) -> bool:
    """Whether `source` is a problem and no mesh. If so, any of the `keys` that is given is refused."""
    is_file = isinstance(source, str | os.PathLike) and not _native.Soup.is_file(source)
    is_problem = is_file or isinstance(source, Mapping)
    for key, value in keys.items():
        if is_problem and value is not None and value is not False:
            raise ValueError(f"`{key}` is for a mesh; a problem has keys of its own")
    return is_problem


def capacitance(
    source: Any, /, *, split: bool = False, scale: float | None = None, tolerance: float | None = None
) -> Matrix:
    """The capacitance matrix of a problem, or of any set of triangles in open space.

    A unit sphere has 4 pi: multiply by the permittivity for farads.

    Args:
        source: A problem, the path of a mesh, or a pair of arrays `(vertices, triangles)`.
        split: Whether the separate bodies of a mesh are separate conductors.
        scale: What the coordinates of a mesh are multiplied by.
        tolerance: The relative error to aim for, on a mesh.
    """
    if _is_problem(source, split=split, scale=scale, tolerance=tolerance):
        return solve(source).capacitance()
    return _around(source, is_flow=False, split=split, scale=scale, tolerance=tolerance).capacitance()


def drag(
    source: Any,
    /,
    *,
    split: bool = False,
    scale: float | None = None,
    tolerance: float | None = None,
    viscosity: float | None = None,
) -> Matrix:
    """The resistance matrix of a problem, or of any set of triangles in open fluid.

    The arguments are those of `capacitance`, and the `viscosity` around a mesh, which is 1 by default.
    """
    if _is_problem(source, split=split, scale=scale, tolerance=tolerance, viscosity=viscosity):
        return solve(source).resistance()
    towed = _around(source, is_flow=True, split=split, scale=scale, tolerance=tolerance, viscosity=viscosity)
    return towed.resistance()
