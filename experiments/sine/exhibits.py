"""Tables 1 and 2, Figures 4 to 6, and how Table 1 depends on what the paper leaves open."""

import json
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.engine.report.figures import (
    BLUE,
    GREY,
    MARKERS,
    ORANGE,
    Made,
    Printed,
    draw_spread,
    failures,
    literal,
    panels,
    plain_log_ticks,
    spread_of,
    whole_ticks,
)
from experiments.engine.report.sweeps import add_legend
from experiments.engine.report.tables import AT_LEAST, AT_MOST, BOUND, PAPER

_METHODS = {"differentiable": ("DH", BLUE), "simplicial": ("SH", ORANGE)}
_COSTS = ["DH iterations", "DH time", "SH iterations", "SH time"]
_RATIOS = ["DH/SH iterations %", "DH/SH time %"]
_SAME_ROOT = 0.01


def methods(runs: pd.DataFrame, paper: Printed) -> Made:
    table, printed = _comparison(runs, ["n"]), _table1(paper)
    return {
        "table1_sine_methods": table.join(printed.add_prefix(PAPER), on="n") if paper else table,
        "fig4_sine_time": _method_panels(runs, "cpu_seconds", "CPU time (s)", printed),
        "fig5_sine_iterations": _method_panels(runs, "iterations", "iterations", printed),
    }


def large(runs: pd.DataFrame, paper: Printed) -> Made:
    ours, groups = spread_of(runs, "cpu_seconds"), runs.groupby("n")
    table = ours[["max", "min", "mean"]]
    figure, ((here, *beside),) = panels(1, 2 if paper else 1)
    draw_spread(here, ours, BLUE)
    here.set(title=f"Here{failures(runs)}", xlabel="unknowns $n$", ylabel="CPU time (s)")
    plain_log_ticks(here)
    add_legend(figure, 3)
    if paper:
        (there,) = beside
        printed = pd.DataFrame(paper["table2"], columns=["n", "max", "min", "mean"]).set_index("n")
        table = table.join(printed.add_prefix(PAPER))
        draw_spread(there, printed, GREY)
        there.set(title="In the paper", xlabel="unknowns $n$", ylabel="time (s)")
        _span_one_factor(here, there)
    table = table.add_suffix(" time")
    table["mean iterations"], table["mean passes"] = groups.iterations.mean(), groups.passes.mean()
    table["runs"], table["failed"] = groups.size(), groups.failed.sum()
    return {"table2_sine_large": table.reset_index(), "fig6_sine_large": figure}


def large_simplicial(runs: pd.DataFrame, paper: Printed) -> Made:
    table = pd.DataFrame(
        {
            "n": runs.n,
            "run": runs.repetition + 1,
            "ending": np.select([runs.cut_off, runs.failed], ["cut off", "failed"], "finished"),
            "pivots": runs.iterations,
            "deepest level": [len(json.loads(path)["t"]) - 1 for path in runs.path],
            "last level": runs.segments,
            "residual": runs.residual,
            "time": runs.cpu_seconds,
        }
    )
    return {"extra_sine_large_simplicial": table}


def sensitivity(runs: pd.DataFrame, paper: Printed) -> Made:
    levels = runs[runs.experiment == "sine_levels"].assign(level=lambda rows: rows.segments)
    laws = runs[runs.experiment == "sine_laws"].assign(law=lambda rows: rows.variant)
    printed = _table1(paper)[["SH iterations"]]
    figure, (sides,) = panels(1, 2, 3.9, sharey=True)
    made: Made = {"extra_sine_sensitivity": figure}
    for axes, rows, name in zip(sides, (levels, laws), ("level", "law"), strict=True):
        if rows.empty:
            made[f"extra_sine_{name}s"] = pd.DataFrame(columns=[name, "n"])
            axes.set(title=f"By {name}: switched off")
            continue
        table = _comparison(rows, [name, "n"])
        made[f"extra_sine_{name}s"] = (
            table.join(printed.add_prefix(PAPER), on="n") if paper else table
        )
        groups = rows[rows.method == "simplicial"].groupby(name, sort=False)
        for k, ((label, group), marker) in enumerate(zip(groups, cycle(MARKERS))):
            spread = spread_of(group, "iterations")
            reach = [spread["mean"] - spread["min"], spread["max"] - spread["mean"]]
            at = spread.index + 0.06 * (k - (len(groups) - 1) / 2)
            axes.errorbar(at, spread["mean"], reach, marker=marker, lw=1, label=literal(str(label)))
        _draw_printed(axes, printed["SH iterations"][printed.index.isin(rows.n)])
        axes.set(title=f"By {name}{failures(rows)}", xlabel="unknowns $n$", yscale="log")
        axes.legend(fontsize=8, ncols=2, loc="upper center", bbox_to_anchor=(0.5, -0.2))
        whole_ticks(axes)
    sides[0].set(ylabel="pivots")
    return made


