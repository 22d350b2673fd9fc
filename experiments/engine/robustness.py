"""Planning the rule `robustness`: a variant for each setting, of which only claims are made."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from experiments.engine.cache.recipe import Recipe
from experiments.engine.config.values import ConfigError
from experiments.engine.report.recipes import ROBUSTNESS_FOLDER, claims_recipe, robustness_recipe
from experiments.engine.runs.job import Job
from experiments.engine.runs.preflight import check_jobs
from experiments.engine.runs.study import Study


class Robustness:
    """`vary(overrides, outdir)` makes a variant of `base`. That is slow, so it waits until asked.

    Attributes:
        folder: It has a folder for each setting.
        table: The recipe that gathers their verdicts.
    """

    def __init__(self, base: Study, vary: Callable[[str, Path], Study]) -> None:
        self._base, self._vary = base, vary
        self._studies: dict[str, Study] = {}
        self.folder, self.table = base.outdir / ROBUSTNESS_FOLDER, robustness_recipe(base)
        self._overrides: dict[str, str] = self.table.arguments["settings"]

    def study(self, setting: str) -> Study:
        if setting not in self._overrides:
            raise ConfigError(f"robustness.{setting}: the config has no such setting")
        if setting not in self._studies:
            try:
                study = self._vary(self._overrides[setting], self.folder / setting)
                check_jobs(self._due(study))
            except ConfigError as error:
                raise ConfigError(f"{error}\nin robustness.{setting}") from None
            self._studies[setting] = study
        return self._studies[setting]

    def claims(self, setting: str) -> Recipe:
        """A job that the setting leaves alone is read from the base's folder."""
        study = self.study(setting)
        recipe, shared = claims_recipe(study), self._shared(study)
        return replace(recipe, inputs=[shared.get(runs, runs) for runs in recipe.inputs])

    def _due(self, study: Study) -> list[Job]:
        own = set(claims_recipe(study).inputs) - self._shared(study).keys()
        solves = {job: solve for job, solve in study.solves.items() if solve.outputs[0] in own}
        return [study.jobs[job] for job, solve in solves.items() if study.is_stale(solve)]

    def _shared(self, study: Study) -> dict[str, str]:
        """From each of the study's run CSVs that the base has too, to the base's."""
        return {
            ours.outputs[0]: theirs.outputs[0]
            for job, ours in study.solves.items()
            if (theirs := self._base.solves.get(job)) and theirs.arguments == ours.arguments
        }
