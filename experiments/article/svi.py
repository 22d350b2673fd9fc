"""The paper's Section 5.3: what growing the sample saves on the variational inequality."""

from typing import Any

import pandas as pd

from experiments.article.results import Results
from experiments.article.wording import between, some_columns
from experiments.engine.report.tables import BOUND

_SIZES = ["N", "n"]
_COLUMNS = {
    "N": "N",
    "n": "n",
    "paper time ratio": "paper: time",
    "time ratio": "secant: time",
    "passes ratio": "secant: passes",
    "exact passes ratio": "exact derivative: passes",
    "exact wins": "exact derivative: wins",
    "exact cut off": "exact derivative: cut off",
    "exact loose passes ratio": "exact, loose steps: passes",
    "exact loose wins": "exact, loose steps: wins",
}
_SIGNS = {"printed": "the printed sign", "standard": "the standard sign"}


def contents(results: Results) -> dict[str, Any] | None:
    secant, exact = results.table("table3_svi_reinforcement"), results.table("extra_svi_exact")
    if secant.empty:
        return None
    sign = secant.sign[0].removeprefix("as_")
    table, told = secant, []
    if not exact.empty:
        own = exact[exact.sign == sign].set_index(_SIZES).rename(columns=_of_the_exact)
        table = secant.join(own, on=_SIZES)
        by_sign = sorted(exact.groupby("sign"), key=lambda group: group[0] != sign)
        told = [_exact(_SIGNS[str(name)], rows) for name, rows in by_sign]
    return {
        "sign": _SIGNS[sign],
        "share": f"{results.setting('experiment.svi_table.fraction'):g}",
        "runs": str(secant.runs[0]),
        "table": some_columns(table, _COLUMNS),
        "secant": _secant(_SIGNS[sign], secant),
        "exact": told,
    }


def sweep_figure(results: Results) -> str:
    """The stem of the figure for the last n of the sweep."""
    return f"fig{6 + len(results.setting('experiment.svi_sweep.dimensions') or ())}_svi_sweep"


def _of_the_exact(column: str) -> str:
    is_bound = column.startswith(BOUND)
    return f"{BOUND if is_bound else ''}exact {column.removeprefix(BOUND)}"


def _secant(sign: str, table: pd.DataFrame) -> str:
    told = f"In {sign} and with the secant, the gain in passes is {between(table, 'passes ratio')}."
    if "plain passes ratio" not in table:
        return told
    return (
        f"{told} Two things make it up. With L = 1, an evaluation of h reads "
        f"{between(table, 'smaller samples')} times as many samples, and the path needs "
        f"{between(table, 'fewer sweeps than standard')} times as many of them. Even with L = 1, "
        "θ brings d in from zero. Against the plain homotopy, which fixes θ = 1, the gain is "
        f"{between(table, 'plain passes ratio')}."
    )


def _exact(sign: str, table: pd.DataFrame) -> str:
    runs, cut_off = table.runs.sum(), table["cut off"].sum()
    told = (
        f"In {sign} and with the exact derivative, L = N/2 is the cheaper in {table.wins.sum()} of "
        f"{runs} runs, and the gain in mean passes is {between(table, 'passes ratio')}"
        + (f", with {cut_off} runs cut off." if cut_off else ".")
    )
    worst = table["reinforced worst"] / table["standard passes"]
    if ((table["passes ratio"] < 1) & (2 * table.wins > table.runs)).any():
        told += (
            " A few long runs outweigh the others in some means: one costs at least "
            f"{worst.max() // 1:,.0f} times the mean of L = 1."
        )
    if "loose wins" in table:
        loose = table.dropna(subset="loose wins")
        told += (
            f" With loose steps it is the cheaper in {loose['loose wins'].sum():.0f} of "
            f"{loose.runs.sum()}, and the gain is {between(loose, 'loose passes ratio')}."
        )
    return told
