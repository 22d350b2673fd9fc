"""The `grsaa` command. Exit status: 0 solved or done, 1 not solved, 2 bad input."""

import argparse
import sys
from collections.abc import Sequence
from typing import NoReturn

from grsaa import __version__
from grsaa.cli import init, solve

BAD_INPUT = 2


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(BAD_INPUT, f"{self.prog}: {message} (see {self.prog} --help)\n")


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
    except (ValueError, TypeError, OSError) as error:
        print(f"grsaa: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return 130
