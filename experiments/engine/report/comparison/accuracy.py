"""Which variant makes an arm of a race the most accurate."""

import io
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from experiments.engine.report.comparison.pairing import Pair
from experiments.engine.report.curves import curves_figure
from experiments.engine.report.figures import literal
from experiments.engine.report.race import (
    at_largest_size,
    case_names,
    median_interval,
    quantile,
    told,
)
from experiments.engine.report.sweeps import add_legend
from experiments.engine.report.tables import for_reading


def accuracy(pairs: Sequence[Pair]) -> Iterator[dict[str, Any]]:
    """For each arm that some variant changes. It goes by its name in the first."""
    by_arm: dict[str, list[Pair]] = {}
    for pair in pairs:
        if pair.base is not None and len(pair.residual_ratios):
            by_arm.setdefault(pair.base.key.arm, []).append(pair)
    for name, own in by_arm.items():
        if not all(pair.is_unchanged for pair in own):
            yield {"name": name, **_of_one_arm(own)}


def mean_ranks(runs: pd.DataFrame) -> "pd.Series[float]":
    """Of each `folder`, among the runs of one `case` and repetition. Solved ones go by cost."""
    merit = runs.residual.where(~runs.success, -1 / (1 + runs.passes))
    ranks = merit.groupby([runs.case, runs.repetition]).rank()
    return ranks.groupby(runs.folder, sort=False).mean()


def _of_one_arm(pairs: list[Pair]) -> dict[str, Any]:
    runs = pd.concat(map(_runs, pairs), ignore_index=True)
    by_folder, ranks = runs.groupby("folder", sort=False), mean_ranks(runs)
    ratios = {
        folder: np.concatenate([pair.residual_ratios for pair in pairs if pair.folder == folder])
        for folder in ranks.index
    }
    overall = {
        "mean rank": ranks,
        "solved %": 100 * by_folder.success.mean(),
        "near %": 100 * by_folder.near.mean(),
        "residual ratio": {folder: told(median_interval(ratios[folder])) for folder in ratios},
    }
    cases = [
        {"case": case}
        | {
            str(folder): quantile(own.residual, 0.5)
            for folder, own in rows.groupby("folder", sort=False)
        }
        | {"best": ", ".join(_best(mean_ranks(rows)))}
        for case, rows in runs.groupby("case", sort=False)
    ]
    figure = curves_figure(at_largest_size(runs.assign(arm=runs.folder.map(literal))))
    add_legend(figure, 3)
    figure.savefig(picture := io.BytesIO(), format="png", dpi=130)
    return {
        "best": _best(ranks),
        "overall": for_reading(pd.DataFrame(overall).loc[ranks.index].reset_index(names="variant")),
        "cases": for_reading(pd.DataFrame(cases)),
        "picture": picture.getvalue(),
    }


def _runs(pair: Pair) -> pd.DataFrame:
    """Those that the first variant has too, under the name of its case."""
    assert pair.cell.race is not None
    assert pair.base is not None
    runs = pair.cell.race[: len(pair.costs)]
    case = f"{case_names(runs).iloc[0]}, N = {pair.base.key.samples:,}"
    return runs.assign(folder=pair.folder, case=case)


def _best(ranks: "pd.Series[float]") -> list[str]:
    return [str(folder) for folder in ranks.index[ranks == ranks.min()]]
