"""The game's keys, and the race that shows where its path wins and loses."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from experiments.engine.config.law import Law
from experiments.engine.config.settings import Key
from experiments.engine.config.solvers import TOL
from experiments.engine.config.values import (
    Count,
    Number,
    Positive,
    Repeated,
    SampleSize,
    Several,
    Strict,
)
from experiments.engine.runs.arms import Arms, planned_arms
from experiments.engine.runs.job import Budget, Job, Origin, Setup
from experiments.engine.runs.planning import Planner
from experiments.engine.runs.section import Exhibits, Experiment, Section, Shown

Correlation = Annotated[Number, Field(ge=-1, le=1)]


class GameProblem(Strict):
    target: str = Field("experiments.game.problem.build", alias="_target_")
    players: Annotated[Count, Field(ge=2)] = 5
    actions: Count = 10
    precision: Positive = 100
    correlation: Correlation = -0.7
    law: Law = Law(loc=-1, scale=2)


class Difficulty(Repeated):
    precisions: Several[Positive]
    correlations: Several[Correlation]
    samples: SampleSize
    arms: Arms


PROBLEM: Key[GameProblem] = Key("problem.game", GameProblem, {})
DIFFICULTY: Key[Difficulty] = Key("experiment.game_difficulty", Difficulty, None)


def game_setup(planner: Planner, n: int | None = None, **changes: float) -> Setup:
    """A given n sets the number of actions."""
    given = planner.settings[PROBLEM]
    keys = given.model_dump(include={"players", "precision", "correlation"}) | changes
    return Setup(
        problem="game",
        build={"_target_": given.target, **keys},
        law=given.law,
        start={"_target_": "experiments.game.problem.random_start", "players": given.players},
        n=n or given.players * given.actions,
        origin=Origin.under(PROBLEM.path),
    )


def difficulty(planner: Planner) -> Iterator[Job]:
    runs = planner.settings[DIFFICULTY]
    settings, key = planner.settings, DIFFICULTY.path
    arms = planned_arms(settings, runs.arms, "game", runs.samples, key, settings[TOL])
    for place, correlation in enumerate(runs.correlations, 1):
        cases = [
            game_setup(planner, precision=precision, correlation=correlation)
            .model_copy(update={"variant": f"precision {precision:g}, correlation {correlation:g}"})
            .case(runs.samples, arms)
            for precision in runs.precisions
        ]
        name = f"correlation{place}"
        yield planner.job(DIFFICULTY.name, name, runs.repetitions, cases, budget=Budget())


SECTION = Section(
    "Logit equilibria of games",
    keys=(PROBLEM,),
    experiments=(Experiment(DIFFICULTY, difficulty),),
    exhibits={
        "game_difficulty": Exhibits(
            "experiments.game.exhibits.difficulty",
            ("game_difficulty",),
            tables={
                "extra_game_difficulty": Shown(
                    "The games as they get harder",
                    "Mean passes, with a Jacobian free and with it charged as further evaluations. "
                    "Failed runs stay in the means.",
                    {name: name for name in ("correlation", "precision", "arm")}
                    | {"solved": "solved %", "passes": "passes, Jacobians: free"}
                    | {
                        "passes with Jacobians": "passes, Jacobians: charged",
                        "time": "CPU seconds",
                    },
                )
            },
            figures={
                "extra_game_difficulty": Shown(
                    "Where the path wins and loses",
                    "The games were found by looking for a problem on which the path wins. They "
                    "get harder as the players' precision grows, and as the correlation of two "
                    "opponents' payoffs falls towards −1, a zero-sum game. Passes are means with "
                    "Jacobians free, the bands are their range, and an open marker has failed runs "
                    "in it.",
                )
            },
        )
    },
)
