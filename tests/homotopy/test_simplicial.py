"""The pivot counts are those of an independent implementation of the same triangulation."""

import gc
import tracemalloc

import numpy as np
import pytest

import grsaa
from grsaa.homotopy.simplicial.pivoting import invert
from grsaa.problems import sine
from grsaa.problems.kernels import SineKernel

XI = 2 * (np.arange(1, 7501) * np.sqrt(2) % 1) - 1


def run_sine(n, levels, f=sine, **options):
    final_t = 0.5 if levels == 1 else 1 / (1 + 7000 * levels)
    return grsaa.solve(
        f,
        XI[: 500 * levels],
        np.arange(1, n + 1) / 10,
        method="simplicial",
        schedule=grsaa.Schedule.harmonic(levels),
        options=grsaa.SimplicialOptions(final_t=final_t, **options),
    )


@pytest.mark.parametrize("f", [sine, SineKernel()], ids=["plain", "kernel"])
@pytest.mark.parametrize(
    ("n", "j", "counts", "total", "residual"),
    [
        (1, 2, [5, 9, 17, 29, 51], 2.504183, 2.290e-5),
        (2, 2, [10, 39, 54, 82, 113], 1.846304, 4.402e-5),
        (3, 2, [26, 82, 124, 164, 221], 1.434978, 5.615e-5),
        (4, 2, [99, 278, 597, 656, 777], 1.170390, 6.514e-5),
        (5, 2, [231, 1741, 1938, 2049, 2248], 1.959583, 6.516e-5),
        (3, 3, [34, 150, 186, 260], 1.434940, 8.421e-5),
    ],
)
def test_exact_pivot_counts(f, n, j, counts, total, residual):
    results = [run_sine(n, levels, f, refinement=j) for levels in (1, 2, 5, 10, 15)[: len(counts)]]
    assert [result.iterations for result in results] == counts
    last = results[-1]
    mean = sine(last.x, XI[: last.sample_size]).mean(axis=0)
    assert last.x.sum() == pytest.approx(total, abs=1e-6)
    assert np.linalg.norm(mean) == pytest.approx(residual, rel=1e-3)
    assert last.residual == pytest.approx(abs(mean).max())
    assert (last.success, last.status) == (False, grsaa.Status.LEVEL_REACHED)


@pytest.mark.parametrize(
    ("n", "j", "counts"), [(3, 2, [12, 19, 24, 37, 50, 63]), (2, 3, [7, 11, 15, 19, 23, 27])]
)
def test_the_lexicographic_rule_on_a_degenerate_problem(n, j, counts):
    start = np.arange(1, n + 1) / 10
    for levels, count in enumerate(counts, 1):
        result = grsaa.solve(
            lambda x, xi: x - start + xi[:, None],
            np.zeros(levels),
            start,
            method="simplicial",
            schedule=grsaa.Schedule.uniform(levels, levels),
            options=grsaa.SimplicialOptions(refinement=j),
        )
        assert result.iterations == count
        np.testing.assert_allclose(result.x, start, atol=1e-12)


def test_a_solve_frees_its_store_of_labels():
    run_sine(5, 1)
    tracemalloc.start()
    run_sine(5, 1)
    gc.collect()
    left, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert left < peak / 10


def test_the_cut_off_is_reported():
    result = run_sine(4, 10, max_pivots=100)
    assert (result.status, result.iterations) == (grsaa.Status.ITERATION_LIMIT, 100)
    assert result.residual == pytest.approx(abs(sine(result.x, XI[:5000]).mean(axis=0)).max())


def test_without_a_schedule_it_refines_to_tol():
    result = grsaa.solve(lambda x, xi: x**3 - xi, [7.0, 8.0, 9.0], [0], method="simplicial")
    assert result.success
    assert result.x[0] == pytest.approx(2)


@pytest.mark.parametrize("schedule", [None, grsaa.Schedule.uniform(3, 1)])
@pytest.mark.parametrize("mean", [lambda x: np.exp(-x), lambda x: -np.exp(-x), np.log])
def test_no_false_success(mean, schedule):
    options = {"method": "simplicial", "schedule": schedule, "max_iterations": 20_000}
    assert not grsaa.solve(lambda x, xi: mean(x) + xi, np.zeros(3), [-1], **options).success


def test_a_users_kernel_is_asked_for_every_row_counted_within_the_limit():
    class Counting(grsaa.Kernel):
        rows = 0

        def __call__(self, x, xi):
            return sine(x, xi)

        def sums(self, x, xi):
            self.rows += len(xi)
            return sine(x, xi).sum(axis=0), np.eye(len(x))

    kernel, options = Counting(), {"method": "simplicial", "max_evaluations": 20_000}
    result = grsaa.solve(
        kernel, XI[:2500], np.ones(4), schedule=grsaa.Schedule.harmonic(5), **options
    )
    assert result.status is grsaa.Status.EVALUATION_LIMIT
    assert 15_000 < kernel.rows == result.sample_evaluations <= 20_000


def test_inversion_agrees_with_numpy_and_notices_a_singular_matrix():
    matrix, inverse, work = np.random.default_rng(0).normal(size=(3, 7, 7))
    matrix[0, 0] = 0
    assert invert(matrix, inverse, work)
    np.testing.assert_allclose(inverse, np.linalg.inv(matrix), atol=1e-12)
    matrix[:, 3] = 0
    assert not invert(matrix, inverse, work)
