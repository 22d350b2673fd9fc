"""The experiment and the rule that set GRSAA beside other methods."""

from experiments.engine.runs.section import Exhibits, Experiment, Section, Shown
from experiments.rivals import runs
from experiments.rivals.settings import RIVALS

_MEASURES = (
    "Solved is by the library's test, the same for every method. Near also counts a residual "
    "within three standard errors of the sample mean, which is all that stochastic approximation "
    "aims at. A pass is N sample evaluations, and failed runs stay in the means."
)

SECTION = Section(
    "Is GRSAA the method to use?",
    experiments=(Experiment(RIVALS, runs.race),),
    exhibits={
        "rival_methods": Exhibits(
            "experiments.rivals.exhibits.race",
            ("rival_methods",),
            tables={
                "extra_rivals_brief": Shown(
                    "GRSAA and its rivals at the largest N",
                    f"Each cell has the share of runs solved, and the mean passes. {_MEASURES}",
                    in_readme=True,
                ),
                "extra_rivals": Shown(
                    "GRSAA and its rivals at every N",
                    f"Means, with time in CPU seconds. {_MEASURES}",
                    {name: name for name in ("problem", "n", "N", "arm", "passes", "time")}
                    | {"solved": "solved %", "near": "near %", "failed": "failed"},
                ),
            },
            figures={
                "extra_rivals": Shown(
                    "GRSAA and its rivals against N",
                    "Share solved and mean sample evaluations in units of N, on the same samples "
                    "and starts. The SVI is in the standard sign. The bands are the range over "
                    "runs, and an open marker has failed runs in it.",
                )
            },
        )
    },
)
