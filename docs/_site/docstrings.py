"""Keeps out of the API reference what Python generates and no user calls."""

from enum import EnumType
from typing import Any

from sphinx.application import Sphinx

import grsaa


def _skip_tuple_fields(app: Sphinx, kind: str, name: str, member: Any, *_: Any) -> bool | None:
    return True if str(member.__doc__).startswith("Alias for field number") else None


def _hide_constructors(
    app: Sphinx, kind: str, name: str, member: Any, *_: Any
) -> tuple[str, None] | None:
    return ("", None) if member is grsaa.Result or isinstance(member, EnumType) else None


def setup(app: Sphinx) -> None:
    app.connect("autodoc-skip-member", _skip_tuple_fields)
    app.connect("autodoc-process-signature", _hide_constructors)
