"""Warnings, notes, and the checks of arguments that all analyses share."""

from __future__ import annotations

import inspect
import math
import numbers
import os
import re
import warnings
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

import numpy as np

IN_R = os.environ.get("CAUSALBOUND_SYNTAX") == "R"
"""Whether this process answers the R package, which sets that variable."""


def syntax(python: str, r: str) -> str:
    """Code that a message suggests, as its reader would type it."""
    return r if IN_R else python


NAN, NONE = syntax("NaN", "NA"), syntax("None", "NULL")
TRUE, FALSE = syntax("True", "TRUE"), syntax("False", "FALSE")
EFFECTS = syntax("effects()", "exposure_effects()")


class Note(str):
    """A line of a result's ``notes``. One that casts ``doubt`` is also raised as a warning.

    Its ``code`` names its kind, and stays the same in every release, as its words need not. Notes
    with one ``cause`` raise one warning; by default that is the text without its numbers.
    """

    code: str
    doubt: bool
    cause: str
    absent: tuple[str, tuple[object, ...]] | None = None
    """An expression and the values that it never found, which other rows may yet have."""

    def __new__(cls, text: str, code: str, *, doubt: bool = True, cause: str = "") -> Note:
        note = super().__new__(cls, text)
        note.code, note.doubt = code, bool(doubt)
        note.cause = cause or re.sub(r"(?<![\w'])-?\d[\d.,]*", "", text)
        return note

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return str(self), self.code

    def but(self, text: str = "", **changes: Any) -> Note:
        """The same note with other words, or other attributes."""
        note = Note(text or self, self.code)
        vars(note).update(vars(self), **changes)
        return note

    def of(self, owner: str) -> Note:
        """The same note, prefixed with the part of a result that it is about."""
        return self.but(f"{owner}: {self}")


class CausalBoundWarning(UserWarning):
    """A result was computed, but there is a reason to doubt it."""

    @property
    def code(self) -> str:
        """The kind of warning, such as ``"monotonicity"``. It is the same in every release."""
        return getattr(self.args[0], "code", "") if self.args else ""


class SlowWarning(CausalBoundWarning):
    """A long calculation is about to start."""


class Refusal(ValueError):
    """An input that the package has looked at and cannot take, with the remedy. Any other
    ``ValueError`` from it is a bug."""


def raise_warnings(notes: Iterable[Note]) -> None:
    """Warn at the user's line, once for each cause. Call it from the public function itself."""
    raised = set()
    for note in notes:
        if note.doubt and note.cause not in raised:
            raised.add(note.cause)
            warnings.warn(CausalBoundWarning(note), stacklevel=3)


def warn_now(text: str) -> None:
    """Warn of a long wait at the user's line, from any depth, without waiting for the result."""
    frame, depth = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("causalbound."):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(SlowWarning(Note(text, "slow")), stacklevel=depth)


def attributed(sources: list[tuple[str, list[Note]]]) -> list[Note]:
    """Each distinct note once. One that not all sources have says whose it is."""
    owners: dict[Note, list[str]] = {}
    for name, notes in sources:
        for note in dict.fromkeys(notes):
            owners.setdefault(note, []).append(name)
    return [
        note if len(names) == len(sources) else note.of(", ".join(names))
        for note, names in owners.items()
    ]


def show(value: object, most: int | None = 80) -> str:
    """A repr of at ``most`` so many characters, without NumPy's type names."""
    if isinstance(value, tuple):
        return f"({', '.join(show(item, most) for item in value)})"
    if isinstance(value, np.float32 | np.float16):
        value = float(str(value))
    elif isinstance(value, np.datetime64):
        value = str(value)
    text = repr(value.item() if isinstance(value, np.generic) else value)
    return text if most is None or len(text) <= most else text[: most - 3] + "..."


def first_few(items: Iterable[object], total: int, most: int = 5) -> str:
    """Name the first offenders, and count the rest."""
    text = ", ".join(show(item) for item in islice(items, most))
    return text if total <= most else f"{text} and {total - most:,} more"


def count(n: float, noun: str) -> str:
    """A number with its noun, for a message: ``1 unit``, ``1,200 units``."""
    return f"{n:,.0f} {noun}{'' if n == 1 else 's'}"


def check_choice(name: str, value: object, choices: Sequence[str]) -> None:
    """Refuse an option that is not among the choices, and list them."""
    if not isinstance(value, str) or value not in choices:
        raise Refusal(f"{name}={show(value)} is not one of {', '.join(map(repr, choices))}.")


def check_number(name: str, value: object) -> float:
    """An argument as a float. Refuses booleans, text, NaN and infinity."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {show(value)}.")
    if not math.isfinite(value):
        raise Refusal(f"{name} must be a finite number, not {show(value)}.")
    return float(value)


def check_count(name: str, value: object) -> int:
    """An argument as an int. Refuses all but whole numbers of 1 or more."""
    number = check_number(name, value)
    if number < 1 or number != int(number):
        raise Refusal(f"{name} must be a whole number of 1 or more, not {show(value)}.")
    return int(number)


def check_alpha(alpha: object) -> float:
    """Refuse an alpha outside (0, 0.5), such as a confidence level passed by mistake."""
    number = check_number("alpha", alpha)
    if not 0 < number < 0.5:
        raise Refusal(
            f"alpha={show(alpha)} is outside (0, 0.5). For 95% confidence pass alpha=0.05."
        )
    return number
