import re

import numpy as np
import pytest

from reskel import Covariance


def dense(points):
    s = np.sqrt(3) * np.linalg.norm(points[:, None] - points, axis=2) / 0.3
    return 2 * (1 + s) * np.exp(-s) + 0.1 * np.eye(len(points))


def factored(points):
    return Covariance(points, "matern32", length_scale=0.3, variance=2, nugget=0.1)


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_it_agrees_with_the_dense_matrix_before_and_after_an_update(dimension):
    random = np.random.default_rng(dimension)
    points, new = random.random((600, dimension)), random.random((3, dimension))
    first = factored(points)
    second = first.update(insert=new[1:], remove=[4, -1], replace={0: new[0]})
    edited = np.vstack([new[:1], points[1:4], points[5:-1], new[1:]])
    for matrix, rows in ((first, points), (second, edited)):
        exact, b = dense(rows), random.normal(size=(len(matrix), 2))
        np.testing.assert_array_equal(matrix.points, rows)
        np.testing.assert_allclose(matrix.solve(b), np.linalg.solve(exact, b), atol=1e-5)
        np.testing.assert_allclose(matrix.apply(b[:, 1]), exact @ b[:, 1], atol=1e-6)
        assert matrix.log_determinant() == pytest.approx(np.linalg.slogdet(exact)[1], abs=1e-6)


@pytest.mark.parametrize("form", [np.asarray, np.ndarray.tolist, iter])
def test_a_mask_removes_the_rows_that_it_marks(form):
    points = np.arange(5.0)
    kept = factored(points).update(remove=form(points > 2)).points
    np.testing.assert_array_equal(kept[:, 0], [0, 1, 2])


def test_an_update_is_local():
    updated = factored(np.arange(20_000) / 100).update(insert=50.005)
    assert 0 < updated.recomputed_boxes < updated.boxes / 10


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: factored(np.zeros((5, 4))), "1, 2 or 3"),
        (lambda: factored([0, np.nan]), "node 1"),
        (lambda: Covariance([0, 1], "cubic", length_scale=1), "matern52"),
        (lambda: Covariance([0, 1], "matern12", length_scale=-1), "length scale"),
        (lambda: Covariance([0, 0], "matern12", length_scale=1), "singular"),
        (lambda: factored([0, 1]).solve([1, 2, 3]), "expected 2 rows"),
        (lambda: factored([0, 1]).update(remove=[2]), "no row 2"),
        (lambda: factored([0, 1, 2]).update(remove=[False, True]), "each of the 3 rows"),
        (lambda: factored([0, 1, 2]).update(remove=[2, True]), "True is a boolean"),
        (lambda: factored([0, 1]).update(replace={True: 3}), "True is a boolean"),
        (lambda: factored([0, 1]).update(replace={0: [1, 2]}), "one point"),
        (lambda: factored(np.eye(2)).update(insert=[1, 2, 3, 4]), "(n, 2)"),
    ],
)
def test_bad_input_names_its_cause(call, words):
    with pytest.raises(ValueError, match=re.escape(words)):
        call()
