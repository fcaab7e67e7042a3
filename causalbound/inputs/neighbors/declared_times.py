"""Times that are labels in a declared order, such as "Week 7" or "Jul": how far apart they are."""

from __future__ import annotations

import calendar
import re
from collections import Counter
from itertools import pairwise

import numpy as np

from ..._messages import Note, Refusal, first_few, show, syntax
from ...numerics.arrays import Floats

_MONTHS = "january february march april may june july august september october november december"
_WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday"
CALENDAR_NAMES = {
    name[:letters]: (kind, place + 1.0)
    for kind, names in (("<month>", _MONTHS), ("<weekday>", _WEEKDAYS))
    for place, name in enumerate(names.split())
    for letters in range(3, len(name) + 1)
}
_CYCLES = {"<month>": 12, "<weekday>": 7}
_LAST_OF_A_CYCLE = {4: 4, 7: 7, 12: 12, 23: 24, 24: 24, 52: 52, 53: 53}
"""The numbers after which quarters, days, months, hours and weeks start again, and how many there
are of each."""
_TOKEN = re.compile(r"((?:(?<![^\s(\[])-)?\d+(?:\.\d+)?)|([^\W\d_]+)")
_COMES_FIRST = re.compile(r"base|pre|before|screening")
_CODES = syntax("its .cat.codes", "as.integer() of it")

Parts = tuple[tuple[str, ...], tuple[float, ...]]
"""A label's words, with a mark in place of each number, month or weekday; and those as numbers."""


def two_orders(title: str, labels: list[str]) -> Refusal:
    """The error for a declared order that nobody may have chosen."""
    return Refusal(
        f"The order declared for {title} ({first_few(labels, len(labels))}) is not that of its "
        f"values, so time could run in either. For the declared order, pass {_CODES}; for that of "
        f"the values, declare the {syntax('categories', 'levels')} in the order of time."
    )


def declared_places(
    title: str, labels: list[str], *, alphabetical: bool, gaps: str | None
) -> tuple[Floats, tuple[Note, ...]]:
    """Where each label lies in time. If two in a row do not say how far apart they are, it is one
    period. An ``alphabetical`` order is what a categorical gets when nobody chose one."""
    parts = list(map(_parts, labels))
    notes = _alphabet_notes(title, labels, parts) if alphabetical else ()
    steps = _steps(parts)
    unknown = np.flatnonzero(np.isnan(steps))
    if len(unknown) and gaps != "bridge":
        # Between "baseline" and "endline" there is no sign of a gap. From 11 to 1 there is.
        odd = [k for k in unknown if parts[k][0] == parts[k + 1][0]]
        first = (odd or unknown)[0]
        text = (
            f"The labels in {title} do not say how much time passed from {show(labels[first])} to "
            f"{show(labels[first + 1])}, so it was taken as one period. If that is right, pass "
            f"{_CODES}. If periods are missing, pass their numbers in place of the labels."
        )
        notes += (Note(text, "time_labels", doubt=bool(odd) or gaps == "keep"),)
    steps[unknown] = np.nanmin(steps) if len(unknown) < len(steps) else 1
    return np.append(0, np.cumsum(steps)), notes


def _parts(label: str) -> Parts:
    tokens = [
        ("<number>", float(number)) if number else CALENDAR_NAMES.get(word, (word, None))
        for number, word in _TOKEN.findall(label.casefold())
    ]
    return tuple(word for word, _ in tokens), tuple(x for _, x in tokens if x is not None)


def _alphabet_notes(title: str, labels: list[str], parts: list[Parts]) -> tuple[Note, ...]:
    latest: dict[tuple[str, ...], tuple[float, ...]] = {}
    for words, numbers in parts:
        before = latest.get(words, numbers)
        # From "Apr-23" to "Dec-22" a year falls. A day falls much further, as after "Feb 28".
        by_year = words == ("<month>", "<number>") and 0 < before[1] - numbers[1] < 10
        if numbers < before or by_year:
            raise two_orders(title, labels)
        latest[words] = numbers
    # The alphabet is the right order for "Phase A" and "Phase B".
    forms = {
        tuple(word for word in words if len(word) > 1)
        for k, words in enumerate(latest)
        if k or not _COMES_FIRST.match("".join(words))
    }
    if len(forms) < 2:
        return ()
    text = (
        f"The order declared for {title} ({first_few(labels, len(labels))}) is the alphabet's, "
        f"and was taken as the order of time. If that is right, pass {_CODES}. If not, declare "
        "the order of time."
    )
    return (Note(text, "time_order"),)


def _steps(parts: list[Parts]) -> Floats:
    """From each label to the next, by the number that changes most often in the commonest form of
    label. NaN where that does not tell."""
    steps = np.full(len(parts) - 1, np.nan)
    pairs = {k: (a, b) for k, (a, b) in enumerate(pairwise(parts)) if a[0] == b[0] and a[1]}
    if not pairs:
        return steps
    form = Counter(a[0] for a, _ in pairs.values()).most_common(1)[0][0]
    at = [k for k, (a, _) in pairs.items() if a[0] == form]
    before, after = (np.array([pairs[k][side][1] for k in at]) for side in (0, 1))
    kinds, change = [word for word in form if word.startswith("<")], after - before
    if kinds == ["<number>"] and (change < 0).all():
        change = -change  # A countdown.
    fast = int((change != 0).sum(axis=0).argmax())
    for k, start, moved in zip(at, before, change, strict=True):
        step, others = moved[fast], np.delete(moved, fast)
        # Both ends of "Weeks 1-2" move together.
        if step > 0 and (not others.any() or (np.ptp(moved) == 0 and len(set(kinds)) == 1)):
            steps[k] = step
        elif step < 0:
            cycle = _CYCLES.get(kinds[fast], np.nan)
            if kinds[fast] == "<number>" and "<month>" in kinds:
                month = int(start[kinds.index("<month>")])
                cycle = max(calendar.monthrange(2001, month)[1], start[fast])
                others = others % 12
            elif kinds[fast] == "<number>" and start[fast] == before[:, fast].max():
                cycle = _LAST_OF_A_CYCLE.get(start[fast], np.nan)
            if step + cycle > 0 and np.isin(others, (0, 1)).all():
                steps[k] = step + cycle
    return steps
