import multiprocessing
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import reskel

DISC = {
    "equation": "laplace",
    "parameters": {"radius": 1},
    "boundary": [{"name": "wall", "circle": {"center": [0, 0], "radius": "radius"}, "value": "x * x"}],
}


def middle(solution):
    return float(solution.field([0, 0])["value"])


def middle_of_disc(radius):
    return middle(reskel.solve(DISC, radius=radius))


def test_threads_may_update_one_solution():
    first, radii = reskel.solve(DISC), np.linspace(1, 2, 8)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda radius: middle(first.update(radius=radius)), radii))
    np.testing.assert_allclose(found, radii**2 / 2, rtol=1e-6)


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
def test_a_forked_process_has_threads_of_its_own():
    middle_of_disc(1)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(middle_of_disc, [2]).get(timeout=120) == pytest.approx(2, rel=1e-6)


def test_ctrl_c_from_another_thread_ends_an_update_and_spares_its_parent():
    """The timer can fire only if the GIL is released. The whole update would take minutes."""
    first = reskel.Covariance(np.eye(3), "matern12", length_scale=1, nugget=1)
    before, many = first.log_determinant(), np.random.default_rng(0).random((40_000, 3))
    timer = threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            first.update(insert=many)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert first.update(insert=[1, 1, 1]).update(remove=[3]).log_determinant() == before
