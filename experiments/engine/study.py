"""A plan, with the jobs that follow its solves: exhibits, verdicts and the report."""

import re
from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from experiments.engine.cache.fingerprint import portable
from experiments.engine.cache.recipe import Recipe
from experiments.engine.config import variant
from experiments.engine.config.settings import look_up
from experiments.engine.runs.plan import Plan
from experiments.engine.runs.section import Exhibits, Section, Shown, claims_in

TEMPLATES = Path(__file__).parent / "report/templates"


class Study(Plan):
    """What the Snakefile's rules are made from."""

    def outputs(self, rules: Iterable[str]) -> list[str]:
        """Of those among these rules that this config has runs for."""
        return [
            file for rule in rules if rule in self.recipes for file in self.recipes[rule].outputs
        ]

    def wanted(self, rule: str) -> list[str]:
        """The files that asking for a rule makes, be it one that gathers others."""
        if rule == "all":
            return [*self.runs(self._planned), *self.outputs(self.recipes)]
        return self.outputs(self.paper_rules if rule == "paper" else self.groups.get(rule, [rule]))

    def why_missing(self, rule: str) -> str:
        made = [self.exhibits[name] for name in self.groups.get(rule, [rule])]
        return self._why_not_run(name for exhibits in made for name in exhibits.experiments)

    @property
    def paper_rules(self) -> list[str]:
        return [rule for rule, made in self.exhibits.items() if made.in_paper]

    @cached_property
    def recipes(self) -> dict[str, Recipe]:
        """By rule: all but the solves."""
        recipes = {
            rule: self._exhibit_recipe(rule, made)
            for rule, made in self.exhibits.items()
            if self.runs(made.experiments)
        }
        shown = [file for recipe in recipes.values() for file in recipe.outputs]
        recipes["claims"] = claims = self._claims_recipe()
        recipes["provenance"] = provenance = self._recipe(
            "provenance",
            "report.provenance.write_provenance",
            [recipe.outputs[-1] for recipe in self.solves.values()],
            ["results/provenance.json"],
            seed=self.settings.plain["seed"],
            overrides=self.overrides,
            differences=self.differences,
        )
        templates = [portable(TEMPLATES / name) for name in ("page.html", "report.html")]
        recipes["report"] = self._recipe(
            "report",
            "report.page.write_report",
            [*claims.outputs, *provenance.outputs, *shown, *templates],
            ["results/report.html"],
            sections=[self._contents(section) for section in self.sections],
            in_brief=self.in_brief,
        )
        blocks = [
            self.path(f"results/tables/{stem}.md")
            for rule, made in self.exhibits.items()
            for stem, shown in made.tables.items()
            if shown.in_readme and rule in recipes
        ]
        recipes["summary"] = self._recipe(
            "summary",
            "report.summary.write_summary",
            [claims.outputs[0], *blocks],
            ["results/claims.md"],
            differences=self.in_brief,
            renews_readme=not self.differences and self.outdir == Path(),
        )
        return recipes

    def _recipe(
        self, rule: str, function: str, inputs: list[str], outputs: Sequence[str], **arguments: Any
    ) -> Recipe:
        fingerprint = self.path(f"results/fingerprints/{rule}.fingerprint")
        paths = [self.path(output) for output in outputs]
        return Recipe(f"experiments.engine.{function}", arguments, inputs, paths, fingerprint)

    def _exhibit_recipe(self, rule: str, made: Exhibits) -> Recipe:
        printed = [f"paper.{name}" for name in made.printed]
        is_comparable = not self._departures(made.experiments, printed)
        return self._recipe(
            rule,
            "report.exhibits.write_exhibits",
            self.runs(made.experiments, made.select),
            made.files,
            builder=made.builder,
            paper={name: self.settings.plain["paper"][name] for name in made.printed}
            if is_comparable
            else {},
            tables={stem: self._shown(made, stem, shown) for stem, shown in made.tables.items()},
            is_variant=bool(self.differences),
            differences=self.in_brief if made.tables else [],
        )

    def _claims_recipe(self) -> Recipe:
        names = [section.claims for section in self.sections if section.claims]
        claims = claims_in(names)
        return self._recipe(
            "claims",
            "report.verdicts.write_claims",
            self.runs(name for c in claims.values() for name in (c.experiment, *c.also_reads)),
            ["results/claims.csv", "results/checks.csv"],
            groups=names,
            settings={key: self.settings.plain[key] for key in ("claims", "paper")},
            departures={
                name: self._departures([claim.experiment, *claim.also_reads], claim.stated)
                for name, claim in claims.items()
            },
            missing={
                claim.experiment: self._why_not_run([claim.experiment])
                for claim in claims.values()
                if not self.runs([claim.experiment])
            },
            differences=self.differences,
        )

    def _contents(self, section: Section) -> dict[str, Any]:
        """For the report: the section's exhibits, and a line on each experiment that it lacks."""
        exhibits = [
            {"stem": stem, "kind": kind, **self._shown(made, stem, shown)}
            for made in section.exhibits.values()
            if self.runs(made.experiments)
            for kind, by_stem in (("csv", made.tables), ("png", made.figures))
            for stem, shown in by_stem.items()
        ]
        names = [experiment.key.name for experiment in section.experiments]
        missing = [
            self._why_not_run([name])
            for name in names
            if name not in self._planned
            and look_up(variant.shipped(), f"experiment.{name}.enabled", True)
        ]
        return {"title": section.title, "exhibits": exhibits, "missing": missing}

    def _shown(self, made: Exhibits, stem: str, shown: Shown) -> dict[str, Any]:
        return {
            "title": shown.title,
            "caption": self._caption(made, shown.caption),
            "source": shown.source or stem,
            "view": {"columns": dict(shown.columns), "paper_below": shown.paper_below},
        }

    def _caption(self, made: Exhibits, text: str) -> str:
        if not made.printed:
            return text
        if not self._departures(made.experiments, [f"paper.{name}" for name in made.printed]):
            return re.sub(r"\[\[(.*?)\]\]", r"\1", text)
        left_out = "The paper's values are left out, since this is not its setting."
        return re.sub(r" ?\[\[.*?\]\]", "", text) + f" {left_out}" * ("[[" in text)
