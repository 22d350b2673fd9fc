"""The sine system's solves."""

from collections.abc import Iterator
from dataclasses import replace

from experiments.engine.config.solvers import HARMONIC, SIMPLICIAL, Method
from experiments.engine.runs.job import Arm, Case, Job, Origin, Setup
from experiments.engine.runs.planning import Planner
from experiments.sine.settings import LARGE, LARGE_SIMPLICIAL, LAWS, LEVELS, METHODS, PROBLEM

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


def _case(planner: Planner, n: int, last: int, used: tuple[Method, ...] = _BOTH) -> Case:
    arms = [Arm(schedule="harmonic", segments=last, method=method) for method in used]
    return sine_setup(planner, n).case(planner.settings[HARMONIC].batch * last, arms)
