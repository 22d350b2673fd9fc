"""A small compiled module, added to the package for each test, is loaded as by a new process."""

import importlib
import sys
from pathlib import Path

import numba
import pytest

import grsaa

SOURCES = {
    "toy_constant": "FACTOR = 2\n",
    "toy_helper": "from grsaa.core.compiling import inner\nfrom grsaa.toy_constant import FACTOR\n"
    "@inner()\ndef scaled(x):\n    return FACTOR * x\n",
    "toy": "from grsaa.core.compiling import compiled\nfrom grsaa.toy_helper import scaled\n"
    "@compiled()\ndef run(x):\n    return scaled(x) + 1\n",
}


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.setattr(grsaa, "__path__", [*grsaa.__path__, str(tmp_path)])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    for name, source in SOURCES.items():
        (tmp_path / f"{name}.py").write_text(source)

    def forget():
        for name in SOURCES:
            sys.modules.pop(f"grsaa.{name}", None)
            vars(grsaa).pop(name, None)

    def load():
        forget()
        return importlib.import_module("grsaa.toy").run

    yield load
    forget()


def test_cached_code_is_used_until_a_file_behind_it_changes(load, tmp_path):
    assert load()(10) == 21
    again = load()
    assert again(10) == 21
    assert again.stats.cache_hits
    (tmp_path / "toy_helper.py").write_text(SOURCES["toy_helper"].replace("*", "+"))
    assert load()(10) == 13
    (tmp_path / "toy_constant.py").write_text("FACTOR = 3\n")
    assert load()(10) == 14


def test_a_reload_does_not_file_old_code_under_a_new_source(load, tmp_path):
    load()
    (tmp_path / "toy_constant.py").write_text("FACTOR = 3\n")
    assert importlib.reload(sys.modules["grsaa.toy"]).run(10) == 21
    assert load()(10) == 31


def test_code_is_compiled_where_no_cache_can_be_written(load, tmp_path, monkeypatch):
    blocked = tmp_path / "__pycache__"
    blocked.touch()  # a file in the folder's place stops root too
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(blocked))
    run = load()
    assert run(10) == 21
    assert run.signatures
    assert run.stats.cache_path is None


def test_code_is_compiled_if_the_cache_is_damaged_or_the_disk_full(load, tmp_path, monkeypatch):
    def full(*_):
        raise OSError("No space left on device")

    load()(10)
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"")
    assert load()(10) == 21
    again = load()
    assert (again(10), bool(again.stats.cache_hits)) == (21, True)
    monkeypatch.setattr("os.replace", full)
    index.write_bytes(b"")
    assert load()(10) == 21


def test_no_other_module_uses_numbas_cache():
    sources = Path(grsaa.__file__).parent.rglob("*.py")
    users = [path.name for path in sources if "njit" in path.read_text("utf-8")]
    assert users == ["compiling.py"]
