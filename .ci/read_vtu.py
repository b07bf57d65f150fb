"""Reads the command's .vtu files with VTK and with meshio. Usage: read_vtu.py PATH_TO_RESKEL"""

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import meshio
import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

NAME = 'core <"é">'
SHAPES = {2: ("circle", "[0, 0]"), 3: ("sphere", "[0, 0, 0]")}


def problem(dimension: int) -> str:
    shape, center = SHAPES[dimension]
    return f"""
        equation = "laplace"
        [[boundary]]
        name = "shield"
        {shape} = {{ center = {center}, radius = 2 }}
        value = 0
        [[boundary]]
        name = '{NAME}'
        {shape} = {{ center = {center}, radius = 1 }}
        value = 1
        [[boundary.part]]
        name = "top"
        where = "y > 0"
    """


def by_vtk(path: Path) -> Any:
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


def check(reskel: str, dimension: int, folder: Path) -> None:
    for name, options in [("usual", []), ("plain", ["--meshio"])]:
        command = [reskel, "solve", "-", "--grid", "12", "--output", str(folder / f"{name}.vtu"), *options]
        subprocess.run(command, input=problem(dimension).encode(), check=True, capture_output=True)

    field = meshio.read(folder / "usual.vtu")
    radii = np.linalg.norm(field.points, axis=1)
    exact = np.log2(2 / radii) if dimension == 2 else 2 / radii - 1
    np.testing.assert_allclose(field.point_data["value"].ravel(), exact, atol=1e-3)
    values = by_vtk(folder / "usual.vtu").GetPointData().GetArray("value")
    np.testing.assert_array_equal(vtk_to_numpy(values), field.point_data["value"].ravel())

    usual, plain = by_vtk(folder / "usual.boundary.vtu"), meshio.read(folder / "plain.boundary.vtu")
    names = usual.GetFieldData().GetAbstractArray("boundary_names")
    assert [names.GetValue(index) for index in range(names.GetNumberOfValues())] == ["shield", NAME]
    indices = {name: index.item() for name, index in plain.field_data.items()}
    assert indices == {"boundary:shield": 0, f"boundary:{NAME}": 1, f"part:{NAME}.top": 0}, indices
    for grid in [usual, by_vtk(folder / "plain.boundary.vtu")]:
        for array in ["boundary", "part", "flux"]:
            found = vtk_to_numpy(grid.GetCellData().GetArray(array))
            np.testing.assert_array_equal(found, plain.cell_data[array][0].ravel())
    on_core = plain.cell_data["flux"][0].ravel()[plain.cell_data["boundary"][0].ravel() == 1]
    np.testing.assert_allclose(on_core, 1 / np.log(2) if dimension == 2 else 2, rtol=2e-2)


def main() -> None:
    for dimension in SHAPES:
        with tempfile.TemporaryDirectory() as folder:
            check(sys.argv[1], dimension, Path(folder))
    print("VTK and meshio read the same fields and boundaries")


if __name__ == "__main__":
    main()
