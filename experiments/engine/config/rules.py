"""The keys under `claims`."""

from typing import Annotated

from pydantic import Field

from experiments.engine.config.settings import Key
from experiments.engine.config.values import Count, Ends, Fraction, Strict

# The accepted ranges for a ratio that the paper says is above 1, and for our figure over its own.
ABOVE_ONE, CLOSE = (1, float("inf")), (0.8, 1.25)


class Rule(Strict):
    accept: Ends


CONFIDENCE: Key[float] = Key("claims.confidence", Annotated[Fraction, Field(lt=1)])
RESAMPLES: Key[int] = Key("claims.resamples", Count)
MIN_REPETITIONS: Key[int] = Key("claims.min_repetitions", Annotated[Count, Field(ge=2)])
VERDICT_KEYS = (CONFIDENCE, RESAMPLES, MIN_REPETITIONS)
