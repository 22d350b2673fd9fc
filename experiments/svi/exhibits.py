"""Table 3 and Figures 7 to 9, the same in the other sign, and both with a standard tracker."""

from typing import Any

import numpy as np
import pandas as pd

from experiments.engine.report.figures import (
    BLUE,
    GREEN,
    PINK,
    Made,
    Printed,
    failures,
    not_configured,
    panels,
)
from experiments.engine.report.statistics import ratio_to_least_segments
from experiments.engine.report.sweeps import PASSES, Series, add_legend, draw_passes, sweep_figure
from experiments.engine.report.tables import AT_LEAST, AT_MOST, BOUND, PAPER
from experiments.svi.readings import SIGNS, TRACKERS, by_tracker, exact_table_runs
from experiments.svi.trackers import EXACT, LOOSE, SECANT

_LOOKS = {EXACT: ("o-", PINK), LOOSE: ("D-", BLUE), SECANT: ("s-", GREEN)}
_CELL = ["sign", "N", "n"]


def reinforcement(runs: pd.DataFrame, paper: Printed) -> Made:
    return {"table3_svi_reinforcement": _with_printed(_comparison(runs), paper)}


def exact_reinforcement(runs: pd.DataFrame, paper: Printed) -> Made:
    runs = exact_table_runs(runs)
    if runs.segments.nunique() < 2:
        return {"extra_svi_exact": pd.DataFrame(columns=["sign", "N", "n"])}
    tables = {name: _with_bounds(rows) for name, rows in by_tracker(runs).items()}
    table = _with_printed(tables[EXACT], paper)
    table.loc[table.sign != "as_printed", table.columns.str.startswith(PAPER)] = np.nan
    if LOOSE in tables:
        names = ["reinforced passes", "passes ratio", "wins", "cut off", "failed"]
        loose = {name: f"{LOOSE} {name}" for name in names}
        loose |= {BOUND + name: BOUND + loose[name] for name in names[:2]}
        table = table.join(tables[LOOSE].set_index(_CELL)[[*loose]].rename(columns=loose), on=_CELL)
    return {"extra_svi_exact": table.replace({"sign": {"as_printed": "printed"}})}


def other_reinforcement(runs: pd.DataFrame, paper: Printed) -> Made:
    table = _comparison(runs) if len(runs) else pd.DataFrame(columns=["sign", "N", "n"])
    return {"extra_svi_other_sign": table}


def sweep(runs: pd.DataFrame, paper: Printed) -> Made:
    made: Made = {f"fig{k}_svi_sweep": not_configured("further n in the sweep") for k in (8, 9)}
    for k, (n, rows) in enumerate(runs.groupby("n", sort=False), 7):
        title = f"SVI with n = {n}, {SIGNS[rows.variant.iloc[0]]}"
        *others, secant = _lines(rows).values()
        made[f"fig{k}_svi_sweep"] = sweep_figure(secant, title, paper.get("best_fraction"), others)
    return made


def other_sweep(runs: pd.DataFrame, paper: Printed) -> Made:
    if runs.empty:
        return {"extra_svi_other_sign_sweep": not_configured("second sign")}
    rows, columns = runs.samples.nunique(), runs.n.nunique()
    figure, grid = panels(rows, columns, 1.2 + 1.7 * rows)
    for axes, ((size, n), cell) in zip(grid.flat, runs.groupby(["samples", "n"]), strict=True):
        draw_passes(axes, [_lines(cell)[SECANT]], paper.get("best_fraction"))
        axes.set(title=f"n = {n}, N = {size:,}{failures(cell)}")
    for axes in grid[-1]:
        axes.set(xlabel="segments $L$")
    for axes in grid[:, 0]:
        axes.set(ylabel=PASSES)
    add_legend(figure, 3)
    figure.suptitle(f"SVI, {SIGNS[runs.variant.iloc[0]]}")
    return {"extra_svi_other_sign_sweep": figure}


