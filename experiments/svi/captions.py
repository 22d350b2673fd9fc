"""The SVI's tables and figures, by rule: their files, captions and columns."""

from experiments.engine.runs.job import Job
from experiments.engine.runs.section import Exhibits, Shown
from experiments.svi.trackers import STANDARD


def _first_sign(jobs: list[Job]) -> list[Job]:
    return [job for job in jobs if job.cases[0].variant == jobs[0].cases[0].variant]


def _other_sign(jobs: list[Job]) -> list[Job]:
    return [job for job in jobs if job.cases[0].variant != jobs[0].cases[0].variant]


_PASS = "A pass is N sample evaluations."
_SIZES = {"N": "N", "n": "n"}
_ARMS = {"reinforced": "GRSAA", "standard": "standard"}
_TIMES = {f"{arm} time": name for arm, name in _ARMS.items()} | {"time ratio": "ratio"}
_OUR_TIMES = {column: f"CPU seconds: {name}" for column, name in _TIMES.items()}
_PASSES = {f"{arm} passes": f"passes: {name}" for arm, name in _ARMS.items()}
_BY_TRACKER = {
    f"{sign}, {column}": f"{sign}: {heading}"
    for sign in ("sign as printed", "standard sign")
    for column, heading in {
        "secant, mean": "secant mean",
        "exact derivative, mean": "exact mean",
        "exact derivative": "exact geom.",
        "exact derivative, worst run": "exact worst",
    }.items()
}
_BREAK = "Left of the gap L is on a logarithmic scale, and right of it a share of N."
_BOUND = "A triangle has an unfinished run in it, so the true mean may lie far above it."
_BEST = "[[The dashed line marks the paper's best L.]]"


def _sweep(which: str) -> Shown:
    return Shown(
        f"Cost against L, at the {which} n",
        "Above, the CPU time of our usual tracker, with the secant. Below, arithmetic means of the "
        "passes, beside those of a standard tracker, with the exact derivative, by our usual step "
        f"rule and by a loose one. For a small L the secant's line covers the usual rule's. "
        "Runs that other experiments share may have been timed there, under another load. "
        f"{_PASS} {_BOUND} {_BREAK} {_BEST}",
    )


