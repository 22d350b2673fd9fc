"""`stored/` holds what version 0.1.0 wrote, and `stored/VERSION/` what a later one did.

Never regenerate those files.
"""

import tarfile
from pathlib import Path

import pytest


@pytest.fixture
def version():
    """A test of another version is parametrised by this name."""
    return "0.1.0"


@pytest.fixture
def stored(version):
    first = Path(__file__).with_name("stored")
    return first if version == "0.1.0" else first / version


@pytest.fixture
def init_folder(stored, tmp_path):
    """The workflow as that version's `grsaa init` wrote it."""
    with tarfile.open(stored / "init_folder.tar.xz") as archive:
        archive.extractall(tmp_path / "released", filter="data")
    return tmp_path / "released"
