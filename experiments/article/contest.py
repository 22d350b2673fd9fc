"""The methods of a race, and the one rule by which the article says that one beats another."""

from typing import Any

import pandas as pd

from experiments.article.wording import as_table, listed
from experiments.engine.report.tables import number
from experiments.engine.runs.arms import GivenArm

FREE, CHARGED = "passes", "passes with Jacobians"
WINS, TIES, LOSES = "wins", "ties", "loses"
# In percentage points of the runs solved, and as a factor of the mean passes.
MARGIN, FACTOR = 10, 1.25

_RIVALS = "experiments.rivals.methods."


def roles(arms: list[dict[str, Any]]) -> dict[str, GivenArm]:
    """The first arm of each kind that we ship, known by what it runs and not by its name."""
    found: dict[str, GivenArm] = {}
    for keys in arms:
        arm = GivenArm(**keys)
        if isinstance(arm.method, dict):
            if arm.method["_target_"].startswith(_RIVALS):
                found.setdefault(arm.method["_target_"].removeprefix(_RIVALS), arm)
        elif arm.method == "differentiable" and isinstance(arm.schedule, str) and not arm.solver:
            is_advised = arm.schedule == "uniform" and arm.fraction == 0.55
            found.setdefault("advised" if is_advised else arm.schedule, arm)
    return found


class Pair:
    """Two methods, in the cases that both ran. `table` is a race's, with a column `case`."""

    def __init__(self, table: pd.DataFrame, own: str, other: str) -> None:
        by_arm = (table[table.arm == arm].set_index("case") for arm in (own, other))
        self.own, self.other = next(by_arm).align(next(by_arm), join="inner", axis=0)

    @classmethod
    def of(
        cls, table: pd.DataFrame, arms: dict[str, GivenArm], own: str, other: str
    ) -> "Pair | None":
        if not {own, other} <= arms.keys():
            return None
        pair = cls(table, arms[own].label, arms[other].label)
        return pair if len(pair.own) else None

    def outcomes(self, cost: str) -> "pd.Series[str]":
        """The share solved decides first. Cost decides only if both solve most of the runs."""
        lead, ratio = (self.own.solved - self.other.solved).round(6), self.ratio(cost)
        both_solve = (self.own.solved > 50) & (self.other.solved > 50)
        return pd.Series(TIES, lead.index).case_when(
            [
                (lead > MARGIN, WINS),
                (lead < -MARGIN, LOSES),
                (both_solve & (ratio < 1 / FACTOR), WINS),
                (both_solve & (ratio > FACTOR), LOSES),
            ]
        )

    def ratio(self, cost: str) -> "pd.Series[float]":
        return self.own[cost] / self.other[cost]

    def always(self, outcome: str) -> bool:
        """In every case, and however Jacobians are counted."""
        return all((self.outcomes(cost) == outcome).all() for cost in (FREE, CHARGED))

    def score(self, cost: str, preposition: str) -> str:
        counts = self.outcomes(cost).value_counts()
        return listed(f"{w} {preposition} {counts[w]}" for w in (WINS, TIES, LOSES) if w in counts)

    def told(self, subject: str, preposition: str, everywhere: str, rest: str = "") -> str:
        """A sentence for each way of counting Jacobians, or one if they agree.

        `rest` stands for a long list of cases, which then comes last.
        """

        def by_outcome(cost: str) -> str:
            outcomes = self.outcomes(cost)
            if outcomes.nunique() == 1 and len(outcomes) > 1:
                return f"{outcomes.iloc[0]} {everywhere}"
            cases = {word: outcomes.index[outcomes == word] for word in (WINS, TIES, LOSES)}
            places = {w: f"{preposition} {listed(own)}" for w, own in cases.items() if len(own)}
            commonest = max(places, key=lambda word: len(cases[word]))
            if rest and len(cases[commonest]) > 2:
                del places[commonest]
                places[commonest] = rest
            *most, last = (f"{word} {place}" for word, place in places.items())
            return f"{', '.join(most)}, and {last}" if most else last

        free, charged = by_outcome(FREE), by_outcome(CHARGED)
        if free == charged:
            return f"{subject} {free}, whether Jacobians are free or charged."
        return f"{subject} {free}, with Jacobians free. With them charged, it {charged}."


def solved(rows: pd.DataFrame) -> str:
    return f"{round((rows.solved * rows.runs).sum() / 100)} of {rows.runs.sum()}"


def cost_table(table: pd.DataFrame, rows: list[str], columns: str) -> dict[str, Any]:
    """Each cell has both costs, and below them the share solved unless that is all."""
    cells: dict[str, dict[tuple[str, ...], str]] = {}
    for row in table.to_dict("records"):
        cell = f"{number(row[FREE], False)} ({number(row[CHARGED], False)})"
        if row["solved"] < 100:
            near = f", {row['near']:.0f}% near" if row["near"] > row["solved"] else ""
            cell += f"\n{row['solved']:.0f}%{near or ' solved'}"
        cells.setdefault(row[columns], {})[tuple(row[name] for name in rows)] = cell
    keys = list(table[rows].drop_duplicates().itertuples(index=False, name=None))
    body = [[*key, *(column.get(key, "") for column in cells.values())] for key in keys]
    headings = ["method" if name == "arm" else name for name in rows]
    return as_table(pd.DataFrame(body, columns=[*headings, *cells]))
