"""The mean cost of several arms on one problem."""

import pandas as pd


def with_strategy(runs: pd.DataFrame) -> pd.DataFrame:
    names = {0: "default strategy", 1: "standard, L = 1"}
    labels = [
        names.get(segments, f"{schedule}, L = {segments}")
        for schedule, segments in zip(runs.schedule, runs.segments, strict=True)
    ]
    return runs.assign(strategy=labels)


def cost_table(runs: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """A row for each value of the columns `keys`, with N for the samples."""
    runs = runs.rename(columns={"samples": "N"}).assign(unfinished=runs.failed | runs.cut_off)
    return (
        runs.groupby(keys, sort=False)
        .agg(
            iterations=("iterations", "mean"),
            passes=("passes", "mean"),
            time=("cpu_seconds", "mean"),
            runs=("unfinished", "size"),
            failed=("unfinished", "sum"),
        )
        .reset_index()
    )
