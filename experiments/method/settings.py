"""The keys of Figure 1 and of the comparison of schedules."""

from experiments.engine.config.settings import Key
from experiments.engine.config.values import (
    Count,
    Dimension,
    Positive,
    Repeated,
    SampleSize,
    Several,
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


class EndlessRuns(Repeated):
    dimension: Dimension
    batch: Count
    rate: Positive
    targets: Several[Positive]
    max_samples: SampleSize
    reference_nodes: SampleSize


ILLUSTRATION: Key[Illustration] = Key("experiment.illustration", Illustration)
SCHEDULES: Key[Schedules] = Key("experiment.schedules", Schedules)
ENDLESS: Key[EndlessRuns] = Key("experiment.endless", EndlessRuns, None)
