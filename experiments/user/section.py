"""The experiment and the rule on a user's function and data."""

from experiments.engine.runs.section import Exhibits, Experiment, Section, Shown
from experiments.user import runs
from experiments.user.settings import COMPARISONS, PROBLEM

SECTION = Section(
    "Your function and data",
    (PROBLEM,),
    (Experiment(COMPARISONS, runs.comparisons),),
    {
        "user": Exhibits(
            "experiments.user.exhibits.comparisons",
            ("user",),
            tables={
                "user_estimates": Shown(
                    "Your estimates",
                    "The default strategy's solution, with standard errors and 95% intervals.",
                ),
                "user_reinforcement": Shown(
                    "The cost of your problem",
                    "Mean cost of the reinforced homotopy, the "
                    "standard one and the default strategy.",
                ),
            },
            figures={
                "user_sweep": Shown(
                    "The sweep of L on your problem", "Cost against the number of segments L."
                )
            },
        )
    },
)
