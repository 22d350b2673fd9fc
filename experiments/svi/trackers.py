"""The three trackers of Section 5.3, and the keys of the two that take the exact derivative."""

from typing import Any

from experiments.engine.config.settings import Key, Settings
from experiments.engine.config.solvers import DIFFERENTIABLE, Angle
from experiments.engine.config.values import Count, SampleSize, Strict
from experiments.engine.runs.job import Arm, JobCase, Setup

# As the column `arm` has them. The secant's runs have no label where it is the usual tracker.
SECANT, EXACT, LOOSE = "secant", "exact", "loose"
PLAIN_SUMS, _PREFIX_SUMS = "experiments.svi.problem.build", "experiments.svi.prefix_sums.build"
# A failed step halves the next, and a good one adds less than 150%, so few fail for each good one.
_TRIES_PER_STEP = 4


class Standard(Strict):
    cut_off: Count | None = 3000
    uncut_up_to: SampleSize = 10_000
    loose_angle: Angle | None = 1.5
    prefix_sums: bool = True


STANDARD: Key[Standard] = Key("solver.standard", Standard, {})


def standard_trackers(settings: Settings) -> list[str]:
    return [EXACT, LOOSE] if settings[STANDARD].loose_angle else [EXACT]


def standard_case(
    settings: Settings, setup: Setup, size: int, arms: list[Arm], trackers: list[str]
) -> JobCase:
    """These arms with each of these trackers. Only their counts are reported."""
    if settings[STANDARD].prefix_sums and setup.build["_target_"] == PLAIN_SUMS:
        build = setup.build | {"_target_": _PREFIX_SUMS}
        setup = setup.model_copy(update={"build": build, "is_timed": False})
    changes = [_changes(settings, tracker, size) for tracker in trackers]
    return setup.case(size, [arm.model_copy(update=keys) for keys in changes for arm in arms])


def _changes(settings: Settings, tracker: str, size: int) -> dict[str, Any]:
    standard = settings[STANDARD]
    solver: dict[str, Any] = {"exact_derivative": True}
    if tracker == LOOSE:
        solver["max_angle"] = standard.loose_angle
    cut_off = standard.cut_off if size > standard.uncut_up_to else None
    if cut_off:  # lest the tracker give the path up first
        solver["max_steps"] = max(settings[DIFFERENTIABLE].max_steps, _TRIES_PER_STEP * cut_off)
    return {"label": tracker, "solver": solver, "max_iterations": cut_off}
