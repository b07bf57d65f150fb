import math
import re
import warnings

import numpy as np
import pytest

import reskel

CABLE = """
equation = "laplace"
parameters = { radius = 0.5, offset = 0 }
boundary = [
    { name = "shield", circle = { center = [0, 0], radius = 1 }, value = 0 },
    { name = "core", circle = { center = ["offset", 0], radius = "radius" }, value = 1 },
]
"""
CORNERS = np.array([[x, y, z] for x in (0, 1) for y in (0, 1) for z in (0, 1)])
QUADS = np.array([[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]])
FACES = np.vstack([QUADS[:, :3], QUADS[:, [0, 2, 3]]])
CUBE_CAPACITANCE = 4 * math.pi * 0.66067813


@pytest.fixture
def cable(tmp_path):
    path = tmp_path / "cable.toml"
    path.write_text(CABLE)
    return path


def circle(name, radius, **condition):
    return {"name": name, "circle": {"center": np.zeros(2), "radius": radius}, **condition}


def flux(solution):
    return solution.report["boundaries"]["core"]["flux"]


def eccentric_flux(radius, offset):
    return 2 * math.pi / math.acosh((1 + radius**2 - offset**2) / (2 * radius))


def test_an_update_keeps_earlier_settings_and_leaves_its_parent(cable):
    first = reskel.solve(cable, radius=0.25)
    moved = first.update(offset=np.float32(0.5))
    assert flux(moved) == pytest.approx(eccentric_flux(0.25, 0.5), rel=1e-6)
    assert flux(first) == pytest.approx(eccentric_flux(0.25, 0), rel=1e-6)
    assert first.field([0.5, 0])["value"] == pytest.approx(0.5, abs=1e-6)


def test_a_flow_has_the_shape_of_its_points_and_is_nan_outside():
    spinning = circle("rotor", 0.5, velocity=("-y", "x"))
    couette = reskel.solve({"equation": "stokes", "boundary": [circle("wall", 1, velocity=[0, 0]), spinning]})
    x, y = np.meshgrid(np.linspace(-1.1, 1.1, 8), np.linspace(-1.1, 1.1, 6))
    r2 = x * x + y * y
    spin = np.where((r2 > 0.25) & (r2 < 1), (1 / r2 - 1) / 3, np.nan)
    field = couette.field(np.stack([x, y]).transpose(1, 2, 0))
    np.testing.assert_allclose(field["velocity"], np.dstack([-y * spin, x * spin]), atol=1e-6)
    np.testing.assert_array_equal(np.isnan(field["pressure"]), np.isnan(spin))
    assert couette.field(np.empty((0, 2)))["velocity"].shape == (0, 2)
    assert np.isnan(couette.field([np.nan, 0])["pressure"])


def test_a_wave_is_complex():
    """A pulsating ball sends out exp(ik(r - 1)) / r."""
    problem = ball(value=[1, 0]) | {"equation": "helmholtz", "wavenumber": 0.5}
    field, wave = reskel.solve(problem).field([[3, 0, 0]]), np.exp(1j) / 3
    np.testing.assert_allclose(field["value"], [wave], atol=1e-3)
    np.testing.assert_allclose(field["gradient"], [[(0.5j - 1 / 3) * wave, 0, 0]], atol=1e-3)


def test_traces_and_derivatives(cable):
    solution = reskel.solve(str(cable))
    core = solution.traces()["core"]
    np.testing.assert_allclose(np.linalg.norm(core["vertices"][core["cells"]], axis=2), 0.5)
    np.testing.assert_allclose(core["flux"], 2 / math.log(2), rtol=1e-5)
    slope = solution.derivatives("radius")["radius"]["boundaries"]["core"]["flux"]
    assert slope == pytest.approx(4 * math.pi / math.log(2) ** 2, rel=1e-5)
    assert solution.derivatives() == {}


def test_a_mesh_may_be_arrays_or_a_file(tmp_path):
    body = {"name": "core", "mesh": (CORNERS, FACES), "value": 1}
    solution = reskel.solve({"equation": "laplace", "domain": "exterior", "boundary": [body]})
    assert flux(solution) == pytest.approx(CUBE_CAPACITANCE, rel=1e-3)
    lines = [f"v {x} {y} {z}" for x, y, z in CORNERS] + [f"f {a} {b} {c}" for a, b, c in FACES + 1]
    (tmp_path / "cube.obj").write_text("\n".join(lines))
    matrix = reskel.capacitance(tmp_path / "cube.obj", scale=2)
    np.testing.assert_allclose(matrix, [[2 * CUBE_CAPACITANCE]], rtol=1e-3)


def test_a_probe_may_be_called_mesh():
    disc = {"equation": "laplace", "boundary": [circle("wall", 1, value="x")]}
    report = reskel.solve(disc | {"probes": {"mesh": [0.5, 0]}}).report
    assert report["probes"]["mesh"]["value"] == pytest.approx(0.5)


