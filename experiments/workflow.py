"""What the Snakefile needs to know: the jobs, and the files that each one reads and writes."""

import hashlib
import json
import os
import re
import sys
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import grsaa
from experiments.catalogue import CATALOGUE
from experiments.output import write_text
from experiments.plan import workflow_jobs
from experiments.preflight import check_job, check_problems
from experiments.runs.job import Job
from experiments.settings.base import ConfigError
from experiments.settings.compose import load_settings, split_overrides
from experiments.settings.problems import UserSettings
from grsaa.files import split_reference

ROOT = Path(__file__).parents[1]

_HERE, _LIBRARY = Path(__file__).parent, Path(grsaa.__file__).parent
_KEYS = ("preset", "overrides", "outdir")


class Study:
    """One config, checked and planned. `config` is what Snakemake's --config gave."""

    def __init__(self, config: Mapping[str, Any]) -> None:
        for key in config.keys() - _KEYS:
            raise ConfigError(
                f'{key}: --config takes only {", ".join(_KEYS)}; use overrides="{key}=…"'
            )
        preset = str(config.get("preset") or "full")
        self.overrides = [f"preset={preset}"] * (preset != "full")
        self.overrides += split_overrides(str(config.get("overrides") or ""))
        self.settings = load_settings(self.overrides)
        jobs = workflow_jobs(self.settings, check_problems(self.settings))
        for job in jobs:
            check_job(job, self.settings)
        self.jobs = {f"{job.experiment}/{job.name}": job for job in jobs}
        self.outdir = Path(str(config.get("outdir") or self._own_folder(preset)))
        self.is_default = not self.overrides and self.outdir == Path()
        if re.search(r"[{}<>]", str(self.outdir)):
            raise ConfigError(
                "outdir: Snakemake would read its braces or angle brackets as a pattern"
            )

    def path(self, name: str) -> str:
        return str(self.outdir / name)

    def runs(self, *experiments: str) -> list[str]:
        """The run CSVs of these experiments, or of all."""
        return [
            self.path(f"results/runs/{name}.csv")
            for name, job in self.jobs.items()
            if job.experiment in experiments or not experiments
        ]

    def run_inputs(self, name: str) -> list[str]:
        """A fingerprint of the job's settings, the code that runs it, and the user's files.

        The fingerprint is rewritten only when it changes. Unlike Snakemake's record of parameters,
        it lives with the results, so they cannot outlast it and pass for current.
        """
        job, stamp = self.jobs[name], self.outdir / f"results/runs/{name}.fingerprint"
        files = sorted({_digest(path) for path in _user_files(job)})
        everything = "".join([job.model_dump_json(), _solver_code(), *files])
        fingerprint = hashlib.sha256(everything.encode()).hexdigest()
        if not stamp.exists() or stamp.read_text() != fingerprint:
            write_text(stamp, fingerprint)
        return [str(stamp)]

    def exhibit_inputs(self, rule: str) -> dict[str, list[str]]:
        sources = [*_HERE.glob("exhibits/*.py"), _HERE / "catalogue.py", _HERE / "statistics.py"]
        return {"runs": self.runs(*CATALOGUE[rule].experiments), "sources": _names(sources)}

    def exhibits(self, *rules: str) -> list[str]:
        """The files that these rules make; by default, all that this config has runs for."""
        chosen = [CATALOGUE[rule] for rule in rules] or [
            made for made in CATALOGUE.values() if self.runs(*made.experiments)
        ]
        return [
            self.path(f"{folder}/{stem}.{kind}")
            for made in chosen
            for folder, stems, kinds in (
                ("results/tables", made.tables, ("csv", "md", "tex")),
                ("figures", made.figures, ("png", "pdf")),
            )
            for stem in stems
            for kind in kinds
        ]

    def verdict_sources(self) -> list[str]:
        shared = [_HERE / name for name in ("statistics.py", "catalogue.py", "exhibits/tables.py")]
        return _names([*_HERE.glob("verdicts/*.py"), _HERE / "verdicts/report.html", *shared])

    def json(self, *keys: str, **more: object) -> str:
        """Part of the settings, as a job's parameter."""
        return json.dumps({**self.settings.model_dump(include=set(keys)), **more})

    def _own_folder(self, preset: str) -> str:
        if not self.overrides:
            return "."
        if self.overrides == [f"preset={preset}"]:
            return f"variants/{preset}"
        text = " ".join(self.overrides)
        readable = re.sub(r"[^A-Za-z0-9.]+", "-", text)[:60].strip("-.")
        return f"variants/{readable}-{hashlib.sha256(text.encode()).hexdigest()[:8]}"


def open_study(config: Mapping[str, Any]) -> Study:
    """For the Snakefile: the study, with the environment set for its jobs, or a plain exit."""
    try:
        study = Study(config)
    except ConfigError as error:
        print(
            *(f"config error: {line}" for line in str(error).splitlines()),
            sep="\n",
            file=sys.stderr,
        )
        sys.exit(2)
    os.environ["GRSAA_PYTHON"] = sys.executable
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(ROOT), os.getenv("PYTHONPATH")]))
    return study


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _solver_code() -> str:
    shown_only = (_LIBRARY / "cli", _LIBRARY / "plotting.py", _LIBRARY / "_workflow")
    library = [p for p in _LIBRARY.rglob("*.py") if not any(map(p.is_relative_to, shown_only))]
    drivers = [*_HERE.glob("runs/*.py"), _HERE / "settings/law.py", _HERE / "output.py"]
    return "".join(path.read_text("utf-8") for path in sorted(library) + sorted(drivers))


@cache
def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _user_files(job: Job) -> Iterable[Path]:
    for case in job.cases:
        settings = case.settings
        if not isinstance(settings, UserSettings):
            yield from filter(None, [settings.law.file])
            continue
        yield Path(str(settings.samples))
        for reference in filter(None, (settings.function, settings.jac)):
            script = split_reference(reference)[0]
            # The neighbours that it imported while the config was checked.
            loaded = (getattr(module, "__file__", None) for module in list(sys.modules.values()))
            yield script
            yield from (
                Path(file)
                for file in loaded
                if file and Path(file).parent == script.resolve().parent
            )


def _names(paths: Iterable[Path]) -> list[str]:
    """Relative where possible, so that moving the folder makes nothing stale."""
    here = Path.cwd()
    return sorted({str(p.relative_to(here) if p.is_relative_to(here) else p) for p in paths})
