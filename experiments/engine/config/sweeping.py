"""From a sweep in Hydra's syntax to the overrides of each variant."""

import math
from itertools import islice, product

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException

from experiments.engine.config.overrides import overridden_key, split_overrides
from experiments.engine.config.values import ConfigError

_MOST_VARIANTS = 200


def swept(text: str, fixed: str) -> list[list[str]]:
    """Every combination of the values. `fixed` has the overrides that all variants share."""
    overrides = split_overrides(text)
    keys = [overridden_key(override) for override in (*overrides, *split_overrides(fixed))]
    for key in keys[: len(overrides)]:
        if keys.count(key) > 1:
            raise ConfigError(f"{key}: it is swept, so give it only once, and not in overrides")
    choices = [_choices(override) for override in overrides]
    if not 2 <= math.prod(map(len, choices)) <= _MOST_VARIANTS:
        raise ConfigError(f"sweep: should give 2 to {_MOST_VARIANTS} variants, as KEY=A,B,C does")
    return [list(combination) for combination in product(*choices)]


def _choices(override: str) -> list[str]:
    key = overridden_key(override)
    try:
        (parsed,) = OverridesParser.create().parse_overrides([override])
    except HydraException as error:
        raise ConfigError(f"{key}: cannot read the sweep; {str(error).splitlines()[0]}") from None
    if not parsed.is_sweep_override():
        return [override]
    if not parsed.is_discrete_sweep():
        raise ConfigError(f"{key}: sweep over a list of values, or over range(START, STOP, STEP)")
    values = list(islice(parsed.sweep_string_iterator(), _MOST_VARIANTS + 1))
    if len(set(values)) < len(values):
        raise ConfigError(f"{key}: the sweep should not repeat a value")
    return [f"{key}={value}" for value in values]
