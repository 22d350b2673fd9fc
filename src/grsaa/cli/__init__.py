"""The `grsaa` command. Exit status: 0 solved or done, 1 not solved, 2 any other failure."""

import argparse
import sys
import traceback
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor
from pathlib import Path
from typing import NoReturn

from grsaa import __version__
from grsaa.cli import init, solve

FAILED = 2


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(FAILED, f"{self.prog}: {message} (see {self.prog} --help)\n")


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _Parser(prog="grsaa", description=__doc__)
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)
    for name, command in (("solve", solve), ("init", init)):
        subparser = commands.add_parser(name, help=command.__doc__, description=command.__doc__)
        command.declare(subparser)
        subparser.set_defaults(run=command.run)
    given = parser.parse_args(
        solve.attach_vectors(sys.argv[1:] if arguments is None else arguments)
    )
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
