"""The verdicts on the paper's claims, and how they move with what the paper omits."""

from typing import Any

import pandas as pd

from experiments.article.results import Results
from experiments.article.wording import as_table, listed, sentences
from experiments.engine.config.robustness import DEFAULT
from experiments.engine.report.summary import papers_claims, qualified, tally
from experiments.engine.report.verdicts import NOT_REPRODUCED, PARTLY, REPRODUCED

# The claims that the abstract names.
_MAIN = {
    "market_prices": "the prices in the paper's market example",
    "dh_beats_sh": "the method's lead over a simplicial homotopy",
    "dh_reaches": "its success on large systems",
    "reinforcement_wins": "the saving from growing the sample",
    "best_segments": "the advised number of stages in which to grow the sample",
}
_OPENINGS = {
    REPRODUCED: "We reproduce",
    PARTLY: "We reproduce only in part",
    NOT_REPRODUCED: "We do not reproduce",
    None: "These runs give no verdict on",
}
_OUTCOMES = ("held", "open", "failed")


def contents(results: Results) -> dict[str, Any]:
    claims = papers_claims(results.claims)
    own = results.claims.drop(claims.index)
    columns = {"§": claims.section, "The paper's claim": claims.paper}
    columns |= {"Verdict": qualified(claims), "Finding": claims.finding}
    return {
        "tally": tally(claims),
        "main": _main(claims),
        "table": as_table(pd.DataFrame(columns)),
        "findings": results.claims.finding.to_dict(),
        "own": [f"{c.paper} ({c.verdict}). {c.finding}" for c in own.itertuples()],
        "readings": _readings(results.table("checks"), claims),
        "robustness": _robustness(results, claims),
    }


def _main(claims: pd.DataFrame) -> str:
    named: dict[str | None, list[str]] = {verdict: [] for verdict in _OPENINGS}
    for claim, words in _MAIN.items():
        verdict, depends = claims.verdict[claim], claims.depends[claim]
        aside = f" (the verdict depends on {depends})" if depends else ""
        named[verdict if verdict in named else None].append(words + aside)
    return sentences(*(f"{_OPENINGS[v]} {listed(words)}." for v, words in named.items() if words))


def _readings(checks: pd.DataFrame, claims: pd.DataFrame) -> dict[str, Any] | None:
    """For each claim that has several readings, how its checks end in each."""
    checks = checks[(checks.reading != "") & checks.outcome.isin(_OUTCOMES)]
    checks = checks[checks.groupby("claim").reading.transform("nunique") > 1]
    if checks.empty:
        return None
    cells: dict[str, dict[str, str]] = {}
    for (claim, reading), own in checks.groupby(["claim", "reading"], sort=False):
        counts = " / ".join(str((own.outcome == outcome).sum()) for outcome in _OUTCOMES)
        cells.setdefault(str(reading).replace(", ", ": ", 1), {})[claims.paper[str(claim)]] = counts
    table = pd.DataFrame(cells).fillna("")
    by_sign = sorted(table, key=lambda reading: str(reading).partition(":")[0])
    return as_table(table[by_sign].reset_index(names="Claim"))


def _robustness(results: Results, claims: pd.DataFrame) -> dict[str, Any] | str:
    """What moves with which setting, or else a sentence on why that is not known."""
    table = results.table("extra_robustness")
    if table.empty:
        return "That has not been run for these results."
    if not _is_current(table, results):
        return "Its last table is from other runs or settings than these, so it is left out."
    verdicts = table.pivot(index="setting", columns="claim", values="verdict")
    overrides = table.groupby("setting", sort=False).overrides.first().drop(DEFAULT)
    rows = []
    for claim, default in claims.verdict.items():
        others = verdicts[str(claim)].reindex(overrides.index).rename(_spaced)
        moved = others[others != default]
        moves = [f"{to} with {listed(own.index)}" for to, own in moved.groupby(moved, sort=False)]
        if moves:
            rows.append([claims.paper[str(claim)], default, "; ".join(moves)])
    cells = pd.DataFrame(rows, columns=["Claim", "Verdict", "It becomes"])
    return {
        "settings": [(_spaced(name), text) for name, text in overrides.items()],
        "summary": f"Under at least one of them, {len(rows)} of the {len(claims)} verdicts change",
        "table": as_table(cells) if rows else None,
    }


def _is_current(table: pd.DataFrame, results: Results) -> bool:
    """It may be a committed file with no fingerprint. But findings quote counts, which repeat."""
    if not {"finding", "overrides"} <= set(table):
        return False
    given = {name: text for name, text in results.setting("robustness").items() if text}
    if dict(zip(table.setting, table.overrides, strict=True)) != {DEFAULT: "", **given}:
        return False
    theirs = table[table.setting == DEFAULT].set_index("claim")
    return all(dict(theirs[name]) == dict(results.claims[name]) for name in ("verdict", "finding"))


def _spaced(name: object) -> str:
    return str(name).replace("_", " ")
