"""The section of a declared experiment."""

import re
from collections.abc import Iterable
from functools import partial

from experiments.declared.runs import declared_key, grid
from experiments.engine.config.values import ConfigError, suggestion
from experiments.engine.runs.section import Exhibits, Experiment, Section, Shown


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
