"""Balances of heat, water and forces, with closed forms or a planted root."""

import numpy as np
from scipy.optimize import Bounds

from validation.problems.case import Array, Case, Random, near
from validation.problems.families.planting import sample_size, start_around


def heat_shields(random: Random) -> Case:
    """The temperatures of plates that pass radiation on. They may have either sign, and F has no
    slope at zero. A negative flux has no balance."""
    n, flux = int(random.integers(1, 4)), random.pareto(1.5, sample_size(random))
    has_root = random.random() < 0.8
    flux += (1 if has_root else -1) * 10 ** random.uniform(-3, 1) - flux.mean()
    root = np.abs(flux.mean() * np.arange(n, 0, -1)) ** 0.25

    def f(x: Array, flux: Array) -> Array:
        return np.asarray(x**4 - np.r_[x[1:], 0] ** 4 - flux[:, None])

    start, traps = start_around(root, random), (0 * root,)
    if not has_root:
        return Case(f, flux, start, [], traps=traps)
    return Case(f, flux, start, [root], traps=traps, own_error=lambda x: near(root)(np.abs(x)))


def tanks(random: Random) -> Case:
    """Levels of tanks that drain into one another by Torricelli's law. Its slope is infinite where
    two levels meet, so that Newton's steps swing to and fro."""
    n, rain = int(random.integers(1, 5)), random.exponential(1, sample_size(random))
    holes = 10 ** random.uniform(-0.5, 1.5, n)
    root = np.cumsum((rain.mean() / holes[::-1]) ** 2)[::-1]

    def f(levels: Array, rain: Array) -> Array:
        drops = levels - np.r_[levels[1:], 0]
        return np.asarray(holes * np.sign(drops) * np.sqrt(np.abs(drops)) - rain[:, None])

    return Case(f, rain, start_around(root, random), [root], traps=(0 * root,))


def catenary(random: Random) -> Case:
    """The tension of cables of a given mean length. F overflows at zero, and far out it levels off
    at their slack. Cables that are too short have no root."""
    spans, root = random.uniform(0.5, 1.5, sample_size(random)), 10 ** random.uniform(-0.7, 1, 1)

    def length(x: Array, spans: Array) -> Array:
        return np.asarray(x * np.sinh(spans / x))

    has_root, gap = random.random() < 0.7, 10 ** random.uniform(-9, -2)
    given = length(root, spans).mean() if has_root else spans.mean() - gap

    def f(x: Array, spans: Array) -> Array:
        return np.asarray(given - length(x, spans))

    start, traps = start_around(root, random), (np.array([1e4]), np.array([1e9]))
    if not has_root:
        return Case(f, spans, start, [], traps=traps)
    return Case(f, spans, start, [root, -root], traps=traps)


def real_gas(random: Random) -> Case:
    """Van der Waals's volume, in critical units. A cool gas has three, and the bound is a pole."""
    heat, pressure = random.uniform(0.7, 1.3), 10 ** random.uniform(-1, 1.5)
    heats = heat * random.uniform(0.9, 1.1, sample_size(random))
    volumes = np.roots([3 * pressure, -pressure - 8 * heats.mean(), 9, -3])
    roots = [np.array([volume.real]) for volume in volumes if not volume.imag]

    def f(volume: Array, heats: Array) -> Array:
        return np.asarray(pressure + 3 / volume**2 - 8 * heats / (3 * volume - 1))

    least = np.array([1 / 3])
    traps, floor = (least, least + 1e-13), Bounds(least, np.full(1, np.inf))
    return Case(f, heats, start_around(roots[0], random), roots, floor, traps=traps)


FAMILIES = (heat_shields, tanks, catenary, real_gas)
