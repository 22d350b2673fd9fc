"""What the article is made from."""

from pathlib import Path

from experiments.engine.runs.section import Article, Section

_HERE = Path(__file__).parent

SECTION = Section(
    "The article",
    article=Article(
        "experiments.article.document.write_article",
        sources=tuple(_HERE / name for name in ("article.typ", "style.typ", "references.bib")),
        tables=(
            "table1_sine_methods",
            "table2_sine_large",
            "table3_svi_reinforcement",
            "extra_sine_levels",
            "extra_svi_exact",
            "extra_rivals",
            "extra_game_difficulty",
        ),
        figures=(
            "fig1_method",
            "fig2_market_distance",
            "fig5_sine_iterations",
            *(f"fig{k}_svi_sweep" for k in (7, 8, 9)),
            "extra_rivals_profile",
            "extra_game_difficulty",
        ),
    ),
)
