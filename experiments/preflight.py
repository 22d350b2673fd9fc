"""Finding impossible settings before any job starts."""

import numpy as np

import grsaa
from experiments.runs.execute import solver
from experiments.runs.instances import user_instance, user_rows
from experiments.runs.job import Case, Job
from experiments.settings.base import ConfigError, blaming
from experiments.settings.problems import MarketSettings, SviSettings, UserSettings
from experiments.settings.schema import Settings
from grsaa.files.functions import describe_failure, load_function, split_reference
from grsaa.options import check_simplicial_size
from grsaa.problems import Market
from grsaa.sets.constraints import feasible_region


def check_problems(settings: Settings) -> int | None:
    """Check the `problem` group. Returns the rows of the user's file, if one is named."""
    problems = settings.problem
    _check_market(problems.market, "problem.market")
    endowment = settings.experiment.market_error.endowment
    with blaming("experiment.market_error.endowment"):
        Market(problems.market.weights, endowment, problems.market.technology)
    _check_box(problems.svi)
    return _check_user(problems.user)


def check_job(job: Job, settings: Settings) -> None:
    """Check what depends on a job's sizes."""
    key = "run" if job.experiment == "run" else f"experiment.{job.experiment}"
    for case in job.cases:
        if not isinstance(case.settings, UserSettings):
            is_own = case.settings.law != getattr(settings.problem, case.problem).law
            with blaming(f"{key}.laws" if is_own else f"problem.{case.problem}.law"):
                case.settings.law.check(case.samples, 1 if case.problem == "market" else None)
        _check_levels(job, case, key)


def _check_levels(job: Job, case: Case, key: str) -> None:
    for arm in case.arms:
        if arm.schedule == "harmonic" and job.harmonic:
            with blaming("schedule.harmonic (t1 must be above 1/(1 + 2 × rate))"):
                grsaa.Schedule.harmonic(arm.segments + 1, **dict(job.harmonic))
        if arm.method == "simplicial" and job.simplicial:
            with blaming(f"{key} with solver.simplicial.refinement"):
                check_simplicial_size(case.n, arm.segments, job.simplicial.refinement)


def _check_market(settings: MarketSettings, key: str) -> None:
    try:
        market = Market(settings.weights, settings.endowment, settings.technology)
    except (ValueError, TypeError) as error:
        name, _, cause = str(error).partition(" ")
        raise ConfigError(f"{key}.{name}: {cause}") from None
    region = feasible_region(len(market.weights), market.bounds, market.constraints)
    if region.pinned[region.source < len(market.weights)].any():
        raise ConfigError(f"{key}.technology: it leaves no positive prices without a profit")
    start = settings.start
    if start is not None and (
        len(start) != len(market.weights)
        or (region.slack(np.array(start))[~region.pinned] <= 0).any()
    ):
        raise ConfigError(
            f"{key}.start: {start} is not inside the set. It needs a positive price for each "
            "good, a sum below 1, and a loss for every firm"
        )


def _check_box(settings: SviSettings) -> None:
    if max(-settings.start.low, settings.start.high) > settings.half_width:
        raise ConfigError(
            f"problem.svi.start: [{settings.start.low:g}, {settings.start.high:g}] reaches outside "
            f"the box of problem.svi.half_width = {settings.half_width:g}"
        )


def _check_user(settings: UserSettings) -> int | None:
    given = {name: getattr(settings, name) for name in ("function", "samples", "x0")}
    if not any(given.values()):
        return None
    for name, value in given.items():
        if not value:
            raise ConfigError(f"problem.user.{name}: needed for a problem of your own")
    references = {
        name: getattr(settings, name) for name in ("function", "jac") if getattr(settings, name)
    }
    for name, reference in references.items():
        with blaming(f"problem.user.{name}"):
            load_function(reference)
    with blaming("problem.user.samples"):
        rows = user_rows(settings)
    with blaming("problem.user.lower, upper"):
        problem = user_instance(settings, rows)
        start = np.array(settings.x0)
        region = feasible_region(len(start), problem.bounds, None)
    if (region.slack(start) < 0).any():
        raise ConfigError(f"problem.user.x0: {settings.x0} is outside the bounds")
    try:
        solver(problem, 1.0)(rows[:50], start, max_iterations=1)
    except Exception as error:
        places = (describe_failure(error, split_reference(r)[0]) for r in references.values())
        raise ConfigError(f"problem.user.function: {next(filter(None, places), error)}") from None
    return len(rows)
