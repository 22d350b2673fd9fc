"""The `grsaa` command. Exit status: 0 solved or done, 1 not solved, 2 any other failure."""

import argparse
import json
import math
import shutil
import sys
import traceback
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext, redirect_stdout
from dataclasses import fields, replace
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

import grsaa
from grsaa.api.display import attempt_lines
from grsaa.api.result import MAX_ERROR_VALUES
from grsaa.core.arrays import Array

if TYPE_CHECKING:
    from grsaa.files import SampleTable
    from grsaa.files.partitions import PartitionedTable

_VECTORS = ("--x0", "--lower", "--upper")
_ERRORS = ("exact", "rough", "none")
_PICTURES = (".png", ".pdf", ".svg")
_DELIMITERS = {"tab": "\t", r"\t": "\t", "space": " "}
_SAMPLES_HELP = (
    "CSV or TSV (compressed too), xlsx, Parquet, Stata, .npy, .npz or .mat; - for standard input"
)

PARTS = ("Snakefile", "config", "environment.yml", "examples", "experiments", "profiles")
# In a clone, these forward to validation/, which is no part of a study.
_CLONE_ONLY = ("experiments/benchmark.py", "experiments/benchmark", "experiments/stress")

FAILED = 2


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(FAILED, f"{self.prog}: {message} (see {self.prog} --help)\n")


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _Parser(prog="grsaa", description=__doc__)
    parser.add_argument("--version", action="version", version=grsaa.__version__)
    commands = parser.add_subparsers(dest="command", required=True)
    for name, declare, run in (("solve", _declare_solve, _solve), ("init", _declare_init, _init)):
        subparser = commands.add_parser(name, help=run.__doc__, description=run.__doc__)
        declare(subparser)
        subparser.set_defaults(run=run)
    given = parser.parse_args(_attach_vectors(sys.argv[1:] if arguments is None else arguments))
    try:
        return int(given.run(given))
    except KeyboardInterrupt:
        return 130
    except Exception as error:  # Python's own status for it, 1, would say that there is no root
        print(f"grsaa: {' '.join(_explained(error).split())}", file=sys.stderr)
        return FAILED


def _explained(error: Exception) -> str:
    if isinstance(error, ValueError | TypeError | OSError):
        return str(error)
    if isinstance(error, MemoryError):
        return f"out of memory. {error}"
    if isinstance(error, BrokenExecutor):
        return f"a worker process has ended without an answer. {error}"
    place = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error} (in {Path(place.filename).name}, line {place.lineno})"


