"""What pandas, NumPy and R write is read back equal, or refused with an option that settles it.

GRSAA_SEEDS=20000 pytest -s tests/files/test_round_trip.py runs more tables and prints the shares.
"""

import os
from dataclasses import replace

import numpy as np
import pytest

from grsaa.files import read_samples
from tests.files.writers import WRITERS

SEEDS = int(os.environ.get("GRSAA_SEEDS", 120))


def needs_an_option(written, path):
    """Whether the file needs an option. However it is read, the values must be those written."""
    path.write_bytes(written.text.encode())
    form = replace(written.form, totals="keep")
    if written.is_two_tables:
        assert read_samples(path, form=form).values.tolist() == written.values.tolist()
        return True
    requests = [(None, written.values)]
    if written.names:
        requests.append((written.names[::-1], written.values[:, ::-1]))
    messages = []
    for columns, values in requests:
        try:
            table = read_samples(path, columns)
        except ValueError as error:
            messages.append(str(error))
            table = read_samples(path, columns, form)
        assert table.values.tolist() == values.tolist(), written.text[:500]
    assert all(" may " in message and "(--" in message for message in messages), messages
    return bool(messages)


@pytest.mark.parametrize("write", WRITERS)
def test_no_table_is_misread_and_few_need_an_option(write, tmp_path):
    tables = (write(np.random.default_rng(seed)) for seed in range(SEEDS))
    share = np.mean([needs_an_option(written, tmp_path / "table") for written in tables])
    print(f"{write.__name__}: {share:.1%} of {SEEDS} tables need an option")
    assert share < 0.15
