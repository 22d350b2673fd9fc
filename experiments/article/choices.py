"""The values that we gave to what the paper omits."""

from typing import Any

from experiments.article.results import Results
from experiments.engine.config.law import Law


def contents(results: Results) -> dict[str, str | None]:
    def law(problem: str) -> str:
        return Law(**results.setting(f"problem.{problem}.law")).label.replace("-", "−")

    keys = {
        "tol": "tol",
        "levels": "experiment.sine_methods.levels",
        "market_segments": "experiment.market.segments",
        "market_start": "problem.market.start",
        "sine_start": "problem.sine.start",
        "svi_start": "problem.svi.start",
        "svi_schedule": "experiment.svi_table.schedule",
        "kappa": "solver.differentiable.kappa",
        "angle": "solver.differentiable.max_angle",
        "loose_angle": "solver.standard.loose_angle",
        "cut_off": "solver.standard.cut_off",
        "uncut_up_to": "solver.standard.uncut_up_to",
        "max_pivots": "solver.simplicial.max_pivots",
        "large_pivots": "experiment.sine_large_simplicial.max_pivots",
        "late_first": "schedule.late.first",
        "late_growth": "schedule.late.growth",
        "players": "problem.game.players",
        "actions": "problem.game.actions",
        "precision": "problem.game.precision",
        "correlation": "problem.game.correlation",
    }
    values = {name: results.setting(key) for name, key in keys.items()}
    return {name: None if value is None else shown(value) for name, value in values.items()} | {
        **{f"{problem}_law": law(problem) for problem in ("sine", "svi", "game")},
        "confidence": f"{100 * results.setting('claims.confidence'):g}%",
    }


def shown(value: Any) -> str:
    match value:
        case {"low": low, "high": high}:
            return f"uniform on [{shown(low)}, {shown(high)}]"
        case list():
            return f"({', '.join(map(shown, value))})"
        case int() | float():
            return f"{value:,.12g}".replace("e-0", "e-").replace("-", "−")
    return str(value)
