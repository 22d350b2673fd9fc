"""Input checks, limits, callbacks and the result object."""

import dataclasses
import pickle
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import Bounds, LinearConstraint

import grsaa
from grsaa import Schedule, Status

SAMPLES = np.linspace(7, 9, 5000)
WAYS = [{}, {"schedule": Schedule.uniform(5000, 5)}, {"method": "simplicial"}]


def cubic(x, xi):
    return x**3 - xi.reshape(len(xi), 1)


def with_nan(row):
    samples = np.ones((400_000, 2))
    samples[row, 1] = np.nan
    return samples


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"f": 3}, "f must be callable"),
        ({"f": lambda x, xi: x}, r"f returned shape \(2,\)"),
        ({"f": lambda x, xi: None}, "value of f"),
        ({"f": lambda x, xi: 1j * cubic(x, xi)}, "value of f.*complex"),
        ({"jac": lambda x, xi: np.ones(3)}, r"jac returned shape \(3,\), but expected \(2, 2\)"),
        ({"samples": []}, "samples is empty"),
        ({"samples": 3.0}, "samples must be an array"),
        ({"samples": ["a", "b"]}, "samples must be an array of real numbers"),
        ({"samples": [[1, 2], [3]]}, "samples must be an array of real numbers"),
        ({"samples": with_nan(300_001)}, "samples .* row 300001, column 1"),
        ({"samples": pd.DataFrame({"a": [1, 2, None]}, dtype="Int64")}, "samples .* row 2"),
        ({"samples": np.ma.masked_equal([1, 2], 2)}, "samples .* row 1"),
        ({"x0": [0, np.nan]}, r"x0\[1\] is nan"),
        ({"x0": []}, "x0 must be a non-empty vector"),
        ({"x0": np.zeros(2001)}, "x0 has 2001 unknowns"),
        ({"schedule": Schedule.uniform(10, 2)}, "schedule must end at .* 5000"),
        ({"schedule": 5}, "schedule must be"),
        ({"method": "newton"}, "method must be"),
        ({"method": "simplicial", "bounds": Bounds(0, 1)}, "without bounds"),
        (
            {"method": "simplicial", "schedule": Schedule.uniform(5000, 99)},
            "schedule has 99 levels",
        ),
        ({"options": grsaa.SimplicialOptions()}, "options for this method"),
        ({"tol": 0}, "tol must be positive"),
        ({"workers": 1.5}, "workers must be a whole number"),
        ({"executor": "dask"}, "executor must be"),
        ({"names": ["a", "a"]}, "names needs 2 different names"),
        ({"kappa": 1}, "kappa must be at least 2"),
        ({"alpha": [1, 2, 3]}, "alpha needs 1 or 2"),
        ({"max_seconds": "1"}, "max_seconds must be a number"),
        ({"callback": 1}, "callback must be callable"),
        ({"bounds": [(0, 1)] * 3}, r"bounds must be a \(low, high\) pair for each of the 2"),
        ({"bounds": ([0, 0], [1, 1])}, "bounds could be two"),
        ({"bounds": Bounds([0, 0, 0], 1)}, "bounds need 1 or 2"),
        ({"constraints": LinearConstraint([1, 1, 1], 0, 1)}, "constraints need .* 2 columns"),
        ({"target_stderr": 0.1}, "need a sampler"),
        ({"samples": np.ones}, "target_stderr is needed"),
        ({"samples": lambda m: np.ones(3), "target_stderr": 0.1}, r"sampler returned shape \(3,\)"),
    ],
)
def test_a_mistake_names_its_argument(mistake, message):
    with pytest.raises((ValueError, TypeError), match=message):
        grsaa.solve(**{"f": cubic, "samples": SAMPLES, "x0": [1, 1], **mistake})


@pytest.mark.parametrize(
    ("nodes", "sizes"),
    [
        ([1, 0], [1, 2]),
        ([0.9, 0], [1]),
        ([1, 0.5, 0.5, 0], [1, 2, 3]),
        ([1, 0.5, 0], [2, 2]),
        ([1, 0], [1.5]),
    ],
)
def test_an_invalid_schedule(nodes, sizes):
    with pytest.raises(ValueError, match="schedule"):
        Schedule(nodes, sizes)


@pytest.mark.parametrize(
    "samples",
    [
        [7, 8, 9],
        np.uint8([7, 8, 9]),
        np.float32([7, 8, 9]),
        pd.DataFrame({"a": [7, 8, 9]}),
        pd.Series([7, 8, 9], dtype="Int64"),
    ],
)
def test_kinds_of_samples(samples):
    assert grsaa.solve(cubic, samples, 1).x == pytest.approx([2])


@pytest.mark.parametrize(
    "jac",
    [lambda x, xi: np.diag(3 * x**2), lambda x, xi: np.tile(np.diag(3 * x**2), (len(xi), 1, 1))],
)
def test_both_forms_of_jacobian(jac):
    result = grsaa.solve(cubic, SAMPLES, [1, 5], jac=jac)
    assert result.stderr == pytest.approx([SAMPLES.std() / 12 / 5000**0.5] * 2)


@pytest.mark.parametrize("way", WAYS)
def test_limits_stop_the_run_and_still_report_the_true_residual(way):
    def slow(x, xi):
        time.sleep(0.01)
        return cubic(x, xi)

    steps = grsaa.solve(cubic, SAMPLES, [9], max_iterations=3, **way)
    rows = grsaa.solve(cubic, SAMPLES, [9], max_evaluations=6000, **way)
    late = grsaa.solve(slow, SAMPLES, [9], max_seconds=0.001, **way)
    assert (steps.status, steps.iterations) == (Status.ITERATION_LIMIT, 3)
    assert (rows.status, late.status) == (Status.EVALUATION_LIMIT, Status.TIME_LIMIT)
    assert rows.sample_evaluations <= 6000
    for result in (steps, rows, late):
        assert not result.success
        assert result.residual == pytest.approx(abs(result.x[0] ** 3 - 8))


