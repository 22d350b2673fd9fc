"""The section of a declared experiment."""

import re
from functools import partial

from experiments.declared.runs import declared_key, grid
from experiments.engine.config.values import ConfigError
from experiments.engine.section import Exhibits, Experiment, Section


def declared_section(name: str, keys: object) -> Section:
    if not isinstance(keys, dict) or not keys.keys() & {"problem", "arms"}:
        raise ConfigError(
            f"experiment.{name}: unknown key. An experiment of your own has its name as the "
            "file's first key, with problem, arms and the rest under it"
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
                    name: f"Experiment {name}: mean cost of each arm, on the same samples and "
                    "starts. Time is CPU seconds, and a pass is N sample evaluations. Failed runs "
                    "stay in the means."
                },
                figures={
                    name: f"Experiment {name}: mean cost of each arm, against n at the largest N "
                    "and against N at the largest n. The bands are the range over runs."
                },
            )
        },
    )
