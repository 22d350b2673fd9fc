"""Compare finished runs of the workflow: python -m experiments.compare FOLDER FOLDER …"""

import argparse
import re
from pathlib import Path

from experiments.engine.config.values import ConfigError
from experiments.engine.report.comparison.page import write_comparison
from experiments.engine.report.recipes import comparison_files


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m experiments.compare", description=__doc__)
    parser.add_argument(
        "first", type=Path, metavar="FOLDER", help='the baseline; "." is the default'
    )
    parser.add_argument("others", type=Path, metavar="FOLDER", nargs="+", help="each one's outdir")
    parser.add_argument(
        "--outdir", type=Path, default=Path(), help="for compare.html and compare.csv"
    )
    given = parser.parse_args(arguments)
    folders = [given.first, *given.others]
    if len({folder.resolve() for folder in folders}) < len(folders):
        parser.error("a folder is named twice")
    names = list(map(_short_name, folders))
    if len(set(names)) < len(names):
        names = list(map(str, folders))
    outputs = comparison_files(given.outdir)
    try:
        write_comparison([], outputs, dict(zip(names, map(str, folders), strict=True)))
    except (ConfigError, OSError) as error:
        parser.exit(2, f"error: {error}\n")
    print(*outputs, sep="\n")


def _short_name(folder: Path) -> str:
    """A folder that was named after its overrides loses its hash, and its keys their groups."""
    if named := re.fullmatch("(.+)-[0-9a-f]{8}", folder.name):
        return re.sub(r"[a-z]+\.(?=[a-z])", "", named[1])
    return folder.name or "default"


if __name__ == "__main__":
    main()
