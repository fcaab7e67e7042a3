"""Calls and arguments as text, for a repr or a message."""

from __future__ import annotations

import re

from .._messages import syntax

_PIECE = re.compile(r"""'[^']*'|"[^"]*"|(-?[\d.]+): |=?[\[{]|[\]}]|: |\bTrue\b|\bFalse\b""")
_IN_R = {"]": ")", "}": ")", ": ": " = ", "True": "TRUE", "False": "FALSE"}
_IN_R |= {"[": "c(", "{": "c(", "=[": " = c(", "={": " = c("}


def call_text(function: str, *arguments: str, **options: object) -> str:
    """A call with these ``arguments``, already text, and the ``options`` that are not ``None``."""
    named = (f"{name}={value!r}" for name, value in options.items() if value is not None)
    return f"{function}({', '.join([*arguments, *named])})"


def as_typed(code: str) -> str:
    """Code that holds the user's lists or dicts, in the reader's language."""
    in_r = _PIECE.sub(lambda m: f"'{m[1]}' = " if m[1] else _IN_R.get(m[0], m[0]), code)
    return syntax(code, in_r)
