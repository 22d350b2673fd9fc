"""Cost against the number of segments L."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter
from numpy.typing import NDArray

from experiments.engine.report.figures import BLUE, GREY, ORANGE, failures, panels, spread_of
from experiments.engine.report.statistics import bootstrap, by_seed
from grsaa import Array

# Below this share of N, an L counts as small.
_FEW = 0.049
# The widths of the part for small L and of the gap; the part for shares of N has width 1.
_SMALL_WIDTH, _GAP = 0.6, 0.3
_BREAK = "change of scale"
PASSES = "passes,\nmean and 95% interval"


class Series(NamedTuple):
    """The runs of one line, and how to draw it."""

    runs: pd.DataFrame
    label: str = "mean"
    style: str = "o-"
    colour: str = BLUE


class SegmentAxis:
    """Small L on a logarithmic scale, a gap that no line crosses, then shares of N."""

    def __init__(self, axes: Axes, runs: pd.DataFrame, best_fraction: float | None) -> None:
        self._axes = axes
        segments = np.unique(runs.segments)
        shares = segments / runs.samples.iloc[0]
        is_small = (shares < _FEW) | (segments == 1)
        most = segments[is_small].max(initial=2)
        scale, offset = _SMALL_WIDTH / np.log(most), _SMALL_WIDTH + _GAP
        self._places = np.where(is_small, scale * np.log(segments), offset + shares)
        self._parts = [part for part in (is_small, ~is_small) if part.any()]
        ticks: dict[float, str] = {}
        if is_small.any():
            powers = 10 ** np.arange(int(np.log10(most)) + 1)
            ticks |= {scale * np.log(power): f"{power:,}" for power in powers}
        if not is_small.all():
            ticks |= {offset + 0.1: "$N$/10", offset + 0.5: "$N$/2", offset + 1: "$N$"}
        axes.set_xticks(list(ticks), list(ticks.values()), fontsize=8)
        axes.set_xticks(self._places, minor=True)
        if len(self._parts) == 2:
            middle = _SMALL_WIDTH + _GAP * 0.6
            axes.axvspan(middle - 0.025, middle + 0.025, color=GREY, alpha=0.25, lw=0, label=_BREAK)
        if best_fraction is not None and not is_small.all():
            label = f"the paper's best, {best_fraction:g}$N$"
            axes.axvline(offset + best_fraction, color=ORANGE, ls="--", lw=1, label=label)

    def draw(
        self, mean: Array, low: Array, high: Array, style: str, colour: str, label: str
    ) -> None:
        """A line with a band."""
        for part in self._parts:
            at = self._places[part]
            self._axes.plot(at, mean[part], style, color=colour, ms=3, lw=1.2, label=label)
            band = (at, low[part], high[part])
            self._axes.fill_between(*band, color=colour, alpha=0.18, lw=0)

    def mark_bounds(self, mean: Array, chosen: NDArray[np.bool_], colour: str) -> None:
        if chosen.any():
            at = self._places[chosen]
            self._axes.plot(at, mean[chosen], "^", color=colour, mfc="white", ms=5.5, zorder=3)
            self._axes.plot([], "^", color="black", mfc="white", label="a lower bound")


def sweep_figure(
    timed: Series, title: str, best_fraction: float | None = None, others: Sequence[Series] = ()
) -> Figure:
    """A column for each N: CPU time above, and passes below, beside those of the `others`."""
    lines, sizes = [*others, timed], timed.runs.groupby("samples")
    figure, (times, counts) = panels(2, len(sizes), 5.2, sharex="col", height_ratios=(2, 3))
    for time, count, (size, rows) in zip(times, counts, sizes, strict=True):
        high, mean, low = spread_of(rows, "cpu_seconds", "segments").to_numpy().T
        axis = SegmentAxis(time, rows, best_fraction)
        axis.draw(mean, low, high, timed.style, timed.colour, timed.label)
        time.set(title=f"N = {size:,}{failures(rows)}", ylim=(0, None))
        at_size = [line._replace(runs=line.runs[line.runs.samples == size]) for line in lines]
        draw_passes(count, at_size, best_fraction)
        count.set(xlabel="segments $L$")
    times[0].set(ylabel="CPU time (s),\nmean and range")
    counts[0].set(ylabel=PASSES)
    add_legend(figure, 3)
    figure.suptitle(title)
    return figure


def draw_passes(axes: Axes, lines: Sequence[Series], best_fraction: float | None) -> None:
    """Arithmetic means. One with an unfinished run in it is a lower bound, which no line joins."""
    axis = SegmentAxis(axes, lines[0].runs, best_fraction)
    for runs, label, style, colour in lines:
        cells = runs.groupby("segments")
        mean, low, high = np.transpose([bootstrap(by_seed(rows, "passes")) for _, rows in cells])
        is_bound = cells.unfinished.any().to_numpy()
        known = np.where(is_bound, np.nan, 1)
        axis.draw(known * mean, known * low, known * high, style, colour, label)
        axis.mark_bounds(mean, is_bound, colour)
    axes.set_yscale("log")
    bottom, top = axes.get_ylim()
    axes.yaxis.set_major_locator(LogLocator(subs=_ticks_in_a_decade(top / bottom)))
    axes.yaxis.set_major_formatter("{x:,g}")
    axes.yaxis.set_minor_formatter(NullFormatter())


def _ticks_in_a_decade(ratio: float) -> Sequence[float]:
    return (1,) if ratio > 300 else (1, 2, 5) if ratio > 12 else (1, 1.5, 2, 3, 5, 7)


def add_legend(figure: Figure, columns: int) -> None:
    """One for all panels, with each label once."""
    handles = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if figure.get_figwidth() < 6:  # one panel wide
        columns = min(columns, 2)
    figure.legend(handles.values(), handles.keys(), loc="outside lower center", ncols=columns)
