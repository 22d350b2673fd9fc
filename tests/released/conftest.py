"""`stored/` holds what version 0.1.0 wrote, and `stored/0.2.0/` that of 0.2.0.

Never regenerate those files.
"""

import tarfile
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def stored():
    return Path(__file__).with_name("stored")


@pytest.fixture
def init_folder(stored, tmp_path):
    """The workflow as that version's `grsaa init` wrote it."""
    with tarfile.open(stored / "init_folder.tar.xz") as archive:
        archive.extractall(tmp_path / "released", filter="data")
    return tmp_path / "released"
