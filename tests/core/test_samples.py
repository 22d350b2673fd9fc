"""Samples as people hold them: frames, dicts, weights, counts and clusters."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.sparse import csr_array
from scipy.special import expit

import grsaa
from experiments.collection.regression import logistic_score, poisson_score
from grsaa import Samples, Schedule
from grsaa.problems import Svi
from grsaa.problems.kernels import SviKernel

SERIES = pd.Series([1.0, 2, 6], list("abc"))


def least_squares(b, rows):
    return rows[:, :-1] * (rows[:, :-1] @ b - rows[:, -1])[:, None]


def counted_outcomes(size, seed=0):
    random = np.random.default_rng(seed)
    z = np.column_stack([np.ones(size), random.normal(size=(size, 2))])
    return np.column_stack([z, random.poisson(np.exp(z @ [0.5, -0.3, 0.2]))]), random


@pytest.fixture
def patients():
    random = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "name": [f"p{k}" if k else None for k in range(3000)],
            "age": random.integers(20, 80, 3000),
            "seen": pd.date_range("2020-01-01", periods=3000),
            "site": pd.Categorical(random.choice(["north", "south"], 3000)),
            "post": random.choice(["0123", "0456"], 3000),
            "dose": random.random(3000, dtype=np.float32),
            "cured": pd.array(random.random(3000) < 0.4, "boolean"),
        }
    )


def test_a_frame_gives_columns_by_name(patients):
    def f(b, d):
        assert (d.shape[1], d.dtype, type(d[:, 1] + 1)) == (7, np.float64, np.ndarray)
        assert (d[:, 1] == d.age).all()
        assert (d[d["age"] > 50]["site"] == d["site"][d["age"] > 50]).all()
        late = d["seen"] > np.datetime64("2024-01-01")
        z = np.column_stack([d[["age", "dose"]], d["site"] == "north", late, d["post"] == "0123"])
        return z * (expit(z @ b) - d["cured"])[:, None]

    result = grsaa.solve(f, patients, np.zeros(5))
    flags = [patients.site == "north", patients.seen > "2024-01-01", patients.post == "0123"]
    z = np.column_stack([patients.age, patients.dose, *flags])
    fit = sm.Logit(patients.cured.astype(float), z).fit(disp=False, cov_type="HC0")
    np.testing.assert_allclose(result.x, fit.params, rtol=1e-5)
    np.testing.assert_allclose(result.stderr, fit.bse, rtol=1e-5)


@pytest.mark.parametrize(
    ("f", "message"),
    [
        (lambda x, d: x - d[:, 3], "uses column 'site' of the samples as numbers"),
        (lambda x, d: x - d[["age", "seen"]].sum(axis=1), "column 'seen' holds no numbers"),
        (lambda x, d: x - d["agee"], "no column 'agee'; the columns are 'name', 'age'"),
    ],
)
def test_a_column_that_f_cannot_have(patients, f, message):
    with pytest.raises((TypeError, KeyError), match=message):
        grsaa.solve(f, patients, [0])


def test_a_missing_number_is_named_unless_f_masks_it(patients):
    patients.loc[7, "dose"] = np.nan
    with pytest.raises(ValueError, match=r"row 7, column 'dose'.*check_finite=False"):
        grsaa.solve(lambda x, d: x - d["dose"], patients, [0])
    result = grsaa.solve(
        lambda x, d: np.nan_to_num(x - d["dose"]), Samples(patients, check_finite=False), [0]
    )
    doses = patients.dose.dropna().astype(float)
    assert result.x == pytest.approx([doses.mean()])
    assert result.stderr == pytest.approx([doses.std(ddof=0) / len(doses) ** 0.5])


def test_every_form_of_the_same_rows_gives_the_same_answer():
    rows = counted_outcomes(3000)[0]
    frame = pd.DataFrame(rows, columns=list("abcy"))
    forms = [
        (poisson_score, frame),
        (poisson_score, frame.astype({"y": int})),
        (poisson_score, frame.to_records(index=False)),
        (
            lambda b, d: d["X"] * (np.exp(d["X"] @ b) - d["y"])[:, None],
            {"X": frame[list("abc")], "y": frame.y},
        ),
        (grsaa.rowwise(lambda b, row: row[:3] * (np.exp(row[:3] @ b) - row["y"])), frame),
        (
            grsaa.rowwise(lambda b, d: d["X"] * (np.exp(d["X"] @ b) - d["y"])),
            {"X": rows[:, :3], "y": rows[:, 3]},
        ),
    ]
    plain = grsaa.solve(poisson_score, rows, np.zeros(3))
    for f, samples in forms:
        result = grsaa.solve(f, samples, np.zeros(3))
        np.testing.assert_allclose(result.x, plain.x, atol=1e-7)
        np.testing.assert_allclose(result.stderr, plain.stderr, rtol=1e-6)


@pytest.mark.parametrize("size", [4, 60, 3000])
def test_counts_stand_for_the_expanded_rows(size):
    rows, random = counted_outcomes(size, seed=size)
    rows[:, -1] += 1
    counts = random.integers(size < 10, 40, size)
    counted = grsaa.solve(poisson_score, Samples(rows, counts=counts), np.zeros(3))
    expanded = grsaa.solve(poisson_score, np.repeat(rows, counts, axis=0), np.zeros(3))
    np.testing.assert_allclose(counted.x, expanded.x, rtol=0, atol=1e-8)
    np.testing.assert_allclose(counted.stderr, expanded.stderr, rtol=1e-7, atol=0)
    np.testing.assert_allclose(counted.stderr, expanded.stderr, rtol=0, atol=1e-8)


@pytest.mark.parametrize("clustered", [False, True])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    "jac",
    [
        None,
        lambda b, r: r[:, :-1].T @ r[:, :-1] / len(r),
        lambda b, r: r[:, :-1, None] * r[:, None, :-1],
    ],
)
def test_weights_and_clusters_agree_with_statsmodels(weighted, clustered, jac):
    rows, random = counted_outcomes(40_000)
    weights = random.lognormal(0, 1.5 * weighted, len(rows))
    groups = random.integers(50, size=len(rows))
    frame = pd.DataFrame(rows).assign(firm=[f"firm {k}" for k in groups])
    samples = Samples(
        rows, 1e-40 * weights if weighted else None, clusters=frame.firm if clustered else None
    )
    result = grsaa.solve(least_squares, samples, np.zeros(3), jac=jac)
    robust = {"cov_type": "cluster", "cov_kwds": {"groups": groups, "use_correction": False}}
    fit = sm.WLS(rows[:, -1], rows[:, :-1], weights).fit(
        **robust if clustered else {"cov_type": "HC0"}
    )
    np.testing.assert_allclose(result.x, fit.params, rtol=1e-6)
    np.testing.assert_allclose(result.stderr, fit.bse, rtol=1e-6)
    assert result.passes < 9


def test_antithetic_pairs_are_clusters():
    half = np.random.default_rng(0).normal(size=5000)
    pairs = Samples(np.append(half, -half), clusters=np.tile(np.arange(5000), 2))
    result = grsaa.solve(lambda x, xi: x - np.exp(xi / 2), pairs, [0])
    assert result.stderr == pytest.approx([np.cosh(half / 2).std() / 5000**0.5])


@pytest.mark.parametrize("f", [Svi().f, SviKernel(Svi())])
@pytest.mark.parametrize("schedule", [None, Schedule.uniform(20, 5), Schedule.plain(20)])
def test_quadrature_gives_the_exact_svi_solution(f, schedule):
    nodes = Samples(*np.polynomial.legendre.leggauss(20))
    result = grsaa.solve(f, nodes, [-7], bounds=[(-10, 10)], schedule=schedule)
    assert result.x == pytest.approx([1.355289734341], abs=1e-9)


def test_a_schedule_blends_weighted_means():
    y, weights = np.array([9.0, 1, 2, 6]), np.array([0, 1, 3, 4])
    options = grsaa.TrackerOptions(max_step=0.05, accuracy=1e-7)
    path = grsaa.solve(
        lambda x, y: x - y,
        Samples(y, weights),
        [0],
        schedule=Schedule([1, 0.5, 0], [3, 4]),
        options=options,
    ).path
    late = path.t < 0.5
    theta = np.sin((0.5 - path.t[late]) * np.pi) ** 2
    means = (1 - theta) * 7 / 4 + theta * 31 / 8
    np.testing.assert_allclose(path.x[late, 0], (1 - path.t[late]) * means, atol=1e-6)
    simplicial = grsaa.solve(lambda x, y: x - y, Samples(y, weights), [0], method="simplicial")
    assert simplicial.x == pytest.approx([31 / 8])


def test_rows_without_weight_do_not_count_even_where_f_is_undefined():
    y = np.append(np.linspace(1, 2, 100), -np.ones(9000))
    result = grsaa.solve(lambda x, y: x - np.log(y), Samples(y, weights=y > 0), [0])
    assert result.x == pytest.approx([np.log(y[:100]).mean()])
    assert result.stderr == pytest.approx([np.log(y[:100]).std() / 10])


def test_a_weighted_median():
    random = np.random.default_rng(0)
    y, weights = random.normal(size=301), random.lognormal(size=301)
    result = grsaa.solve(lambda x, y: (y <= x) - 0.5, Samples(y, weights), [0])
    assert result.x == pytest.approx(np.quantile(y, [0.5], weights=weights, method="inverted_cdf"))


def test_columns_may_be_named_and_a_series_is_matched_by_label():
    frame = pd.DataFrame({"y": [1.0, 2, 6], "w": [1, 1, 2], "g": list("aab")})
    for weights in ("w", frame.w[::-1]):
        result = grsaa.solve(lambda x, d: x - d["y"], Samples(frame, weights, clusters="g"), [0])
        assert result.x == pytest.approx([3.75])
        assert result.stderr == pytest.approx([2**0.5 * 4.5 / 4])


def test_the_series_of_a_dict_are_matched_by_label():
    samples = Samples({"a": SERIES, "b": SERIES[::-1]}, weights=SERIES[["b", "c", "a"]])
    result = grsaa.solve(lambda x, d: x - d["a"] * d["b"], samples, [0])
    assert result.x == pytest.approx([(1 + 8 + 216) / 9])


def test_weights_without_labels_of_their_own_go_by_position():
    result = grsaa.solve(lambda x, y: x - y, Samples(SERIES, pd.Series([1, 1, 2])), [0])
    assert result.x == pytest.approx([3.75])


class Foreign:
    """An array as JAX, xarray and Polars have them: its elements are no NumPy scalars."""

    dtype = "its own"

    def __init__(self, values):
        self._values = values

    def __array__(self, dtype=None, copy=None):
        return np.array(self._values, dtype)


@pytest.mark.parametrize(
    "labels",
    [
        Foreign([5, 5, 6]),
        np.ma.array([5, 5, 6]),
        pd.MultiIndex.from_arrays([[1, 1, 1], [5, 5, 6]]),
        [1, 1, "1"],
        [2**63, 2**63, 2**63 + 1],
        (0.5, 0.5, 1),
    ],
)
def test_columns_of_other_types(labels):
    samples = Samples(
        {"y": Foreign([1, 2, 6]), "z": pd.Categorical([1, 2, 3])},
        pd.array([1, 1, 2]),
        clusters=labels,
    )
    result = grsaa.solve(lambda x, d: x - d["y"], samples, [0])
    assert result.stderr == pytest.approx([2**0.5 * 4.5 / 4])


def test_a_sparse_matrix_is_named():
    with pytest.raises(TypeError, match="samples is a sparse matrix"):
        Samples(csr_array(np.eye(5)))


def test_a_sampler_may_return_weighted_frames():
    random = np.random.default_rng(0)

    def tilted(size):
        y = random.normal(1, 1, size)
        return Samples(pd.DataFrame({"y": y, "tag": "a"}), weights=np.exp(-y))

    result = grsaa.solve(lambda x, d: x - d["y"], tilted, [3], target_stderr=0.01)
    assert result.success
    assert result.x == pytest.approx([0], abs=0.04)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"weights": [1, -1, 1]}, "weights must be finite and not negative, but row 1"),
        ({"weights": [1, np.nan, 1]}, "weights must be finite"),
        ({"weights": [0, 0, 0]}, "all zero"),
        ({"weights": [1, 2]}, "weights needs one entry for each of the 3 rows"),
        ({"weights": "w"}, "weights must name one column, got 'w', .* no named columns"),
        ({"counts": [1, 0.5, 1]}, "counts must be whole numbers, but row 1"),
        ({"clusters": ["a", "a", "a"]}, "single cluster"),
        ({"clusters": [1, 1, 2], "weights": [1, 1, 0]}, "single cluster"),
        ({"clusters": ["a", None, "b"]}, "no label in row 1"),
        ({"clusters": np.ma.masked_equal([1, 2, 3], 2)}, "no label in row 1"),
        ({"data": {"a": SERIES, "b": SERIES.reset_index(drop=True)}}, r"index of samples\['b'\]"),
        ({"data": SERIES, "weights": SERIES.set_axis(list("abd"))}, "index of weights"),
        ({"data": SERIES.set_axis([0, 0, 1]), "counts": SERIES.set_axis([1, 0, 0])}, "of counts"),
        ({"data": np.broadcast_to(np.nan, 2 * 10**9 + 1)}, "the limit is 2,000,000,000"),
        ({"data": {"a": [1, 2], "b": [1]}}, "same number of rows"),
    ],
)
def test_a_mistake_is_named(given, message):
    with pytest.raises(ValueError, match=message):
        Samples(**{"data": [1.0, 2, 3], **given})


def test_a_frame_of_floats_is_not_copied():
    frame = pd.DataFrame(counted_outcomes(100_000)[0].clip(max=1))
    shared = []

    def f(b, d):
        shared.append(np.shares_memory(d, frame[0].to_numpy()))
        return logistic_score(b, d)

    grsaa.solve(f, frame, np.zeros(3))
    assert any(shared)


def test_rare_rows_that_decide_an_unknown_join_the_subsamples():
    size = 100_000
    design = np.column_stack([np.ones(size), np.zeros(size)])
    design[np.random.default_rng(0).choice(size, 5, replace=False), 1] = 1
    counts = np.random.default_rng(0).poisson(np.exp(design.sum(axis=1)))

    def score(x, d):
        return d[:, :2] * (np.exp(d[:, :2] @ x) - d[:, 2])[:, None]

    result = grsaa.solve(score, np.column_stack([design, counts]), [0, 0])
    assert result.success
    assert result.passes < 20