def test_a_limit_below_one_pass_leaves_the_residual_unknown():
    result = grsaa.solve(cubic, SAMPLES, [9], max_evaluations=1000)
    assert result.sample_evaluations <= 1000
    assert np.isnan(result.residual)
    assert not result.success


@pytest.mark.parametrize("way", WAYS)
def test_the_callback_sees_each_step_and_can_stop(way):
    seen = []
    result = grsaa.solve(
        cubic, SAMPLES, [9], callback=lambda step: seen.append(step) or len(seen) == 2, **way
    )
    assert (result.status, len(seen)) == (Status.STOPPED, 2)
    assert result.x == pytest.approx(seen[-1].x)


@pytest.mark.parametrize("way", [*WAYS, {"workers": 2}])
@pytest.mark.parametrize("kind", [ZeroDivisionError, ValueError, np.linalg.LinAlgError])
def test_an_exception_in_f_reaches_the_caller(way, kind):
    calls = []

    def f(x, xi):
        calls.append(1)
        if len(calls) > 5:
            raise kind("mine")
        return cubic(x, xi)

    with pytest.raises(kind, match="mine"):
        grsaa.solve(f, SAMPLES, [9], **way)


def test_the_result_is_immutable_readable_and_picklable(capsys):
    result = grsaa.solve(lambda x, xi: cubic(x, xi), SAMPLES, [9], progress=True)
    assert "rows" in capsys.readouterr().err
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.residual = 0
    with pytest.raises(ValueError, match="read-only"):
        result.x[0] = 0
    assert "True (SOLVED)" in repr(result)
    assert pickle.loads(pickle.dumps(result)).stderr == result.stderr


def test_the_plot_shows_the_path():
    result = grsaa.solve(cubic, SAMPLES, [9], schedule=Schedule.uniform(5000, 5))
    unknowns, t, _ = result.plot().axes
    assert unknowns.lines[0].get_ydata()[[0, -1]] == pytest.approx([9, 2])
    assert t.lines[0].get_ydata()[[0, -1]].tolist() == [1, 0]


def test_the_solver_imports_nothing_heavy():
    code = (
        "import sys, grsaa; assert 'scipy.linalg' not in sys.modules;"
        "assert grsaa.solve(lambda x, xi: x - xi, [1], [0]).success;"
        "print(*{'pandas', 'matplotlib', 'numba', 'hydra', 'snakemake'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_names_run_through_the_summary_and_the_display():
    result = grsaa.solve(cubic, SAMPLES, [1, 5], names=["<b>size", "other"])
    assert "other" in repr(result)
    assert "stderr" not in repr(result)
    table = result.summary(level=0.9)
    assert list(table) == ["estimate", "stderr", "lower", "upper"]
    assert table.loc["other"].tolist() == pytest.approx(
        [2, result.stderr[1], *result.confidence_interval(0.9)[1]]
    )
    assert result.summary(unknowns=["other"]).index.tolist() == ["other"]
    assert f"{result.stderr[0]:.4g}" in repr(result)
    assert "<th>&lt;b&gt;size</th>" in result._repr_html_()
    assert pickle.loads(pickle.dumps(result)).summary(0.9).equals(table)
    assert grsaa.solve(cubic, SAMPLES, pd.Series({"a": 1})).names == ("a",)


def test_the_summary_of_a_failure_says_so():
    with pytest.warns(UserWarning, match="did not succeed"):
        assert grsaa.solve(cubic, SAMPLES, [9], max_iterations=1).summary().stderr.isna().all()


@pytest.mark.parametrize(
    "bounds", [[(None, 1), (3, None)], ((-np.inf, 1), (3, 9)), np.array([[0, 1], [3, 4]])]
)
def test_bounds_as_pairs(bounds):
    assert grsaa.solve(cubic, SAMPLES, [0, 0], bounds=bounds).x.tolist() == [1, 3]


def test_the_largest_float_is_no_bound():
    limits = {"bounds": Bounds(-sys.float_info.max, sys.float_info.max)}
    result = grsaa.solve(
        cubic, SAMPLES, [0, 0], constraints=LinearConstraint([1, 1], ub=2), **limits
    )
    assert result.x == pytest.approx([1, 1])


def test_keep_feasible_is_not_ignored_in_silence():
    with pytest.warns(UserWarning, match="keep_feasible has no effect"):
        grsaa.solve(
            cubic, SAMPLES, [0], constraints=LinearConstraint([1], ub=1, keep_feasible=True)
        )


def test_a_path_is_drawn_against_t_on_given_axes():
    from matplotlib.figure import Figure

    result = grsaa.solve(lambda x, xi: x**3 - xi, [7, 9], [-5], schedule=grsaa.Schedule.plain(2))
    figure = Figure()
    axes = figure.subplots(1, 2)[1]
    assert result.plot(axes, against="t") is figure
    assert axes.lines[0].get_xydata() == pytest.approx(np.c_[result.path.t, result.path.x])
    assert [panel.get_xlabel() for panel in result.plot(against="t").axes] == ["", "t"]
    with pytest.raises(ValueError, match="against must be"):
        result.plot(against="time")
