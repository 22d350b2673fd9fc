"""Tables 1 and 2, Figures 4 to 6, and how Table 1 depends on what the paper leaves open."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from experiments.exhibits.style import (
    BLUE,
    GREY,
    MARKERS,
    ORANGE,
    Made,
    draw_spread,
    failures,
    literal,
    panels,
    spread_of,
    whole_ticks,
)
from experiments.exhibits.tables import PAPER
from experiments.settings.reading import Paper

_METHODS = {"differentiable": ("DH", BLUE), "simplicial": ("SH", ORANGE)}
_COSTS = ["DH iterations", "DH time", "SH iterations", "SH time"]
_RATIOS = ["DH/SH iterations %", "DH/SH time %"]


def methods(runs: pd.DataFrame, paper: Paper) -> Made:
    printed = _table1(paper)
    return {
        "table1_sine_methods": _comparison(runs, ["n"]).join(printed.add_prefix(PAPER), on="n"),
        "fig4_sine_time": _method_panels(runs, "cpu_seconds", "CPU time (s)", None),
        "fig5_sine_iterations": _method_panels(runs, "iterations", "iterations", printed),
    }


def large(runs: pd.DataFrame, paper: Paper) -> Made:
    printed = pd.DataFrame(paper.table2, columns=["n", "max", "min", "mean"]).set_index("n")
    ours, groups = spread_of(runs, "cpu_seconds"), runs.groupby("n")
    table = ours[["max", "min", "mean"]].join(printed.add_prefix(PAPER)).add_suffix(" time")
    table["mean iterations"], table["mean passes"] = groups.iterations.mean(), groups.passes.mean()
    table["runs"], table["failed"] = groups.size(), groups.failed.sum()
    figure, ((here, there),) = panels(1, 2)
    draw_spread(here, ours, BLUE)
    here.set(title=f"Here{failures(runs)}", xlabel="unknowns $n$", ylabel="CPU time (s)")
    here.yaxis.set_minor_formatter(NullFormatter())
    here.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    here.yaxis.set_major_formatter("{x:g}")
    figure.legend(*here.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    draw_spread(there, printed, GREY)
    there.set(title="In the paper", xlabel="unknowns $n$", ylabel="time (s)")
    return {"table2_sine_large": table.reset_index(), "fig6_sine_large": figure}


def sensitivity(runs: pd.DataFrame, paper: Paper) -> Made:
    levels = runs[runs.experiment == "sine_levels"].assign(level=lambda rows: rows.segments)
    laws = runs[runs.experiment == "sine_laws"].assign(law=lambda rows: rows.variant)
    printed = _table1(paper)[["SH iterations"]]
    figure, (sides,) = panels(1, 2, 3.4, sharey=True)
    made: Made = {"extra_sine_sensitivity": figure}
    for axes, rows, name in zip(sides, (levels, laws), ("level", "law"), strict=True):
        table = _comparison(rows, [name, "n"]).join(printed.add_prefix(PAPER), on="n")
        made[f"extra_sine_{name}s"] = table
        groups = rows[rows.method == "simplicial"].groupby(name, sort=False)
        for k, ((label, group), marker) in enumerate(zip(groups, cycle(MARKERS))):
            spread = spread_of(group, "iterations")
            reach = [spread["mean"] - spread["min"], spread["max"] - spread["mean"]]
            at = spread.index + 0.06 * (k - (len(groups) - 1) / 2)
            axes.errorbar(at, spread["mean"], reach, marker=marker, lw=1, label=literal(str(label)))
        shown = printed[printed.index.isin(rows.n)].replace(np.inf, np.nan)
        axes.plot(shown, "kx--", lw=0.8, label="paper")
        axes.set(title=f"By {name}{failures(rows)}", xlabel="unknowns $n$", yscale="log")
        axes.legend(fontsize=8)
        whole_ticks(axes)
    sides[0].set(ylabel="pivots")
    return made


def _table1(paper: Paper) -> pd.DataFrame:
    table = (
        pd.DataFrame(paper.table1, columns=["n", *_COSTS, *_RATIOS]).set_index("n").astype(float)
    )
    return table.fillna(dict.fromkeys(_COSTS, np.inf))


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
    return table.reset_index()


def _method_panels(
    runs: pd.DataFrame, measure: str, label: str, printed: pd.DataFrame | None
) -> Figure:
    figure, (sides,) = panels(1, 2, sharey=True)
    for axes, (method, (short, colour)) in zip(sides, _METHODS.items(), strict=True):
        rows = runs[runs.method == method]
        draw_spread(axes, spread_of(rows, measure), colour)
        if printed is not None:
            shown = printed[printed.index.isin(rows.n)][f"{short} {measure}"]
            axes.plot(shown.replace(np.inf, np.nan), "kx--", lw=0.8, label="the paper's mean")
        axes.set(title=f"{short}, {method}{failures(rows)}", xlabel="unknowns $n$")
        axes.legend()
    sides[0].set(ylabel=label)
    return figure
