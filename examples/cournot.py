"""For config/experiment/cournot.yaml: n firms choose quantities before their costs are known."""

import numpy as np
from scipy.optimize import Bounds

import grsaa


def build(n, capacity, spread):
    def sampler(size, rng):
        """A row holds the price at zero supply, then each firm's unit cost."""
        typical = np.append(20, np.linspace(1, 4, n))
        return typical * rng.lognormal(-(spread**2) / 2, spread, (size, n + 1))

    def marginal_loss(x, rows):
        price = rows[:, :1] - x.sum()
        return rows[:, 1:] + x - price

    return grsaa.Problem(marginal_loss, bounds=Bounds(0, capacity), sampler=sampler)
