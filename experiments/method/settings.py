"""The keys of Figure 1 and of the comparison of schedules."""

from experiments.engine.config.settings import Key
from experiments.engine.config.values import (
    Count,
    Dimension,
    Positive,
    Repeated,
    SampleSize,
    Switched,
)


class Illustration(Switched):
    dimension: Dimension
    samples: SampleSize
    segments: Count
    max_step: Positive


class Schedules(Repeated):
    samples: SampleSize
    segments: Count
    sine_dimension: Dimension
    svi_dimension: Dimension


ILLUSTRATION: Key[Illustration] = Key("experiment.illustration", Illustration)
SCHEDULES: Key[Schedules] = Key("experiment.schedules", Schedules)
