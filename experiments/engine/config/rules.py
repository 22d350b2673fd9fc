"""The keys under `claims`."""

from typing import Annotated, Any

from pydantic import Field

from experiments.engine.config.settings import Key
from experiments.engine.config.values import Count, Ends, Fraction, Strict

# The accepted ranges for a ratio that the paper says is above 1, and for our figure over its own.
ABOVE_ONE, CLOSE = (1, float("inf")), (0.8, 1.25)


class Rule(Strict):
    accept: Ends


def rule(claim: str, kind: type[Rule] = Rule, **default: Any) -> Key[Any]:
    """The key of a claim's rule. One that an older config may lack is given its `default` keys."""
    path = f"claims.rules.{claim}"
    return Key(path, kind, default) if default else Key(path, kind)


CONFIDENCE: Key[float] = Key("claims.confidence", Annotated[Fraction, Field(lt=1)])
RESAMPLES: Key[int] = Key("claims.resamples", Count)
MIN_REPETITIONS: Key[int] = Key("claims.min_repetitions", Annotated[Count, Field(ge=2)])
VERDICT_KEYS = (CONFIDENCE, RESAMPLES, MIN_REPETITIONS)