EXHIBITS = {
    "table3_first_sign": Exhibits(
        "experiments.svi.exhibits.reinforcement",
        ("svi_table",),
        tables={
            "table3_svi_reinforcement": Shown(
                "GRSAA and the standard homotopy on the SVI",
                "Mean cost of GRSAA and of the standard homotopy, L = 1, by our usual tracker "
                "with the secant. A ratio is the standard one's mean over GRSAA's. "
                f"{_PASS} [[L = N/2, the sign is the paper's, and its times are beside ours.]]",
                _SIZES
                | {"passes ratio": "passes: ratio"}
                | _OUR_TIMES
                | {
                    f"paper {column}": f"paper's seconds: {name}" for column, name in _TIMES.items()
                },
            ),
            "extra_svi_counts": Shown(
                "The runs of Table 3: counts",
                "Means, with those of the plain homotopy of Section 2.1, which has no blend. "
                f"{_PASS} Time is CPU seconds.",
                _SIZES
                | {f"{arm} iterations": f"iterations: {name}" for arm, name in _ARMS.items()}
                | _PASSES
                | {"plain passes": "plain: passes", "plain time": "plain: time"}
                | {"failed": "failed"},
                source="table3_svi_reinforcement",
            ),
            "extra_svi_gain": Shown(
                "Where the gain in Table 3 comes from",
                "GRSAA's gain in passes over each rival is the product of two: smaller samples "
                "in a sweep, and fewer sweeps.",
                _SIZES
                | {"L": "L", "smaller samples": "smaller samples"}
                | {"fewer sweeps than standard": "over standard: fewer sweeps"}
                | {"passes ratio": "over standard: gain"}
                | {"fewer sweeps than plain": "over plain: fewer sweeps"}
                | {"plain passes ratio": "over plain: gain", "runs": "runs"},
                source="table3_svi_reinforcement",
            ),
        },
        printed=("table3",),
        in_paper=True,
        select=_first_sign,
    ),
    "table3_other_sign": Exhibits(
        "experiments.svi.exhibits.other_reinforcement",
        ("svi_table",),
        tables={
            "extra_svi_other_sign": Shown(
                "Table 3 in the other sign",
                f"Mean costs. A ratio is the standard homotopy's mean over GRSAA's. {_PASS}",
                _SIZES
                | _OUR_TIMES
                | _PASSES
                | {"passes ratio": "passes: ratio", "failed": "failed"},
            )
        },
        select=_other_sign,
    ),
    "figures7_9_first_sign": Exhibits(
        "experiments.svi.exhibits.sweep",
        ("svi_sweep",),
        figures={
            "fig7_svi_sweep": _sweep("first"),
            "fig8_svi_sweep": _sweep("second"),
            "fig9_svi_sweep": _sweep("third"),
        },
        printed=("best_fraction",),
        settings=(STANDARD.path,),
        in_paper=True,
        select=_first_sign,
    ),
    "figures7_9_other_sign": Exhibits(
        "experiments.svi.exhibits.other_sweep",
        ("svi_sweep",),
        figures={
            "extra_svi_other_sign_sweep": Shown(
                "Cost against L in the other sign",
                f"Arithmetic means, with the secant. {_PASS} {_BREAK} {_BEST}",
            )
        },
        printed=("best_fraction",),
        select=_other_sign,
    ),
    "svi_trackers": Exhibits(
        "experiments.svi.exhibits.trackers",
        ("svi_trackers",),
        tables={
            "extra_svi_trackers": Shown(
                "Cost against L with two trackers",
                "Sample evaluations relative to those with the least L, over all n. The secant "
                "steps over thin segments, and the exact derivative resolves each one. Mean is "
                "the ratio of the means; geom. and worst are the geometric mean and the "
                "largest of the runs' own ratios. ≥ marks a figure with unfinished runs in it.",
                {"L": "L", **_BY_TRACKER},
            )
        },
        figures={
            "extra_svi_trackers_sweep": Shown(
                "Cost against L with two trackers",
                f"Arithmetic means over all n. {_PASS} {_BREAK} {_BEST}",
            )
        },
        printed=("best_fraction",),
        settings=(STANDARD.path,),
    ),
    "svi_exact": Exhibits(
        "experiments.svi.exhibits.exact_reinforcement",
        ("svi_trackers", "svi_exact"),
        tables={
            "extra_svi_exact": Shown(
                "Table 3 with a standard tracker",
                "Mean passes with the exact derivative, for GRSAA with L = N/2 and for the "
                f"standard homotopy, L = 1. {_PASS} The ratio is the standard one's mean over "
                "GRSAA's, and a win is a run that GRSAA finishes in fewer passes. A run that was "
                "cut off makes a figure a bound, marked ≥ or ≤. "
                "[[The paper's ratio is of times.]]",
                {"sign": "sign", **_SIZES}
                | {
                    "reinforced passes": "usual steps: GRSAA",
                    "standard passes": "usual steps: L = 1",
                }
                | {"passes ratio": "usual steps: ratio", "wins": "usual steps: wins"}
                | {"cut off": "usual steps: cut off", "paper time ratio": "paper: ratio"},
            ),
            "extra_svi_exact_loose": Shown(
                "Table 3 with a standard tracker and a loose step rule",
                f"Mean passes of GRSAA with L = N/2. {_PASS} The ratio is the mean of the standard "
                "homotopy, L = 1, over GRSAA's, and a win is a run that GRSAA finishes in fewer "
                "passes. A run that was cut off makes a figure a bound, marked ≥ or ≤.",
                {"sign": "sign", **_SIZES, "loose reinforced passes": "GRSAA"}
                | {"loose passes ratio": "ratio", "loose wins": "wins"},
                source="extra_svi_exact",
            ),
        },
        printed=("table3",),
        settings=(STANDARD.path,),
    ),
}
