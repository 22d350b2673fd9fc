"""Which solvers meet on which problems, how often, and for how long."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from validation.problems.case import Case, Random
from validation.problems.equilibria import cournot, obstacle
from validation.problems.hard import HARD
from validation.problems.outside import SOLVABLE
from validation.problems.paper import market_case, sine_case, svi_case
from validation.problems.regression import badly_scaled_case, regression_case, tiny_case
from validation.speed.figure import power
from validation.speed.peers import AVERAGED, HOMOTOPY, NEWTON, OURS, OURS_CHEAP, OURS_INDEX

_SCIPY = ("hybr", "lm", "restarted hybr", "df-sane")
_GENERAL = (OURS, *_SCIPY, AVERAGED, HOMOTOPY)
# lm and the standard homotopy would spend the whole run's time on these.
_AT_SCALE = (OURS, "hybr", "restarted hybr", "df-sane", AVERAGED)
_PACKAGES = (
    OURS_INDEX,
    "statsmodels",
    "scikit-learn lbfgs",
    "scikit-learn newton-cholesky",
    "glum",
)
_LOGISTIC_PACKAGES = (*_PACKAGES, "scikit-learn newton-cg")
_WITH_ERRORS = (OURS, OURS_CHEAP, OURS_INDEX, "statsmodels", "glum", "delicatessen")


@dataclass(frozen=True)
class Cell:
    """One problem at one size. `draw` makes the case of one trial.

    A solve may take `seconds`, and a solver's turn ends when `time_outs` have taken longer.
    """

    group: str
    name: str
    draw: Callable[[Random], Case]
    trials: int
    solvers: tuple[str, ...]
    seconds: float = 20
    time_outs: int = 1

    @property
    def with_errors(self) -> bool:
        return self.group == "errors"


def cells(quick: bool) -> Iterator[Cell]:
    """The most expensive first, so that the last ones keep both cores busy."""
    for cell in (*_sampled(quick), *_many_unknowns(quick), *_random_starts(quick)):
        yield replace(cell, trials=1, seconds=3) if quick else cell


def _sampled(quick: bool) -> Iterator[Cell]:
    logistic, poisson = (partial(regression_case, family, 20) for family in ("logistic", "Poisson"))
    problems: list[tuple[str, Callable[[int, Random], Case], tuple[str, ...]]] = [
        *((f"sine, n = {n}", partial(sine_case, n), ()) for n in ((3,) if quick else (3, 10, 25))),
        ("SVI, n = 3", partial(svi_case, 3), ()),
        ("market", market_case, ()),
        ("logistic, n = 20", logistic, _LOGISTIC_PACKAGES),
        ("Poisson, n = 20", poisson, _PACKAGES),
    ]
    small, large = (10**3, 2 * 10**4) if quick else (10**4, 10**6)
    at_small, at_large = (f", N = {power(size)}" for size in (small, large))
    errors, scaled = "logistic with standard errors, n = 20", "badly scaled logistic, n = 20"
    for name, make, packages in problems[: 1 if quick else None]:
        yield Cell("large", name + at_large, partial(make, large), 5, _AT_SCALE + packages)
    yield Cell("errors", errors + at_large, partial(logistic, large), 3, _WITH_ERRORS)
    solvers = (OURS, "restarted hybr", "df-sane", *_LOGISTIC_PACKAGES)
    yield Cell("scaled", scaled + at_large, partial(badly_scaled_case, 20, large), 1, solvers)
    for name, make, packages in problems:
        yield Cell("small", name + at_small, partial(make, small), 10, _GENERAL + packages, 3, 2)
    yield Cell("errors", errors + at_small, partial(logistic, small), 10, _WITH_ERRORS)
    yield Cell("tiny", "two unknowns on 200 rows", tiny_case, 50, (OURS, "hybr"))


def _many_unknowns(quick: bool) -> Iterator[Cell]:
    n, size, firms, side = (30, 10**3, 50, 8) if quick else (200, 10**5, 1000, 100)
    wide, game = partial(regression_case, "logistic", n, size), partial(cournot, firms)
    name = f"logistic, n = {n}, N = {power(size)}"
    yield Cell("wide", name, wide, 5, (OURS, "df-sane", *_LOGISTIC_PACKAGES))
    yield Cell("game with jac", f"Cournot with jac, n = {firms:,}", game, 3, (OURS, NEWTON))
    yield Cell("game", f"Cournot, n = {firms:,}", partial(_no_jac, game), 3, (OURS, "df-sane"))
    name = f"obstacle with jac, n = {side**2:,}"
    yield Cell("obstacle", name, partial(obstacle, side), 1, (OURS, NEWTON))


def _random_starts(quick: bool) -> Iterator[Cell]:
    for name, make in list(HARD.items())[: 1 if quick else None]:
        yield Cell("hard", name, partial(_restarted, make), 10, (OURS, *_SCIPY), 10, 2)
    for name, make in list(SOLVABLE.items())[: 2 if quick else None]:
        yield Cell("outside", name, partial(_restarted, make), 20, _GENERAL, 3, 3)


def _no_jac(draw: Callable[[Random], Case], random: Random) -> Case:
    return replace(draw(random), jac=None)


def _restarted(make: Callable[[], Case], random: Random) -> Case:
    case = make()
    return replace(case, start=case.random_start(random))
