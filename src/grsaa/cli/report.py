"""A result as the command prints it: a short table, or JSON."""

import math
from typing import Any

import grsaa
from grsaa.api.display import attempt_lines
from grsaa.core.arrays import Array


def as_json(
    result: grsaa.Result, stderr: Array, columns: list[str], notes: list[str]
) -> dict[str, Any]:
    def number(value: float) -> float | None:
        return float(value) if math.isfinite(value) else None  # JSON has no NaN

    def numbers(values: Array) -> list[float | None]:
        return [number(value) for value in values]

    return {
        "success": result.success,
        "status": result.status.value,
        "message": result.message,
        "names": _names(result),
        "x": numbers(result.x),
        "stderr": numbers(stderr),
        "residual": number(result.residual),
        "criteria": list(result.criteria),
        "passes": result.passes,
        "iterations": result.iterations,
        "sample_evaluations": result.sample_evaluations,
        "samples": result.sample_size,
        "strategy": result.strategy,
        "multipliers": {
            "lower": numbers(result.multipliers.lower),
            "upper": numbers(result.multipliers.upper),
        },
        "attempts": [attempt._asdict() for attempt in result.attempts],
        "columns": columns,
        "notes": notes,
    }


def as_table(result: grsaa.Result, stderr: Array, columns: list[str]) -> str:
    heading, names = "solution" if result.success else "best point", _names(result)
    width = max(8, *map(len, names))
    return "\n".join(
        [
            result.message if result.success else f"Not solved. {result.message}",
            f"{'':{width}}{heading:>18}{'standard error':>18}",
            *(
                f"{name:{width}}{x:18.10g}{error:18.4g}"
                for name, x, error in zip(names, result.x, stderr, strict=True)
            ),
            f"residual  {result.residual:.3g}",
            f"passes    {result.passes:.3g} over {result.sample_size:,} rows of {columns}",
            *attempt_lines(() if result.success else result.attempts),
        ]
    )


def _names(result: grsaa.Result) -> list[str]:
    return list(result.names or (f"x[{i}]" for i in range(len(result.x))))
