"""The problems of a race: its own, and those that it names."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Annotated, Any, Literal, Self

import yaml
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    model_serializer,
    model_validator,
)

from experiments import ROOT
from experiments.engine.config.law import Law
from experiments.engine.config.values import (
    Dimension,
    Positive,
    SampleSize,
    Several,
    Start,
    Strict,
    Target,
    suggestion,
)
from experiments.engine.runs.job import Origin, Setup
from experiments.engine.runs.planning import Planner
from experiments.game.runs import game_setup
from experiments.market.runs import market_setup
from experiments.sine.runs import sine_setup
from experiments.svi.runs import Sign, svi_setup
from experiments.user.runs import user_setup

# The problems under the key `problem`, which bring their own law and start.
CONFIGURED = ("market", "sine", "svi", "game", "user")
_WHOLE = "collection"


@cache
def collection() -> dict[str, dict[str, Any]]:
    text = (ROOT / "experiments/collection/problems.yaml").read_text("utf-8")
    return dict(yaml.safe_load(text))


def _known(name: str) -> str:
    if name not in (names := [*collection(), "user"]):
        raise ValueError(f"should be one of {', '.join(names)}{suggestion(name, names)}")
    return name


Problem = Annotated[
    Annotated[str, AfterValidator(_known), Tag("<named>")] | Annotated[Target, Tag("<own>")],
    Discriminator(lambda problem: "<named>" if isinstance(problem, str) else "<own>"),
]


class Entry(Strict):
    """A key that is left out is the named problem's own. `tol` is "config" unless it is set."""

    problem: Problem
    name: str | None = None
    law: Law | None = None
    start: Start | None = None
    sign: Sign | None = None
    dimensions: Several[Dimension] | None = None
    samples: Several[SampleSize] | None = None
    tol: Positive | Literal["config"] | None = "config"
    source: str | None = None

    @model_validator(mode="after")
    def _has_the_keys_of_its_problem(self) -> Self:
        if self.name is not None and not re.fullmatch(r"[A-Za-z]\w*", self.name, re.ASCII):
            raise ValueError("a name takes only letters, digits and underscores")
        if isinstance(self.problem, dict):
            for key in ("name", "start", "dimensions"):
                if getattr(self, key) is None:
                    raise ValueError(f"a problem with a _target_ needs the key {key}")
        refused = {"market": ["dimensions"], "user": ["dimensions", "samples", "law"]}
        for key in [*refused.get(str(self.problem), []), *["sign"] * (self.problem != "svi")]:
            if getattr(self, key) is not None:
                raise ValueError(f"this problem takes no {key}")
        return self

    @model_serializer(mode="wrap")
    def _as_written(self, dump: Callable[[Self], dict[str, Any]]) -> Any:
        keys = {key: value for key, value in dump(self).items() if key in self.model_fields_set}
        return self.problem if list(keys) == ["problem"] else keys

    @property
    def label(self) -> str:
        return self.name or str(self.problem)

    def completed(self) -> "Entry":
        """With what the collection says of its problem."""
        if isinstance(self.problem, dict) or self.problem == "user":
            return self.model_copy(update={"name": self.label})
        own = {key: value for key, value in self if value != Entry.model_fields[key].default}
        del own["problem"]
        shipped = Entry(name=self.problem, **collection()[self.problem])
        return shipped.model_copy(update=own)


def _spelt_out(entries: Any) -> Any:
    """A name stands for its problem, and "collection" for all of them."""
    listed = entries if isinstance(entries, list) else [entries]
    named = [one for entry in listed for one in (collection() if entry == _WHOLE else [entry])]
    return [{"problem": entry} if isinstance(entry, str) else entry for entry in named]


def _distinctly_named(entries: list[Entry]) -> list[Entry]:
    labels = [entry.label.lower() for entry in entries]
    if repeated := [label for label in labels if labels.count(label) > 1]:
        raise ValueError(f"should not have two problems named {repeated[0]!r}; give one a name")
    return entries


Entries = Annotated[
    list[Entry], Field(min_length=1), BeforeValidator(_spelt_out), AfterValidator(_distinctly_named)
]


def setup_of(planner: Planner, entry: Entry, n: int | None, key: str) -> Setup:
    """Of a completed entry at this config key. Some problems fix their own n."""
    if isinstance(entry.problem, dict):
        assert entry.start is not None
        assert n is not None
        origin = Origin(f"{key}.problem", f"{key}.problem", f"{key}.law", f"{key}.start")
        own: dict[str, Any] = {"build": entry.problem, "law": entry.law, "start": entry.start}
        return Setup(problem=entry.label, n=n, origin=origin, **own)
    setup = configured_setup(planner, entry.problem, n, entry.sign)
    changes = {name: value for name in ("law", "start") if (value := getattr(entry, name))}
    origin = replace(setup.origin, **{name: f"{key}.{name}" for name in changes})
    return setup.model_copy(update={"problem": entry.label, "origin": origin, **changes})


def configured_setup(planner: Planner, name: str, n: int | None, sign: Sign | None) -> Setup:
    match name:
        case "market":
            return market_setup(planner)
        case "game":
            return game_setup(planner, n)
        case "user":
            return user_setup(planner)
    assert n is not None
    return sine_setup(planner, n) if name == "sine" else svi_setup(planner, n, sign or "standard")
