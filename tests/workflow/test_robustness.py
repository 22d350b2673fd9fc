"""The rule `robustness`: what it plans, where it writes, and its tables."""

from pathlib import Path

import pandas as pd
import pytest

from experiments.engine.config import variant
from experiments.engine.config.robustness import ROBUSTNESS
from experiments.engine.config.values import ConfigError
from experiments.engine.report.robustness import write_robustness
from experiments.engine.workload import Workload
from experiments.sections import sections


def workload(folder, **options):
    return Workload(sections, options, folder.path / "config")


def test_a_setting_solves_only_what_the_claims_read_and_it_changes(folder):
    work = workload(folder, preset="quick", outdir="out")

    def experiments(setting):
        """Those that it solves, and those that it takes from the base."""
        inputs = [Path(name) for name in work.robustness.claims(setting).inputs]
        own = {path for path in inputs if setting in path.parts}
        return ({path.parent.name for path in paths} for paths in (own, {*inputs} - own))

    own, shared = experiments("near_starts")
    assert shared == {"market", "market_error"}
    assert {"sine_methods", "svi_sweep", "svi_exact"} <= own
    assert not own & {"sine_levels", "rival_methods", "schedules"}
    assert not [name for name in work.robustness.claims("near_starts").inputs if "secant" in name]
    assert list(experiments("wide_steps"))[1] == {"sine_large_simplicial"}
    assert (
        work.robustness.study("wide_steps").settings.plain["experiment"]["market"]["samples"] == 1e3
    )
    assert not [name for name in work.outputs("all") if "robustness" in name]


def test_only_the_shipped_config_writes_into_results(folder):
    assert variant.shipped()["robustness"] == ROBUSTNESS.default
    table = "results/tables/extra_robustness.csv"
    assert workload(folder).recipes["robustness"].outputs[0] == table
    folder.edit("config/config.yaml", "seed: 0", "seed: 7")
    robustness = workload(folder).robustness
    written = [*robustness.table.outputs, *robustness.claims("default").outputs]
    assert all(name.startswith("variants/robustness/") for name in written)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("mine: sed=1", "sed: unknown key.*\nin robustness.mine"),
        ("mine: problem.sine.law.name=nrm", "problem.sine.law.*\nin robustness.mine"),
        ("../up: seed=3", "robustness: rename '../up'"),
    ],
)
def test_a_mistake_in_a_setting_is_named_before_any_job(folder, line, message):
    folder.edit("config/robustness.yaml", "seed_1: seed=1", line)
    with pytest.raises(ConfigError, match=message):
        workload(folder).robustness.study("mine")


def test_the_tables_show_which_verdicts_move_and_with_what(tmp_path):
    found = {"default": ["partly", "passed"], "seed_1": ["partly", "passed"]}
    found["wide_steps"] = ["reproduced", "passed"]
    claims = pd.DataFrame(
        {"claim": ["a", "b"], "paper": ["It wins", "It falls"], "section": "5.10"}
    )
    inputs = [tmp_path / f"{name}.csv" for name in found]
    for path, verdicts in zip(inputs, found.values(), strict=True):
        claims.assign(verdict=verdicts, finding="So it is.").to_csv(path)
    outputs = [tmp_path / f"table.{kind}" for kind in ("csv", "md", "tex")]
    write_robustness(inputs, outputs, dict(zip(found, ["", "seed=1", "angle=1"], strict=True)), [])
    table = pd.read_csv(outputs[0])
    assert list(table) == ["claim", "setting", "verdict", "finding", "overrides"]
    assert table.groupby("setting").verdict.agg(list).to_dict() == found
    text = outputs[1].read_text("utf-8")
    assert "1 of 2 move" in text
    assert "| Claim | Verdict | seed 1 | wide steps |" in text
    assert "| 5.10 It wins | partly | = | reproduced |" in text
