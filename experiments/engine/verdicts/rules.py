"""The keys under `claims`."""

from typing import Annotated

from pydantic import Field

from experiments.engine.config.settings import Key
from experiments.engine.config.values import Count, Ends, Fraction, Strict


class Rule(Strict):
    accept: Ends


CONFIDENCE: Key[float] = Key("claims.confidence", Annotated[Fraction, Field(lt=1)])
RESAMPLES: Key[int] = Key("claims.resamples", Count)
MIN_REPETITIONS: Key[int] = Key("claims.min_repetitions", Annotated[Count, Field(ge=2)])
VERDICT_KEYS = (CONFIDENCE, RESAMPLES, MIN_REPETITIONS)
