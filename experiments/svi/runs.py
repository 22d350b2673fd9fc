"""The SVI's keys, and the solves that they ask for."""

from collections.abc import Iterator
from itertools import product
from typing import Annotated, Literal

from pydantic import Field

from experiments.engine.config.law import Law
from experiments.engine.config.settings import Key
from experiments.engine.config.solvers import Spacing
from experiments.engine.config.values import (
    ConfigError,
    Count,
    Dimension,
    Fraction,
    Number,
    Positive,
    Range,
    Repeated,
    SampleSize,
    Several,
    Strict,
)
from experiments.engine.runs.job import Arm, Job, Origin, Setup
from experiments.engine.runs.planning import Planner, SegmentSweep, reinforced_and_standard
from experiments.engine.runs.section import Experiment, Section
from experiments.svi.captions import EXHIBITS
from experiments.svi.trackers import (
    EXACT,
    PLAIN_SUMS,
    SECANT,
    STANDARD,
    standard_case,
    standard_trackers,
)

Sign = Literal["as_printed", "standard"]


class SviProblem(Strict):
    target: str = Field(PLAIN_SUMS, alias="_target_")
    half_width: Positive
    start: Range
    law: Law


class SviRuns(Repeated):
    signs: Several[Sign]
    dimensions: Several[Dimension]
    schedule: Spacing


class Sizes(SviRuns):
    samples: Several[SampleSize]


class Table(Sizes):
    fraction: Fraction
    plain: bool = False


class SweepRuns(SviRuns, SegmentSweep):
    dimensions: Annotated[Several[Dimension], Field(max_length=3)]
    samples: Several[SampleSize]
    other_sign_max_samples: SampleSize | None = None
    exact: bool = False


class Trackers(SviRuns, SegmentSweep):
    samples: SampleSize


PROBLEM: Key[SviProblem] = Key("problem.svi", SviProblem)
TABLE: Key[Table] = Key("experiment.svi_table", Table)
SWEEP: Key[SweepRuns] = Key("experiment.svi_sweep", SweepRuns)
TRACKERS: Key[Trackers] = Key("experiment.svi_trackers", Trackers, None)
EXACT_TABLE: Key[Sizes] = Key("experiment.svi_exact", Sizes, None)


def svi_setup(planner: Planner, n: int, sign: Sign) -> Setup:
    given = planner.settings[PROBLEM]
    if max(-given.start.low, given.start.high) > given.half_width:
        raise ConfigError(
            f"problem.svi.start: [{given.start.low:g}, {given.start.high:g}] reaches outside "
            f"the box of problem.svi.half_width = {given.half_width:g}"
        )
    return Setup(
        problem="svi",
        build={"_target_": given.target, "sign": sign, "half_width": given.half_width},
        law=given.law,
        start=given.start,
        n=n,
        variant=sign,
        # The printed sign ends at a corner by its nature, so the solver's warning is no news.
        expected_warning="x is held by a bound" if sign == "as_printed" else "",
        origin=Origin.under(PROBLEM.path),
    )


def table(planner: Planner) -> Iterator[Job]:
    runs = planner.settings[TABLE]
    plain = [Arm(schedule="plain", segments=1)] if runs.plain else []
    arms = {
        size: reinforced_and_standard(runs.schedule, runs.fraction, size, TABLE.path) + plain
        for size in runs.samples
    }
    for sign in runs.signs:
        setups = [svi_setup(planner, n, sign) for n in runs.dimensions]
        cases = [setup.case(size, arms[size]) for setup in setups for size in runs.samples]
        yield planner.job(TABLE.name, sign, runs.repetitions, cases, counts_sweeps=True)


def sweep(planner: Planner) -> Iterator[Job]:
    runs = planner.settings[SWEEP]
    arms = {size: runs.arms(runs.schedule, size, SWEEP.path) for size in runs.samples}
    # The other sign may stop at a smaller N, but it always gets the smallest.
    limit = runs.other_sign_max_samples or max(runs.samples)
    most = max(limit, min(runs.samples))
    for sign, n in product(runs.signs, runs.dimensions):
        is_first, setup = sign == runs.signs[0], svi_setup(planner, n, sign)
        sizes = [size for size in runs.samples if is_first or size <= most]
        secant = [setup.case(size, arms[size]) for size in sizes]
        # As in Table 3, so that the runs of both are solved once.
        yield planner.job(SWEEP.name, f"{sign}_n{n}", runs.repetitions, secant, counts_sweeps=True)
        if is_first and runs.exact:
            labels = standard_trackers(planner.settings)
            exact = [standard_case(planner.settings, setup, N, arms[N], labels) for N in sizes]
            yield planner.job(SWEEP.name, f"{sign}_n{n}_exact", runs.repetitions, exact)


def trackers(planner: Planner) -> Iterator[Job]:
    runs = planner.settings[TRACKERS]
    size = runs.samples
    arms = runs.arms(runs.schedule, size, TRACKERS.path)
    secant = {"label": SECANT, "solver": {"exact_derivative": False}}
    secants = [arm.model_copy(update=secant) for arm in arms]
    for sign in runs.signs:
        setups = [svi_setup(planner, n, sign) for n in runs.dimensions]
        cases = [setup.case(size, secants) for setup in setups]
        yield planner.job(
            TRACKERS.name, f"{sign}_{SECANT}", runs.repetitions, cases, counts_sweeps=True
        )
        cases = [standard_case(planner.settings, setup, size, arms, [EXACT]) for setup in setups]
        yield planner.job(TRACKERS.name, f"{sign}_{EXACT}", runs.repetitions, cases)


def exact(planner: Planner) -> Iterator[Job]:
    settings, runs = planner.settings, planner.settings[EXACT_TABLE]
    arms = {
        size: reinforced_and_standard(runs.schedule, 0.5, size, EXACT_TABLE.path)
        for size in runs.samples
    }
    for sign, tracker in product(runs.signs, standard_trackers(settings)):
        cases = [
            standard_case(settings, svi_setup(planner, n, sign), size, arms[size], [tracker])
            for n, size in product(runs.dimensions, runs.samples)
        ]
        name = sign if tracker == EXACT else f"{sign}_{tracker}"
        yield planner.job(EXACT_TABLE.name, name, runs.repetitions, cases)


def _stated(experiment: str, *names: str) -> tuple[str, ...]:
    own = (f"experiment.{experiment}.{name}" for name in ("signs.0", "dimensions", *names))
    return ("problem.svi._target_", "problem.svi.half_width", *own)


SECTION = Section(
    "The variational inequality (Section 5.3)",
    keys=(
        PROBLEM,
        STANDARD,
        Key[float]("paper.best_fraction", Fraction),
        Key[object]("paper.table3", list[tuple[Count, Count, Number, Number]]),
    ),
    experiments=(
        Experiment(TABLE, table, _stated("svi_table", "samples", "fraction", "repetitions")),
        Experiment(SWEEP, sweep, _stated("svi_sweep", "samples")),
        Experiment(TRACKERS, trackers, _stated("svi_trackers", "samples")),
        Experiment(EXACT_TABLE, exact, _stated("svi_exact")),
    ),
    exhibits=EXHIBITS,
    groups={
        "table3": ("table3_first_sign", "table3_other_sign"),
        "figures7_9": ("figures7_9_first_sign", "figures7_9_other_sign"),
    },
    claims="experiments.svi.claims.CLAIMS",
)
