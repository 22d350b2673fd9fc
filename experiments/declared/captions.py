"""A race's tables and figures: their files, captions and columns."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from experiments.engine.runs.section import Exhibits, Shown

_SOLVED = (
    "Solved is by one test for all methods, for which none pays. Near also counts a residual "
    "within three times the noise, which is the residual's own standard error."
)
_PASSES = (
    "A pass is N sample evaluations. Passes are means, with a Jacobian free and with it charged as "
    "further evaluations."
)
_FAILED = "Failed runs are included."
_CASE = {name: name for name in ("problem", "n", "N", "arm")}

# Each title follows that of the race.
_TABLES = {
    "": Shown(
        "",
        f"{_SOLVED} {_PASSES} The residual is a median. {_FAILED}",
        _CASE
        | {"solved": "% of runs: solved", "near": "% of runs: near"}
        | {
            "passes": "passes, Jacobians: free",
            "passes with Jacobians": "passes, Jacobians: charged",
        }
        | {"residual over noise": "residual: over noise"},
    ),
    "_accuracy": Shown(
        "residuals and times",
        "Residuals are medians. The noise is the residual's own standard error, and fresh is on "
        f"rows that no method saw. {_FAILED}",
        _CASE
        | {"residual": "residual: own", "residual over noise": "residual: over noise"}
        | {"fresh residual": "residual: fresh", "time": "CPU seconds"},
    ),
    "_brief": Shown(
        "results at the largest N",
        "Each cell has the share of runs solved and the mean passes: with Jacobians free, and in "
        f"brackets with them charged as further evaluations. {_SOLVED} A pass is N sample "
        f"evaluations. {_FAILED}",
    ),
    "_spread": Shown(
        "spreads and paired ratios",
        "Quartiles over the runs, and each method over the first on the same samples and starts, "
        "with a 95% bootstrap interval: the ratio of the mean passes, with Jacobians free, and the "
        f"median ratio of the residuals, in which all solved runs tie. {_FAILED}",
        _CASE
        | {"passes quartiles": "passes: quartiles", "passes against first": "passes: ratio"}
        | {
            "residual quartiles": "residual: quartiles",
            "residual against first": "residual: ratio",
        },
    ),
}
_FIGURES = {
    "": Shown(
        "cost",
        "The share solved and the mean cost, with Jacobians free, on the same samples and starts. "
        "The bands are the range over runs, and an open marker has failed runs in it.",
    ),
    "_curves": Shown(
        "accuracy against cost",
        "The median residual on all rows, with its quartiles, at each problem's largest N. "
        "Jacobians are free, and a marker is at the median cost of a whole run. A run that has "
        "ended stays at its last point, and one that broke down is drawn at the top. Below the "
        "dotted line, three times the noise, the sample cannot tell a point from a root.",
    ),
    "_profile": Shown(
        "data profiles",
        "The share of runs that have reached an accuracy within a cost, with 95% bootstrap bands. "
        "Each problem and n counts alike, at its largest N, and a run that never gets there stays "
        "in the total. A method that ran on only some of the problems is left out.",
    ),
}


def race_exhibits(name: str, keys: Mapping[str, Any], is_shipped: bool) -> Exhibits:
    stem, usual = ("extra_rivals", "GRSAA and its rivals") if is_shipped else (name, name)
    title, label, math = str(keys.get("title") or ""), keys.get("label"), bool(keys.get("math"))

    def named(kinds: Mapping[str, Shown]) -> dict[str, Shown]:
        return {
            stem + suffix: replace(
                shown,
                title=": ".join(filter(None, (title or usual, shown.title))),
                caption=f"{keys.get('caption') or ''} {shown.caption}".strip(),
                source=stem if suffix in ("_accuracy", "_spread") else "",
                in_readme=is_shipped and suffix == "_brief",
                label=f"{label}{suffix}" if label else "",
                has_mathematics=math,
            )
            for suffix, shown in kinds.items()
        }

    return Exhibits(
        "experiments.declared.exhibits.race",
        (name,),
        named(_TABLES),
        named(_FIGURES),
        curves=name,
        arguments={"stem": stem, "title": title, "math": math},
        is_own=not is_shipped,
    )
