"""A declared experiment's keys, solves and exhibits: every arm at every n and N."""

import re
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Annotated, Literal, Self

from pydantic import Discriminator, Tag, model_validator

from experiments.engine.config.law import Law
from experiments.engine.config.settings import Key
from experiments.engine.config.values import (
    ConfigError,
    Dimension,
    Repeated,
    SampleSize,
    Several,
    Start,
    Target,
    suggestion,
)
from experiments.engine.runs.arms import Arms, planned_arms
from experiments.engine.runs.job import Job, Origin, Setup
from experiments.engine.runs.planning import Planner
from experiments.engine.runs.section import Exhibits, Experiment, Section, Shown
from experiments.market.runs import market_setup
from experiments.sine.runs import sine_setup
from experiments.svi.runs import Sign, svi_setup
from experiments.user.runs import row_count, user_setup

# The problems under the key `problem`, which bring their own law and start.
Named = Literal["market", "sine", "svi", "user"]

_Problem = Annotated[
    Annotated[Named, Tag("<named>")] | Annotated[Target, Tag("<own>")],
    Discriminator(lambda problem: "<named>" if isinstance(problem, str) else "<own>"),
]
_NEEDED = {
    "market": {"samples"},
    "sine": {"dimensions", "samples"},
    "svi": {"dimensions", "samples", "sign"},
    "user": set[str](),
}


class Declared(Repeated):
    problem: _Problem
    law: Law | None = None
    start: Start | None = None
    sign: Sign | None = None
    dimensions: Several[Dimension] | None = None
    samples: Several[SampleSize] | None = None
    arms: Arms

    @model_validator(mode="after")
    def _has_the_keys_of_its_problem(self) -> Self:
        if isinstance(self.problem, str):
            subject, needed, optional = f"problem: {self.problem}", _NEEDED[self.problem], set()
        else:
            subject, needed = "a problem with a _target_", {"start", "dimensions", "samples"}
            optional = {"law"}
        for name in ("law", "start", "sign", "dimensions", "samples"):
            is_given = getattr(self, name) is not None
            if name in needed and not is_given:
                raise ValueError(f"{subject} needs the key {name}")
            if is_given and name not in needed | optional:
                raise ValueError(f"{subject} takes no {name}")
        return self


def declared_key(name: str) -> Key[Declared]:
    return Key(f"experiment.{name}", Declared)


def setup_of(planner: Planner, name: str, n: int, sign: Sign | None) -> Setup:
    """Of a problem under the key `problem`, or of a declared experiment. Some fix their own n."""
    match name:
        case "market":
            return market_setup(planner)
        case "sine":
            return sine_setup(planner, n)
        case "svi":
            assert sign is not None
            return svi_setup(planner, n, sign)
        case "user":
            return user_setup(planner)
    key = declared_key(name)
    given, problem = planner.settings[key], f"{key.path}.problem"
    if isinstance(given.problem, str):
        return setup_of(planner, given.problem, n, given.sign)
    assert given.start is not None
    return Setup(
        problem=name,
        build=given.problem,
        law=given.law,
        start=given.start,
        n=n,
        origin=Origin(problem, problem, f"{key.path}.law", f"{key.path}.start"),
    )


def grid(name: str, planner: Planner) -> Iterator[Job]:
    key = declared_key(name)
    given = planner.settings[key]
    for n in given.dimensions or [0]:
        setup = setup_of(planner, name, n, given.sign)
        cases = [
            setup.case(size, planned_arms(planner.settings, given.arms, size, key.path))
            for size in given.samples or [row_count(planner, setup)]
        ]
        yield planner.job(name, f"n{setup.n}", given.repetitions, cases)


def declared_section(name: str, keys: object, known: Iterable[str]) -> Section:
    if not isinstance(keys, dict) or not keys.keys() & {"problem", "arms"}:
        raise ConfigError(
            f"experiment.{name}: unknown key{suggestion(name, known)}. An experiment of your "
            "own has its name as the file's first key, with problem, arms and the rest under it"
        )
    if not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII):
        raise ConfigError(f"experiment.{name}: a name takes only letters, digits and underscores")
    return Section(
        f"Experiment {name}",
        experiments=(Experiment(declared_key(name), partial(grid, name)),),
        exhibits={
            name: Exhibits(
                "experiments.declared.exhibits.costs",
                (name,),
                tables={
                    name: Shown(
                        f"The arms of experiment {name}",
                        "Mean cost on the same samples and starts. Time is CPU seconds, and a pass "
                        "is N sample evaluations. Failed runs stay in the means; the run CSVs give "
                        "the status and the reason of each.",
                    )
                },
                figures={
                    name: Shown(
                        f"The arms of experiment {name}, against n and N",
                        "Share solved and mean cost, against n at the largest N and against N at "
                        "the largest n. The bands are the range over runs, and an open marker has "
                        "failed runs in it.",
                    )
                },
            )
        },
    )
