"""The keys of a declared experiment."""

from typing import Annotated, Literal, Self

from pydantic import Discriminator, Tag, model_validator

from experiments.engine.config.law import Law
from experiments.engine.config.values import Dimension, Repeated, SampleSize, Several, Start, Target
from experiments.engine.runs.arms import Arms
from experiments.svi.settings import Sign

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
            if is_given != (name in needed) and name not in optional:
                raise ValueError(f"{subject} {'takes no' if is_given else 'needs the key'} {name}")
        return self
