"""A summary's content, apart from its format."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Grid:
    """One table of a summary, with its cells already as text."""

    title: str
    header: list[str]
    rows: list[list[str]]
    facts: bool = False
    """Whether each row is a label and a text, which may be wrapped."""


@dataclass(frozen=True)
class Page:
    """What is written out: tables, numbered notes, and closing paragraphs."""

    grids: list[Grid]
    notes: Sequence[str]
    paragraphs: list[str]


@dataclass(frozen=True)
class Outline:
    """What a result has to say in its summary: facts, numbers, notes and a finding."""

    title: str
    facts: list[tuple[str, str]]
    header: list[str]
    rows: list[list[str]]
    notes: Sequence[str]
    finding: str
    """The closing sentence: what was found, and what was assumed."""
    more: tuple[Grid, ...] = ()
    """Further tables, below the first."""

    def page(self) -> Page:
        """Arrange it as the tables and paragraphs that every format writes."""
        facts = Grid(self.title, [], [list(fact) for fact in self.facts], facts=True)
        numbers = [Grid("", self.header, self.rows)] if self.header or self.rows else []
        return Page([facts, *numbers, *self.more], self.notes, [self.finding])


def number(value: float, precision: float = math.nan) -> str:
    """Four significant digits, or enough to show two of ``precision``."""
    if math.isnan(value):
        return "n/a"
    if math.isinf(value) or value == 0:
        return f"{value + 0:g}"
    magnitude = math.floor(math.log10(abs(value)))
    decimals = 3 - magnitude
    if 0 < precision < math.inf:
        decimals = min(max(decimals, 1 - math.floor(math.log10(precision))), 11 - magnitude)
    if not -6 <= magnitude < 15:
        return f"{value:.{decimals + magnitude}e}"
    return f"{value:.{max(decimals, 0)}f}"


def level(alpha: float) -> str:
    """The confidence level as text, such as ``95%``. It never rounds up to 100."""
    return f"{100 * (1 - alpha):.{max(4, 1 - math.floor(math.log10(alpha)))}g}%"


def p_value(value: float) -> str:
    """A p-value for a table's cell: ``0.012``, or ``<0.0001``."""
    if math.isnan(value):
        return "n/a"
    return "<0.0001" if value < 1e-4 else f"{value:.{4 if value < 0.01 else 3}f}"


def p_words(value: float) -> str:
    """A p-value for a sentence: ``p = 0.012``, or ``p < 0.0001``."""
    shown = p_value(value)
    return f"p < {shown[1:]}" if shown.startswith("<") else f"p = {shown}"
