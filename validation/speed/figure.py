"""One measured number, with its target if it has one."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import grsaa


class Figure(NamedTuple):
    """`value` is NaN if it was not measured, and infinite if a solve behind it failed."""

    measurement: str
    value: float
    at_most: float | None = None
    at_least: float | None = None


Figures = Iterator[Figure]


def if_solved(value: float, *results: grsaa.Result) -> float:
    return float(value) if all(result.success for result in results) else np.inf


def power(size: int) -> str:
    """1e6 for a million."""
    return f"{size:.0e}".replace("e+0", "e")
