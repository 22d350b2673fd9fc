"""The record of what a solve tried."""

from dataclasses import dataclass
from typing import NamedTuple


class Attempt(NamedTuple):
    """One method's work on one sample size.

    Attributes:
        method: What was tried. Checks of f and the judge's probes have entries too.
        rows: The size of the sample that it worked on.
        passes: What it cost, in units of all rows.
        ended: How it ended, in a word or two.
    """

    method: str
    rows: int
    passes: float
    ended: str


@dataclass
class Entry:
    """An attempt that is under way. One that is never given an ending was cut short."""

    method: str
    rows: int
    evaluations: int = 0
    ended: str = "cut short"

    def closed(self, sample_size: int) -> Attempt:
        return Attempt(self.method, self.rows, self.evaluations / sample_size, self.ended)
