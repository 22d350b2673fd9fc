"""Cost against the number of segments L, for the SVI and for a user's problem."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.exhibits.style import BLUE, GREEN, GREY, ORANGE, failures, panels, spread_of
from experiments.statistics import bootstrap, by_seed, log_ratios
from grsaa.arrays import Array

# Below this share of N, an L is labelled by its own value.
_FEW = 0.049


def sweep_figure(runs: pd.DataFrame, title: str, best_fraction: float) -> Figure:
    """A column for each N: CPU time above, and relative evaluations below."""
    sizes = runs.groupby("samples")
    figure, (times, counts) = panels(2, len(sizes), 4.6, sharex="col")
    for time, count, (size, rows) in zip(times, counts, sizes, strict=True):
        spread = spread_of(rows, "cpu_seconds", "segments").set_axis(_places(rows)[2])
        time.fill_between(
            spread.index, spread["min"], spread["max"], color=BLUE, alpha=0.15, lw=0, label="range"
        )
        time.plot(spread["mean"], "o-", color=BLUE, ms=3, label="mean")
        time.set(title=f"N = {size:,}{failures(rows)}", ylim=(0, None))
        _label_segments(time, rows, best_fraction)
        draw_relative_cost(count, rows, best_fraction)
        count.set(xlabel="segments $L$")
    times[0].set(ylabel="CPU time (s)")
    counts[0].set(ylabel=relative_label(runs))
    handles = [*times[0].get_legend_handles_labels()[0], *counts[0].get_legend_handles_labels()[0]]
    unique = {handle.get_label(): handle for handle in handles}
    columns = 5 if len(sizes) > 1 else 3
    figure.legend(handles=list(unique.values()), loc="outside lower center", ncols=columns)
    figure.suptitle(title)
    return figure


def relative_label(runs: pd.DataFrame) -> str:
    return f"evaluations\nrelative to $L$ = {runs.segments.min()}"


def draw_relative_cost(axes: Axes, runs: pd.DataFrame, best_fraction: float) -> None:
    ratios = log_ratios(runs, runs[runs.segments == runs.segments.min()], "sample_evaluations")
    mean, low, high = np.exp(
        [bootstrap(by_seed(rows, "log_ratio")) for _, rows in ratios.groupby("segments")]
    ).T
    places = _places(runs)[2]
    axes.fill_between(places, low, high, color=GREEN, alpha=0.2, lw=0, label="95% interval")
    axes.plot(places, mean, "s-", color=GREEN, ms=3, label="geometric mean")
    axes.set_ylim(0, max(1.1, 1.05 * high.max()))
    _label_segments(axes, runs, best_fraction)


def _places(runs: pd.DataFrame) -> tuple[Array, Array, Array]:
    """Each L, its share of N, and its place: small counts stand apart, the rest in even steps."""
    segments = np.unique(runs.segments)
    shares = segments / runs.samples.iloc[0]
    gaps = np.where(shares < _FEW, max(1, len(shares) / 8), 1)
    return segments, shares, np.cumsum(gaps) - gaps


def _label_segments(axes: Axes, runs: pd.DataFrame, best_fraction: float) -> None:
    segments, shares, places = _places(runs)
    few = int(np.count_nonzero(shares < _FEW))
    stride = max(1, (len(shares) - few) // 4)
    ticks = [*range(0, few, 1 + few // 4), *range(len(shares) - 1, few - 1, -stride)]
    labels = [f"{segments[i]}" if i < few else f"{shares[i]:.2g}$N$" for i in ticks]
    axes.set_xticks(places[ticks], labels, fontsize=7)
    axes.set_xticks(places, minor=True)
    if 0 < few < len(shares):
        axes.axvline(places[few - 1 : few + 1].mean(), color=GREY, lw=0.6)
    if shares[0] <= best_fraction <= shares[-1]:
        at = float(np.interp(best_fraction, shares, places))
        label = f"the paper's best, {best_fraction:g}$N$"
        axes.axvline(at, color=ORANGE, ls="--", lw=1, label=label)
