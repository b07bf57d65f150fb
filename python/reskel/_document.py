"""From a dict with the keys of a problem file to its text."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import tomli_w

from . import _native
from ._arguments import reals


def soup(mesh: Any) -> _native.Soup:
    """The triangles of a pair of arrays, or of an object with `vertices` and `faces`."""
    pair = (mesh.vertices, mesh.faces) if hasattr(mesh, "faces") else mesh
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise ValueError("a mesh is a path, or a pair of arrays (vertices, triangles)")
    vertices, triangles = reals(pair[0], "the vertices of a mesh"), np.asarray(pair[1])
    for name, array in (("vertices", vertices), ("triangles", triangles)):
        if array.shape[1:] != (3,):
            raise ValueError(f"the {name} of a mesh need the shape (n, 3), not {array.shape}")
    if triangles.dtype.kind not in "iu" or (triangles < 0).any():
        raise ValueError("the triangles of a mesh must be whole numbers that count its vertices from 0")
    return _native.Soup(vertices, triangles.astype(np.uintp))


def write(problem: Mapping[str, Any]) -> tuple[str, list[tuple[str, _native.Soup]]]:
    """The text, and the meshes that were given as arrays, by the names that stand for them in it."""
    meshes: dict[int, tuple[str, _native.Soup]] = {}

    def plain(key: str, value: Any, table: str = "") -> Any:
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        is_mesh = key == "mesh" and table not in ("parameters", "probes")
        if is_mesh and not isinstance(value, str | int | float):
            if id(value) not in meshes:
                meshes[id(value)] = (f"<mesh {len(meshes) + 1}>", soup(value))
            return meshes[id(value)][0]
        if isinstance(value, Mapping):
            return {str(name): plain(name, item, key) for name, item in value.items() if item is not None}
        if isinstance(value, np.ndarray | np.generic) and not isinstance(value, np.longdouble):
            return plain(key, value.tolist(), table)
        if isinstance(value, list | tuple):
            return [plain(key, item, table) for item in value]
        if isinstance(value, str | int | float):
            return value
        raise ValueError(f"`{key}` cannot be a {type(value).__name__}; give numbers, or expressions as text")

    return tomli_w.dumps(plain("", problem)), list(meshes.values())
