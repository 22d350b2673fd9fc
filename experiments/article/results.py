"""All that the article may rest on: the CSVs of one folder, and the settings behind them."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.engine.config.settings import look_up
from experiments.engine.report.summary import read_claims

_TEXTS = ("arm", "problem", "reading", "setting", "finding", "overrides")


class Results:
    def __init__(self, files: Sequence[Path], settings: Mapping[str, Any]) -> None:
        self._tables = {path.stem: path for path in files if path.suffix == ".csv"}
        self._settings = settings
        self.figures = [path.stem for path in files if path.suffix == ".pdf"]
        self.claims = read_claims(self._tables["claims"]).set_index("claim")

    def table(self, stem: str) -> pd.DataFrame:
        """Empty if its experiment has no runs."""
        if stem not in self._tables:
            return pd.DataFrame()
        texts: Any = dict.fromkeys(_TEXTS, str)
        table = pd.read_csv(self._tables[stem], dtype=texts, keep_default_na=False, na_values=[""])
        return table.fillna(dict.fromkeys(_TEXTS, ""))

    def setting(self, key: str) -> Any:
        """None if the config lacks it."""
        return look_up(self._settings, key)
