"""The experiments and rules on the method itself."""

from experiments.engine.runs.section import Exhibits, Experiment, Section, Shown
from experiments.method import runs
from experiments.method.settings import ENDLESS, ILLUSTRATION, SCHEDULES

SECTION = Section(
    "The method (Section 2)",
    experiments=(
        Experiment(ILLUSTRATION, runs.illustration),
        Experiment(SCHEDULES, runs.schedules),
        Experiment(ENDLESS, runs.endless),
    ),
    exhibits={
        "figure1": Exhibits(
            "experiments.method.exhibits.illustration",
            ("illustration",),
            figures={
                "fig1_method": Shown(
                    "How the method works",
                    "A real run on the sine system. The path goes from the start at t = 1 to a "
                    "root at t = 0, and the sample grows at each node.",
                )
            },
            in_paper=True,
        ),
        "schedules": Exhibits(
            "experiments.method.exhibits.schedules",
            ("schedules",),
            tables={
                "extra_schedules": Shown(
                    "Schedules compared",
                    "Mean cost of each, and of the default strategy, on the same samples and "
                    "starts. The default strategy may end at another root than the paths do. Where "
                    "the answer does not depend on the sample, as in the paper's market, it needs "
                    "a pass or two.",
                )
            },
            figures={
                "extra_schedules_passes": Shown(
                    "Schedules compared, run by run",
                    "Passes over the sample in each run, and their mean.",
                )
            },
        ),
        "endless": Exhibits(
            "experiments.method.exhibits.endless",
            ("endless",),
            figures={
                "extra_endless": Shown(
                    "The endless path",
                    "The sine system, with rows drawn until each of several standard errors is "
                    "met: distance from the root of the exact expectation beside the path's end.",
                )
            },
        ),
    },
    claims="experiments.method.claims.CLAIMS",
)