def _declare_solve(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("function", metavar="FILE.py:FUNCTION", help="f(x, xi), where xi is (rows, columns)")
    add("--samples", required=True, type=Path, metavar="DATA", help=_SAMPLES_HELP)
    add("--x0", required=True, type=_vector, metavar="A,B", help="the start")
    add("--columns", metavar="A,B", help="names, or numbers from 1; default: all numeric columns")
    add("--lower", type=_vector, metavar="A,B", help="one bound for all unknowns or one each; -inf")
    add("--upper", type=_vector, metavar="A,B", help="likewise; inf for none")
    add("--jac", metavar="FILE.py:FUNCTION", help="the Jacobian, if you have it")
    add("--names", metavar="A,B", help="of the unknowns")
    add("--weights", metavar="COLUMN", help="probabilities, or quadrature or importance weights")
    add("--counts", metavar="COLUMN", help="how many samples each row stands for")
    add("--clusters", metavar="COLUMN", help="labels of rows that depend on each other")
    add("--lags", type=int, metavar="K", help="rows are a time series: Newey-West errors to lag K")
    add("--tol", type=float, help="the residual that counts as solved (1e-8, or what f allows)")
    add("--errors", choices=_ERRORS, default="exact", help="standard errors; rough ones are to 1%%")
    add("--workers", type=int, default=1, help="threads or processes (1)")
    add("--executor", choices=("threads", "processes"), default="threads", help="what workers are")
    add(
        "--scheduler",
        metavar="ADDRESS",
        help="of a Dask cluster, or 'local'; Parquet stays in parts",
    )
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
    add("--multiline", action="store_true", help="quoted cells hold lines that look like rows")
    add("--totals", choices=("keep", "drop"), help="rows that are the sum or mean of others")


def _attach_vectors(arguments: Sequence[str]) -> list[str]:
    """Turn `--x0 -1,2` into `--x0=-1,2`, since argparse would take the value for an option."""
    joined: list[str] = []
    for argument in arguments:
        if joined and joined[-1] in _VECTORS and not argument.startswith("--"):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined


def _solve(given: argparse.Namespace) -> int:
    """Solve mean f(x, samples) = 0 for your own function and data file."""
    from grsaa.files import load_function

    if given.plot and (
        given.plot.suffix.lower() not in _PICTURES or not given.plot.parent.is_dir()
    ):
        raise ValueError(f"--plot needs a .png, .pdf or .svg in a folder that exists: {given.plot}")
    # Whatever the user's code prints must not end up in the JSON.
    with redirect_stdout(sys.stderr), _executor(given) as executor:
        f, jac = load_function(given.function), given.jac and load_function(given.jac)
        table = _table(given)
        # At once, since a column that was left out may be why f then fails.
        for note in table.notes:
            print(f"{given.samples}: {note}", file=sys.stderr)
        samples = table.as_samples(given.weights, given.counts, given.clusters)
        if given.lags is not None:
            samples = replace(samples, lags=given.lags)
        with _blaming_the_function(given, table.columns), _warnings_as_notes() as warned:
            result = grsaa.solve(
                f, samples, given.x0,
                jac=jac, bounds=_bounds(given), tol=given.tol, names=_split(given.names),
                workers=given.workers, executor=executor, max_seconds=given.max_seconds,
                progress=given.progress,
            )  # fmt: skip
            stderr = np.full(len(result.x), np.nan)
            if given.errors != "none" and len(result.x) ** 2 <= MAX_ERROR_VALUES:
                stderr = result.standard_errors(exact=given.errors == "exact")
            elif given.errors != "none":
                warnings.warn("there are too many unknowns for standard errors", stacklevel=1)
            for note in result.notes:  # each is told once, and not all were warnings
                warnings.warn(note, stacklevel=1)
    if given.json:
        print(json.dumps(_as_json(result, stderr, table.columns, table.notes + warned)))
    else:
        print(_as_table(result, stderr, table.columns))
    if given.plot:
        result.plot().savefig(given.plot, dpi=150)
    return 0 if result.success else 1


def _table(given: argparse.Namespace) -> "SampleTable | PartitionedTable":
    from grsaa.files import Format, read_samples
    from grsaa.files.choice import Request
    from grsaa.files.partitions import read_partitions
    from grsaa.files.reading import is_parquet

    form = Format(**{option.name: getattr(given, option.name) for option in fields(Format)})
    columns = _split(given.columns) or []
    aside = [name for name in (given.weights, given.counts) if name]
    labels = [given.clusters] if given.clusters else []
    if given.scheduler and is_parquet(given.samples):
        return read_partitions(given.samples, Request(columns, aside, labels))
    return read_samples(given.samples, columns, form, aside=aside, labels=labels)


def _executor(given: argparse.Namespace) -> AbstractContextManager[Any]:
    if given.scheduler and not find_spec("distributed"):
        raise ValueError("--scheduler needs Dask: install this package with its extra, [dask]")
    if given.scheduler in (None, "local"):
        return nullcontext(given.executor)
    from distributed import Client

    return Client(given.scheduler, timeout=10, set_as_default=False)


@contextmanager
def _blaming_the_function(given: argparse.Namespace, columns: list[str]) -> Iterator[None]:
    """Report an exception in the user's code as bad input, with its line."""
    from grsaa.files import describe_failure, split_reference

    try:
        yield
    except (Exception, SystemExit) as error:
        files = (split_reference(name)[0] for name in (given.function, given.jac) if name)
        place = next(filter(None, (describe_failure(error, file) for file in files)), None)
        if place is None and "RemoteTraceback" in type(error.__cause__).__name__:
            place = f"{given.function}, in a worker: {type(error).__name__}: {error}"
        if place is None:
            raise
        shapes = f"x has {len(given.x0)} entries, xi the columns {columns}"
        advice = "".join(f"; {note}" for note in getattr(error, "__notes__", ()))
        raise ValueError(f"{place} ({shapes}{advice})") from error


@contextmanager
def _warnings_as_notes() -> Iterator[list[str]]:
    notes: list[str] = []

    def show(message: Warning | str, *_: object) -> None:
        if str(message) not in notes:
            notes.append(str(message))
            print(f"grsaa: {message}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = show  # type: ignore[assignment]
        yield notes


def _split(names: str | None) -> list[str] | None:
    return [name.strip() for name in names.split(",")] if names else None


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


def _as_json(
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


def _as_table(result: grsaa.Result, stderr: Array, columns: list[str]) -> str:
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


def _declare_init(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("directory", type=Path, metavar="DIR", help="created if need be")


def _init(given: argparse.Namespace) -> int:
    """Write a working copy of the replication workflow."""
    target, source = given.directory, _template()
    if taken := [part for part in PARTS if (target / part).exists()]:
        raise ValueError(f"{target} already has {', '.join(taken)}; nothing was written")
    target.mkdir(parents=True, exist_ok=True)
    for part in PARTS:
        if (source / part).is_dir():
            shutil.copytree(source / part, target / part, ignore=_left_out)
        else:
            shutil.copyfile(source / part, target / part)
    print(f"Wrote the workflow to {target}. In that folder, run: snakemake --cores 8")
    if not all(map(find_spec, ("snakemake", "hydra"))):
        print("First install this package again with its extra, as grsaa[workflow].")
    return 0


def _left_out(folder: str, names: list[str]) -> list[str]:
    unwanted = {Path(folder, "__pycache__"), *(_template() / path for path in _CLONE_ONLY)}
    return [name for name in names if Path(folder, name) in unwanted]


def _template() -> Path:
    """Inside a wheel; or the checkout itself, for an editable install."""
    package = Path(grsaa.__file__).parent
    return package / "_workflow" if (package / "_workflow").is_dir() else package.parents[1]


if __name__ == "__main__":
    sys.exit(main())