def test_split_makes_a_conductor_of_each_body():
    pair = (np.vstack([CORNERS, CORNERS + [20, 0, 0]]), np.vstack([FACES, FACES + 8]))
    potentials = np.linalg.inv(reskel.capacitance(pair, split=True))
    assert potentials[0, 0] == pytest.approx(1 / CUBE_CAPACITANCE, rel=1e-3)
    assert potentials[0, 1] == pytest.approx(1 / (80 * math.pi), rel=1e-3)
    assert any("2 bodies" in note for note in reskel.capacitance(pair, tolerance=0.1).notes)


def ball(**condition):
    body = {"name": "ball", "sphere": {"center": [0, 0, 0], "radius": 1}, **condition}
    return {"equation": "stokes", "domain": "exterior", "boundary": [body]}


def test_the_resistance_of_a_ball_is_that_of_stokes():
    exact = np.diag([6 * math.pi] * 3 + [8 * math.pi] * 3)
    resistance = reskel.drag(ball(velocity=[0, 0, 0]))
    assert resistance.labels[::3] == ["force_x", "torque_x"]
    np.testing.assert_allclose(resistance, exact, atol=0.02)


def test_the_mobility_of_a_rotor_is_that_of_couette():
    walls = [circle("wall", 1, velocity=[0, 0]), circle("rotor", 0.5, velocity=[0, 0])]
    mobility = reskel.solve({"equation": "stokes", "boundary": walls}).mobility()
    assert mobility.values[-1, -1] == pytest.approx(3 / (4 * math.pi), rel=1e-6)


def test_a_free_disc_turns_with_its_wall():
    disc = {"name": "disc", "circle": {"center": [0.5, 0], "radius": 0.1}, "force": [0, 0]}
    drum = {"equation": "stokes", "boundary": [circle("wall", 1, velocity=["-y", "x"]), disc]}
    frames = list(reskel.simulate(drum, until=0.25, frames=2))
    assert [frame.report["time"] for frame in frames] == [0, 0.125, 0.25]
    position = frames[-1].report["boundaries"]["disc"]["position"]
    np.testing.assert_allclose(position, [0.5 * math.cos(0.25), 0.5 * math.sin(0.25)], atol=1e-5)
    assert np.isnan(frames[-1].field(position)["pressure"])
    np.testing.assert_allclose(frames[0].field(position)["velocity"], [-position[1], position[0]], atol=1e-5)


def test_the_warnings_of_a_report_are_raised_at_the_caller():
    coarse = {"equation": "laplace", "boundary": [circle("wall", 1, value="sin(40*x)", nodes=16)]}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        solution = reskel.solve(coarse)
    assert [str(warning.message) for warning in caught] == solution.report["warnings"] != []
    assert {(warning.category, warning.filename) for warning in caught} == {(reskel.SolverWarning, __file__)}


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda cable: reskel.solve(cable, radus=1), "did you mean `radius`"),
        (lambda cable: reskel.solve(cable, radius=math.nan), "`radius` must be finite"),
        (lambda cable: reskel.solve(cable, radius=[1, 2]), "one number"),
        (lambda cable: reskel.solve(cable, radius="big"), "real numbers"),
        (lambda cable: reskel.solve(cable).update(offset=0.7), "cable.toml:"),
        (lambda cable: reskel.solve(cable).field([[0, 0, 0]]), "(..., 2)"),
        (lambda cable: reskel.solve(cable).field([0.7j, 0]), "real numbers"),
        (lambda cable: reskel.solve(cable.with_name("none.toml")), "cannot read"),
        (lambda cable: reskel.drag(cable), 'equation = "stokes"'),
        (lambda cable: reskel.capacitance(cable, split=True), "`split` is for a mesh"),
        (lambda cable: reskel.Problem(cable, threads=0), "`threads`"),
        (lambda cable: reskel.Problem(cable, max_memory=1000).solve(), "more memory"),
        (lambda cable: list(reskel.simulate(cable, until=math.nan)), "NaN"),
        (lambda _: reskel.solve({"equation": "laplas"}), "did you mean `laplace`"),
        (lambda _: reskel.solve(ball(velocity=print)), "expressions as text"),
        (lambda _: reskel.solve(3), "a path or a dict"),
        (lambda _: reskel.drag((CORNERS, FACES + 1)), "vertex 8"),
        (lambda _: reskel.drag((CORNERS, FACES - 1)), "from 0"),
        (lambda _: reskel.drag((CORNERS, QUADS)), "(n, 3)"),
    ],
)
def test_bad_input_names_its_cause(cable, call, words):
    with pytest.raises(ValueError, match=re.escape(words)):
        call(cable)
