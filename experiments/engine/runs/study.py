"""One config, checked and planned: its solves, and which of them are done."""

import hashlib
import json
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from experiments.engine.cache.fingerprint import Fingerprints
from experiments.engine.cache.recipe import Recipe
from experiments.engine.config import variant
from experiments.engine.config.compose import CONFIG, Folder
from experiments.engine.config.overrides import split_overrides
from experiments.engine.config.robustness import ROBUSTNESS
from experiments.engine.config.rules import VERDICT_KEYS
from experiments.engine.config.settings import Settings, plain
from experiments.engine.config.solvers import SOLVER_KEYS
from experiments.engine.config.values import ConfigError, suggestion, tell
from experiments.engine.output import write_text
from experiments.engine.runs.archive import check_archive
from experiments.engine.runs.job import Job
from experiments.engine.runs.planning import Planner
from experiments.engine.runs.preflight import check_jobs
from experiments.engine.runs.section import Section, Sections, claims_in

OPTIONS = ("preset", "overrides", "outdir", "sweep", "reuse", "runs")
# What a folder was last run with, for a comparison.
RECORD = "results/settings.json"

_OWN_RULES = (
    *("all", "paper", "solve", "claims", "provenance", "report", "summary", "article", "archive"),
    *("robustness", "solve_setting", "judge_setting", "solve_part", "solve_setting_part"),
)


def checked_settings(config: Mapping[str, Any], sections: Iterable[Section]) -> Settings:
    keys: list[Any] = [*SOLVER_KEYS, *VERDICT_KEYS, ROBUSTNESS]
    for section in sections:
        keys += [*section.keys, *(experiment.key for experiment in section.experiments)]
        keys += [claim.rule for claim in claims_in([section.claims]).values()]
    return Settings(config, keys)


