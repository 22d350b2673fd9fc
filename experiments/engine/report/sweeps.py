"""Cost against the number of segments L."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from experiments.engine.report.figures import BLUE, GREEN, GREY, ORANGE, failures, panels, spread_of
from experiments.engine.report.statistics import bootstrap, by_seed, ratio_to_least_segments
from grsaa import Array

# Below this share of N, an L counts as small.
_FEW = 0.049
# The widths of the part for small L and of the gap; the part for shares of N has width 1.
_SMALL_WIDTH, _GAP = 0.6, 0.3
_BREAK = "change of scale"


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
        self, mean: Array, low: Array, high: Array, style: str, colour: str, labels: tuple[str, str]
    ) -> None:
        """A line with a band, which `labels` name in that order."""
        for part in self._parts:
            at = self._places[part]
            self._axes.plot(at, mean[part], style, color=colour, ms=3, lw=1.2, label=labels[0])
            band = (at, low[part], high[part])
            self._axes.fill_between(*band, color=colour, alpha=0.18, lw=0, label=labels[1])

    def hollow(self, mean: Array, chosen: NDArray[np.bool_], colour: str, label: str) -> None:
        if chosen.any():
            at = self._places[chosen]
            self._axes.plot(at, mean[chosen], "o", color=colour, mfc="white", ms=4.5, label=label)


def sweep_figure(runs: pd.DataFrame, title: str, best_fraction: float | None = None) -> Figure:
    """A column for each N: CPU time above, and relative evaluations below."""
    sizes = runs.groupby("samples")
    figure, (times, counts) = panels(2, len(sizes), 4.6, sharex="col")
    for time, count, (size, rows) in zip(times, counts, sizes, strict=True):
        high, mean, low = spread_of(rows, "cpu_seconds", "segments").to_numpy().T
        SegmentAxis(time, rows, best_fraction).draw(mean, low, high, "o-", BLUE, ("mean", "range"))
        time.set(title=f"N = {size:,}{failures(rows)}", ylim=(0, None))
        draw_relative_cost(count, rows, best_fraction)
        count.set(xlabel="segments $L$")
    times[0].set(ylabel="CPU time (s)")
    counts[0].set(ylabel=relative_label(runs))
    add_legend(figure, 3)
    figure.suptitle(title)
    return figure


def add_legend(figure: Figure, columns: int) -> None:
    """One for all panels, with each label once."""
    handles = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(handles.values(), handles.keys(), loc="outside lower center", ncols=columns)


def relative_label(runs: pd.DataFrame) -> str:
    return f"evaluations\nrelative to $L$ = {runs.segments.min()}"


def relative_cost(runs: pd.DataFrame) -> Array:
    """Three rows, with a column for each L: the geometric mean and its 95% interval."""
    strata = by_seed(ratio_to_least_segments(runs), "log_ratio", "segments")
    columns = range(runs.segments.nunique())
    means: Array = np.exp([bootstrap([rows[:, [k]] for rows in strata]) for k in columns]).T
    return means


def draw_relative_cost(axes: Axes, runs: pd.DataFrame, best_fraction: float | None) -> None:
    mean, low, high = relative_cost(runs)
    labels = ("geometric mean", "95% interval")
    SegmentAxis(axes, runs, best_fraction).draw(mean, low, high, "s-", GREEN, labels)
    axes.set_ylim(0, max(1.1, 1.05 * high.max()))
