"""The sine system's tables and figures, by rule: their files, captions and columns."""

from experiments.engine.runs.section import Exhibits, Shown

_CUT_OFF = "A run that was cut off stays in a mean at its cost so far, so ≥ marks such a mean."
_COSTS = {
    "DH iterations": "DH: iterations",
    "DH time": "DH: time",
    "SH iterations": "SH: iterations",
    "SH time": "SH: time",
}
_TIMES = {f"{name} time": name for name in ("max", "min", "mean")}


def _sensitivity(setting: str, title: str, remark: str = "") -> Shown:
    return Shown(
        title,
        f"Mean costs as in Table 1, against a setting that the paper leaves open. "
        f"{remark}{_CUT_OFF}",
        {setting: setting, "n": "n", **_COSTS}
        | {
            "paper SH iterations": "paper's SH: iterations",
            "runs": "runs",
            "unfinished": "unfinished",
        },
    )


EXHIBITS = {
    "table1_figures4_5": Exhibits(
        "experiments.sine.exhibits.methods",
        ("sine_methods",),
        tables={
            "table1_sine_methods": Shown(
                "The two methods on the sine system",
                "Mean cost of the differentiable (DH) and simplicial (SH) methods, and the "
                f"ratios of those means. Our time is CPU seconds. {_CUT_OFF} [[The paper's "
                "values are below ours.]]",
                {"n": "n", **_COSTS}
                | {
                    "DH/SH iterations %": "DH/SH in %: iterations",
                    "DH/SH time %": "DH/SH in %: time",
                },
                paper_below=True,
            ),
            "extra_sine_endings": Shown(
                "The runs of Table 1: evaluations and endings",
                "A pass is N sample evaluations. INF counts the SH runs that were cut off. SH "
                "stops at its last level, with the median residual shown. Same root counts the "
                "runs in which both methods end within 0.01.",
                {"n": "n", "runs": "runs"}
                | {f"DH {name}": f"DH: {name}" for name in ("passes", "failed")}
                | {f"SH {name}": f"SH: {name}" for name in ("passes", "failed", "INF", "residual")}
                | {"same root": "same root"},
                source="table1_sine_methods",
            ),
        },
        figures={
            "fig4_sine_time": Shown(
                "Time of the two methods",
                "Maximum, mean and minimum CPU time. A run that was cut off is drawn at its "
                "time so far. [[INF marks where the paper gives no mean.]]",
            ),
            "fig5_sine_iterations": Shown(
                "Iterations of the two methods",
                "Maximum, mean and minimum. A run that was cut off is drawn at the cut-off. "
                "[[The crosses are the paper's means, and INF marks where it gives none.]]",
            ),
        },
        printed=("table1",),
        in_paper=True,
    ),
    "table2_figure6": Exhibits(
        "experiments.sine.exhibits.large",
        ("sine_large",),
        tables={
            "table2_sine_large": Shown(
                "Large sine systems",
                "Time of the differentiable method. [[The paper's is beside ours.]]",
                {"n": "n"}
                | {column: f"CPU seconds: {name}" for column, name in _TIMES.items()}
                | {
                    f"paper {column}": f"paper's seconds: {name}" for column, name in _TIMES.items()
                },
            ),
            "extra_sine_large_counts": Shown(
                "The runs of Table 2: counts",
                "A pass is N sample evaluations.",
                {name: name for name in ("n", "mean iterations", "mean passes", "runs", "failed")},
                source="table2_sine_large",
            ),
        },
        figures={
            "fig6_sine_large": Shown(
                "Time on large sine systems",
                "Maximum, mean and minimum CPU time of the differentiable method. [[The "
                "paper's times are beside them. Both axes span the same factor, so slopes can "
                "be compared.]]",
            )
        },
        printed=("table2",),
        in_paper=True,
    ),
    "sine_large_simplicial": Exhibits(
        "experiments.sine.exhibits.large_simplicial",
        ("sine_large_simplicial",),
        tables={
            "extra_sine_large_simplicial": Shown(
                "The simplicial method on a large sine system",
                "A row for each run: the deepest level that it reached, and the residual "
                "there. Time is CPU seconds.",
            )
        },
    ),
    "sine_sensitivity": Exhibits(
        "experiments.sine.exhibits.sensitivity",
        ("sine_levels", "sine_laws"),
        tables={
            "extra_sine_levels": _sensitivity("level", "The two methods by stopping level"),
            "extra_sine_laws": _sensitivity(
                "law", "The two methods by the law of ξ", "U[a, b] is uniform from a to b. "
            ),
        },
        figures={
            "extra_sine_sensitivity": Shown(
                "Pivots by stopping level and by law",
                "Means of the simplicial method, with the range over runs. [[The crosses are "
                "the paper's means.]]",
            )
        },
        printed=("table1",),
    ),
}
