"""What `roots` takes, returns and warns of."""

import doctest
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.optimize import NonlinearConstraint

import grsaa
from grsaa.api import roots

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

XI = np.random.default_rng(0).normal(1, 1, 5000)
STARTS = np.linspace(-3, 3, 7)[:, None] + 0.1


def cubic(x, xi):
    return x**3 - x * xi


def points(found):
    return [root.x[0] for root in found]


def truth(mean):
    return pytest.approx([-(mean**0.5), 0, mean**0.5], abs=1e-7)


def test_the_docstrings_example():
    assert tuple(doctest.testmod(roots)) == (0, 2)


def test_each_root_is_a_whole_result():
    found = grsaa.roots(cubic, XI, pd.DataFrame({"price": STARTS[:, 0]}))
    assert points(found) == truth(XI.mean())
    last = pickle.loads(pickle.dumps(found))[-1]
    assert last.stderr[0] == pytest.approx(XI.std() / (4 * XI.sum()) ** 0.5, rel=1e-5)
    assert list(last.summary().index) == ["price"]
    assert sum(attempt.passes for attempt in last.attempts) == pytest.approx(last.passes)
    assert last.path.x[0] in STARTS
    assert last.path.x[-1] == last.x
    assert all(grsaa.verify(cubic, XI, root.x).success for root in found)


def test_weights_clusters_and_columns():
    frame = pd.DataFrame({"xi": XI, "weight": XI**2, "group": np.arange(len(XI)) // 50})
    samples = grsaa.Samples(frame, weights="weight", clusters="group")
    found = grsaa.roots(lambda x, d: cubic(x, d["xi"]), samples, STARTS)
    assert points(found) == truth(np.average(XI, weights=XI**2))
    alone = grsaa.solve(lambda x, d: cubic(x, d["xi"]), samples, [2])
    assert found[-1].stderr == pytest.approx(alone.stderr, rel=1e-5)


def test_dask_and_workers():
    array = pytest.importorskip("dask.array")
    assert points(grsaa.roots(cubic, array.from_array(XI, 2000), STARTS)) == truth(XI.mean())
    one, two = (grsaa.roots(cubic, XI, STARTS, workers=workers) for workers in (1, 2))
    assert points(one) == points(two)


@pytest.mark.parametrize("size", [1, 5, 600])
def test_few_rows(size):
    assert points(grsaa.roots(cubic, XI[:size], STARTS)) == truth(XI[:size].mean())


def test_args_and_a_sparse_jacobian():
    def jac(x, xi, power):
        return sparse.diags_array(np.broadcast_to(power * x ** (power - 1), len(x)))

    starts = np.outer([-2, 2, 3], np.ones(2100))
    found = grsaa.roots(lambda x, xi, k: x**k - xi[:, None], XI[:40], starts, args=2, jac=jac)
    assert points(found) == pytest.approx(np.array([-1, 1]) * XI[:40].mean() ** 0.5)


def test_faults_in_f_are_told_and_mended():
    with pytest.warns(UserWarning, match="jac disagrees"):
        found = grsaa.roots(cubic, XI, STARTS, jac=lambda x, xi: np.eye(1))
    assert points(found) == truth(XI.mean())
    with pytest.warns(UserWarning, match="other rows"):
        found = grsaa.roots(lambda x, xi: cubic(x, xi.mean()) + 0 * xi, XI, STARTS)
    assert points(found) == truth(XI.mean())


def test_starts_where_f_is_undefined_do_no_harm():
    found = grsaa.roots(lambda x, xi: np.log(x) * (x - 2) + xi - XI.mean(), XI, STARTS)
    assert points(found) == pytest.approx([1, 2])


def test_a_limit_keeps_the_roots_so_far_and_says_so():
    needed, counts = grsaa.roots(cubic, XI, STARTS)[0].sample_evaluations, set()
    for limit in np.linspace(10, needed - 1000, 12).astype(int):
        with pytest.warns(UserWarning, match="max_evaluations was reached"):
            found = grsaa.roots(cubic, XI, STARTS, max_evaluations=limit)
        assert all(root.sample_evaluations <= limit and root.notes for root in found)
        counts.add(len(found))
    assert counts >= {0, 1, 2}
    with pytest.warns(UserWarning, match="max_iterations was reached"):
        assert not grsaa.roots(cubic, XI, STARTS, max_iterations=3)


def test_an_empty_list_says_why():
    with pytest.warns(UserWarning, match="empty.*only fades"):
        assert grsaa.roots(lambda x, xi: np.exp(-x) * xi, XI, STARTS[:2]) == []
    nowhere = NonlinearConstraint(lambda x: x @ x, -2, -1)
    with pytest.warns(UserWarning, match="empty.*meets the constraints"):
        assert grsaa.roots(cubic, XI[:50], [[1]], constraints=nowhere) == []


def test_a_point_that_the_convergence_test_refuses_is_named_and_not_listed():
    with pytest.warns(UserWarning, match="settled at .*could not show a root"):
        assert points(grsaa.roots(cubic, XI, STARTS, tol=1e-30)) == [0]


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"starts": [1, 2]}, ValueError, "a row for each start.*reshape"),
        ({"starts": np.empty((0, 1))}, ValueError, "a row for each start"),
        ({"starts": [[1], [np.nan]]}, ValueError, r"starts\[1, 0\] is nan"),
        ({"starts": [[1], [2, 3]]}, TypeError, "starts must be an array"),
        ({"samples": np.ones}, TypeError, "not a sampler"),
        ({"names": ["a", "b"]}, ValueError, "names needs 1"),
        ({"schedule": None}, TypeError, "schedule"),
    ],
)
def test_a_mistake_in_the_call_is_named(change, error, words):
    with pytest.raises(error, match=words):
        grsaa.roots(**{"f": cubic, "samples": XI, "starts": STARTS, **change})


def test_the_sign_of_f_is_doubted_for_a_single_root_only():
    assert len(grsaa.roots(lambda x, xi: xi - x, XI, STARTS, bounds=(0, 2))) == 3
    with pytest.warns(UserWarning, match="pass -f"):
        assert points(grsaa.roots(lambda x, xi: xi - x, XI, STARTS, bounds=(0, 0.5))) == [0]