def trackers(runs: pd.DataFrame, paper: Printed) -> Made:
    signs = runs.groupby("variant", sort=False)
    figure, (sides,) = panels(1, len(signs), 3.4)
    table = pd.DataFrame({"L": np.unique(runs.segments)})
    for axes, (sign, rows) in zip(sides, signs, strict=True):
        lines = _lines(rows)
        draw_passes(axes, [*lines.values()], paper.get("best_fraction"))
        axes.set(title=SIGNS[str(sign)], xlabel="segments $L$")
        for tracker in (SECANT, EXACT):
            column = f"{SIGNS[str(sign)]}, {TRACKERS[tracker]}"
            cells = ratio_to_least_segments(lines[tracker].runs).groupby("segments")
            unfinished, means = cells.unfinished.sum().to_numpy(), cells.passes.mean().to_numpy()
            ratios = {
                "": np.exp(cells.log_ratio.mean().to_numpy()),
                ", mean": means / means[0],
                ", worst run": np.exp(cells.log_ratio.max().to_numpy()),
            }
            for kind, ratio in ratios.items():
                table[column + kind], table[BOUND + column + kind] = _bounded_ratio(
                    ratio, unfinished > 0, unfinished[0] > 0
                )
            if tracker == EXACT or unfinished.any():
                table[f"{column}, unfinished"] = unfinished
    table["runs"] = cells.size().to_numpy()
    sides[0].set(ylabel=PASSES)
    add_legend(figure, 4)
    figure.suptitle(f"SVI, N = {runs.samples.iloc[0]:,}, over all n")
    return {"extra_svi_trackers": table, "extra_svi_trackers_sweep": figure}


def _lines(runs: pd.DataFrame) -> dict[str, Series]:
    return {
        name: Series(rows, TRACKERS[name], *_LOOKS[name]) for name, rows in by_tracker(runs).items()
    }


def _bounded_ratio(ratio: Any, above: Any, below: Any) -> tuple[Any, Any]:
    """It and its bound, given where either side is a lower bound. If both are, it is unknown."""
    bound = np.select([above & ~below, below & ~above], [AT_LEAST, AT_MOST], "")
    return np.where(above & below, np.nan, ratio), bound


def _with_bounds(runs: pd.DataFrame) -> pd.DataFrame:
    """`_comparison`, for a tracker whose runs may be cut off."""
    table = _comparison(runs)
    draws = runs.assign(arm=np.where(runs.segments > 1, "reinforced", "standard")).pivot(
        index=["variant", "samples", "n", "seed"], columns="arm"
    )

    def count(flags: Any) -> Any:
        return flags.astype(int).groupby(level=[0, 1, 2]).sum().to_numpy()

    is_bound = {arm: count(flags) > 0 for arm, flags in draws["unfinished"].items()}
    for arm, flags in is_bound.items():
        for name in table.filter(regex=f"^{arm} "):
            table[f"{BOUND}{name}"] = np.where(flags, AT_LEAST, "")
    for name in ("time ratio", "passes ratio"):
        table[name], table[BOUND + name] = _bounded_ratio(
            table[name], is_bound["standard"], is_bound["reinforced"]
        )
    is_cheaper = draws["passes", "reinforced"] < draws["passes", "standard"]
    table["wins"] = count(is_cheaper & ~draws["unfinished", "reinforced"])
    table["cut off"] = runs.groupby(["variant", "samples", "n"]).cut_off.sum().to_numpy()
    return table


def _with_printed(table: pd.DataFrame, paper: Printed) -> pd.DataFrame:
    if not paper:
        return table
    printed = pd.DataFrame(paper["table3"], columns=["N", "n", "reinforced time", "standard time"])
    printed["time ratio"] = (printed["standard time"] / printed["reinforced time"]).round(2)
    return table.join(printed.set_index(["N", "n"]).add_prefix(PAPER), on=["N", "n"])


def _comparison(runs: pd.DataFrame) -> pd.DataFrame:
    runs = runs.rename(columns={"variant": "sign", "samples": "N"})
    keys, is_plain = _CELL, runs.schedule == "plain"
    chosen = {"reinforced": runs.segments > 1, "standard": (runs.segments == 1) & ~is_plain}
    if is_plain.any():
        chosen["plain"] = is_plain
    arms = {name: runs[rows].groupby(keys) for name, rows in chosen.items()}
    reinforced, standard = arms["reinforced"], arms["standard"]
    table = pd.DataFrame({"L": reinforced.segments.first()})
    for label, measure in (("time", "cpu_seconds"), ("passes", "passes")):
        for name, arm in arms.items():
            table[f"{name} {label}"] = arm[measure].mean()
        table[f"{label} ratio"] = table[f"standard {label}"] / table[f"reinforced {label}"]
    if "plain" in arms:
        table["plain passes ratio"] = table["plain passes"] / table["reinforced passes"]
    table["reinforced worst"] = reinforced.passes.max()
    if "sweeps" in runs:
        # Both rivals use the whole sample in every sweep, so their passes are their sweeps.
        sweeps = reinforced.sweeps.mean()
        table["smaller samples"] = sweeps / table["reinforced passes"]
        for name in list(arms)[1:]:
            table[f"fewer sweeps than {name}"] = table[f"{name} passes"] / sweeps
    table["reinforced iterations"] = reinforced.iterations.mean()
    table["standard iterations"] = standard.iterations.mean()
    table["runs"], table["failed"] = standard.size(), runs.groupby(keys).failed.sum()
    return table.reset_index()
