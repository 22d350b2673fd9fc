"""Carrying the root of a subsample up the ladder to all rows."""

from grsaa.core.task import Task
from grsaa.search.newton import defect_correction
from grsaa.search.newton.damped import NEWTONS_METHOD, End, Ending
from grsaa.search.sizes import SampleSequence
from grsaa.search.turns import Lead, finished


def climb(task: Task, sequence: SampleSequence, lead: Lead, first_level: int) -> tuple[Ending, int]:
    """How the climb ended, and on which level. Newton's method takes the root through the levels
    from `first_level` to the working one, and defect correction from there."""
    ending, level = lead.ending, lead.level
    # The difference steps that served so far go along.
    differences = lead.differences
    for level in range(max(lead.level + 1, first_level), sequence.working + 1):
        entry = task.monitor.begin(NEWTONS_METHOD, sequence.sizes[level])
        ending = finished(
            task, sequence.mean(level).renewed(differences), ending.x, ending.jacobian
        )
        entry.ended = ending.end.value
        if ending.end is not End.CONVERGED:
            return ending, level
    if level < sequence.top:
        base = max(level, sequence.working)
        entry = task.monitor.begin(defect_correction.NAME, task.full.size)
        # Another Jacobian, on the next size, is the price of giving up.
        patience = 8 + len(ending.x) * sequence.sizes[base + 1] / task.full.size
        subsample = sequence.mean(base).renewed(differences)
        ending = defect_correction.correct_defect(task, subsample, ending.x, patience)
        entry.ended = ending.end.value
    return ending, sequence.top
