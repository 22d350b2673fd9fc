"""The targets of `problem.market`."""

from typing import Any

import numpy as np

import grsaa
from grsaa import Array
from grsaa.problems import Market
from grsaa.problems.kernels import CompiledMarket


def build(n: int, **economy: Any) -> grsaa.Problem:
    market = CompiledMarket(**economy)
    return grsaa.Problem(market.f, market.jac, market.bounds, market.constraints)


def random_start(n: int, rng: np.random.Generator, **economy: Any) -> Array:
    return Market(**economy).random_prices(rng)
