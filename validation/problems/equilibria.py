"""Large equilibria: an oligopoly, an obstacle problem and a traffic network."""

from dataclasses import dataclass
from itertools import combinations, pairwise, product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

from validation.problems.case import Array, Case, Random

_NON_NEGATIVE = Bounds(0, np.inf)


def cournot(n: int, random: Random, size: int = 2000) -> Case:
    """n firms with cubic marginal costs, under a demand with a random level and slope."""
    cost, slope = random.uniform(1, 9, n), random.uniform(0.5, 1.5, n)

    def f(x: Array, xi: Array) -> Array:
        shocked = np.array([np.full(n, -10.0), 4 * (x.sum() + x) / n])
        return np.asarray(cost + slope * x + 0.1 * x**3 + xi @ shocked)

    def jac(x: Array, xi: Array) -> Array:
        rivalry = 4 * xi[:, 1].mean() / n
        return np.asarray(np.diag(slope + 0.3 * x**2 + rivalry) + rivalry)

    return Case(f, random.lognormal(0, 0.2, (size, 2)), np.zeros(n), (), _NON_NEGATIVE, jac=jac)


def obstacle(side: int, random: Random, size: int = 1000) -> Case:
    """A membrane above a floor, on a grid of side × side points inside the unit square."""
    line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    laplacian = sparse.csr_array(sparse.kronsum(line, line) * (side + 1) ** 2)
    grid = np.arange(1, side + 1) / (side + 1)
    load = 20 * np.outer(np.sin(2 * np.pi * grid), np.sin(np.pi * grid)).ravel()

    def f(u: Array, xi: Array) -> Array:
        return np.asarray(xi @ np.array([laplacian @ u, -load]) + u**3)

    def jac(u: Array, xi: Array) -> Any:
        return xi[:, 0].mean() * laplacian + sparse.diags_array(3 * u**2)

    samples = random.lognormal(0, 0.2, (size, 2))
    return Case(f, samples, np.zeros(side**2), (), _NON_NEGATIVE, jac=jac)


@dataclass(frozen=True)
class Network:
    """`uses` has a row for each link, `serves` for each pair, and both a column for each route."""

    free_time: Array
    capacity: Array
    uses: Any
    serves: Any
    demand: Array

    @classmethod
    def grid(cls, side: int, random: Random) -> "Network":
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

    def case(self, random: Random, size: int = 1000) -> Case:
        """The unknowns are route flows, and f is each route's time under a random load."""
        load = random.lognormal(0, 0.1, size)
        load /= np.mean(load**4) ** 0.25

        def f(flows: Array, xi: Array) -> Array:
            delay = 0.15 * self.free_time * (self.uses @ flows / self.capacity) ** 4
            return np.asarray(self.free_time @ self.uses + np.outer(xi**4, delay @ self.uses))

        def jac(flows: Array, xi: Array) -> Any:
            slopes = 0.6 * self.free_time * (self.uses @ flows) ** 3 / self.capacity**4
            return self.uses.T @ sparse.diags_array(np.mean(xi**4) * slopes) @ self.uses

        served = LinearConstraint(self.serves, self.demand, self.demand)
        return Case(f, load, np.zeros(self.uses.shape[1]), (), _NON_NEGATIVE, served, jac=jac)
