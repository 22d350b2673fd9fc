"""The key `robustness`: other values of what the paper omits, as overrides by name."""

import re
from typing import Annotated

from pydantic import AfterValidator

from experiments.engine.config.settings import Key

# The name of the config as it stands.
DEFAULT = "default"

_NEAR, _NORMAL = "start={low: -1, high: 1}", "law={name: norm, loc: 0, scale: 1}"


def _well_named(settings: dict[str, str | None]) -> dict[str, str | None]:
    """Each name is that of a folder too."""
    for name in settings:
        if name == DEFAULT or not re.fullmatch("[a-z][a-z0-9_]*", name):
            raise ValueError(
                f"rename {name!r}: a name has small letters, digits and _, and is not {DEFAULT!r}"
            )
    return settings


ROBUSTNESS: Key[dict[str, str | None]] = Key(
    "robustness",
    Annotated[dict[str, str | None], AfterValidator(_well_named)],
    {
        "seed_1": "seed=1",
        "seed_2": "seed=2",
        "tight_steps": "solver.differentiable.max_angle=0.4",
        "wide_steps": "solver.differentiable.max_angle=1.0",
        "near_starts": f"problem.sine.{_NEAR} problem.svi.{_NEAR}",
        "normal_law": f"problem.sine.{_NORMAL} problem.svi.{_NORMAL}",
    },
)
