"""The market's experiments and rules."""

from experiments.engine.runs.section import Exhibits, Experiment, Section, Shown
from experiments.market import runs
from experiments.market.settings import CONVERGENCE, ERROR, KEYS

_STATED = (
    *(
        f"problem.market.{name}"
        for name in ("_target_", "weights", "endowment", "technology", "law")
    ),
    "experiment.market.samples",
    "experiment.market.schedule",
)

SECTION = Section(
    "The market (Section 5.1)",
    KEYS,
    (Experiment(CONVERGENCE, runs.convergence, _STATED), Experiment(ERROR, runs.error)),
    {
        "figures2_3": Exhibits(
            "experiments.market.exhibits.convergence",
            ("market",),
            figures={
                "fig2_market_distance": Shown(
                    "The market's path",
                    "Distance to the final prices at each iteration. The first run is in colour "
                    "and the others in grey. [[The dashed line marks the paper's last iteration.]]",
                ),
                "fig3_market_variables": Shown(
                    "The market's variables", "The prices and t at each iteration of the first run."
                ),
            },
            printed=("market_iterations",),
            in_paper=True,
        ),
        "market_error": Exhibits(
            "experiments.market.exhibits.error",
            ("market_error",),
            figures={
                "extra_market_error": Shown(
                    "Sampling error against N",
                    "A market whose prices depend on the sample, solved by the default strategy: "
                    "distance from the prices for the exact expectation, in each run and as a root "
                    "mean square.",
                )
            },
        ),
    },
    claims="experiments.market.claims.CLAIMS",
)
