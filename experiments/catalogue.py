"""Every exhibit: the rule that makes it, the runs that it reads, and its caption."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Exhibits:
    """What one rule makes. `builder` names a function in `experiments.exhibits`."""

    builder: str
    experiments: tuple[str, ...]
    tables: dict[str, str] = field(default_factory=dict)
    figures: dict[str, str] = field(default_factory=dict)


_SWEEP = (
    "SVI, {} n of the sweep: cost against the number of segments L. Above, mean CPU time with the "
    "range over runs. Below, sample evaluations relative to the same run with the least L, as a "
    "geometric mean with its 95% interval."
)

# Table captions are ASCII, so that their LaTeX needs no more than booktabs and graphicx.
CATALOGUE = {
    "figure1": Exhibits(
        "method.illustration",
        ("illustration",),
        figures={
            "fig1_method": "How the method works, from a real run on the sine system. The path "
            "goes from the start at t = 1 to a root at t = 0, and the sample grows at each node."
        },
    ),
    "figures2_3": Exhibits(
        "market.convergence",
        ("market",),
        figures={
            "fig2_market_distance": "Market: distance to the final prices at each iteration. The "
            "first run is in colour and the others in grey.",
            "fig3_market_variables": "Market: the prices and t at each iteration of the first run.",
        },
    ),
    "table1_figures4_5": Exhibits(
        "sine.methods",
        ("sine_methods",),
        tables={
            "table1_sine_methods": "Sine system: mean cost of the differentiable (DH) and "
            "simplicial (SH) methods, with the paper's values in brackets. Time is CPU seconds. "
            "INF counts SH runs that hit the cut-off; failed and cut-off runs stay in the means. "
            "SH stops at its last level, which leaves the median residual shown."
        },
        figures={
            "fig4_sine_time": "Sine system: maximum, mean and minimum CPU time of each method.",
            "fig5_sine_iterations": "Sine system: maximum, mean and minimum iterations of each "
            "method, beside the paper's means.",
        },
    ),
    "table2_figure6": Exhibits(
        "sine.large",
        ("sine_large",),
        tables={
            "table2_sine_large": "Large sine systems: CPU seconds of the differentiable method, "
            "with the paper's seconds in brackets."
        },
        figures={
            "fig6_sine_large": "Large sine systems: maximum, mean and minimum CPU time of the "
            "differentiable method, here and in the paper. The two scales differ."
        },
    ),
    "table3": Exhibits(
        "svi.reinforcement",
        ("svi_table",),
        tables={
            "table3_svi_reinforcement": "SVI: mean cost of the reinforced homotopy and of the "
            "standard one (L = 1), with the paper's values in brackets. Time is CPU seconds. "
            "A ratio is standard over reinforced; a pass is N sample evaluations.",
            "extra_svi_other_sign": "Table 3 with the inequality in the other sign.",
        },
    ),
    "figures7_9": Exhibits(
        "svi.sweep",
        ("svi_sweep",),
        figures={
            "fig7_svi_sweep": _SWEEP.format("first"),
            "fig8_svi_sweep": _SWEEP.format("second"),
            "fig9_svi_sweep": _SWEEP.format("third"),
            "extra_svi_other_sign_sweep": "The sweep of L with the inequality in the other sign: "
            "sample evaluations relative to the least L, with 95% intervals.",
        },
    ),
    "sine_sensitivity": Exhibits(
        "sine.sensitivity",
        ("sine_levels", "sine_laws"),
        tables={
            "extra_sine_levels": "Table 1 against the stopping level, which the paper leaves open.",
            "extra_sine_laws": "Table 1 against the law of the samples, which it leaves open too.",
        },
        figures={
            "extra_sine_sensitivity": "Pivots of the simplicial method against the stopping level "
            "and the law of ξ: means, with the range over runs."
        },
    ),
    "market_error": Exhibits(
        "market.error",
        ("market_error",),
        figures={
            "extra_market_error": "A market whose prices depend on the sample: distance from the "
            "prices for the exact expectation, in each run and as a root mean square."
        },
    ),
    "schedules": Exhibits(
        "schedules.comparison",
        ("schedules",),
        tables={
            "extra_schedules": "Schedules and the default strategy on the same samples and starts: "
            "mean cost. The default strategy may end at another root than the paths do. Where the "
            "answer does not depend on the sample, as in the paper's market, it needs one pass."
        },
        figures={"extra_schedules_passes": "Passes over the sample in each run, and their mean."},
    ),
    "user": Exhibits(
        "schedules.user",
        ("user_table", "user_sweep"),
        tables={
            "user_reinforcement": "Your problem: mean cost of the reinforced homotopy, the "
            "standard one and the default strategy."
        },
        figures={"user_sweep": "Your problem: cost against the number of segments L."},
    ),
}
