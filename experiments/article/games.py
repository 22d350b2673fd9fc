"""Where the path wins and loses as the games get harder."""

from typing import Any

import pandas as pd

from experiments.article.choices import shown
from experiments.article.contest import CHARGED, FREE, WINS, Pair, cost_table, roles, solved
from experiments.article.results import Results
from experiments.article.wording import between, sentences
from experiments.engine.runs.arms import GivenArm


def contents(results: Results) -> dict[str, Any] | None:
    if (table := results.table("extra_game_difficulty")).empty:
        return None
    arms = roles(results.setting("experiment.game_difficulty.arms"))
    precision, correlation = table.precision.map(shown), table.correlation.map(shown)
    table = table.assign(
        correlation=correlation, heading="λ = " + precision, case=precision + " " + correlation
    )
    restarts = Pair.of(table, arms, "late", "retrospective")
    continuation = Pair.of(table, arms, "precision_continuation", "late")
    return {
        "runs": str(table.runs.iloc[0]),
        "samples": shown(results.setting("experiment.game_difficulty.samples")),
        "table": cost_table(table, ["correlation", "arm"], "heading"),
        "retrospective": _by_precision(table, arms) if restarts else "",
        "continuation": _continuation(continuation) if continuation else "",
        "conclusion": _conclusion(restarts, continuation),
        "advice": _advice(restarts, continuation),
    }


def _by_precision(table: pd.DataFrame, arms: dict[str, GivenArm]) -> str:
    told = ["We compare the late path with retrospective approximation."]
    for correlation, rows in table.groupby("correlation", sort=False):
        own = rows.assign(case=rows.precision.map(shown))
        if pair := Pair.of(own, arms, "late", "retrospective"):
            subject = f"At correlation {correlation} the path"
            told.append(pair.told(subject, "at λ =", "at every precision"))
    return sentences(*told)


def _continuation(pair: Pair) -> str:
    free, charged = (between(pair.ratio(c).to_frame(c), c) for c in (FREE, CHARGED))
    return (
        f"Continuation in the precision solves {solved(pair.own)} games, and the late path "
        f"{solved(pair.other)}. With Jacobians free, continuation takes {free} times the path's "
        f"mean passes, and of the {len(pair.own)} settings it {pair.score(FREE, 'in')}. With them "
        f"charged it takes {charged} times, and {pair.score(CHARGED, 'in')}."
    )


def _conclusion(restarts: Pair | None, continuation: Pair | None) -> str:
    told = ""
    if restarts and (hard := _defeats_restarts(restarts)).any():
        told = (
            "We then vary the difficulty of competitive games, which we found by looking for a "
            f"win. In {hard.sum()} of {len(hard)} settings the path solves "
            f"{solved(restarts.own[hard])} where restarts solve {solved(restarts.other[hard])}."
        )
    if continuation and _wins_most(continuation):
        opening = "But in most settings of those games" if told else "On most of our random games"
        told += (
            f" {opening} another homotopy, continuation in the players' precision, beats the "
            "paper's."
        )
    return told.strip()


def _advice(restarts: Pair | None, continuation: Pair | None) -> str:
    told = []
    if restarts and _defeats_restarts(restarts).any():
        told.append(
            "The path earns its cost where restarts mostly fail, as they do on some of the games."
        )
    if continuation and _wins_most(continuation):
        told.append(
            "If a problem has a natural parameter that leads from an easy case to the hard one, as "
            "the games do, continuation in that parameter is worth trying before GRSAA."
        )
    return sentences(*told)


def _defeats_restarts(pair: Pair) -> "pd.Series[bool]":
    return pair.own.solved - pair.other.solved > 50


def _wins_most(pair: Pair) -> bool:
    return all((pair.outcomes(cost) == WINS).mean() > 0.5 for cost in (FREE, CHARGED))
