"""The SVI's experiments and rules."""

from experiments.engine.runs.job import Job
from experiments.engine.section import Exhibits, Experiment, Section
from experiments.svi import runs
from experiments.svi.settings import KEYS, SWEEP, TABLE, TRACKERS


def _stated(experiment: str, *names: str) -> tuple[str, ...]:
    own = (
        f"experiment.{experiment}.{name}" for name in ("signs.0", "dimensions", "samples", *names)
    )
    return ("problem.svi._target_", "problem.svi.half_width", *own)


def _first_sign(jobs: list[Job]) -> list[Job]:
    return [job for job in jobs if job.cases[0].variant == jobs[0].cases[0].variant]


def _other_sign(jobs: list[Job]) -> list[Job]:
    return [job for job in jobs if job.cases[0].variant != jobs[0].cases[0].variant]


_COLUMNS = (
    "Time is CPU seconds, and a pass is N sample evaluations. A ratio is a rival's mean over the "
    "reinforced one's. Each ratio of passes is the product of two gains: smaller samples in a "
    "sweep, and fewer sweeps."
)
_BREAK = "Left of the gap L is on a logarithmic scale, and right of it a share of N."
_BEST = "[[The dashed line marks the paper's best L.]]"
_SWEEP = (
    "SVI, {} n of the sweep: cost against the number of segments L. Above, mean CPU time with the "
    "range over runs. Below, sample evaluations relative to the same run with the least L, as a "
    f"geometric mean with its 95% interval. {_BREAK} {_BEST}"
)

SECTION = Section(
    "The variational inequality (Section 5.3)",
    KEYS,
    (
        Experiment(TABLE, runs.table, _stated("svi_table", "fraction", "repetitions")),
        Experiment(SWEEP, runs.sweep, _stated("svi_sweep")),
        Experiment(TRACKERS, runs.trackers, _stated("svi_trackers")),
    ),
    {
        "table3_first_sign": Exhibits(
            "experiments.svi.exhibits.reinforcement",
            ("svi_table",),
            tables={
                "table3_svi_reinforcement": "SVI: mean cost of the reinforced homotopy, the "
                "standard one (L = 1) and the plain one of Section 2.1, which has no blend. "
                f"[[The paper's values are in brackets.]] {_COLUMNS}"
            },
            printed=("table3",),
            in_paper=True,
            select=_first_sign,
        ),
        "table3_other_sign": Exhibits(
            "experiments.svi.exhibits.other_reinforcement",
            ("svi_table",),
            tables={
                "extra_svi_other_sign": f"Table 3 with the inequality in the other sign. {_COLUMNS}"
            },
            select=_other_sign,
        ),
        "figures7_9_first_sign": Exhibits(
            "experiments.svi.exhibits.sweep",
            ("svi_sweep",),
            figures={
                "fig7_svi_sweep": _SWEEP.format("first"),
                "fig8_svi_sweep": _SWEEP.format("second"),
                "fig9_svi_sweep": _SWEEP.format("third"),
            },
            printed=("best_fraction",),
            in_paper=True,
            select=_first_sign,
        ),
        "figures7_9_other_sign": Exhibits(
            "experiments.svi.exhibits.other_sweep",
            ("svi_sweep",),
            figures={
                "extra_svi_other_sign_sweep": "The sweep of L with the inequality in the other "
                f"sign: sample evaluations relative to the least L. {_BREAK} {_BEST}"
            },
            printed=("best_fraction",),
            select=_other_sign,
        ),
        "svi_trackers": Exhibits(
            "experiments.svi.exhibits.trackers",
            ("svi_trackers",),
            tables={
                "extra_svi_trackers": "The sweep of L with two trackers: sample evaluations "
                "relative to the same run with the least L, as geometric means over all n. The "
                "secant steps over thin segments; the exact derivative resolves each one. A run "
                "that did not finish stays in the mean at its cost so far, so ≥ marks such a mean."
            },
            figures={
                "extra_svi_trackers_sweep": "The sweep of L with two trackers, over all n. An open "
                f"marker is a lower bound, having unfinished runs in it. {_BREAK} {_BEST}"
            },
            printed=("best_fraction",),
        ),
    },
    {
        "table3": ("table3_first_sign", "table3_other_sign"),
        "figures7_9": ("figures7_9_first_sign", "figures7_9_other_sign"),
    },
    claims="experiments.svi.claims.CLAIMS",
)
