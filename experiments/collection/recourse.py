"""A two-stage plan: plants are built, and then run in order of merit against a random load."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds

import grsaa

# The same as grsaa.Array. The stress test may run this on 0.1.0, which lacks that name.
Array = NDArray[np.float64]

# For each kind of plant. The last running cost is that of shedding load.
BUILDING, RUNNING = np.array([16, 10, 6, 3.0]), np.array([1, 6, 12, 20, 80.0])


def scenarios(size: int, rng: np.random.Generator) -> Array:
    """A row holds the load, and the share of each kind of plant that is available."""
    return np.column_stack([rng.gamma(9, 11, size), rng.uniform(0.7, 1, (size, len(BUILDING)))])


def costs_and_slopes(plan: Array, rows: Array) -> tuple[Array, Array]:
    """Each scenario's least cost, and its subgradient in the capacities."""
    load, available = rows[:, 0], rows[:, 1:]
    price = RUNNING[((available * plan).cumsum(axis=1) < load[:, None]).sum(axis=1)]
    slope = BUILDING - available * np.maximum(price[:, None] - RUNNING[:-1], 0)
    return price * load + slope @ plan, slope


def build(n: int) -> "grsaa.Problem":
    if n != len(BUILDING):
        raise ValueError(f"it has {len(BUILDING)} unknowns")
    return grsaa.Problem(
        lambda x, rows: costs_and_slopes(x, rows)[1], bounds=Bounds(0, np.inf), sampler=scenarios
    )
