"""The keys of the race between GRSAA and its rivals."""

from experiments.engine.config.settings import Key
from experiments.engine.config.values import Dimension, Distinct, Repeated, SampleSize, Several
from experiments.engine.runs.arms import Arms


class Race(Repeated):
    samples: Several[SampleSize]
    sine_dimensions: Distinct[Dimension]
    svi_dimensions: Distinct[Dimension]
    arms: Arms


RIVALS: Key[Race] = Key("experiment.rival_methods", Race, None)
