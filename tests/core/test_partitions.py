"""Dask collections give the answers of the same rows in memory."""

import os
import threading

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import grsaa
from grsaa import Samples

SEEDS = int(os.environ.get("GRSAA_SEEDS", 12))
LABEL_TYPES = ["int64", "Int64", "int64[pyarrow]", "category", "uint64", "string"]
Y = np.random.default_rng(0).normal(3, size=200)


def mean(x, d):
    return x - d["y"]


def clustered_mean(y, weights, groups):
    """The estimate and its standard error, from their formulas."""
    estimate = np.average(y, weights=weights)
    totals = np.bincount(groups, weights * (y - estimate))
    return estimate, np.linalg.norm(totals) / weights.sum()


@pytest.mark.parametrize("seed", range(SEEDS))
def test_weights_labels_and_text_count_alike_in_every_form(seed):
    rng = np.random.default_rng(seed)
    y, groups = np.sort(rng.normal(size=200)), np.arange(200) // 8
    weights = rng.random(200) * (np.arange(200) >= rng.choice([0, 100]))
    frame = pd.DataFrame(
        {
            "y": y,
            "w": weights * rng.choice([1, 1e-200, 1e-162, 1e160]),
            "g": pd.Series(10**17 + groups).astype(LABEL_TYPES[seed % len(LABEL_TYPES)]),
            "note": pd.Series([None] * 150 + ["0123"] * 50, dtype=rng.choice(["string", "object"])),
        }
    )
    lazy, shuffled = dd.from_pandas(frame, npartitions=2), frame.sample(frac=1, random_state=seed)
    on_dask = [
        Samples(lazy, "w", clusters="g"),
        Samples(lazy[["y", "note"]], lazy.w, clusters=lazy.g),
        Samples({"y": da.from_array(y, 100), "note": frame.note}, shuffled.w, clusters=shuffled.g),
        Samples(frame, lazy.w, clusters=lazy.g),
    ]
    for samples in (Samples(frame, "w", clusters="g"), on_dask[seed % len(on_dask)]):
        result = grsaa.solve(mean, samples, [0])
        assert (*result.x, *result.stderr) == pytest.approx(clustered_mean(y, weights, groups))


@pytest.mark.parametrize("scale", [1e-200, 1e-162, 1e160])
def test_partitions_whose_weights_differ_in_scale(scale):
    weights = np.repeat([1e-250 if scale > 1 else 0, 1, 2, 5], 50)
    result = grsaa.solve(mean, Samples({"y": da.from_array(Y, 50)}, weights * scale), [0])
    assert (*result.x, *result.stderr) == pytest.approx(clustered_mean(Y, weights, np.arange(200)))


def test_threads_share_the_labels_of_many_clusters():
    rng = np.random.default_rng(0)
    y, groups = rng.normal(size=40_000), rng.permutation(40_000) // 2
    expected = pytest.approx(clustered_mean(y, np.ones(len(y)), groups))
    samples = Samples({"y": da.from_array(y, 5000)}, clusters=groups)
    for _ in range(8):  # a race shows in only some runs
        result = grsaa.solve(mean, samples, [0], workers=4)
        assert (*result.x, *result.stderr) == expected


def test_a_filtered_array_with_weights_in_memory():
    lazy, kept = da.from_array(Y, 70), Y[Y > 3]
    result = grsaa.solve(lambda x, y: x - y, Samples(lazy[lazy > 3], weights=kept), [0])
    assert result.x == pytest.approx([np.average(kept, weights=kept)])
    with pytest.raises(ValueError, match="weights needs an entry for each of the rows"):
        grsaa.solve(lambda x, y: x - y, Samples(lazy[lazy > 3], weights=Y), [0])


@pytest.mark.parametrize("gap", [1.0, np.nan])
def test_a_partition_that_changes_is_named(gap):
    rng = np.random.default_rng(0)
    lazy = da.from_array(np.append(Y, gap), 67)

    def solve(change):
        samples = Samples(lazy.map_blocks(change, dtype=float), check_finite=False)
        return grsaa.solve(lambda x, y: np.nan_to_num(x - y), samples, [0])

    with pytest.raises(ValueError, match=r"has changed since the solve began.*persist"):
        solve(lambda block: block + 0.01 * rng.normal(size=len(block)))
    assert solve(rng.permutation).x == pytest.approx([np.nanmean([*Y, gap])])


def test_columns_that_are_partitioned_differently_are_refused():
    first, second = (dd.from_pandas(pd.Series(Y**2), npartitions=k) for k in (1, 2))
    with pytest.raises(ValueError, match="differ in their number of partitions"):
        grsaa.solve(lambda x, y: x - y, Samples(first, weights=second), [0])


def test_too_many_rows_are_refused_unread():
    with pytest.raises(ValueError, match="the limit is 2,000,000,000"):
        grsaa.solve(mean, da.full(2 * 10**9 + 1, np.nan, chunks=10**7), [0])


@pytest.mark.parametrize(
    ("executor", "workers"), [("threads", 1), ("threads", 2), ("processes", 2)]
)
def test_f_runs_on_the_workers_that_were_asked_for(tmp_path, executor, workers):
    def f(x, y):
        (tmp_path / f"{os.getpid()} {threading.get_ident()}").touch()
        return x - y

    rows = np.tile(Y, 100)
    result = grsaa.solve(f, da.from_array(rows, 2500), [0], executor=executor, workers=workers)
    assert result.x == pytest.approx([Y.mean()])
    others = {path.name for path in tmp_path.iterdir()} - {f"{os.getpid()} {threading.get_ident()}"}
    assert not others if workers == 1 else 1 <= len(others) <= workers
    assert all(name.startswith(f"{os.getpid()} ") == (executor == "threads") for name in others)


def test_arrays_that_are_shuffled_apart_are_refused():
    frame = pd.DataFrame({"key": np.arange(200) % 7, "y": Y, "w": np.exp(Y)})
    lazy = dd.from_pandas(frame, npartitions=2).set_index("key", shuffle_method="disk")
    for weights in (lazy.w.values, np.exp(Y)):
        with pytest.raises(ValueError, match=r"cannot be paired.*Pass the DataFrame"):
            grsaa.solve(mean, Samples({"y": lazy.y.values}, weights), [0])
    kept, both = lazy.persist(), lazy.to_dask_array(lengths=True)
    for samples in (
        Samples(lazy, "w"),
        Samples({"y": kept.y.values}, kept.w.values),
        Samples({"y": both[:, 0]}, both[:, 1]),
    ):
        assert grsaa.solve(mean, samples, [0]).x == pytest.approx([np.average(Y, weights=frame.w)])
