"""Wardrop's equilibrium on a network: every route in use is a quickest one for its pair."""

from dataclasses import dataclass
from itertools import combinations, pairwise, product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

import grsaa
from grsaa import Array


@dataclass(frozen=True)
class Network:
    """`uses` has a row for each link, `serves` for each pair, and both a column for each route."""

    free_time: Array
    capacity: Array
    uses: Any
    serves: Any
    demand: Array

    @classmethod
    def grid(cls, side: int, random: np.random.Generator) -> "Network":
        """One-way streets east and south, with all shortest routes between nearby crossings."""
        links: dict[object, int] = {}
        routes, pairs = [], []
        for (row, column), (south, east) in product(np.ndindex(side, side), np.ndindex(3, 3)):
            if south + east and max(row + south, column + east) < side:
                for turns in combinations(range(south + east), south):
                    moves = [(k in turns, k not in turns) for k in range(south + east)]
                    stops = map(tuple, np.cumsum([(row, column), *moves], axis=0).tolist())
                    routes.append([links.setdefault(link, len(links)) for link in pairwise(stops)])
                    pairs.append((row, column, south, east))
        times, capacities = random.uniform(2, 6, len(links)), random.uniform(2e3, 8e3, len(links))
        codes = pd.factorize(pd.Series(pairs))[0]
        return cls._of(times, capacities, routes, codes, random.uniform(100, 1000, codes.max() + 1))

    @classmethod
    def read(cls, folder: Path) -> "Network":
        """From links.csv (link, capacity, free_time) and routes.csv (origin, destination, demand,
        links), where `links` holds a route's link numbers with spaces between them."""
        links, routes = pd.read_csv(folder / "links.csv"), pd.read_csv(folder / "routes.csv")
        place = {str(link): k for k, link in enumerate(links.link)}
        used = [[place[link] for link in str(route).split()] for route in routes.links]
        pairs = routes.groupby(["origin", "destination"])
        times, capacities = links.free_time.to_numpy(), links.capacity.to_numpy()
        return cls._of(
            times, capacities, used, pairs.ngroup(), pairs.demand.first().to_numpy(float)
        )

    @classmethod
    def _of(
        cls, times: Array, capacities: Array, routes: list[list[int]], pairs: Any, demand: Array
    ) -> "Network":
        columns = np.repeat(np.arange(len(routes)), [len(route) for route in routes])
        shape = len(times), len(routes)
        uses = sparse.csr_array((np.ones(len(columns)), (np.concatenate(routes), columns)), shape)
        serves = sparse.csr_array((np.ones(len(routes)), (pairs, np.arange(len(routes)))))
        return cls(times, capacities, uses, serves, demand)

    def problem(self) -> grsaa.Problem:
        """The unknowns are route flows, and f is each route's time under a random load."""

        def f(flows: Array, xi: Array) -> Array:
            delay = 0.15 * self.free_time * (self.uses @ flows / self.capacity) ** 4
            return np.asarray(self.free_time @ self.uses + np.outer(xi**4, delay @ self.uses))

        def jac(flows: Array, xi: Array) -> Any:
            slopes = 0.6 * self.free_time * (self.uses @ flows) ** 3 / self.capacity**4
            return self.uses.T @ sparse.diags_array(np.mean(xi**4) * slopes) @ self.uses

        def sampler(size: int, rng: np.random.Generator) -> Array:
            return rng.lognormal(0, 0.1, size)

        served = LinearConstraint(self.serves, self.demand, self.demand)
        return grsaa.Problem(f, jac, Bounds(0, np.inf), served, sampler)


def build(n: int, rng: np.random.Generator, side: int) -> grsaa.Problem:
    network = Network.grid(side, rng)
    if n != network.uses.shape[1]:
        raise ValueError(f"a grid of side {side} has {network.uses.shape[1]} routes")
    return network.problem()
