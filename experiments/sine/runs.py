"""The sine system's keys, and the solves that they ask for."""

from collections.abc import Iterator
from dataclasses import replace

from pydantic import Field

from experiments.engine.config.law import Law
from experiments.engine.config.settings import Key
from experiments.engine.config.solvers import HARMONIC, SIMPLICIAL, Method
from experiments.engine.config.values import (
    Count,
    Dimension,
    Number,
    Range,
    Repeated,
    Several,
    Strict,
)
from experiments.engine.runs.job import Arm, Job, JobCase, Origin, Setup
from experiments.engine.runs.planning import Planner
from experiments.engine.runs.section import Experiment, Section
from experiments.sine.captions import EXHIBITS


class SineProblem(Strict):
    target: str = Field("experiments.sine.problem.build", alias="_target_")
    start: Range
    law: Law


class SineRuns(Repeated):
    dimensions: Several[Dimension]
    levels: Count


class CutOffRuns(SineRuns):
    max_pivots: Count


class ByLevel(Repeated):
    dimensions: Several[Dimension]
    levels: Several[Count]


class ByLaw(SineRuns):
    laws: Several[Law]


_Printed = Number | None

PROBLEM: Key[SineProblem] = Key("problem.sine", SineProblem)
METHODS: Key[SineRuns] = Key("experiment.sine_methods", SineRuns)
LARGE: Key[SineRuns] = Key("experiment.sine_large", SineRuns)
LARGE_SIMPLICIAL: Key[CutOffRuns] = Key("experiment.sine_large_simplicial", CutOffRuns, None)
LEVELS: Key[ByLevel] = Key("experiment.sine_levels", ByLevel)
LAWS: Key[ByLaw] = Key("experiment.sine_laws", ByLaw)

_BOTH: tuple[Method, ...] = ("differentiable", "simplicial")


def sine_setup(planner: Planner, n: int) -> Setup:
    given = planner.settings[PROBLEM]
    return Setup(
        problem="sine",
        build={"_target_": given.target},
        law=given.law,
        start=given.start,
        n=n,
        origin=Origin.under(PROBLEM.path),
    )


def methods(planner: Planner) -> Iterator[Job]:
    runs = planner.settings[METHODS]
    for n in runs.dimensions:
        cases = [_case(planner, n, runs.levels)]
        yield planner.job("sine_methods", f"n{n}", runs.repetitions, cases)


def large(planner: Planner) -> Iterator[Job]:
    runs = planner.settings[LARGE]
    cases = [_case(planner, n, runs.levels, ("differentiable",)) for n in runs.dimensions]
    yield planner.job("sine_large", "sine", runs.repetitions, cases)


def large_simplicial(planner: Planner) -> Iterator[Job]:
    runs = planner.settings[LARGE_SIMPLICIAL]
    cases = [_case(planner, n, runs.levels, ("simplicial",)) for n in runs.dimensions]
    cut_off = planner.settings[SIMPLICIAL].model_copy(update={"max_pivots": runs.max_pivots})
    yield planner.job(
        LARGE_SIMPLICIAL.name, "sine", runs.repetitions, cases, keeps_path=True, simplicial=cut_off
    )


def levels(planner: Planner) -> Iterator[Job]:
    runs = planner.settings[LEVELS]
    cases = [_case(planner, n, last) for last in runs.levels for n in runs.dimensions]
    yield planner.job("sine_levels", "sine", runs.repetitions, cases)


def laws(planner: Planner) -> Iterator[Job]:
    runs = planner.settings[LAWS]
    origin = replace(Origin.under(PROBLEM.path), law=f"{LAWS.path}.laws")
    cases = [
        _case(planner, n, runs.levels).model_copy(
            update={"law": law, "variant": law.label, "origin": origin}
        )
        for law in runs.laws
        for n in runs.dimensions
    ]
    yield planner.job("sine_laws", "sine", runs.repetitions, cases)


def _case(planner: Planner, n: int, last: int, used: tuple[Method, ...] = _BOTH) -> JobCase:
    arms = [Arm(schedule="harmonic", segments=last, method=method) for method in used]
    return sine_setup(planner, n).case(planner.settings[HARMONIC].batch * last, arms)


# The keys whose shipped values the paper states.
_PATH = ("problem.sine._target_", "schedule.harmonic")
_GRID = (*_PATH, "solver.simplicial.grid", "solver.simplicial.refinement")
_TABLE1 = (
    *_GRID,
    "solver.simplicial.max_pivots",
    "solver.simplicial.max_seconds",
    "experiment.sine_methods.dimensions",
    "experiment.sine_methods.repetitions",
)
_TABLE2 = (*_PATH, "experiment.sine_large.dimensions", "experiment.sine_large.repetitions")
_LARGE_SIMPLICIAL = (*_GRID, "experiment.sine_large_simplicial.max_pivots")

SECTION = Section(
    "The sine system (Section 5.2)",
    keys=(
        PROBLEM,
        Key[object](
            "paper.table1",
            list[tuple[Count, _Printed, _Printed, _Printed, _Printed, _Printed, _Printed]],
        ),
        Key[object]("paper.table2", list[tuple[Count, Number, Number, Number]]),
    ),
    experiments=(
        Experiment(METHODS, methods, _TABLE1),
        Experiment(LARGE, large, _TABLE2),
        Experiment(LARGE_SIMPLICIAL, large_simplicial, _LARGE_SIMPLICIAL),
        Experiment(LEVELS, levels, _GRID),
        Experiment(LAWS, laws, _GRID),
    ),
    exhibits=EXHIBITS,
    claims="experiments.sine.claims.CLAIMS",
)
