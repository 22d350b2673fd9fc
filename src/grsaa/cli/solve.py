"""Solve mean f(x, samples) = 0 for your own function and data file."""

import argparse
import json
import math
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import grsaa
from grsaa.arrays import Array

_VECTORS = ("--x0", "--lower", "--upper")
_PICTURES = (".png", ".pdf", ".svg")
_DELIMITERS = {"tab": "\t", r"\t": "\t", "space": " "}
_SAMPLES_HELP = (
    "CSV or TSV (compressed too), xlsx, Parquet, Stata, .npy, .npz or .mat; - for standard input"
)


def declare(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("function", metavar="FILE.py:FUNCTION", help="f(x, xi), where xi is (rows, columns)")
    add("--samples", required=True, type=Path, metavar="DATA", help=_SAMPLES_HELP)
    add("--x0", required=True, type=_vector, metavar="A,B", help="the start")
    add("--columns", metavar="A,B", help="names, or numbers from 1; default: all numeric columns")
    add("--lower", type=_vector, metavar="A,B", help="one bound for all unknowns or one each; -inf")
    add("--upper", type=_vector, metavar="A,B", help="likewise; inf for none")
    add("--jac", metavar="FILE.py:FUNCTION", help="the Jacobian, if you have it")
    add("--tol", type=float, default=1e-8, help="the residual that counts as solved (1e-8)")
    add("--workers", type=int, default=1, help="threads (1)")
    add("--max-seconds", type=float, metavar="S", help="give up after this long")
    add("--progress", action="store_true", help="show progress on standard error")
    add("--json", action="store_true", help="print the result as JSON")
    add("--plot", nargs="?", const=Path("path.png"), type=Path, help="draw the path (path.png)")
    add = parser.add_argument_group("for a file whose form cannot be detected").add_argument
    add("--delimiter", type=lambda text: _DELIMITERS.get(text, text), help="or 'tab' or 'space'")
    add("--decimal", help="the decimal mark: . or ,")
    add("--encoding", help="such as cp1251")
    add("--header-row", type=int, metavar="ROW", help="counting from 1; 0 for no header")
    add("--sheet", help="the sheet of a workbook, or the array or file of an archive")


def attach_vectors(arguments: Sequence[str]) -> list[str]:
    """Turn `--x0 -1,2` into `--x0=-1,2`, since argparse would take the value for an option."""
    joined: list[str] = []
    for argument in arguments:
        if joined and joined[-1] in _VECTORS and not argument.startswith("--"):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined


def run(given: argparse.Namespace) -> int:
    from grsaa.files import Format, load_function, read_samples
    from grsaa.files.functions import describe_failure, split_reference

    if given.plot and (
        given.plot.suffix.lower() not in _PICTURES or not given.plot.parent.is_dir()
    ):
        raise ValueError(f"--plot needs a .png, .pdf or .svg in a folder that exists: {given.plot}")
    form = Format(given.delimiter, given.decimal, given.encoding, given.header_row, given.sheet)
    # Whatever the user's code prints must not end up in the JSON.
    with redirect_stdout(sys.stderr):
        f, jac = load_function(given.function), given.jac and load_function(given.jac)
        table = read_samples(given.samples, given.columns and given.columns.split(","), form)
        # At once, since a column that was left out may be why f then fails.
        for note in table.notes:
            print(f"{given.samples}: {note}", file=sys.stderr)
        try:
            result = grsaa.solve(
                f, table.values, given.x0, jac=jac, bounds=_bounds(given), tol=given.tol,
                workers=given.workers, max_seconds=given.max_seconds, progress=given.progress,
            )  # fmt: skip
            report = _report(result, table.columns, table.notes)
        except (Exception, SystemExit) as error:
            for reference in filter(None, (given.function, given.jac)):
                if place := describe_failure(error, split_reference(reference)[0]):
                    shapes = f"x has {len(given.x0)} entries, xi the columns {table.columns}"
                    raise ValueError(f"{place}\n({shapes})") from error
            raise
    print(json.dumps(report) if given.json else _readable(result, table.columns))
    if given.plot:
        result.plot().savefig(given.plot, dpi=150)
    return 0 if result.success else 1


def _vector(text: str) -> list[float]:
    try:
        return [float(part) for part in text.strip("[]() ").split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected numbers such as 0,1.5, got {text!r}") from None


def _bounds(given: argparse.Namespace) -> Any:
    if given.lower is None and given.upper is None:
        return None
    from scipy.optimize import Bounds

    for name in ("lower", "upper"):
        if len(getattr(given, name) or [0]) not in (1, len(given.x0)):
            raise ValueError(f"--{name} needs 1 or {len(given.x0)} values, as --x0 has")
    return Bounds(given.lower or -math.inf, given.upper or math.inf)


def _report(result: grsaa.Result, columns: list[str], notes: list[str]) -> dict[str, Any]:
    def number(value: float) -> float | None:
        return float(value) if math.isfinite(value) else None  # JSON has no NaN

    def numbers(values: Array) -> list[float | None]:
        return [number(value) for value in values]

    return {
        "success": result.success,
        "status": result.status.value,
        "message": result.message,
        "x": numbers(result.x),
        "stderr": numbers(result.stderr),
        "residual": number(result.residual),
        "passes": result.passes,
        "iterations": result.iterations,
        "sample_evaluations": result.sample_evaluations,
        "samples": result.sample_size,
        "strategy": result.strategy,
        "multipliers": {
            "lower": numbers(result.multipliers.lower),
            "upper": numbers(result.multipliers.upper),
        },
        "columns": columns,
        "notes": notes,
    }


def _readable(result: grsaa.Result, columns: list[str]) -> str:
    heading = "solution" if result.success else "best point"
    return "\n".join(
        [
            result.message if result.success else f"Not solved. {result.message}",
            f"{'':8}{heading:>18}{'standard error':>18}",
            *(
                f"{f'x[{i}]':8}{x:18.10g}{error:18.4g}"
                for i, (x, error) in enumerate(zip(result.x, result.stderr, strict=True))
            ),
            f"residual  {result.residual:.3g}",
            f"passes    {result.passes:.3g} over {result.sample_size:,} rows of {columns}",
        ]
    )
