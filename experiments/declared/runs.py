"""A race's keys and solves: every arm on every problem, at every n and N."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from experiments.declared.captions import race_exhibits
from experiments.declared.problems import Entries, Entry, Problem, collection, setup_of
from experiments.engine.config.law import Law
from experiments.engine.config.settings import Key
from experiments.engine.config.solvers import TOL
from experiments.engine.config.values import (
    ConfigError,
    Dimension,
    Distinct,
    Repeated,
    SampleSize,
    Several,
    Start,
    suggestion,
)
from experiments.engine.runs.arms import Arms, planned_arms
from experiments.engine.runs.job import Budget, Job
from experiments.engine.runs.planning import Planner
from experiments.engine.runs.section import Experiment, Section
from experiments.svi.runs import Sign
from experiments.user.runs import row_count

RIVALS = "rival_methods"

_OF_ONE_PROBLEM = ("law", "start", "sign", "dimensions")
_NEEDED = {"sine": {"dimensions"}, "svi": {"dimensions", "sign"}}
_Text = Annotated[str, Field(coerce_numbers_to_str=True)]


class Race(Repeated):
    """It has `problems`, or else one `problem` with its keys beside it."""

    title: _Text | None = None
    caption: _Text | None = None
    label: Annotated[str, Field(pattern=r"^[A-Za-z0-9:._-]+$")] | None = None
    math: bool = False
    problems: Entries | None = None
    problem: Problem | None = None
    law: Law | None = None
    start: Start | None = None
    sign: Sign | None = None
    dimensions: Several[Dimension] | None = None
    samples: Several[SampleSize] | None = None
    budget: Budget = Budget()
    arms: Arms

    @model_validator(mode="after")
    def _has_the_keys_of_its_problems(self) -> Self:
        if (self.problem is None) == (self.listed is None):
            raise ValueError("should have either problem or problems")
        if self.problem is None:
            subject, needed, optional = "problems", set(), {"samples"}
        elif isinstance(self.problem, dict):
            subject, optional = "a problem with a _target_", {"law"}
            needed = {"start", "dimensions", "samples"}
        else:
            subject = f"problem: {self.problem}"
            needed = (
                set() if self.problem == "user" else {"samples", *_NEEDED.get(self.problem, ())}
            )
            optional = set() if self.problem in ("market", "user") else {"dimensions"}
        for name in (*_OF_ONE_PROBLEM, "samples"):
            is_given = getattr(self, name) is not None
            if name in needed and not is_given:
                raise ValueError(f"{subject} needs the key {name}")
            if is_given and name not in needed | optional:
                raise ValueError(f"{subject} takes no {name}")
        return self

    @model_validator(mode="after")
    def _has_mathematics_that_can_be_drawn(self) -> Self:
        if self.math:
            from experiments.engine.report.figures import check_mathematics  # a slow import

            for text in (self.title or "", *(arm.label for arm in self.arms)):
                check_mathematics(text)
        return self

    @property
    def listed(self) -> list[Entry] | None:
        return self.problems

    def entries(self, key: Key[Any]) -> dict[str, Entry]:
        """Its problems, completed, by the key to blame for each."""
        if self.listed is not None:
            return {f"{key.path}.problems[{k}]": e.completed() for k, e in enumerate(self.listed)}
        assert self.problem is not None
        own = {name: getattr(self, name) for name in _OF_ONE_PROBLEM}
        name = key.name if isinstance(self.problem, dict) else None
        return {key.path: Entry(problem=self.problem, name=name, **own).completed()}


class ShippedRace(Race):
    """It had these two keys before it had `problems`, and they still set the sizes of theirs."""

    sine_dimensions: Distinct[Dimension] | None = None
    svi_dimensions: Distinct[Dimension] | None = None

    @property
    def listed(self) -> list[Entry] | None:
        if self.problem is not None:
            return self.problems
        sizes = {"sine": self.sine_dimensions, "svi": self.svi_dimensions}
        entries = self.problems or [Entry(problem=name) for name in ("market", "sine", "svi")]
        return [
            entry.model_copy(update={"dimensions": sizes.get(entry.label) or entry.dimensions})
            for entry in entries
            if sizes.get(entry.label) != []
        ]


def race_key(name: str) -> Key[Race]:
    if name == RIVALS:
        return Key(f"experiment.{name}", ShippedRace, None)
    return Key(f"experiment.{name}", Race)


def jobs(name: str, planner: Planner) -> Iterator[Job]:
    """One for each of several problems, or for each n of a single one."""
    race, settings = planner.settings[key := race_key(name)], planner.settings
    entries = race.entries(key)
    _check_only(race, key.path, [entry.label for entry in entries.values()])
    for place, entry in entries.items():
        tol = settings[TOL] if entry.tol == "config" else entry.tol
        by_job: dict[str, list[Any]] = {}
        dimensions: Sequence[int | None] = entry.dimensions or (None,)
        for n in dimensions:
            setup = setup_of(planner, entry, n, place)
            sizes = entry.samples or race.samples
            if entry.problem == "user":
                sizes = [row_count(planner, setup)]
            if sizes is None:
                raise ConfigError(f"{key.path}.samples: missing, and {entry.label} has none")
            cases = by_job.setdefault(f"n{setup.n}" if race.listed is None else entry.label, [])
            for size in sizes:
                if arms := planned_arms(settings, race.arms, entry.label, size, key.path, tol):
                    cases.append(setup.case(size, arms))
        for job, cases in by_job.items():
            if cases:
                yield planner.job(name, job, race.repetitions, cases, budget=race.budget, tol=tol)


def _check_only(race: Race, key: str, problems: list[str]) -> None:
    """A shipped name is let through, so that taking a problem out needs no edit to the arms."""
    known = [*problems, *collection()]
    for place, arm in enumerate(race.arms):
        for name in set(arm.only or ()).difference(known):
            hint = suggestion(name, known)
            raise ConfigError(f"{key}.arms[{place}].only: there is no problem {name!r}{hint}")


def race_section(name: str, keys: object, known: Iterable[str] = ()) -> Section:
    """From its keys as composed. They are checked later, before any of this is used."""
    if name != RIVALS:
        _check_declared(name, keys, known)
    keys = keys if isinstance(keys, dict) else {}
    title = "Is GRSAA the method to use?" if name == RIVALS else f"Experiment {name}"
    return Section(
        str(keys.get("title") or title),
        experiments=(Experiment(race_key(name), partial(jobs, name)),),
        exhibits={name: race_exhibits(name, keys, is_shipped=name == RIVALS)},
    )


def _check_declared(name: str, keys: object, known: Iterable[str]) -> None:
    if not isinstance(keys, dict) or not keys.keys() & {"problem", "problems", "arms"}:
        raise ConfigError(
            f"experiment.{name}: unknown key{suggestion(name, known)}. An experiment of your "
            "own has its name as the file's first key, with problem, arms and the rest under it"
        )
    if not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII):
        raise ConfigError(f"experiment.{name}: a name takes only letters, digits and underscores")
