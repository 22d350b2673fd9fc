"""What a section of the study tells the engine about itself."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from experiments.engine.config.settings import Key
from experiments.engine.runs.job import Job
from experiments.engine.runs.planning import Planner
from experiments.engine.targets import locate


@dataclass(frozen=True)
class Experiment:
    """`stated` lists the keys whose shipped values are the paper's own, not our choice."""

    key: Key[Any]
    plan: Callable[[Planner], Iterable[Job]]
    stated: tuple[str, ...] = ()


@dataclass(frozen=True)
class Shown:
    """How a table or a figure is presented.

    Attributes:
        caption: What it says of the paper's values stands in double square brackets.
        columns: The CSV's columns to show, each with its heading, which may be "GROUP: NAME".
            Without them, all are shown.
        paper_below: Put the paper's values in a row of their own below each of ours.
        source: For a companion table, which has no CSV: the stem of the one that it shows.
        in_readme: The README has a block for this table, named by its stem.
        label: Its LaTeX label, if that is not to be tab:STEM.
        has_mathematics: Text between dollar signs is mathematics, and not as typed.
    """

    title: str
    caption: str
    columns: Mapping[str, str] = field(default_factory=dict)
    paper_below: bool = False
    source: str = ""
    in_readme: bool = False
    label: str = ""
    has_mathematics: bool = False


@dataclass(frozen=True)
class Exhibits:
    """What one rule makes: tables and figures, by the stems of their files.

    `builder(runs, paper, **arguments)` returns them by stem. It is named rather than imported,
    so that planning loads no plots. `paper` holds the values under the keys `paper.PRINTED`, or
    nothing if a setting that the paper states was changed. `select` picks the jobs that it reads,
    from those of its experiments. `curves` names the file for a race's curves. One that `is_own` is
    a user's, so it is no variant of anything.
    """

    builder: str
    experiments: tuple[str, ...]
    tables: Mapping[str, Shown] = field(default_factory=dict)
    figures: Mapping[str, Shown] = field(default_factory=dict)
    printed: tuple[str, ...] = ()
    in_paper: bool = False
    select: Callable[[list[Job]], list[Job]] = list
    # Config keys of its section that bear on it, beside those of its experiments and problems.
    settings: tuple[str, ...] = ()
    arguments: Mapping[str, Any] = field(default_factory=dict)
    curves: str = ""
    is_own: bool = False

    @property
    def files(self) -> list[str]:
        tables = [
            f"results/tables/{stem}.{kind}"
            for stem, shown in self.tables.items()
            for kind in (("md", "tex") if shown.source else ("csv", "md", "tex"))
        ]
        figures = [f"figures/{stem}.{kind}" for stem in self.figures for kind in ("png", "pdf")]
        return tables + figures + ([f"results/curves/{self.curves}.csv"] if self.curves else [])


@dataclass(frozen=True)
class Article:
    """`builder` writes it from the verdicts, its own `sources`, and these exhibits, by stem."""

    builder: str
    sources: tuple[Path, ...]
    tables: tuple[str, ...]
    figures: tuple[str, ...]


@dataclass(frozen=True)
class Section:
    """`keys` are those it reads beside those of its experiments and claims.

    `exhibits` is by rule, `groups` names rules that only gather others, and `claims` is the dotted
    name of its claims.
    """

    title: str
    keys: tuple[Key[Any], ...] = ()
    experiments: tuple[Experiment, ...] = ()
    exhibits: Mapping[str, Exhibits] = field(default_factory=dict)
    groups: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    claims: str | None = None
    article: Article | None = None


def claims_in(groups: Iterable[str | None]) -> dict[str, Any]:
    """Each claim by its name, from the `claims` of some sections."""
    return {name: claim for group in groups if group for name, claim in locate(group).items()}


# From the names under `experiment` in a config, to all sections.
Sections = Callable[[Mapping[str, Any]], list[Section]]
