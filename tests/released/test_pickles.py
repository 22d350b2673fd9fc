"""What versions from 0.2.0 on pickled."""

import json
import pickle

import numpy as np
import pytest

import grsaa
from grsaa.problems import sine, sine_jacobian


def unpickled(path):
    return pickle.loads(path.read_bytes())


def mean(x, xi):
    return x - xi


@pytest.mark.parametrize("version", ["0.2.0"])
def test_results_with_no_margins_or_attempts_open_whole(stored):
    solved, median, failed = unpickled(stored / "results.pickle")
    assert solved.summary().loc["b", ["estimate", "stderr"]].tolist() == pytest.approx([4, 1 / 3])
    assert solved.confidence_interval()[0] == pytest.approx([1 - 1.96 / 3, 1 + 1.96 / 3], abs=1e-4)
    assert solved.multipliers.lower == pytest.approx([0, 0, 4])
    assert (median.criteria, np.isnan(median.stderr[0])) == (("jumps",), True)
    assert "tied data" in median.stderr_note
    assert "Unmet: equation 0 by 2" in repr(pickle.loads(pickle.dumps(failed)))


@pytest.mark.parametrize("version", ["0.3.0"])
def test_results_of_every_kind_say_what_they_said(stored):
    """`results.json` has what that version read from each of them."""
    results = unpickled(stored / "results.pickle")
    said = json.loads((stored / "results.json").read_text("utf-8"))
    assert list(results) == list(said)
    for kind, opened in results.items():
        for result in (opened, pickle.loads(pickle.dumps(opened))):
            assert isinstance(result, grsaa.Result)
            assert isinstance(result.path, grsaa.Path)
            assert isinstance(result.multipliers, grsaa.Multipliers)
            assert result.status is grsaa.Status[said[kind]["status"]]
            np.testing.assert_allclose(result.confidence_interval(), said[kind]["interval"], 1e-12)
            now = {
                "x": result.x,
                "stderr": result.stderr,
                "passes": result.passes,
                "t": result.path.t,
                "sample_sizes": result.path.sample_size,
                "attempts": [[a.method, a.rows, a.passes, a.ended] for a in result.attempts],
                "criteria": result.criteria,
                "lower": result.multipliers.lower,
                "constraints": list(result.multipliers.constraints),
            }
            np.testing.assert_equal(now, {name: said[kind][name] for name in now}, kind)
            assert result.status.name in repr(result)
            assert result.status.name in result._repr_html_()
    assert results["bounded"].summary().estimate.to_dict() == pytest.approx(
        {"a": 1, "b": 4, "c": 0}
    )
    assert results["verified"].message.startswith("x is a root")
    assert results["refused"].message.startswith("x is not a root")
    assert "tied data" in results["median"].stderr_note
    assert results["schedule"].plot().axes


@pytest.mark.parametrize("version", ["0.3.0"])
def test_schedules_and_options_still_steer_a_solve(stored):
    old = unpickled(stored / "objects.pickle")
    assert old["statuses"] == [status for status in grsaa.Status if status in old["statuses"]]
    assert len(old["statuses"]) == 14
    assert isinstance(old["step"], grsaa.Step)
    assert (old["step"].t, old["step"].sample_size, old["step"].iteration) == (0.5, 100, 3)
    assert old["tracker"] == grsaa.TrackerOptions(max_steps=9, exact_derivative=True)
    assert old["simplicial"] == grsaa.SimplicialOptions(grid=0.5)
    assert old["endless"] == grsaa.Schedule.endless(100, 50)
    assert old["problem"] == grsaa.Problem(sine, sine_jacobian, (-9, 9))
    xi = np.random.default_rng(0).uniform(-1, 1, 400)
    schedules = {"schedule": grsaa.Schedule.uniform(400, 4), "plain": grsaa.Schedule.plain(400)}
    for name, schedule in schedules.items():
        then, now = (old["problem"].solve(xi, [1, 1, 1], schedule=s) for s in (old[name], schedule))
        assert then.success
        np.testing.assert_array_equal(then.path.x, now.path.x)


@pytest.mark.filterwarnings("ignore:6 independent windows are too few")
@pytest.mark.parametrize("version", ["0.3.0"])
def test_samples_constraints_and_functions_still_solve(stored):
    old = unpickled(stored / "objects.pickle")
    weighted = grsaa.solve(old["rowwise"], old["samples"], [0, 0, 0])
    assert weighted.x == pytest.approx([1.25, 4.25, -3.75])
    # The limit is x·ξ ≤ 2 in each unknown, and the mean of ξ is (1, 4, −4).
    limited = grsaa.solve(mean, old["series"], [0, 0, 0], constraints=old["limit"])
    assert limited.x == pytest.approx([1, 0.5, -0.5])
    for name, f, x0 in (("series", mean, [0, 0, 0]), ("columns", lambda x, xi: x - xi["y"], [0])):
        was = old[name]
        same = grsaa.Samples(was.data, clusters=was.clusters, lags=was.lags)
        np.testing.assert_array_equal(*(grsaa.solve(f, s, x0).stderr for s in (was, same)))
