"""A fast direct solver for boundary integral equations whose geometry keeps changing.

>>> import reskel
>>> cable = {
...     "equation": "laplace",
...     "parameters": {"radius": 0.5},
...     "boundary": [
...         {"name": "shield", "circle": {"center": [0, 0], "radius": 1}, "value": 0},
...         {"name": "core", "circle": {"center": [0, 0], "radius": "radius"}, "value": 1},
...     ],
... }
>>> thinner = reskel.solve(cable).update(radius=0.25)
>>> thinner.field([[0.5, 0], [2, 0]])["value"].round(4).tolist()
[0.5, nan]

Bad input raises `ValueError`, and any other failure of a problem `RuntimeError`. All long calls release
the GIL and end on Ctrl-C.
"""

from ._covariance import Covariance
from ._native import VERSION as _VERSION
from ._problem import Problem, capacitance, drag, simulate, solve
from ._solution import Frame, Matrix, Solution, SolverWarning

__version__: str = _VERSION
__all__ = [
    "Covariance",
    "Frame",
    "Matrix",
    "Problem",
    "Solution",
    "SolverWarning",
    "capacitance",
    "drag",
    "simulate",
    "solve",
]
