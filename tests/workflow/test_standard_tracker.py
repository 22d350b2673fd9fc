"""Section 5.3's runs with the exact derivative: their shortcut, step rule and cut-off."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import grsaa
from experiments.engine.report.statistics import read_runs
from experiments.engine.report.tables import for_reading
from experiments.engine.runs.execute import run_job
from experiments.engine.runs.repetitions import Repetitions
from experiments.svi import problem
from experiments.svi.exhibits import exact_reinforcement, sweep
from experiments.svi.prefix_sums import PrefixSumKernel
from experiments.svi.trackers import STANDARD
from grsaa.problems import Svi

SMALL = "experiment.svi_exact={dimensions: 2, samples: 2e3, signs: standard, repetitions: 3}"


def solved(job):
    run_job(job, Path("runs.csv"))
    return read_runs([Path("runs.csv")])


@pytest.mark.parametrize("sign", ["as_printed", "standard"])
def test_prefix_sums_are_the_plain_sums_of_any_rows(sign):
    svi, random = Svi(sign), np.random.default_rng(0)
    kernel = PrefixSumKernel(svi)
    for samples in (random.uniform(-1, 1, 20_011), random.normal(3, 20, 20_011), np.ones(99)):
        ends = [(0, 1), (31, 33), (32, 64), (5, 60), (0, None), (33, -1), (64, None)]
        batches = [samples[first:last] for first, last in ends]
        for xi in (*batches, samples[::2], samples[::-1], samples[:50, None], samples.copy()):
            x = random.uniform(-10, 10, random.integers(1, 6))
            value, jacobian = kernel.sums(x, xi)
            assert value / len(xi) == pytest.approx(svi.f(x, xi).mean(axis=0), abs=2e-12)
            assert jacobian / len(xi) == pytest.approx(svi.jac(x, xi), abs=2e-12)


def test_the_shortcut_is_charged_every_row_and_gives_no_times(folder):
    """On wide segments, since among thin ones the last digit can decide a step."""
    wide = "experiment.svi_trackers={dimensions: 2, counts: [1, 30], fractions: []}"
    short, plain = (
        solved(folder.study(f"{wide} {keys}").jobs["svi_trackers/standard_exact"])
        for keys in ("", "solver.standard.prefix_sums=false")
    )
    same = ["status", "iterations", "sample_evaluations"]
    pd.testing.assert_frame_equal(short[same], plain[same])
    assert short[["cpu_seconds", "wall_seconds"]].isna().all(axis=None)
    assert (plain.cpu_seconds > 0).all()


def test_no_secant_and_no_problem_of_ones_own_takes_the_shortcut(folder):
    for job in folder.study().jobs.values():
        for case in job.cases:
            assert case.is_timed == ("prefix_sums" not in case.build["_target_"])
            assert case.is_timed or all(arm.solver["exact_derivative"] for arm in case.arms)
    jobs = folder.study("problem.svi._target_=mine.build").jobs
    assert {case.build["_target_"] for case in jobs["svi_exact/standard"].cases} == {"mine.build"}


def test_the_loose_step_rule_ends_where_a_careful_tracker_does(folder):
    """With fewer than three unknowns there is one root, which any path would reach."""
    loose = {"max_angle": folder.study().settings[STANDARD].loose_angle}
    careful = {"max_angle": 0.15, "accuracy": 1e-3, "max_step": 0.1, "first_step": 0.01}
    svi, random, roots = problem.build(3, "standard", 10), np.random.default_rng(0), set()
    for segments in (1, 1, 1, 1, 200, 200, 200, 200):
        samples, start = random.uniform(-1, 1, 400), random.uniform(-10, 10, 3)
        schedule = grsaa.Schedule.uniform(400, segments)
        quick, slow = (
            svi.solve(samples, start, schedule=schedule, options=options)
            for options in (
                grsaa.TrackerOptions(exact_derivative=True, **keys) for keys in (loose, careful)
            )
        )
        assert (quick.success, slow.success) == (True, True)
        assert quick.x == pytest.approx(slow.x, abs=1e-6)
        assert slow.iterations > 4 * quick.iterations
        roots.add(slow.x.sum() > 5)
    assert len(roots) == 2


def test_a_run_that_is_cut_off_is_a_bound_in_the_table(folder):
    whole = solved(folder.study(SMALL).jobs["svi_exact/standard"])
    limit = whole[whole.segments == 1].iterations.max()
    keys = f"{SMALL} solver.standard={{cut_off: {limit}, uncut_up_to: 1e3}}"
    cut = solved(folder.study(keys).jobs["svi_exact/standard"])
    assert cut.cut_off.any()
    assert cut.cut_off.tolist() == (whole.iterations > limit).tolist()
    assert not cut.failed.any()
    assert (cut.passes <= whole.passes).all()
    table = exact_reinforcement(cut, {})["extra_svi_exact"]
    (row,) = for_reading(table).to_dict("records")
    shown = [row[name][0] for name in ("reinforced passes", "reinforced worst", "passes ratio")]
    assert shown == ["≥", "≥", "≤"]
    assert row["standard passes"][0].isdigit()
    assert row["cut off"] == str(cut.cut_off.sum())


def test_the_figures_draw_arithmetic_means_and_mark_the_bounds(folder):
    keys = "experiment.svi_sweep.dimensions=1 solver.standard={cut_off: 14, uncut_up_to: 1}"
    jobs = folder.study(keys, preset="quick").planned["svi_sweep"]
    runs = pd.concat([solved(job) for job in jobs if job.name.startswith("as_printed")])
    _, passes = sweep(runs, {})["fig7_svi_sweep"].axes
    exact = runs[runs.arm == "exact"].groupby("segments")
    means, is_cut = exact.passes.mean(), exact.cut_off.any()
    assert is_cut.any()
    drawn = [
        y
        for line in passes.lines
        if line.get_label() == "exact derivative"
        for y in line.get_ydata()
    ]
    assert drawn == pytest.approx(means.mask(is_cut).tolist(), nan_ok=True)
    marked = next(line for line in passes.lines if line.get_marker() == "^")
    assert marked.get_ydata() == pytest.approx(means[is_cut].to_numpy())


def test_a_run_that_two_experiments_share_has_one_identity(folder):
    def identities(experiment):
        cases = [(job, case) for job in planned[experiment] for case in job.cases if case.n == 1]
        made = [(Repetitions(job, case), len(case.arms)) for job, case in cases]
        return {runs.identity(arm) for runs, arms in made for arm in range(arms)}

    planned = folder.study().planned
    sweep = identities("svi_sweep")
    # Two values of L, at three N in the first sign and, with the secant, two in the other.
    assert len(sweep & identities("svi_table")) == 2 * (3 + 2)
    assert len(sweep & identities("svi_exact")) == 2 * 3 * len(["exact", "loose"])
    assert len(sweep & identities("svi_trackers")) == 9 * 3
