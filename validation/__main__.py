"""Check the solver on problems of our own and from the literature."""

import argparse
import sys
from importlib import import_module
from textwrap import shorten

from validation.runner import Runner, at_least

CHECKS = ("speed", "soundness", "units", "coverage", "recourse")


def main(name: str) -> None:
    """A check is a module with `declare`, for its flags, and `run`, which yields what is wrong."""
    # Only this one is imported: the others may need more packages, or a later grsaa.
    check = import_module(f"validation.{name}")
    parser = argparse.ArgumentParser(f"python -m validation {name}", description=check.__doc__)
    parser.add_argument("--jobs", type=at_least(1), default=2, help="problems to run at once")
    check.declare(parser)
    given = parser.parse_args()
    runner = Runner(given.jobs)
    try:
        complaints = list(check.run(given, runner))
    except argparse.ArgumentTypeError as error:
        parser.error(str(error))
    if runner.failed:
        complaints.append(shorten(f"Failed: {'; '.join(runner.failed)}.", width=500))
    sys.exit("\n".join(complaints) or None)


if __name__ == "__main__":
    chooser = argparse.ArgumentParser("python -m validation", description=__doc__)
    chooser.add_argument("check", choices=CHECKS, help="each has its own --help")
    chosen = chooser.parse_args(sys.argv[1:2]).check
    del sys.argv[1]
    main(chosen)
