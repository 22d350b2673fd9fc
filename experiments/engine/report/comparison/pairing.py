"""Each variant's costs over those of the first, on the same repetitions.

A cell is one arm on one problem at one N. Where a setting changes the arm or N itself, as a sweep
of L does, the cells that have no equal are matched in their order.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from experiments.engine.report.comparison.folders import Finished
from experiments.engine.report.race import as_raced, median_interval, quantile, residual_ratio
from experiments.engine.report.statistics import Interval, bootstrap, ratio_of_means
from grsaa import Array

MEASURES = ["sample_evaluations", "iterations", "cpu_seconds"]


class CellKey(NamedTuple):
    experiment: str
    problem: str
    n: int
    variant: str
    samples: int
    method: str
    schedule: str
    segments: int
    arm: str


class PairedCell(NamedTuple):
    """`costs` has a row for each repetition from the first, and a column for each of MEASURES.

    The cell of a race also has its runs, for their accuracy.
    """

    key: CellKey
    seeds: list[int]
    costs: Array
    unfinished: int
    race: pd.DataFrame | None = None


class Pair(NamedTuple):
    """`base` is the first variant's matching cell, if it has one."""

    folder: str
    cell: PairedCell
    base: PairedCell | None

    @property
    def costs(self) -> Array:
        """By repetition, measure and side, over the repetitions that both have."""
        assert self.base is not None
        count = min(len(self.cell.costs), len(self.base.costs))
        return np.stack([self.cell.costs[:count], self.base.costs[:count]], axis=-1)

    @property
    def residual_ratios(self) -> Array:
        """In a race, over the repetitions that both have."""
        if self.base is None or self.cell.race is None or self.base.race is None:
            return np.empty(0)
        count = len(self.costs)
        return residual_ratio(self.cell.race[:count], self.base.race[:count])

    @property
    def has_same_draws(self) -> bool:
        return self.base is not None and self.base.seeds[0] == self.cell.seeds[0]

    @property
    def is_unchanged(self) -> bool:
        """In every count, and in a race's accuracy, on the repetitions that both have."""
        if self.base is None or self.base.key != self.cell.key:
            return False
        counts = self.costs[:, :-1]
        is_same = np.array_equal(counts[..., 0], counts[..., 1], equal_nan=True)
        if self.cell.race is not None and self.base.race is not None:
            is_same &= bool((self.residual_ratios == 1).all())
        return is_same and self.cell.unfinished == self.base.unfinished


def paired(folders: Sequence[Finished]) -> list[Pair]:
    """Every cell of every folder, the first's included."""
    cells = [list(_cells(folder.runs)) for folder in folders]
    return [
        Pair(folder.name, cell, base)
        for folder, own in zip(folders, cells, strict=True)
        for cell, base in zip(own, _matches(own, cells[0]), strict=True)
    ]


def ratios(pairs: Sequence[Pair]) -> list[Interval]:
    """For each of MEASURES, the ratio of the means over these cells together, with its interval.

    All cells of one problem and n share their draws, so they are resampled as one. A pair of runs
    is left out of a measure that either lacks, as a user's own method lacks iterations.
    """
    groups: dict[tuple[Any, ...], list[Array]] = {}
    for pair in pairs:
        costs = np.where(np.isnan(pair.costs).any(axis=-1, keepdims=True), 0, pair.costs)
        groups.setdefault((*pair.cell.key[:3], len(costs)), []).append(costs)
    totals = [np.sum(costs, axis=0) for costs in groups.values()]
    found = [bootstrap([t[:, k] for t in totals], ratio_of_means) for k in range(len(MEASURES))]
    if min(map(len, totals)) < 2:  # one run shows no spread
        return [Interval(interval.value, np.nan, np.nan) for interval in found]
    return found


def pairs_table(pairs: Sequence[Pair], differing: pd.DataFrame) -> pd.DataFrame:
    """A row for each cell. `differing` has a row for each folder, and a column for each key."""
    rows = []
    for pair in pairs:
        cell = pair.cell
        row = {"folder": pair.folder, **cell.key._asdict()}
        row |= {"runs": len(cell.seeds), "unfinished": cell.unfinished}
        row |= dict(zip(MEASURES, cell.costs.mean(axis=0).tolist(), strict=True))
        if cell.race is not None:
            row |= {"residual": quantile(cell.race.residual, 0.5), "near": cell.race.near.mean()}
        if len(pair.residual_ratios):
            names = (f"residual_{part}" for part in ("ratio", "low", "high"))
            row |= dict(zip(names, median_interval(pair.residual_ratios), strict=True))
        if pair.base is not None:
            row |= {"pairs": len(pair.costs), "same_draws": pair.has_same_draws}
            for measure, interval in zip(MEASURES, ratios([pair]), strict=True):
                names = (f"{measure}_{part}" for part in ("ratio", "low", "high"))
                row |= dict(zip(names, interval, strict=True))
        rows.append(row)
    table = pd.DataFrame(rows)
    settings = differing.loc[table.folder].reset_index(drop=True)
    return pd.concat([table.pop("folder"), settings, table], axis=1)


def _cells(runs: pd.DataFrame) -> Iterator[PairedCell]:
    costs, seeds = runs[MEASURES].to_numpy(dtype=float), runs.seed.to_numpy()
    unfinished = runs.unfinished.to_numpy()
    places: dict[CellKey, list[int]] = {}
    for place, fields in enumerate(runs[list(CellKey._fields)].itertuples(index=False)):
        places.setdefault(CellKey(*fields), []).append(place)
    for key, at in places.items():
        is_race = "curve" in runs and runs.curve.iloc[at].notna().all()
        race = as_raced(runs.iloc[at]) if is_race else None
        yield PairedCell(key, seeds[at].tolist(), costs[at], int(unfinished[at].sum()), race)


def _matches(cells: list[PairedCell], bases: list[PairedCell]) -> list[PairedCell | None]:
    by_key, own = {base.key: base for base in bases}, {cell.key for cell in cells}
    spare = [base for base in bases if base.key not in own]
    lone = [cell.key for cell in cells if cell.key not in by_key]
    for problem in {key[:3] for key in lone}:
        ours = [key for key in lone if key[:3] == problem]
        theirs = [base for base in spare if base.key[:3] == problem]
        if len(ours) == len(theirs):
            by_key |= zip(ours, theirs, strict=True)
    return [by_key.get(cell.key) for cell in cells]
