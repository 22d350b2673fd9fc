"""A two-stage model, against its extensive form: one linear programme with every scenario."""

import time
from collections.abc import Sequence

import numpy as np
from scipy.optimize import linprog

from validation.problems.two_stage import TwoStage, four_plants
from validation.speed.figure import Figure, Figures, power

LEAST_LEAD = 10
# The peer is stopped after this many times our time. It counts wall time, so it needs a margin.
_CUT_OFF = 1.5 * LEAST_LEAD


def lead(model: TwoStage) -> float:
    """The CPU time of the faster of HiGHS's methods over ours; 0 if our plan is not as good.

    Building the programme is not timed.
    """
    started = time.process_time()
    result = model.case().solve()
    ours, programme, theirs = time.process_time() - started, model.extensive_form(), []
    programme["bounds"] = 0, None  # no loss is negative, and a free threshold slows HiGHS
    is_right = result.success
    for method in ("highs-ds", "highs-ipm"):
        programme |= {"method": method, "options": {"time_limit": _CUT_OFF * ours}}
        started = time.process_time()
        answer = linprog(**programme)
        theirs.append(time.process_time() - started)
        if answer.success:
            is_right &= model.error(result.x, answer.x[: len(result.x)]) <= 1
    return min(theirs) / ours if is_right else 0.0


def against_the_extensive_form(sizes: Sequence[int]) -> Figures:
    for name, aversion in (("capacities", 0.0), ("capacities with CVaR", 0.5)):
        lead(four_plants(sizes[0], aversion))  # untimed, for the imports
        leads = np.array([lead(four_plants(size, aversion)) for size in sizes])
        ahead = [size for k, size in enumerate(sizes) if leads[k:].min() > 1]
        first = min(ahead, default=np.inf)
        yield Figure(f"Scenarios from which we beat the extensive form, {name}", first)
        name = f"Lead over the extensive form, until it is cut off, {name}, N = {power(sizes[-1])}"
        yield Figure(name, float(leads[-1]), at_least=LEAST_LEAD)
