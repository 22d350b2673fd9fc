import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint

import grsaa
from grsaa import Schedule
from grsaa.core.monitor import Monitor
from grsaa.core.sampling.caller import Caller
from grsaa.core.sampling.differences import Differences
from grsaa.core.sampling.evaluator import Evaluator
from grsaa.core.sampling.samples import as_dataset
from grsaa.core.sets.constraints import feasible_region
from grsaa.homotopy.equations import Blend
from grsaa.homotopy.follow import paper_homotopy
from grsaa.homotopy.options import PathSettings
from grsaa.homotopy.thin_segments import Reparametrisation, Stretched
from grsaa.problems import sine, sine_jacobian


@pytest.mark.parametrize("schedule", [Schedule.uniform(40, 4), Schedule.harmonic(4, batch=10)])
@pytest.mark.parametrize("constrained", [False, True])
def test_derivatives_agree_with_differences(schedule, constrained):
    random = np.random.default_rng(0)
    rows = LinearConstraint([[1, 1, 1], [1, -2, 0]], [0.3, -np.inf], [0.3, 4])
    region = feasible_region(3, *((Bounds(-9, 9), rows) if constrained else (None, None)))
    evaluator = Evaluator(
        Caller(sine, sine_jacobian, 3), as_dataset(random.uniform(-1, 1, 40)), Monitor()
    )
    blend = Blend(evaluator, Differences(region.lower, region.upper), schedule)
    homotopy = paper_homotopy(
        blend, np.full(3, 0.1), region, PathSettings(np.array([0.1, 0, -0.2]), 2.5)
    )
    homotopy = Stretched(homotopy, Reparametrisation.fitting(schedule), unit=1.5)
    assert abs(homotopy.value(homotopy.start)).max() < 1e-12
    for _ in range(20):
        u = np.append(
            random.normal(size=len(homotopy.start) - 1), random.uniform(0, homotopy.start[-1])
        )
        value, jacobian = homotopy.linearise(u)
        steps = 1e-6 * np.eye(len(u))
        slopes = [(homotopy.value(u + step) - homotopy.value(u - step)) / 2e-6 for step in steps]
        np.testing.assert_allclose(value, homotopy.value(u), atol=1e-12)
        np.testing.assert_allclose(jacobian, np.transpose(slopes), rtol=1e-5, atol=1e-6)


def test_one_evaluation_is_one_sweep_over_the_samples_in_use():
    monitor = Monitor()
    evaluator = Evaluator(Caller(sine, sine_jacobian, 2), as_dataset(np.zeros(100)), monitor)
    blend = Blend(
        evaluator, Differences(np.full(2, -np.inf), np.full(2, np.inf)), Schedule.uniform(100, 5)
    )
    blend.linearise(np.ones(2), 0.5)
    assert monitor.evaluations == 60


@pytest.mark.parametrize(("N", "L"), [(1, 1), (7, 7), (1000, 3), (50, 40), (1e4, 20)])
def test_every_kind_of_schedule_is_valid_and_ends_at_n(N, L):
    for schedule in (Schedule.uniform(N, L), Schedule.random(N, L, 0), Schedule.geometric(N, L)):
        assert (schedule.segments, schedule.sizes[-1]) == (L, N)
        assert not schedule.nodes.flags.writeable
        assert Schedule(schedule.nodes, schedule.sizes).segments == L
        for t in np.random.default_rng(0).random(20):
            level = schedule.segment(t)
            assert schedule.nodes[level] <= t < schedule.nodes[level - 1]


def test_the_harmonic_schedule_is_the_papers():
    schedule = Schedule.harmonic(4)
    assert schedule.nodes.tolist() == [1, 0.5, 1 / 14001, 1 / 21001, 0]
    assert schedule.sizes.tolist() == [500, 1000, 1500, 2000]


def test_the_exact_derivative_holds_on_thin_segments():
    random, region = np.random.default_rng(0), feasible_region(2, None, None)
    evaluator = Evaluator(
        Caller(sine, sine_jacobian, 2), as_dataset(random.uniform(-1, 1, 1000)), Monitor()
    )
    differences, schedule = Differences(region.lower, region.upper), Schedule.uniform(1000, 1000)
    blend = Blend(evaluator, differences, schedule)
    homotopy, step = paper_homotopy(blend, np.zeros(2), region, PathSettings()), [0, 0, 1e-8]
    for u in random.random((20, 3)):
        slope = (homotopy.value(u + step) - homotopy.value(u - step)) / 2e-8
        np.testing.assert_allclose(homotopy.linearise(u)[1][:, -1], slope, atol=1e-5)


def cubic_schedule(slope=1.0, top=1.0):
    class Cubic(Schedule):
        def blend(self, segment, t):
            start, end = self.nodes[segment - 1], self.nodes[segment]
            s = min(max((t - start) / (end - start), 0.0), 1.0)
            return top * s * s * (3 - 2 * s), top * slope * 6 * s * (1 - s) / (end - start)

    return Cubic.uniform(500, 10)


@pytest.mark.parametrize("slope", [-1, 0, 0.1, 1.01])
def test_a_theta_with_a_wrong_derivative_is_named_and_replaced(slope):
    samples = np.random.default_rng(0).uniform(-1, 1, 500)
    right = grsaa.solve(sine, samples, [3, -1], schedule=cubic_schedule())
    with pytest.warns(UserWarning, match="blend gives dθ/dt = .* Differences of θ are used"):
        wrong = grsaa.solve(sine, samples, [3, -1], schedule=cubic_schedule(slope))
    assert not right.notes
    assert wrong.x == pytest.approx(right.x)
    assert wrong.iterations == pytest.approx(right.iterations, abs=2)


def test_a_theta_that_stops_short_of_one_is_named():
    with pytest.warns(UserWarning, match="runs from 0 to 0.5"):
        grsaa.solve(lambda x, xi: x - xi, np.ones(500), [3], schedule=cubic_schedule(top=0.5))


@pytest.mark.parametrize("schedule", [None, Schedule.late(5000)])
def test_the_path_has_the_cost_so_far(schedule):
    rows, seen = [], []

    def f(x, xi):
        rows.append(len(xi))
        return x**3 - xi

    samples = np.random.default_rng(0).normal(8, 1, 5000)
    result = grsaa.solve(
        f, samples, [-5], schedule=schedule, callback=lambda step: seen.append(sum(rows))
    )
    assert result.path.sample_evaluations.tolist() == [0, *seen]
    assert 0 < result.sample_evaluations - seen[-1] < 0.2 * len(samples)
