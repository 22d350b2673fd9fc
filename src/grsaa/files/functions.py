"""A user's function, named as FILE.py:FUNCTION."""

import importlib.util
import sys
import traceback
from importlib.machinery import SourceFileLoader
from pathlib import Path
from typing import cast

from grsaa.core.integrand import Function


def split_reference(reference: str) -> tuple[Path, str]:
    """The file and the function's name in a reference such as "model.py:score"."""
    file, _, name = reference.rpartition(":")
    if not file or not name.isidentifier():
        raise ValueError(f"name the function as FILE.py:FUNCTION, got {reference!r}")
    return Path(file), name


def load_function(reference: str) -> Function:
    """The function that a reference such as "model.py:score" names.

    The file is run as a module, and may import its neighbours.
    """
    path, name = split_reference(reference)
    if not path.is_file():
        raise ValueError(f"{path}: no such file")
    loader = SourceFileLoader(f"grsaa_user_{path.stem}", str(path.resolve()))
    spec = importlib.util.spec_from_loader(loader.name, loader)
    assert spec is not None
    module = sys.modules[loader.name] = importlib.util.module_from_spec(spec)
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)
    try:
        loader.exec_module(module)
    except (Exception, SystemExit) as error:
        raise ValueError(describe_failure(error, path) or f"{path}: {error}") from error
    if not callable(function := getattr(module, name, None)):
        own = [
            key
            for key, value in vars(module).items()
            if callable(value) and getattr(value, "__module__", None) == loader.name
        ]
        raise ValueError(f"{path} has no function {name!r}; it defines {', '.join(own) or 'none'}")
    return cast(Function, function)


def describe_failure(error: BaseException, path: Path) -> str | None:
    """One line on where in `path` the error arose; None if it did not pass through that file."""
    # Code that was sent to a worker has lost its file's name, but its globals still have it.
    frames = traceback.walk_tb(error.__traceback__)
    lines = [line for at, line in frames if at.f_globals.get("__file__") == str(path.resolve())]
    if not lines:
        return None
    return f"{path}, line {lines[-1]}: {type(error).__name__}: {' '.join(str(error).split())}"
