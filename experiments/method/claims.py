"""That the endless path converges to a true root, which the paper proves but does not run."""

from functools import partial

import pandas as pd

from experiments.engine.config.rules import rule
from experiments.engine.report.claim import Check, Claim, Context, Finding, span
from experiments.engine.report.statistics import by_seed, error_exponent


def endless_converges(runs: pd.DataFrame, context: Context) -> Finding | None:
    if runs.variant.nunique() < 2 or runs.error.isna().any():
        return None
    checks = []
    for method, rows in runs.groupby("method"):
        sizes = by_seed(rows, "samples", "variant")[0].mean(axis=0)
        found = context.bootstrap(by_seed(rows, "error", "variant"), partial(error_exponent, sizes))
        checks.append(Check("exponent of N", found, str(method)))
    sentence = f"The distance to a true root goes as N to the power {span(checks)}, by method."
    return Finding(sentence, checks)


CLAIMS = {
    "endless_converges": Claim(
        "The endless path converges to a true root",
        "2.2",
        "endless",
        rule("endless_converges", accept=[-0.75, -0.25]),
        endless_converges,
        "The paper gives no rate and has no experiment on it. A finite run can show only that the "
        "distance falls as sampling error does.",
        is_own_check=True,
    )
}
