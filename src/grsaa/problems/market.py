"""The market of Section 5.1: one CES consumer with a random exponent ξ < 1, and linear firms."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from grsaa.core.arrays import Array, finite_vector, real_array
from grsaa.core.sets.constraints import feasible_region
from grsaa.core.sets.region import Region

if TYPE_CHECKING:
    from scipy.optimize import Bounds, LinearConstraint


class Market:
    """Equilibrium prices p ≥ 0 with technology·p ≤ 0 and Σp ≤ 1. The defaults are the paper's.

    Args:
        weights: The a_j of the utility (Σ a_j·x_j^ξ)^(1/ξ).
        endowment: The consumer's stock of each good.
        technology: A row for each firm: its net output of each good.
    """

    def __init__(
        self,
        weights: ArrayLike = (2, 3, 1),
        endowment: ArrayLike = (1, 1, 1),
        technology: ArrayLike = ((-3 / 2, 1, 1), (-1, -77 / 27, 11 / 9)),
    ) -> None:
        self.weights = finite_vector("weights", weights)
        self.endowment = finite_vector("endowment", endowment)
        goods = len(self.weights)
        firms = real_array("technology", technology)
        self.technology = np.atleast_2d(firms) if firms.size else np.empty((0, goods))
        if (self.weights <= 0).any():
            raise ValueError(f"weights must be positive, got {self.weights}")
        if len(self.endowment) != goods or (self.endowment < 0).any() or not self.endowment.any():
            raise ValueError(f"endowment needs {goods} non-negative amounts, not all zero")
        if self.technology.shape[1:] != (goods,) or not np.isfinite(self.technology).all():
            raise ValueError(f"technology needs finite rows of {goods} numbers, one for each good")

    @property
    def bounds(self) -> "Bounds":
        """No price is negative."""
        from scipy.optimize import Bounds

        return Bounds(0, np.inf)

    @property
    def constraints(self) -> "LinearConstraint":
        """No firm profits, and prices add up to at most 1. The multipliers are activity levels."""
        from scipy.optimize import LinearConstraint

        rows = np.vstack([self.technology, np.ones(len(self.weights))])
        return LinearConstraint(rows, -np.inf, np.append(np.zeros(len(self.technology)), 1))

    def has_positive_prices(self) -> bool:
        """Whether some prices, all of them positive, let no firm profit."""
        region = self._region
        return not region.is_equality[region.source < len(self.weights)].any()

    def is_interior(self, p: ArrayLike) -> bool:
        """Whether p meets with room to spare every constraint that leaves any."""
        prices, region = real_array("p", p), self._region
        if prices.shape != self.weights.shape:
            return False
        return bool((region.slack(prices)[~region.is_equality] > 0).all())

    def random_prices(self, rng: np.random.Generator) -> Array:
        """Interior prices: uniform on the set, or moved into it if it is too thin to hit."""
        goods, region = len(self.weights), self._region
        for prices in rng.dirichlet(np.ones(goods + 1), 1000)[:, :goods]:
            if (region.slack(prices) > 0).all():
                break
        return region.interior(prices, np.ones(goods))

    def demand(self, p: Array, xi: Array) -> Array:
        """The consumer's demand for each sample; NaN unless all prices are positive."""
        return float(p @ self.endowment) * self._shares(p, xi)[0] / self._positive(p)

    def f(self, p: Array, xi: Array) -> Array:
        """Excess supply less 1. The 1 makes Σp ≤ 1 bind, which fixes the price level."""
        return self.endowment - 1 - self.demand(p, xi)

    def jac(self, p: Array, xi: Array) -> Array:
        """The batch's mean Jacobian."""
        shares, elasticity = self._shares(p, xi)
        p = self._positive(p)
        mean = shares.mean(axis=0)
        weighted = (1 - elasticity) * shares / len(xi)
        by_log_price = np.diag(weighted.sum(axis=0) - mean) - weighted.T @ shares
        income = p @ self.endowment
        jacobian: Array = -(np.outer(mean, self.endowment) + income * by_log_price / p) / p[:, None]
        return jacobian

    @property
    def _region(self) -> Region:
        return feasible_region(len(self.weights), self.bounds, self.constraints)

    def _shares(self, p: Array, xi: Array) -> tuple[Array, Array]:
        """Budget shares, worked in logs since the printed powers overflow as ξ nears 1."""
        if (xi >= 1).any():
            raise ValueError(f"the market needs every ξ below 1, got {xi.max():g}")
        elasticity = 1 / (1 - xi.reshape(len(xi)))
        appeal = np.log(self.weights) - np.log(self._positive(p))
        return self._spending(appeal - appeal.max(), p, elasticity).T, elasticity[:, None]

    @staticmethod
    def _spending(gaps: Array, p: Array, elasticity: Array) -> Array:
        """A row for each good, and a column of shares for each sample."""
        shares = np.exp(np.outer(gaps, elasticity)) * p[:, None]
        return np.asarray(shares / shares.sum(axis=0))

    @staticmethod
    def _positive(p: Array) -> Array:
        return np.where(p > 0, p, np.nan)
