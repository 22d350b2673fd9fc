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
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

from numba import njit
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

_Python = TypeVar("_Python", bound=Callable[..., object])

_OWN_IMPORT = re.compile(rb"^(?:from|import) (grsaa[\w.]*)", re.MULTILINE)


class _OptionalCache(FunctionCache):
    """Numba's cache, except that a damaged file or a full disk only costs a compilation."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)  # type: ignore[no-untyped-call]
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):
                self.flush()  # type: ignore[no-untyped-call]
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)  # type: ignore[no-untyped-call]


def compiled(**options: Any) -> Callable[[_Python], _Python]:
    """For a function that Python calls. It is compiled afresh if no cache folder is writable."""

    def decorate(function: _Python) -> _Python:
        dispatcher = njit(error_model="numpy", **options)(function)
        with suppress(OSError, RuntimeError):  # no source to read, or nowhere to write
            function.__qualname__ += f"_{_source_digest(function.__module__)}"
            dispatcher._cache = _OptionalCache(function)  # type: ignore[no-untyped-call]
        return cast(_Python, dispatcher)

    return decorate


def inner(**options: Any) -> Callable[[_Python], _Python]:
    """For a function that only compiled code calls, and which is cached as part of that code."""
    return cast(Callable[[_Python], _Python], register_jitable(error_model="numpy", **options))


def in_place(function: _Python) -> _Python:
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
