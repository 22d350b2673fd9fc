"""The sine system of Section 5.2: f_i = x_i − 5·sin(i·Σx + ξ)."""

import numpy as np

from grsaa.core.arrays import Array

AMPLITUDE = 5.0


def angles(x: Array, xi: Array) -> Array:
    """i·Σx + ξ for each sample and each i = 1..n."""
    result: Array = np.arange(1, len(x) + 1) * x.sum() + xi.reshape(len(xi), 1)
    return result


def sine(x: Array, xi: Array) -> Array:
    """The sine system of Section 5.2, f_i = x_i − 5·sin(i·Σx + ξ), for each sample."""
    return x - AMPLITUDE * np.sin(angles(x, xi))


def sine_jacobian(x: Array, xi: Array) -> Array:
    """The batch's mean Jacobian of `sine`."""
    slopes = AMPLITUDE * np.arange(1, len(x) + 1) * np.cos(angles(x, xi)).mean(axis=0)
    jacobian: Array = np.eye(len(x)) - slopes[:, None]
    return jacobian