class Study:
    """`options` is what Snakemake's --config gave, as text.

    Attributes:
        planned: The jobs of each experiment that is switched on.
        jobs: All of those, by their paths.
        exhibits, groups: Those of all sections, by rule.
        archive: The file that the runs are taken from, if they are not to be solved.
    """

    def __init__(
        self, sections: Sections, options: Mapping[str, str], folder: Path = CONFIG
    ) -> None:
        if unknown := options.keys() - OPTIONS:
            key = min(unknown)
            raise ConfigError(
                f"{key}: --config takes only {', '.join(OPTIONS)}"
                + (suggestion(key, OPTIONS) or f'; use overrides="{key}=…"')
            )
        self.overrides = overrides_in(options)
        self.outdir = output_folder(options.get("outdir"), self.overrides)
        self.archive = options.get("runs")
        self._folder, self._fingerprints = Folder(folder), Fingerprints()
        with self._folder.naming_files(self.overrides):
            config = self._folder.compose(self.overrides)
            self.sections = sections(config)
            self.settings = checked_settings(config, self.sections)
            self._experiments = {e.key.name: e for s in self.sections for e in s.experiments}
            self.planned = self._plan()
            self._check_names()
        self.jobs = {job.path: job for jobs in self.planned.values() for job in jobs}
        self.exhibits = {r: made for s in self.sections for r, made in s.exhibits.items()}
        self.groups = {r: rules for s in self.sections for r, rules in s.groups.items()}
        self.differences = variant.differences(self.settings)
        self.in_brief = variant.in_brief(self.settings, self._folder, self.overrides)

    def check(self) -> None:
        """Warn of edits that have no effect, and try the jobs that are not done yet."""
        for warning in variant.overruled_edits(self._folder, self.overrides):
            tell("warning", warning)
        due = [job for path, job in self.jobs.items() if self.is_stale(self.solves[path])]
        if self.archive:
            return check_archive(self.archive, due)
        with self._folder.naming_files(self.overrides):
            check_jobs(due)

    def in_brief_under(self, keys: Sequence[str]) -> list[str]:
        return variant.in_brief(self.settings, self._folder, self.overrides, keys)

    def record(self) -> None:
        jobs = {path: job_digest(recipe.arguments["job"]) for path, recipe in self.solves.items()}
        record = {"settings": variant.compared(self.settings), "differences": self.differences}
        write_text(self.outdir / RECORD, json.dumps(record | {"jobs": jobs}, indent=1))

    def is_stale(self, recipe: Recipe) -> bool:
        return self._fingerprints.intact_recipe(Path(recipe.fingerprint)) != recipe.identity

    @cached_property
    def edited_runs(self) -> list[str]:
        """The run CSVs that were changed after their jobs had written them."""
        files = {recipe.outputs[0]: Path(recipe.fingerprint) for recipe in self.solves.values()}
        return [runs for runs in files if self._fingerprints.is_edited(Path(runs), files[runs])]

    def rules_in(self, rule: str) -> Sequence[str]:
        """The rules with files of their own that `rule` stands for."""
        if rule == "paper":
            return [name for name, made in self.exhibits.items() if made.in_paper]
        return self.groups.get(rule, [rule])

    def why_missing(self, rule: str) -> str:
        made = [self.exhibits[name] for name in self.rules_in(rule)]
        return self.why_not_run(name for exhibits in made for name in exhibits.experiments)

    def path(self, name: str) -> str:
        return str(self.outdir / name)

    def runs(
        self, experiments: Iterable[str], select: Callable[[list[Job]], list[Job]] = list
    ) -> list[str]:
        jobs = [job for name in dict.fromkeys(experiments) for job in self.planned.get(name, ())]
        return [self.path(f"results/runs/{job.path}.csv") for job in select(jobs)]

    @cached_property
    def solves(self) -> dict[str, Recipe]:
        return {path: self._solve(job) for path, job in self.jobs.items()}

    def part(self, path: str, number: int) -> Recipe:
        """Of a long job. It is due whenever that is."""
        whole = self.solves[path]
        return Recipe(
            f"{__package__}.execute.solve_part",
            whole.arguments | {"part": number},
            [],
            [whole.inputs[number]],
            f"{whole.inputs[number]}.used",
            solves=True,
        )

    def departures(self, experiments: Iterable[str], more: Iterable[str]) -> list[str]:
        """The changes to settings that the paper states."""
        planned = [self._experiments[name] for name in experiments if name in self.planned]
        stated = [key for experiment in planned for key in experiment.stated]
        return variant.changed(self.settings, [*stated, *more])

    def why_not_run(self, experiments: Iterable[str]) -> str:
        def reason(name: str) -> str:
            if name in self.planned:
                return f"the config gives experiment.{name} nothing to run"
            if self._experiments[name].key in self.settings:
                return f"experiment.{name} is switched off"
            return f"the config has no experiment.{name}"

        return "; ".join(map(reason, dict.fromkeys(experiments)))

    def _solve(self, job: Job) -> Recipe:
        stem, arguments = self.path(f"results/runs/{job.path}"), {"job": plain(job)}
        files = [f"{stem}.{kind}" for kind in ("csv", "yaml", "times")], f"{stem}.fingerprint"
        if self.archive:
            return Recipe(f"{__package__}.archive.unpack", arguments, [self.archive], *files)
        parts = [f"{stem}.part{k}" for k in range(len(job.parts))]
        return Recipe(f"{__package__}.execute.write_runs", arguments, parts, *files, solves=True)

    def _plan(self) -> dict[str, list[Job]]:
        planner = Planner(self.settings, self._finished)
        return {
            name: list(experiment.plan(planner))
            for name, experiment in self._experiments.items()
            if experiment.key in self.settings and self.settings[experiment.key].enabled
        }

    def _finished(self, path: str) -> Job | None:
        recipe = self._fingerprints.intact_recipe(self.outdir / f"results/runs/{path}.fingerprint")
        return Job(**recipe["arguments"]["job"]) if recipe else None

    def _check_names(self) -> None:
        """A user's experiment comes last, and may take no rule, file or folder of another."""
        taken = set(_OWN_RULES)
        for section in self.sections:
            names = [experiment.key.name for experiment in section.experiments]
            own = {*section.exhibits, *section.groups}
            own |= {file for made in section.exhibits.values() for file in made.files}
            own |= {f"runs/{job.experiment}" for n in names for job in self.planned.get(n, ())}
            if own & taken:
                clash = min(own & taken)
                raise ConfigError(f"experiment.{names[0]}: {clash} is taken; choose another name")
            taken |= own


def overrides_in(options: Mapping[str, str]) -> list[str]:
    """The preset, if one is named, and then the overrides."""
    preset = [f"preset={options['preset']}"] if options.get("preset") else []
    return preset + split_overrides(options.get("overrides", ""))


def job_digest(job: Mapping[str, Any]) -> str:
    return hashlib.sha256(json.dumps(job, sort_keys=True).encode()).hexdigest()[:16]


def output_folder(outdir: str | None, overrides: list[str]) -> Path:
    """The one given, or else one that is named after the overrides."""
    if outdir and re.search(r"[{}<>]", outdir):
        raise ConfigError("outdir: Snakemake would read its braces or angle brackets as a pattern")
    return Path(outdir or _own_folder(overrides))


def _own_folder(overrides: list[str]) -> str:
    overrides = [override for override in overrides if override != "preset=full"]
    if not overrides:
        return "."
    text = " ".join(overrides)
    if preset := re.fullmatch(r"preset=([\w-]+)", text):
        return f"variants/{preset[1]}"
    readable = re.sub(r"[^A-Za-z0-9.]+", "-", text)[:60].strip("-.")
    return f"variants/{readable}-{hashlib.sha256(text.encode()).hexdigest()[:8]}"
