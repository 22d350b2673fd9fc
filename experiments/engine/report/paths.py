"""The path of one run."""

import json
from typing import Any

from matplotlib.figure import Figure

from experiments.engine.report.figures import panels, whole_ticks

_MOST_LABELS = 12


def path_figure(run: Any) -> Figure:
    """The unknowns, t and the samples in use, at each step of a row of a run CSV."""
    path = json.loads(run.path)
    figure, ((unknowns,), (time,), (size,)) = panels(3, 1, 5, sharex=True, height_ratios=(3, 1, 1))
    unknowns.plot(path["x"], marker=".", label=[f"$x_{{{i + 1}}}$" for i in range(run.n)])
    if run.n <= _MOST_LABELS:
        unknowns.legend(ncols=6, loc="lower center", bbox_to_anchor=(0.5, 1), columnspacing=1)
    unknowns.set(ylabel="unknowns")
    time.plot(path["t"], "k.-")
    time.set(ylabel="$t$")
    size.plot(path["sample_size"], "k.-")
    size.set(xlabel="level" if run.method == "simplicial" else "step", ylabel="samples in use")
    whole_ticks(size)
    figure.suptitle(f"{run.problem}, n = {run.n}, N = {run.samples:,}: {run.status}")
    return figure