def _table1(paper: Printed) -> pd.DataFrame:
    table = pd.DataFrame(paper.get("table1"), columns=["n", *_COSTS, *_RATIOS])
    return table.set_index("n").astype(float).fillna(dict.fromkeys(_COSTS, np.inf))


def _comparison(runs: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    smooth, pivoted = (runs[runs.method == name].groupby(keys, sort=False) for name in _METHODS)
    table = pd.DataFrame()
    for name, groups in (("DH", smooth), ("SH", pivoted)):
        table[f"{name} iterations"] = groups.iterations.mean()
        table[f"{name} time"] = groups.cpu_seconds.mean()
    for measure in ("iterations", "time"):
        table[f"DH/SH {measure} %"] = 100 * table[f"DH {measure}"] / table[f"SH {measure}"]
    table["DH passes"], table["SH passes"] = smooth.passes.mean(), pivoted.passes.mean()
    table["SH residual"] = pivoted.residual.median()
    table["runs"], table["DH failed"] = smooth.size(), smooth.failed.sum()
    table["SH failed"], table["SH INF"] = pivoted.failed.sum(), pivoted.cut_off.sum()
    table["unfinished"] = table["DH failed"] + table["SH failed"] + table["SH INF"]
    pairs = runs.groupby([*keys, "seed"], sort=False).x.agg(_is_same_root)
    table["same root"] = pairs.groupby(keys).sum()
    for name in ("SH iterations", "SH time", "SH passes", *_RATIOS):
        bound = AT_MOST if name in _RATIOS else AT_LEAST
        table[BOUND + name] = np.where(table["SH INF"] > 0, bound, "")
    return table.reset_index()


def _span_one_factor(*sides: Axes) -> None:
    """On logarithmic y axes, so that equal slopes look equal."""
    factor = max(high / low for low, high in (axes.get_ylim() for axes in sides))
    for axes in sides:
        middle = np.sqrt(np.prod(axes.get_ylim()))
        axes.set_ylim(middle / factor**0.5, middle * factor**0.5)
        plain_log_ticks(axes)


def _is_same_root(ends: "pd.Series[str]") -> int:
    return int(np.ptp([json.loads(x) for x in ends], axis=0).max() < _SAME_ROOT)


def _method_panels(runs: pd.DataFrame, measure: str, label: str, printed: pd.DataFrame) -> Figure:
    figure, (sides,) = panels(1, 2, sharey=True)
    for axes, (method, (short, colour)) in zip(sides, _METHODS.items(), strict=True):
        rows = runs[runs.method == method]
        draw_spread(axes, spread_of(rows, measure), colour)
        means = printed[f"{short} iterations"][printed.index.isin(rows.n)]
        if measure == "iterations":
            _draw_printed(axes, means)
        if len(cut := rows[rows.cut_off]):
            # Side by side, since all of them stop at one count.
            rank = cut.groupby("n").cumcount() - (cut.groupby("n").n.transform("size") - 1) / 2
            step = min(0.16, 0.8 / len(cut))
            style = {"mfc": "white", "mec": "black", "ms": 4.5, "zorder": 3}
            axes.plot(
                cut.n + step * rank, cut[measure], "s", label="a run that was cut off", **style
            )
        for n in means.index[np.isinf(means)]:
            place = axes.get_xaxis_transform()
            axes.text(n, 0.03, "paper:\nINF", transform=place, ha="center", va="bottom", size=8)
            axes.axvline(n, 0.14, color="black", lw=0.6, ls=":")
        axes.set(title=f"{short}, {method}{failures(rows)}", xlabel="unknowns $n$")
        axes.margins(x=0.08)
        axes.legend(loc="upper left", fontsize=8)
    sides[0].set(ylabel=label)
    return figure


def _draw_printed(axes: Axes, means: "pd.Series[float]") -> None:
    if len(means):
        axes.plot(means.replace(np.inf, np.nan), "kx--", lw=0.8, label="the paper's mean")
