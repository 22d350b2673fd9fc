"""Logit equilibria of a game, with a precision that varies by sample. It is not in the paper.

McKelvey and Palfrey, Quantal response equilibria for normal form games (Games Econ. Behav. 10,
1995). The logit response is bounded, so the paper's Assumption 1 holds.
"""

import numpy as np
from numpy.typing import ArrayLike

from grsaa.core.arrays import Array, count, positive, real_array

# A share of e^-300 is zero for any use, and products of smaller ones would be slow subnormals.
LEAST_EXPONENT = -300.0


class Game:
    """f = x − softmax(precision·e^ξ·payoffs·x), with a softmax for each player.

    x holds the players' mixed strategies, one after the other.

    Args:
        payoffs: Shape (n, n). Row i has what action i earns against each action of the others.
        players: How many share the n actions, equally.
        precision: The logit's λ. At 0 all actions are equally likely, and the equilibria tend to
            Nash's as it grows.
    """

    def __init__(self, payoffs: ArrayLike, players: int, precision: float = 100.0) -> None:
        self.payoffs, self.players = real_array("payoffs", payoffs), count("players", players)
        self.precision = positive("precision", precision) if precision != 0 else 0.0
        shape = self.payoffs.shape
        if len(shape) != 2 or shape[0] != shape[1] or not np.isfinite(self.payoffs).all():
            raise ValueError(f"payoffs must be a finite square matrix, got shape {shape}")
        self.actions, rest = divmod(shape[0], self.players)
        if rest or not self.actions:
            raise ValueError(f"players = {players} cannot share {shape[0]} actions equally")

    @classmethod
    def random(
        cls,
        seed: int | np.random.Generator,
        players: int = 5,
        actions: int = 10,
        precision: float = 100.0,
        correlation: float = -0.7,
    ) -> "Game":
        """Each pair of players meets in a game of normal payoffs, of variance 1/(players − 1).

        The two payoffs of an outcome have this `correlation`, so −1 is a zero-sum game.
        """
        if count("players", players) < 2:
            raise ValueError(f"players must be at least 2, got {players}")
        if not -1 <= correlation <= 1:
            raise ValueError(f"correlation must be between -1 and 1, got {correlation!r}")
        owner = np.arange(players).repeat(count("actions", actions))
        draws = np.random.default_rng(seed).normal(size=(len(owner), len(owner)))
        angle = np.arcsin(correlation) / 2
        payoffs = (np.cos(angle) * draws + np.sin(angle) * draws.T) / np.sqrt(players - 1)
        return cls(np.where(owner[:, None] == owner, 0.0, payoffs), players, precision)

    def random_strategies(self, rng: np.random.Generator) -> Array:
        """Uniform on each player's simplex."""
        return rng.dirichlet(np.ones(self.actions), self.players).ravel()

    def f(self, x: Array, xi: Array) -> Array:
        """f for each sample."""
        return x - self._shares(x, xi).reshape(len(xi), -1)

    def jac(self, x: Array, xi: Array) -> Array:
        """The batch's mean Jacobian."""
        shares = self._shares(x, xi)
        weighted = np.exp(xi).reshape(-1, 1, 1) * shares / len(xi)
        products = np.einsum("kpa,kpb->pab", weighted, shares)
        slopes = weighted.sum(axis=0)[:, :, None] * np.eye(self.actions) - products
        return np.eye(len(x)) - self.chained(slopes)

    def gaps(self, x: Array) -> Array:
        """A row for each player: what each action earns less the best, times the precision."""
        earnings = (self.payoffs @ x).reshape(self.players, self.actions)
        gaps: Array = self.precision * (earnings - earnings.max(axis=1, keepdims=True))
        return gaps

    def chained(self, slopes: Array) -> Array:
        """The Jacobian of the shares in x, from each player's Jacobian in their gaps."""
        by_player = self.payoffs.reshape(self.players, self.actions, -1)
        return self.precision * (slopes @ by_player).reshape(self.payoffs.shape)

    def _shares(self, x: Array, xi: Array) -> Array:
        weights = np.exp(np.maximum(np.exp(xi).reshape(-1, 1, 1) * self.gaps(x), LEAST_EXPONENT))
        shares: Array = weights / weights.sum(axis=2, keepdims=True)
        return shares
