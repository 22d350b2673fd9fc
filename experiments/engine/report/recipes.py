"""The jobs that follow a study's solves: its exhibits, its verdicts and its report."""

import hashlib
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from experiments.engine.cache.fingerprint import portable
from experiments.engine.cache.recipe import Recipe
from experiments.engine.config import variant
from experiments.engine.config.robustness import DEFAULT, ROBUSTNESS
from experiments.engine.config.settings import look_up
from experiments.engine.output import write_text
from experiments.engine.runs.planning import BY_USE
from experiments.engine.runs.section import Article, Exhibits, Section, Shown, claims_in
from experiments.engine.runs.study import Study

TEMPLATES = Path(__file__).with_name("templates")
ROBUSTNESS_FOLDER = "variants/robustness"


def report_recipes(study: Study) -> dict[str, Recipe]:
    """By rule. Exhibits that this config has no runs for are left out."""
    exhibits = {
        rule: _exhibits(study, rule, made)
        for rule, made in study.exhibits.items()
        if study.runs(made.experiments)
    }
    claims, solves = claims_recipe(study), study.solves.values()
    provenance = _recipe(
        study,
        "provenance",
        "provenance.write_provenance",
        [study.archive] if study.archive else [solve.outputs[-1] for solve in solves],
        ["results/provenance.json"],
        seed=study.settings.plain["seed"],
        overrides=study.overrides,
        differences=study.differences,
        is_redrawn=bool(study.archive),
    )
    shown = [file for recipe in exhibits.values() for file in recipe.outputs]
    shown = [file for file in shown if Path(file).parent.name != "curves"]
    report = _recipe(
        study,
        "report",
        "page.write_report",
        [*claims.outputs, *provenance.outputs, *shown, *_templates("report.html")],
        ["results/report.html"],
        sections=[_contents(study, section) for section in study.sections],
        in_brief=study.in_brief,
    )
    in_readme = [
        study.path(f"results/tables/{stem}.md")
        for rule in exhibits
        for stem, table in study.exhibits[rule].tables.items()
        if table.in_readme
    ]
    summary = _recipe(
        study,
        "summary",
        "summary.write_summary",
        [claims.outputs[0], *in_readme],
        ["results/claims.md"],
        differences=study.in_brief,
        renews_readme=not study.differences and study.outdir == Path(),
    )
    recipes = dict(exhibits, claims=claims, provenance=provenance, report=report, summary=summary)
    for section in study.sections:
        if section.article:
            recipes["article"] = _article(study, section.article, claims.outputs, shown)
    if not study.archive:
        recipes["archive"] = Recipe(
            "experiments.engine.runs.archive.pack",
            {},
            [*provenance.outputs, *(file for solve in solves for file in solve.outputs)],
            [study.path("results/runs.zip")],
            study.path("results/fingerprints/archive.fingerprint"),
        )
    return recipes


def _article(study: Study, article: Article, verdicts: list[str], shown: list[str]) -> Recipe:
    names = {f"{stem}.csv" for stem in article.tables} | {f"{stem}.pdf" for stem in article.figures}
    inputs = [*verdicts, *(file for file in shown if Path(file).name in names)]
    return Recipe(
        article.builder,
        {"settings": variant.compared(study.settings), "in_brief": study.in_brief},
        [*inputs, *map(portable, article.sources)],
        [study.path("results/article.pdf")],
        study.path("results/fingerprints/article.fingerprint"),
        if_present=robustness_recipe(study).outputs[:1],
    )


def report_entries(study: Study) -> dict[str, dict[str, Any]]:
    """For `snakemake --report`: the arguments of its `report`, by the file of each exhibit."""
    entries = {}
    for section in study.sections:
        for shown in _contents(study, section)["exhibits"]:
            stem, is_table = shown["stem"], shown["kind"] == "csv"
            file = f"results/tables/{stem}.md" if is_table else f"figures/{stem}.png"
            entries[study.path(file)] = {
                "caption": _caption_file(f"{shown['title']}. {shown['caption']}"),
                "category": re.sub(r"[{}<>]", "", section.title),  # no wildcard, and no tag
            }
    return entries


def _caption_file(text: str) -> str:
    """It is read as a Jinja template of reStructuredText, so every sign in it is escaped."""
    escaped = re.sub(r"([^\w ]|_)", r"\\\1", " ".join(text.split()))
    path = Path(f".snakemake/captions/{hashlib.sha256(text.encode()).hexdigest()[:16]}.rst")
    if not path.is_file():
        write_text(path, escaped)
    return str(path.resolve())


def comparison_recipe(folders: dict[str, str], outdir: Path) -> Recipe:
    """`folders` has the outdir of each variant, by the name to show."""
    return Recipe(
        f"{__package__}.comparison.page.write_comparison",
        {"folders": folders},
        _templates("comparison.html"),
        [str(file) for file in comparison_files(outdir)],
        str(outdir / "compare.fingerprint"),
    )


