"""Write a working copy of the replication workflow."""

import argparse
import shutil
from importlib.util import find_spec
from pathlib import Path

import grsaa

PARTS = ("Snakefile", "config", "environment.yml", "examples", "experiments", "profiles")
# In a clone, these forward to validation/, which is no part of a study.
_CLONE_ONLY = ("experiments/benchmark.py", "experiments/benchmark", "experiments/stress")


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("directory", type=Path, metavar="DIR", help="created if need be")


def run(given: argparse.Namespace) -> int:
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
