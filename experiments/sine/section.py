"""The sine system's experiments and rules."""

from experiments.engine.section import Exhibits, Experiment, Section
from experiments.sine import runs
from experiments.sine.settings import KEYS, LARGE, LARGE_SIMPLICIAL, LAWS, LEVELS, METHODS

_PATH = ("problem.sine._target_", "schedule.harmonic")
_GRID = (*_PATH, "solver.simplicial.grid", "solver.simplicial.refinement")
_TABLE1 = (
    *_GRID,
    "solver.simplicial.max_pivots",
    "solver.simplicial.max_seconds",
    "experiment.sine_methods.dimensions",
    "experiment.sine_methods.repetitions",
)
_TABLE2 = (*_PATH, "experiment.sine_large.dimensions", "experiment.sine_large.repetitions")
_LARGE_SIMPLICIAL = (
    *_GRID,
    "experiment.sine_large_simplicial.dimensions",
    "experiment.sine_large_simplicial.max_pivots",
)

_COLUMNS = (
    "Time is CPU seconds, and a pass is N sample evaluations. INF counts the SH runs that were cut "
    "off; they stay in the means at their cost so far, so ≥ marks such a mean. SH stops at its "
    "last level, with the median residual shown. Same root counts the runs in which both methods "
    "end within 0.01."
)
_AS_TABLE1 = "The columns are those of Table 1. [[In brackets are the paper's mean pivots.]]"

SECTION = Section(
    "The sine system (Section 5.2)",
    KEYS,
    (
        Experiment(METHODS, runs.methods, _TABLE1),
        Experiment(LARGE, runs.large, _TABLE2),
        Experiment(LARGE_SIMPLICIAL, runs.large_simplicial, _LARGE_SIMPLICIAL),
        Experiment(LEVELS, runs.levels, _GRID),
        Experiment(LAWS, runs.laws, _GRID),
    ),
    {
        "table1_figures4_5": Exhibits(
            "experiments.sine.exhibits.methods",
            ("sine_methods",),
            tables={
                "table1_sine_methods": "Sine system: mean cost of the differentiable (DH) and "
                "simplicial (SH) methods, and the ratios of those means. [[The paper's values are "
                f"in brackets.]] {_COLUMNS}"
            },
            figures={
                "fig4_sine_time": "Sine system: maximum, mean and minimum CPU time of each method. "
                "A run that was cut off is drawn at its time so far. [[INF marks where the paper "
                "gives no mean.]]",
                "fig5_sine_iterations": "Sine system: maximum, mean and minimum iterations of each "
                "method. A run that was cut off is drawn at the cut-off. [[The crosses are the "
                "paper's means, and INF marks where it gives none.]]",
            },
            printed=("table1",),
            in_paper=True,
        ),
        "table2_figure6": Exhibits(
            "experiments.sine.exhibits.large",
            ("sine_large",),
            tables={
                "table2_sine_large": "Large sine systems: CPU seconds of the differentiable "
                "method. [[The paper's seconds are in brackets.]]"
            },
            figures={
                "fig6_sine_large": "Large sine systems: maximum, mean and minimum CPU time of the "
                "differentiable method. [[The paper's times are beside them, on another scale.]]"
            },
            printed=("table2",),
            in_paper=True,
        ),
        "sine_large_simplicial": Exhibits(
            "experiments.sine.exhibits.large_simplicial",
            ("sine_large_simplicial",),
            tables={
                "extra_sine_large_simplicial": "The simplicial method on a large sine system, a "
                "row for each run: the deepest level that it reached, and the residual there. "
                "Time is CPU seconds."
            },
        ),
        "sine_sensitivity": Exhibits(
            "experiments.sine.exhibits.sensitivity",
            ("sine_levels", "sine_laws"),
            tables={
                "extra_sine_levels": "Table 1 against the stopping level, which the paper leaves "
                f"open. {_AS_TABLE1}",
                "extra_sine_laws": "Table 1 against the law of the samples, which the paper leaves "
                f"open. U[a, b] is uniform from a to b. {_AS_TABLE1}",
            },
            figures={
                "extra_sine_sensitivity": "Pivots of the simplicial method against the stopping "
                "level and the law of ξ: means, with the range over runs. [[The crosses are the "
                "paper's means.]]"
            },
            printed=("table1",),
        ),
    },
    claims="experiments.sine.claims.CLAIMS",
)
