"""The check of a θ that a subclass of `Schedule` supplies."""

from copy import copy
from functools import partial

from grsaa.homotopy.schedule import Schedule

# Of a segment's width: the step of a difference, and how far θ or its slope may be off.
_STEP, _TOLERANCE = 1e-6, 1e-3


def theta_fault(schedule: Schedule) -> str:
    """What is wrong with it on the first or the last segment, if anything."""
    if type(schedule).blend is Schedule.blend or schedule.is_plain:
        return ""
    for segment in (1, schedule.segments):
        start, end = schedule.nodes.item(segment - 1), schedule.nodes.item(segment)
        first, last = (schedule.blend(segment, t)[0] for t in (start, end))
        if not abs(first) + abs(last - 1) <= _TOLERANCE:
            return (
                f"θ must run from 0 to 1 on each segment, but on segment {segment} the schedule's "
                f"blend runs from {first:.4g} to {last:.4g}, so the homotopy jumps at its nodes."
            )
        for share in (0.29, 0.61):
            t = start + share * (end - start)
            given, found = schedule.blend(segment, t)[1], _differenced(schedule, segment, t)[1]
            if not abs(given - found) * (start - end) <= _TOLERANCE:
                return (
                    f"The schedule's blend gives dθ/dt = {given:.4g} at t = {t:.4g}, but its θ has "
                    f"the slope {found:.4g} there. Differences of θ are used instead."
                )
    return ""


def with_differenced_theta(schedule: Schedule) -> Schedule:
    mended = copy(schedule)
    object.__setattr__(mended, "blend", partial(_differenced, schedule))
    return mended


def _differenced(schedule: Schedule, segment: int, t: float) -> tuple[float, float]:
    start, end = schedule.nodes.item(segment - 1), schedule.nodes.item(segment)
    t = min(max(t, end), start)
    above, below = min(t + _STEP * (start - end), start), max(t - _STEP * (start - end), end)
    rise = schedule.blend(segment, above)[0] - schedule.blend(segment, below)[0]
    return schedule.blend(segment, t)[0], rise / (above - below)
