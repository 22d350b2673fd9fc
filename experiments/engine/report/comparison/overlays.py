"""Small figures of one experiment, with the variants overlaid."""

import io
from collections.abc import Collection, Iterator, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from experiments.engine.report.comparison.pairing import CellKey, Pair
from experiments.engine.report.figures import COLOURS, MARKERS, literal, whole_ticks

_AXES = {"segments": "segments $L$", "samples": "sample size $N$", "n": "unknowns $n$"}
_ARM = ("arm", "method", "schedule")
_LINES = ("-", "--", ":", "-.")


def described(key: CellKey, without: Collection[str]) -> str:
    """A cell in words. Its arm is left out only with all of `_ARM`."""
    method = "simplicial, " if key.method == "simplicial" else ""
    parts = {
        ("problem",): key.problem,
        ("variant",): key.variant.replace("as_printed", "as printed"),
        ("n",): f"n = {key.n}",
        ("samples",): f"N = {key.samples:,}",
        _ARM: key.arm or f"{method}{key.schedule}",
        ("segments",): f"L = {key.segments:,}" if key.segments and "L = " not in key.arm else "",
    }
    return ", ".join(text for fields, text in parts.items() if text and set(fields) - set(without))


def overlays(pairs: Sequence[Pair], folders: list[str]) -> Iterator[tuple[str, bytes]]:
    """The title and the PNG of each panel in which a variant differs from the first."""
    table = pd.DataFrame([{"folder": pair.folder, **pair.cell.key._asdict()} for pair in pairs])
    # A cell goes in the panel of its counterpart, even if a setting renamed its arm.
    kinds = [(pair.base or pair.cell).key for pair in pairs]
    table["series"] = [f"{key.arm} {key.method} {key.schedule}" for key in kinds]
    against, fixed = _layout(table)
    for _, rows in table.groupby(fixed, sort=False):
        shown = [pairs[k] for k in rows.index]
        if all(pair.is_unchanged for pair in shown):
            continue
        figure = Figure((4.2, 3.1 + 0.09 * len(folders)), layout="constrained")
        axes = figure.subplots()
        if against:
            _draw_means(axes, shown, folders, against)
        else:
            _draw_runs(axes, shown, folders)
        varying = [name for name in CellKey._fields if rows[name].nunique() > 1]
        if set(_ARM) & set(varying):
            varying += _ARM
        title = described(shown[0].cell.key, varying)
        axes.set_title(literal(title), wrap=True)
        picture = io.BytesIO()
        figure.savefig(picture, format="png", dpi=130)
        yield title, picture.getvalue()


def _layout(table: pd.DataFrame) -> tuple[str, list[str]]:
    """What goes along the x axis, if anything, and what each panel holds fixed."""
    problem = ["problem", "variant", "n"]
    table["place"] = table.groupby(["folder", *problem, "samples", "series"]).cumcount()
    if table.place.max() > 1:
        return "segments", [*problem, "samples", "series"]
    if table.groupby(["folder", *problem]).samples.nunique().max() > 1:
        return "samples", [*problem, "series", "place"]
    if table.groupby(["problem", "variant"]).n.nunique().max() > 1:
        return "n", ["problem", "variant", "series", "place"]
    return "", [*problem, "series", "place"]


def _draw_means(axes: Axes, pairs: list[Pair], folders: list[str], against: str) -> None:
    for k, folder in enumerate(folders):
        if not (cells := [pair.cell for pair in pairs if pair.folder == folder]):
            continue
        points = ((getattr(c.key, against), c.costs[:, 0].mean(), c.unfinished) for c in cells)
        x, y, unfinished = np.array(sorted(points)).T
        colour, marker = COLOURS[k % len(COLOURS)], MARKERS[k % 5]
        axes.plot(x, y, _LINES[k % 4], marker=marker, color=colour, lw=1.2, label=literal(folder))
        axes.plot(x[unfinished > 0], y[unfinished > 0], marker, color=colour, mfc="white")
    means = [pair.cell.costs[:, 0].mean() for pair in pairs]
    axes.set(xlabel=_AXES[against], ylabel="mean sample evaluations")
    axes.set(yscale="log" if 0 < 10 * min(means) < max(means) else "linear")
    if against == "n":
        whole_ticks(axes)
    else:
        axes.set(xscale="log")
        axes.xaxis.set_minor_formatter(NullFormatter())
        if len(ticks := sorted({getattr(pair.cell.key, against) for pair in pairs})) <= 3:
            axes.set_xticks(ticks, [f"{tick:,}" for tick in ticks])
    axes.figure.legend(loc="outside lower center", ncols=2, fontsize=8)


def _draw_runs(axes: Axes, pairs: list[Pair], folders: list[str]) -> None:
    for pair in pairs:
        k, costs = folders.index(pair.folder), pair.cell.costs[:, 0]
        jitter = np.linspace(-0.2, 0.2, len(costs))
        axes.plot(costs, k + jitter, ".", color=COLOURS[k % len(COLOURS)], alpha=0.6)
        axes.plot(costs.mean(), k, "kD", mfc="white" if pair.cell.unfinished else "black")
    axes.set_yticks(range(len(folders)), [literal(folder[-24:]) for folder in folders])
    axes.locator_params("x", nbins=4)
    axes.set(xlabel="sample evaluations: runs and mean", ylim=(len(folders) - 0.5, -0.5))
