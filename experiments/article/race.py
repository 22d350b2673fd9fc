"""GRSAA against other methods, at each problem's largest N."""

from typing import Any

import pandas as pd

from experiments.article.contest import (
    CHARGED,
    FACTOR,
    FREE,
    MARGIN,
    WINS,
    Pair,
    cost_table,
    roles,
    solved,
)
from experiments.article.results import Results
from experiments.article.wording import between, sentences
from experiments.engine.runs.arms import GivenArm

_NAMES = {
    "market": "market",
    "unequal_market": "unequal market",
    "sine": "sine system",
    "svi": "SVI",
    "game": "games",
}
_PLACES = "on", "on every problem", "on the other problems"
_MOST_COLUMNS = 6


def contents(results: Results) -> dict[str, Any] | None:
    if (table := results.table("extra_rivals")).empty:
        return None
    table = _with_cases(table[table.groupby(["problem", "n"]).N.transform("max") == table.N])
    arms = roles(results.setting("experiment.rival_methods.arms"))
    arms = {role: arm for role, arm in arms.items() if arm.label in set(table.arm)}
    band = pd.factorize(table.case)[0] // _MOST_COLUMNS
    return {
        "problems": list(table.problem.unique()),
        "runs": str(table.runs.iloc[0]),
        "rule": {"margin": str(MARGIN), "factor": str(FACTOR)},
        "arms": {role: arm.label for role, arm in arms.items()},
        "tables": [cost_table(rows, ["arm"], "heading") for _, rows in table.groupby(band)],
        "schedules": _schedules(Pair.of(table, arms, "late", "advised")),
        "retrospective": _against(table, arms, "retrospective", "retrospective approximation"),
        "others": sentences(
            _against(table, arms, "hybr", "plain SAA"),
            _approximation(table, arms),
            _against(table, arms, "default", "our default strategy"),
        ),
        "conclusion": _conclusion(table, arms),
        "advice": _advice(table, arms),
    }


def _with_cases(table: pd.DataFrame) -> pd.DataFrame:
    """`case` names each in a sentence, and `heading` above a column."""
    name = table.problem.replace(_NAMES)
    size = "n = " + table.n.astype(str)
    has_several = table.groupby("problem").n.transform("nunique") > 1
    case = ("the " + name).where(table.problem.isin(_NAMES), name)
    return table.assign(
        case=case.mask(has_several, case + " at " + size),
        heading=name + "\n" + size + "\nN = " + table.N.map("{:,}".format),
    )


def _schedules(pair: Pair | None) -> str:
    if pair is None:
        return ""
    excess = (1 / pair.ratio(FREE)).to_frame("excess")
    return (
        f"The schedule that the paper advises takes {between(excess, 'excess')} times the mean "
        "passes of the late one. "
    ) + pair.told("Against it, the late schedule", *_PLACES)


def _against(table: pd.DataFrame, arms: dict[str, GivenArm], role: str, name: str) -> str:
    if (pair := Pair.of(table, arms, "late", role)) is None:
        return ""
    return pair.told(f"Against {name}, the late path", *_PLACES)


def _approximation(table: pd.DataFrame, arms: dict[str, GivenArm]) -> str:
    if "stochastic_approximation" not in arms:
        return ""
    own = table[table.arm == arms["stochastic_approximation"].label]
    return (
        "Stochastic approximation aims only at the sampling error. It comes that near in every "
        f"run on {(own.near == 100).sum()} of the {len(own)} problems, and solves every run on "
        f"{(own.solved == 100).sum()}."
    )


def _conclusion(table: pd.DataFrame, arms: dict[str, GivenArm]) -> str:
    told = []
    if "late" in arms:
        late = table[table.arm == arms["late"].label]
        told.append(
            "We also race the paper's homotopy against other methods, with a schedule of our own "
            f"that grows the sample late. From its one start it solves {solved(late)} runs."
        )
    if (pair := Pair.of(table, arms, "late", "advised")) and pair.always(WINS):
        told.append("On every problem, that schedule beats the one that the paper advises.")
    if pair := Pair.of(table, arms, "late", "retrospective"):
        told.append(
            f"On {len(pair.own)} problems we compare it with retrospective approximation, a "
            f"restarted local solver on growing samples. The path {pair.score(FREE, 'on')} if "
            f"Jacobians cost nothing, and {pair.score(CHARGED, 'on')} if they are counted."
        )
    return sentences(*told)


def _advice(table: pd.DataFrame, arms: dict[str, GivenArm]) -> str:
    told = []
    if (pair := Pair.of(table, arms, "late", "advised")) and pair.always(WINS):
        told.append(
            "The paper's advice on the schedule makes its method look worse than it is. Whoever "
            "follows the path should do so on a small sample, and grow that only at the end."
        )
    if pair := Pair.of(table, arms, "late", "retrospective"):
        is_easy = pair.other.solved == 100
        if is_easy.any() and WINS not in set(pair.outcomes(CHARGED)[is_easy]):
            told.append(
                "On those problems of the race where restarts always find a root, the path does "
                "not beat retrospective approximation once it pays for its Jacobians."
            )
    return sentences(*told)
