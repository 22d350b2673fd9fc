"""The targets of `problem.game`."""

from typing import Any

import numpy as np

import grsaa
from grsaa import Array
from grsaa.problems import Game
from grsaa.problems.kernels import GameKernel


def build(n: int, rng: np.random.Generator, players: int, **keys: Any) -> grsaa.Problem:
    if n % players:
        raise ValueError(f"{players} players cannot share {n} actions equally")
    return grsaa.Problem(GameKernel(Game.random(rng, players, n // players, **keys)))


def random_start(n: int, rng: np.random.Generator, players: int) -> Array:
    return Game(np.zeros((n, n)), players).random_strategies(rng)
