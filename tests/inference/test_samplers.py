"""A sampler's draws make one sample."""

from itertools import count

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import NonlinearConstraint

import grsaa
from grsaa import Samples

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
rng = np.random.default_rng


def mean(x, y):
    return x - y


def solved(sampler, f=mean, **options):
    """The result, and all that the sampler gave."""
    draws = []

    def recording(size):
        draws.append(sampler(size))
        return draws[-1]

    return grsaa.solve(f, recording, [0], **{"target_stderr": 0.02, **options}), draws


def joined(draws, field):
    return np.concatenate([getattr(draw, field) for draw in draws])


def clustered_error(draws):
    y = pd.Series(joined(draws, "data"))
    return np.linalg.norm((y - y.mean()).groupby(joined(draws, "clusters")).sum()) / len(y)


@pytest.mark.parametrize("label", [np.asarray, lambda firm: firm.astype(str)])
def test_a_label_that_recurs_is_the_same_cluster(label):
    random = rng(0)
    effects = random.normal(size=400)

    def sampler(size):
        firm = random.integers(400, size=size)
        return Samples(effects[firm] + random.normal(size=size), clusters=label(firm))

    result, draws = solved(sampler, target_stderr=0.1)
    assert result.success
    assert result.stderr == pytest.approx([clustered_error(draws)])
    result, _ = solved(sampler, max_samples=20_000)
    assert result.status is grsaa.Status.SAMPLE_LIMIT
    assert "give new clusters new labels" in result.message


def test_long_labels_of_two_types_stay_apart():
    random, kinds = rng(0), iter([np.int64, np.uint64])
    result, draws = solved(
        lambda m: Samples(random.random(m), clusters=2**60 + np.arange(m, dtype=next(kinds)))
    )
    y = pd.Series(joined(draws, "data"))
    totals = (y - y.mean()).groupby(np.r_[:1024, : len(y) - 1024]).sum()
    assert result.stderr == pytest.approx([np.linalg.norm(totals) / len(y)])


def test_a_draw_may_lie_within_one_cluster():
    random, rows = rng(0), count()
    result, draws = solved(
        lambda m: Samples(random.normal(size=m), clusters=np.fromiter(rows, int, m) // 1500)
    )
    assert result.success
    assert result.stderr == pytest.approx([clustered_error(draws)])


@pytest.mark.parametrize("schedule", [None, grsaa.Schedule.endless()])
def test_a_draw_may_be_shorter_than_the_lags(schedule):
    random = rng(0)
    result, draws = solved(lambda m: Samples(random.normal(size=m), lags=2000), schedule=schedule)
    y = joined(draws, "data")
    windows = np.convolve(y - y.mean(), np.ones(2001))
    assert result.success
    assert len(y) > 20 * 2000
    assert result.stderr == pytest.approx([np.linalg.norm(windows) / 2001**0.5 / len(y)])
    with pytest.raises(ValueError, match="below the 5 rows"):
        Samples(np.ones(5), lags=2000)


@pytest.mark.parametrize("scale", [np.sum, lambda w: 1e40 * len(w), lambda w: 1 / len(w)])
def test_each_draw_may_have_its_own_scale_of_weights(scale):
    random = rng(0)

    def tilted(size):
        weights = np.exp(-(y := random.normal(0.5, 1, size)) / 2)
        return Samples(y, weights / scale(weights))

    result, draws = solved(tilted, target_stderr=0.004, max_samples=200_000)
    weights = np.exp(-(y := joined(draws, "data")) / 2)
    estimate = np.average(y, weights=weights)
    error = np.linalg.norm(weights * (y - estimate)) / weights.sum()
    assert result.success
    assert result.x == pytest.approx([estimate], abs=error / 20)
    assert result.stderr == pytest.approx([error], rel=0.01)


def test_weights_of_one_scale_are_left_as_they_are():
    random = rng(0)
    result, draws = solved(lambda m: Samples(random.normal(size=m), random.lognormal(0, 1, m)))
    exact = np.average(joined(draws, "data"), weights=joined(draws, "weights"))
    assert result.x == pytest.approx([exact], abs=1e-9)


@pytest.mark.parametrize(
    ("sampler", "options"),
    [
        (lambda m: rng(0).normal(size=m), {}),
        (lambda m: rng(0).normal(size=m), {"schedule": grsaa.Schedule.endless(batch=10)}),
        (lambda m: rng(0).normal(size=m), {"constraints": NonlinearConstraint(np.square, 0, 9)}),
        (lambda m: rng(0).random(m) < 0.02, {}),
        (lambda m: rng(0).normal(size=(2, m)).T, {"f": lambda x, d: x - d.sum(axis=1)}),
    ],
)
def test_a_seed_that_is_set_inside_the_sampler_is_pointed_out(sampler, options):
    with pytest.warns(UserWarning, match="same random numbers in two draws"):
        result, _ = solved(sampler, **options)
    assert len(result.notes) == 1


def test_labels_seasons_and_rare_events_may_recur():
    random = rng(0)

    def sampler(size):
        t = np.arange(size)
        regular = [t, t // 2, t % 7, np.sin(t), t % 100 == 0, np.zeros(size)]
        return np.column_stack([random.normal(size=size), random.random(size) < 1e-4, *regular])

    result, draws = solved(sampler, lambda x, d: x - d[:, 0], target_stderr=0.004)
    assert (result.success, result.notes, len(draws) > 2) == (True, (), True)


def test_counts_must_come_in_every_draw_or_in_none():
    roles = iter(["counts", "weights"])
    with pytest.raises(ValueError, match="in every draw or in none"):
        solved(lambda m: Samples(rng(m).random(m), **{next(roles): np.full(m, 2)}))
