"""The sections of the study, in the order of the report."""

from collections.abc import Mapping
from typing import Any

from experiments.article.section import SECTION as ARTICLE
from experiments.declared.runs import RIVALS, race_section
from experiments.engine.runs.section import Section
from experiments.game.runs import SECTION as GAME
from experiments.market.runs import SECTION as MARKET
from experiments.method.runs import SECTION as METHOD
from experiments.sine.runs import SECTION as SINE
from experiments.single_run import SECTION as SINGLE_RUN
from experiments.svi.runs import SECTION as SVI
from experiments.user.runs import SECTION as USER

_BEFORE, _AFTER = [METHOD, MARKET, SINE, SVI], [GAME, USER, SINGLE_RUN, ARTICLE]


def sections(config: Mapping[str, Any]) -> list[Section]:
    """Any other name under `experiment` declares a race, which gets a section of its own."""
    given = config.get("experiment")
    given = given if isinstance(given, dict) else {}
    shipped = [*_BEFORE, race_section(RIVALS, given.get(RIVALS)), *_AFTER]
    known = {experiment.key.name for section in shipped for experiment in section.experiments}
    return shipped + [
        race_section(str(name), keys, known) for name, keys in given.items() if name not in known
    ]
