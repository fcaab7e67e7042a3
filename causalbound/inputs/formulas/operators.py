"""What the operators of a formula mean, row by row. docs/api.md states it for users.

Numbers are floats, and true and false are 1 and 0. A missing value gives a missing value.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..._messages import Note, first_few, show
from ..tables.identity import label_key, label_text
from .kinds import are_iso_dates, in_days
from .rules import NO_ORDER, absent_notes, mismatch

NAME = "_operators_"
"""What rewritten code calls an ``Operators``."""
IN_DAYS = "_in_days_"

COMPARISONS = ("eq", "ne", "lt", "le", "gt", "ge")


class Operators:
    """The operators that a rewritten expression calls in place of Python's.

    Each serves one evaluation, and remembers the values that were looked for and never found.
    """

    def __init__(self) -> None:
        self._absent: list[Any] = []

    @property
    def context(self) -> dict[str, Any]:
        """The names that rewritten code needs in its scope."""
        return {NAME: self, IN_DAYS: in_days}

    def notes(self, text: str) -> list[Note]:
        """Warn of values that the expression ``text`` looked for and never found."""
        return absent_notes(text, list(dict.fromkeys(self._absent)))

    def arithmetic(self, name: str, left: Any, right: Any) -> Any:
        """``+``, ``*`` and the like, by their names in `operator`. Text can only be joined."""
        kinds = {_kind(left), _kind(right)}
        if "text" in kinds and (name != "add" or len(kinds) > 1):
            raise TypeError("text cannot be used in arithmetic. Compare it first, as in x == 'Yes'")
        if kinds != {"number"}:
            return getattr(operator, name)(*(_plain(side) for side in (left, right)))
        if name in ("mod", "floordiv") and _is_long(left):
            return getattr(operator, name)(left, right)
        left, right = _floats(left), _floats(right)
        return _masked(getattr(operator, name)(left, right), left, right)

    def compare(self, name: str, left: Any, right: Any) -> Any:
        """``==``, ``<`` and the like, as 1, 0 or missing. Refuses text against a number."""
        kinds = {_kind(left), _kind(right)}
        if kinds in ({"text", "number"}, {"date", "number"}):
            raise _mismatch(left, right)
        left, right = _as_typed(left, [right]), _as_typed(right, [left])
        if name in ("eq", "ne"):
            for column, value in ((left, right), (right, left)):
                if len(kinds) == 1 and np.isscalar(value):
                    self._look_for(column, [value])
            left, right = _plain(left), _plain(right)
        elif kinds == {"text"}:
            left, right = _ranks(left, right)
        return _masked(getattr(operator, name)(left, right), left, right)

    def between(self, values: Any, left: Any, right: Any, inclusive: str = "both") -> Any:
        """``Series.between``, but missing where an input is."""
        above = self.compare("ge" if inclusive in ("both", "left") else "gt", values, left)
        return above * self.compare("le" if inclusive in ("both", "right") else "lt", values, right)

    def isin(self, column: Any, values: Any) -> Any:
        """``in`` and ``isin``, but missing where the column is."""
        column, wanted = pd.Series(column), list(values)
        for value in wanted:
            if {_kind(column), _kind(value)} == {"text", "number"}:
                raise _mismatch(column, value)
        if _kind(column) == "date":
            wanted = list(pd.to_datetime(wanted))
        elif not isinstance(values, range):
            column = _as_typed(column, wanted)
            self._look_for(column, wanted)
        wanted = [float(v) if isinstance(v, bool) else v for v in wanted]
        return _masked(column.isin(wanted), column)

    def logic(self, name: str, left: Any, right: Any) -> Any:
        """``&``, ``|`` and ``^`` on true and false; the first two also on a number's bits.

        Where one side settles the answer, the other may be missing: x.notna() & (x > 0).
        """
        if name != "xor" and type(right) is int and right > 0 and not _is_truth(left):
            whole = pd.Series(left).fillna(0).astype(np.int64)
            return _masked(getattr(operator, name)(whole, right), left)
        if not (_is_truth(left) and _is_truth(right)):
            raise TypeError(
                "^ is not a power here. Write ** for that"
                if name == "xor"
                else "&, | and ~ are for true and false. Put each comparison in parentheses"
            )
        left, right = _floats(left), _floats(right)
        if name == "xor":
            return abs(left - right)
        settles = float(name == "or_")
        settled = (left == settles) | (right == settles)
        return pd.Series(np.where(settled, settles, 1 - settles + 0 * (left + right)))

    def negate(self, value: Any) -> Any:
        """``~`` and ``not``, for true and false only."""
        return 1 - self.logic("or_", value, False)

    def choose(self, condition: Any, yes: Any, no: Any) -> Any:
        """``np.where``, but missing where the condition is."""
        return _masked(np.where(self.truth(condition), _plain(yes), _plain(no)), condition)

    def truth(self, value: Any) -> Any:
        """As booleans, for the functions of NumPy and pandas that insist on them."""
        if isinstance(value, list):
            return [self.truth(item) for item in value]
        return _floats(value).fillna(0) != 0 if _is_rows(value) else value

    def call(
        self, function: Callable[..., Any], strict: bool, *arguments: Any, **options: Any
    ) -> Any:
        """Any other function or method. If ``strict``, it cannot hide a missing value."""
        owner = getattr(function, "__self__", None)
        if getattr(function, "__name__", "") == "astype" and isinstance(owner, pd.Series):
            if arguments in ((str,), ("str",), ("string",)):
                return _plain(owner).map(label_text, na_action="ignore").astype(object)
            if arguments in ((int,), ("int",), ("int64",)) and not _is_long(owner):
                return np.trunc(_floats(owner))
        inputs = [owner, getattr(owner, "_parent", None), *arguments]
        return _masked(function(*arguments, **options), *(inputs if strict else ()))

    def _look_for(self, column: Any, wanted: list[Any]) -> None:
        if _is_rows(column) and wanted:
            found = set(pd.unique(pd.Series(column).dropna()))
            self._absent += [value for value in wanted if value not in found]


def _is_rows(value: Any) -> bool:
    return isinstance(value, pd.Series | np.ndarray) and np.ndim(value) == 1


def _as_typed(column: Any, typed: list[Any]) -> Any:
    """With 0.1 in place of its single precision, if 0.1 is among the values that were typed."""
    if _is_rows(column) and column.dtype == float:
        for value in typed:
            if isinstance(value, float) and abs(value) < 2**24 and value % 1:
                single = float(np.float32(value))
                if label_key(single) == value:
                    column = pd.Series(column).mask(column == single, value)
    return column


def _kind(value: Any) -> str:
    if isinstance(value, str):
        return "text"
    if not _is_rows(value):
        dated = isinstance(value, pd.Timestamp | np.datetime64 | np.timedelta64)
        return "date" if dated else "number"
    if value.dtype.kind in "mM":
        return "date"
    if value.dtype.kind in "biuf":
        return "number"
    return "text" if any(isinstance(v, str) for v in pd.unique(pd.Series(value))) else "number"


def _is_long(value: Any) -> bool:
    return _is_rows(value) and value.dtype == object and _kind(value) == "number"


def _is_truth(value: Any) -> bool:
    return _kind(value) == "number" and bool(
        np.all(np.isin(_floats(value), (0, 1)) | pd.isna(value))
    )


def _floats(value: Any) -> Any:
    return pd.Series(value).astype(float) if _is_rows(value) else np.float64(value)


def _plain(value: Any) -> Any:
    return value.astype(object) if _is_ordered(value) else value


def _is_ordered(value: Any) -> bool:
    return isinstance(getattr(value, "dtype", None), pd.CategoricalDtype)


def _masked(result: Any, *inputs: Any) -> Any:
    """``result``, with numbers as floats, and missing wherever one of ``inputs`` is."""
    if not _is_rows(result):
        return result
    result = pd.Series(result)
    result = result.astype(float) if result.dtype.kind in "biuf" else result
    for values in inputs:
        if _is_rows(values) and len(values) == len(result) and pd.isna(values).any():
            result = result.mask(np.asarray(pd.isna(values)))
    return result


def _ranks(left: Any, right: Any) -> tuple[Any, Any]:
    """Two sides of text as their places in its order."""
    sides = [pd.Series(side).dropna().unique() for side in (left, right)]
    ordered = [side.dtype for side in (left, right) if _is_ordered(side)]
    if ordered and ordered[0] == ordered[-1]:
        order = list(ordered[0].categories)
    elif all(map(are_iso_dates, sides)):
        order = sorted({*sides[0], *sides[1]})
    else:
        raise TypeError(NO_ORDER)
    rank = {level: float(place) for place, level in enumerate(order)}
    strangers = [level for side in sides for level in side if level not in rank]
    if strangers:
        raise TypeError(
            f"{show(strangers[0])} is not among the categories {first_few(order, len(order))}"
        )
    left, right = (
        pd.Series(_plain(s)).map(rank).astype(float) if _is_rows(s) else rank[s]
        for s in (left, right)
    )
    return left, right


def _mismatch(left: Any, right: Any) -> TypeError:
    column = left if _is_rows(left) else right
    found = pd.Series(column).dropna().unique()
    what = "a date" if "date" in (_kind(left), _kind(right)) else "text"
    return TypeError(mismatch(what, found))
