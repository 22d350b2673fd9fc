"""Numba's compiler, with a cache that cannot go stale and is not needed.

Numba renews cached code only when the function's own file changes, although that code also holds
the functions and constants of other files. It names a cache file after its function, so a digest
of all those files in the function's name gives each version of the source a cache of its own.
"""

import hashlib
import inspect
import re
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

from numba import njit
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., object])

_OWN_IMPORT = re.compile(rb"^(?:from|import) (grsaa[\w.]*)", re.MULTILINE)


def compiled(**options: Any) -> Callable[[Function], Function]:
    """For a function that Python calls. It is compiled afresh if no cache folder is writable."""

    def decorate(function: Function) -> Function:
        try:
            function.__qualname__ += f"_{_source_digest(function.__module__)}"
            return cast(Function, njit(cache=True, error_model="numpy", **options)(function))
        except (OSError, RuntimeError):  # no source to read, or nowhere to write
            return cast(Function, njit(error_model="numpy", **options)(function))

    return decorate


def inner(**options: Any) -> Callable[[Function], Function]:
    """For a function that only compiled code calls, and which is cached as part of that code."""
    return cast(Callable[[Function], Function], register_jitable(error_model="numpy", **options))


def in_place(function: Function) -> Function:
    """`inner`, for code that allocates nothing: counting references costs more than its work."""
    return inner(_nrt=False)(function)


def _source_digest(module: str) -> str:
    """Of a loaded module and of all that it imports from this package, however indirectly."""
    digest, modules = hashlib.sha256(), [module]
    for name in modules:
        source = _loaded_source(sys.modules[name])
        digest.update(source)
        imported = dict.fromkeys(found.decode() for found in _OWN_IMPORT.findall(source))
        modules += [other for other in imported if other in sys.modules and other not in modules]
    return digest.hexdigest()[:12]


def _loaded_source(module: ModuleType) -> bytes:
    """The text as first seen, kept on the spec: an edit takes effect only with a new one."""
    on_disk = Path(inspect.getfile(module)).read_bytes()
    source: bytes = vars(module.__spec__ or module).setdefault("_grsaa_source", on_disk)
    return source
