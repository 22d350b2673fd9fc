"""The paper's three problems, each with a plain NumPy f and no Jacobian."""

from grsaa.problems import Market, Svi, sine
from validation.problems.case import Case, Random


def sine_case(n: int, size: int, random: Random) -> Case:
    return Case(sine, random.uniform(-1, 1, size), random.uniform(-5, 5, n))


def svi_case(n: int, size: int, random: Random) -> Case:
    svi = Svi("standard")
    return Case(svi.f, random.uniform(-1, 1, size), random.uniform(-10, 10, n), bounds=svi.bounds)


def market_case(size: int, random: Random) -> Case:
    """With the endowment that makes the prices depend on the sample."""
    market = Market(endowment=(1, 1, 2))
    samples = random.uniform(-1, 1, size)
    return Case(market.f, samples, (0.5, 0.2, 0.1), (), market.bounds, market.constraints)
