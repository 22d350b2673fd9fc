"""What one call of Snakemake is about: a study, or a sweep of them that ends in a comparison."""

import re
from collections.abc import Collection, Iterable, Mapping
from functools import partial
from pathlib import Path

from experiments.engine.cache.recipe import Recipe
from experiments.engine.config.compose import CONFIG
from experiments.engine.config.overrides import split_overrides, swept
from experiments.engine.config.values import ConfigError
from experiments.engine.report.recipes import comparison_recipe, report_recipes
from experiments.engine.robustness import Robustness
from experiments.engine.runs.section import Sections
from experiments.engine.runs.study import Study, output_folder, overrides_in

# No experiment can take a name with a hyphen.
COMPARISON = "compare-variants"


class Workload:
    """`options` is what Snakemake's --config gave, as text.

    Attributes:
        studies: By the name of each variant's folder. With no sweep there is one, named "".
        recipes: All but those of the solves, by rule. In a sweep, the variant's number follows.
        pattern: The output folder, with a wildcard for the variant in a sweep.
        robustness: The variants of that rule, which a sweep does not have.
    """

    def __init__(
        self, sections: Sections, options: Mapping[str, str], config: Path = CONFIG
    ) -> None:
        if "sweep" in options:
            self.outdir, self.studies = _sweep(sections, options, config)
        else:
            study = Study(sections, options, config)
            self.outdir, self.studies = study.outdir, {"": study}
        self.first = next(iter(self.studies.values()))
        self._reports = {name: report_recipes(study) for name, study in self.studies.items()}
        solving = {key: value for key, value in options.items() if key != "runs"}
        self.robustness = Robustness(self.first, partial(_variant, sections, solving, config))
        if "sweep" in options:
            self.pattern = self.outdir / "{variant}"
            self.recipes = self._numbered_recipes()
        else:
            self.pattern = self.outdir
            self.recipes = self._reports[""] | {"robustness": self.robustness.table}

    def outputs(self, rule: str) -> list[str]:
        """Empty if the config has no runs for that rule. A sweep adds its comparison."""
        files = self._of_studies([rule])
        if files and COMPARISON in self.recipes:
            files += self.recipes[COMPARISON].outputs
        return files

    def why_missing(self, rule: str) -> str:
        if rule == "robustness":
            return "it has its own variants, so leave out sweep"
        if rule == "archive":
            return "they come from an archive already, so leave out runs"
        return self.first.why_missing(rule)

    def awaited(self, rule: str, asked: Collection[str]) -> list[str]:
        """The files that a rule must follow, beside its inputs, if these rules are asked for."""
        if rule == "article" and "robustness" in asked:
            return self.robustness.table.outputs
        if rule != COMPARISON:
            return []
        return self._of_studies(sorted(asked)) or self._of_studies(["all"])

    @property
    def ending(self) -> str:
        if COMPARISON in self.recipes:
            return f"See {self.recipes[COMPARISON].outputs[0]}"
        return f"See {self.outdir / 'results'} and {self.outdir / 'figures'}"

    def _numbered_recipes(self) -> dict[str, Recipe]:
        recipes = {
            f"{rule}-{number}": recipe
            for number, own in enumerate(self._reports.values(), 1)
            for rule, recipe in own.items()
        }
        folders = {name: str(study.outdir) for name, study in self.studies.items()}
        return recipes | {COMPARISON: comparison_recipe(folders, self.outdir)}

    def _of_studies(self, rules: Iterable[str]) -> list[str]:
        return [file for rule in rules for name in self.studies for file in self._of(name, rule)]

    def _of(self, variant: str, rule: str) -> list[str]:
        study, recipes = self.studies[variant], self._reports[variant]
        if rule == "all":
            runs, parts = study.runs(study.planned), list(recipes)
        else:
            runs, parts = [], [part for part in study.rules_in(rule) if part in recipes]
        return runs + [file for part in parts for file in recipes[part].outputs]


def _sweep(
    sections: Sections, options: Mapping[str, str], config: Path
) -> tuple[Path, dict[str, Study]]:
    """Its outdir, and a study in a folder below that for each variant."""
    shared = {key: value for key, value in options.items() if key != "sweep"}
    fixed = overrides_in(shared)
    variants = swept(options["sweep"], fixed)
    words = ["sweep", *split_overrides(options["sweep"]), *fixed]
    outdir, studies = output_folder(shared.get("outdir"), words), {}
    for name, overrides in zip(_folder_names(variants), variants, strict=True):
        try:
            studies[name] = _variant(sections, shared, config, " ".join(overrides), outdir / name)
        except ConfigError as error:
            raise ConfigError(f"{error}\nin the variant {' '.join(overrides)}") from None
    return outdir, studies


def _variant(
    sections: Sections, options: Mapping[str, str], config: Path, overrides: str, outdir: Path
) -> Study:
    """With these overrides after those of the options."""
    own = {"overrides": f"{options.get('overrides', '')} {overrides}", "outdir": str(outdir)}
    return Study(sections, {**options, **own}, config)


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
