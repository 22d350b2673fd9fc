"""What one call of Snakemake is about: a study, or a sweep of them that ends in a comparison."""

import re
from collections.abc import Collection, Iterable, Mapping
from functools import cached_property
from pathlib import Path

from experiments.engine.cache.fingerprint import portable
from experiments.engine.cache.recipe import Recipe
from experiments.engine.config.compose import CONFIG
from experiments.engine.config.overrides import split_overrides, swept
from experiments.engine.config.values import ConfigError
from experiments.engine.runs.job import Job
from experiments.engine.runs.plan import output_folder
from experiments.engine.runs.section import Sections
from experiments.engine.study import TEMPLATES, Study


class Workload:
    """One study. The Snakefile asks the same of a `Sweep`.

    `recipes` has the rules that make files, and `gatherers` names those that only ask for some.
    """

    def __init__(self, studies: Mapping[str, Study], outdir: Path) -> None:
        self.studies, self.outdir = studies, outdir
        self._first = next(iter(studies.values()))

    @property
    def recipes(self) -> dict[str, Recipe]:
        return self._first.recipes

    @property
    def gatherers(self) -> list[str]:
        rules = (
            name for s in self.studies.values() for name in (*s.groups, *s.exhibits, *s.recipes)
        )
        return [name for name in dict.fromkeys(rules) if name not in self.recipes]

    def pattern(self, name: str) -> str:
        """The path of a solve's file, for Snakemake to fill in."""
        return self._first.path(name)

    def job(self, wildcards: Mapping[str, str]) -> Job:
        return self.studies[wildcards.get("variant", "")].jobs[wildcards["job"]]

    def solve(self, wildcards: Mapping[str, str]) -> Recipe:
        return self.studies[wildcards.get("variant", "")].solves[wildcards["job"]]

    def is_stale(self, recipe: Recipe) -> bool:
        return self._first.is_stale(recipe)

    def outputs(self, rule: str) -> list[str]:
        """Empty if the config has no runs for that rule."""
        return self._of_studies([rule])

    def awaited(self, recipe: Recipe, asked: Collection[str]) -> list[str]:
        """The files that a recipe must follow, beside its inputs, if these rules are asked for."""
        return []

    def why_missing(self, rule: str) -> str:
        return self._first.why_missing(rule)

    @property
    def ending(self) -> str:
        return f"See {self._first.path('results')} and {self._first.path('figures')}"

    def _of_studies(self, rules: Iterable[str]) -> list[str]:
        return [file for rule in rules for s in self.studies.values() for file in s.wanted(rule)]


class Sweep(Workload):
    """Each rule makes its files in every variant, and then their comparison."""

    def __init__(self, studies: Mapping[str, Study], outdir: Path) -> None:
        super().__init__(studies, outdir)
        templates = [portable(TEMPLATES / name) for name in ("page.html", "comparison.html")]
        self._comparison = Recipe(
            "experiments.engine.report.comparison.page.write_comparison",
            {"folders": {name: str(study.outdir) for name, study in studies.items()}},
            templates,
            [str(outdir / f"compare.{kind}") for kind in ("html", "csv")],
            str(outdir / "compare.fingerprint"),
        )

    @cached_property
    def recipes(self) -> dict[str, Recipe]:
        # No experiment can take a name with a hyphen.
        numbered = enumerate(self.studies.values(), 1)
        recipes = {
            f"{rule}-{k}": recipe for k, study in numbered for rule, recipe in study.recipes.items()
        }
        return recipes | {"compare-variants": self._comparison}

    def pattern(self, name: str) -> str:
        return str(self.outdir / "{variant}" / name)

    def outputs(self, rule: str) -> list[str]:
        files = super().outputs(rule)
        return files and files + self._comparison.outputs

    def awaited(self, recipe: Recipe, asked: Collection[str]) -> list[str]:
        if recipe is not self._comparison:
            return []
        return self._of_studies(sorted(asked)) or self._of_studies(["all"])

    @property
    def ending(self) -> str:
        return f"See {self._comparison.outputs[0]}"


def workload(
    sections: Sections,
    options: Mapping[str, str],
    config: Path = CONFIG,
) -> Workload:
    """`options` is what Snakemake's --config gave, as text."""
    if "sweep" not in options:
        study = Study(sections, options, config)
        return Workload({"": study}, study.outdir)
    shared = {key: value for key, value in options.items() if key != "sweep"}
    fixed = shared.get("overrides", "")
    preset = [f"preset={shared['preset']}"] if shared.get("preset") else []
    variants = swept(options["sweep"], " ".join([*preset, fixed]))
    words = ["sweep", *split_overrides(options["sweep"]), *preset, *split_overrides(fixed)]
    outdir, studies = output_folder(shared.get("outdir"), words), {}
    for name, overrides in zip(_folder_names(variants), variants, strict=True):
        own = {"overrides": " ".join([fixed, *overrides]), "outdir": str(outdir / name)}
        try:
            studies[name] = Study(sections, shared | own, config)
        except ConfigError as error:
            raise ConfigError(f"{error}\nin the variant {' '.join(overrides)}") from None
    return Sweep(studies, outdir)


def _folder_names(variants: list[list[str]]) -> list[str]:
    """Such as kappa-2, numbered if that leaves two alike."""
    names = []
    for overrides in variants:
        words = [
            re.sub(r"^[^=]*\.", "", override).replace("=-", "=minus") for override in overrides
        ]
        parts = (re.sub(r"[^A-Za-z0-9._]+", "-", word).strip("-.") for word in words)
        names.append("_".join(parts)[:80])
    if len({name.lower() for name in names}) == len(names):
        return names
    return [f"{k}_{name}" for k, name in enumerate(names, 1)]
