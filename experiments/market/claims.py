"""The paper's claims on the market, and on sampling error."""

import json
from functools import partial

import numpy as np
import pandas as pd

from experiments.engine.config.rules import rule
from experiments.engine.report.claim import Check, Claim, Context, Finding, exactly, over_printed
from experiments.engine.report.statistics import by_seed, error_exponent
from experiments.engine.report.tables import number


def prices(runs: pd.DataFrame, context: Context) -> Finding | None:
    ends, printed = np.array([json.loads(x) for x in runs.x]), context.paper["prices"]
    if ends.shape[1] != len(printed):
        return None
    error = np.abs(ends - printed).max()
    check = Check(f"largest error in {len(runs)} runs", exactly(error))
    return Finding(f"No price in any run is off by more than {number(error)}.", [check])


def iterations(runs: pd.DataFrame, context: Context) -> Finding:
    mean = context.bootstrap(by_seed(runs, "iterations"))
    checks = [
        Check("share of paths that reach a solution", exactly(runs.success.mean()), accept=(1, 1)),
        over_printed("mean iterations", mean, context.paper["market_iterations"]),
    ]
    sentence = f"Our mean is {mean.value:.1f}, with a step rule, start and L that the paper omits."
    return Finding(sentence, checks)


def error_rate(runs: pd.DataFrame, context: Context) -> Finding | None:
    if runs.samples.nunique() < 2 or runs.error.isna().any():
        return None
    exponent = partial(error_exponent, np.unique(runs.samples))
    found = context.bootstrap(by_seed(runs, "error", "samples"), exponent)
    sentence = f"The root mean square error goes as N to the power {found.value:.2f}."
    return Finding(sentence, [Check("exponent of N", found)])


CLAIMS = {
    "error_rate": Claim(
        "Sampling error falls like 1/√N",
        "2.1",
        "market_error",
        rule("error_rate"),
        error_rate,
        "The paper states this rate for the sample mean, and has no experiment on it. We measure "
        "the prices of a market with another endowment, since its own do not depend on the sample.",
        is_own_check=True,
    ),
    "market_prices": Claim(
        "The market's prices are (0.40, 0.45, 0.15)",
        "5.1",
        "market",
        rule("market_prices"),
        prices,
        "They hold for every sample, so they do not test the sampling.",
        stated=("paper.prices",),
    ),
    "market_iterations": Claim(
        "The path reaches them in 12 iterations",
        "5.1",
        "market",
        rule("market_iterations"),
        iterations,
        "Our count moves either way with the step rule, the start and L.",
        stated=("paper.market_iterations",),
        counts_failures=True,
    ),
}