def robustness_recipe(study: Study) -> Recipe:
    """It gathers the verdicts of a variant for each setting."""
    given = {name: text for name, text in study.settings[ROBUSTNESS].items() if text}
    settings, folder = {DEFAULT: "", **given}, study.outdir / ROBUSTNESS_FOLDER
    # An edited config has the shipped one's outdir, where this table is costly to make again.
    is_kept_out = study.differences and study.outdir.resolve() == Path.cwd()
    outdir = folder if is_kept_out else study.outdir
    return Recipe(
        f"{__package__}.robustness.write_robustness",
        {"settings": settings, "in_brief": study.in_brief},
        [str(folder / name / "results/claims.csv") for name in settings],
        [str(outdir / f"results/tables/extra_robustness.{kind}") for kind in ("csv", "md", "tex")],
        str(outdir / "results/fingerprints/robustness.fingerprint"),
    )


def comparison_files(outdir: Path) -> list[Path]:
    return [outdir / "compare.html", outdir / "compare.csv"]


def _templates(page: str) -> list[str]:
    return [portable(TEMPLATES / name) for name in ("page.html", page)]


def _recipe(
    study: Study, rule: str, function: str, inputs: list[str], outputs: Sequence[str], **given: Any
) -> Recipe:
    """`function` is in this package. It is named, not imported, so that planning loads no plots."""
    fingerprint = study.path(f"results/fingerprints/{rule}.fingerprint")
    paths = [study.path(output) for output in outputs]
    return Recipe(f"{__package__}.{function}", given, inputs, paths, fingerprint)


def _exhibits(study: Study, rule: str, made: Exhibits) -> Recipe:
    printed = made.printed if _is_the_papers_setting(study, made) else ()
    differences = _differences_in(study, made)
    return _recipe(
        study,
        rule,
        "exhibits.write_exhibits",
        study.runs(made.experiments, made.select),
        made.files,
        builder=made.builder,
        paper={name: study.settings.plain["paper"][name] for name in printed},
        tables={stem: _shown(study, made, stem, shown) for stem, shown in made.tables.items()},
        is_variant=bool(differences) and not made.is_own,
        differences=differences if made.tables else [],
        arguments=dict(made.arguments),
    )


def _differences_in(study: Study, made: Exhibits) -> list[str]:
    """In brief, those from the shipped config that bear on these exhibits."""
    jobs = made.select([job for name in made.experiments for job in study.planned.get(name, ())])
    keys = ["seed", "tol", *made.settings, *(f"paper.{name}" for name in made.printed)]
    keys += [] if made.is_own else [f"experiment.{name}" for name in made.experiments]
    keys += [key.path for key in BY_USE if any(getattr(job, key.name) for job in jobs)]
    origins = {case.origin.build for job in jobs for case in job.cases}
    keys += [origin for origin in sorted(origins) if origin.startswith("problem.")]
    return study.in_brief_under(keys)


def claims_recipe(study: Study) -> Recipe:
    groups = [section.claims for section in study.sections if section.claims]
    claims = claims_in(groups)
    read = [study.runs((c.experiment, *c.also_reads), c.select) for c in claims.values()]
    return _recipe(
        study,
        "claims",
        "verdicts.write_claims",
        list(dict.fromkeys(file for files in read for file in files)),
        ["results/claims.csv", "results/checks.csv"],
        groups=groups,
        settings={key: study.settings.plain[key] for key in ("claims", "paper")},
        departures={
            name: study.departures([claim.experiment, *claim.also_reads], claim.stated)
            for name, claim in claims.items()
        },
        missing={
            claim.experiment: study.why_not_run([claim.experiment])
            for claim in claims.values()
            if not study.runs([claim.experiment])
        },
        differences=study.differences,
    )


def _contents(study: Study, section: Section) -> dict[str, Any]:
    """For the report: the section's exhibits, and a line on each experiment that it lacks."""
    exhibits = [
        {"stem": stem, "kind": kind, **_shown(study, made, stem, shown)}
        for made in section.exhibits.values()
        if study.runs(made.experiments)
        for kind, by_stem in (("csv", made.tables), ("png", made.figures))
        for stem, shown in by_stem.items()
    ]
    names = [experiment.key.name for experiment in section.experiments]
    missing = [
        study.why_not_run([name])
        for name in names
        if name not in study.planned
        and look_up(variant.shipped(), f"experiment.{name}.enabled", True)
    ]
    return {"title": section.title, "exhibits": exhibits, "missing": missing}


def _shown(study: Study, made: Exhibits, stem: str, shown: Shown) -> dict[str, Any]:
    return {
        "title": shown.title,
        "caption": _caption(study, made, shown.caption),
        "source": shown.source or stem,
        "label": shown.label,
        "math": shown.has_mathematics,
        "view": {"columns": dict(shown.columns), "paper_below": shown.paper_below},
    }


def _caption(study: Study, made: Exhibits, text: str) -> str:
    if not made.printed or "[[" not in text:
        return text
    if _is_the_papers_setting(study, made):
        return re.sub(r"\[\[(.*?)\]\]", r"\1", text)
    ours = re.sub(r" ?\[\[.*?\]\]", "", text)
    return f"{ours} The paper's values are left out, since this is not its setting."


def _is_the_papers_setting(study: Study, made: Exhibits) -> bool:
    return not study.departures(made.experiments, [f"paper.{name}" for name in made.printed])
