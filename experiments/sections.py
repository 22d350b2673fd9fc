"""The sections of the study, in the order of the report."""

from collections.abc import Mapping
from typing import Any

from experiments.declared.runs import declared_section
from experiments.engine.runs.section import Section
from experiments.market.runs import SECTION as MARKET
from experiments.method.runs import SECTION as METHOD
from experiments.rivals.runs import SECTION as RIVALS
from experiments.sine.runs import SECTION as SINE
from experiments.single_run import SECTION as SINGLE_RUN
from experiments.svi.runs import SECTION as SVI
from experiments.user.runs import SECTION as USER

_FIXED = [METHOD, MARKET, SINE, SVI, RIVALS, USER, SINGLE_RUN]


def sections(config: Mapping[str, Any]) -> list[Section]:
    """Any other name under `experiment` declares an experiment, which gets a section of its own."""
    known = {experiment.key.name for section in _FIXED for experiment in section.experiments}
    given = config.get("experiment")
    others = given.items() if isinstance(given, dict) else ()
    return _FIXED + [
        declared_section(str(name), keys, known) for name, keys in others if name not in known
    ]
