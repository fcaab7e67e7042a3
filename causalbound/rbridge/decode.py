"""The arguments of an R call, as the Python functions take them.

The R package tags what is not a plain value with a ``.type``; see ``r_bridge/R/encode.R``.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

import causalbound

from .._messages import Note, show
from ..inputs.neighbors.weights import dropped_notes
from ..inputs.tables.table import Table
from .formula_facts import formula_notes, spelling_notes
from .value_labels import read_labelled

_MAKERS = (
    "knn",
    "radius",
    "network",
    "groups",
    "bernoulli",
    "complete",
    "from_draws",
    "rings",
    "two_stage",
    "carryover",
)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def decode(value: Any) -> Any:
    """A value from R as Python's own. A vector of one becomes a scalar."""
    if isinstance(value, pd.Series):
        items = [_scalar(item) for item in value]
        return items[0] if len(items) == 1 else items
    if isinstance(value, list):
        return [decode(item) for item in value]
    if not isinstance(value, dict):
        return value
    match decode(value.get(".type")):
        case "column" if "rows" in value:
            # Only a Series keeps the order of its categories.
            return _column(value).set_axis(_row_labels(value["rows"]))
        case "column":
            # It is in row order; a Series would be matched by label.
            return pd.Index(_column(value))
        case "frame":
            return _frame(value)
        case "table":
            return _table(value)
        case "matrix":
            return _floats(value["values"]).reshape(decode(value["dim"]), order="F")
        case "adjacency":
            ends = tuple(value[end].to_numpy(int) - 1 for end in "ij")
            weights = np.ones(len(ends[0])) if value.get("x") is None else _floats(value["x"])
            return sparse.coo_array((weights, ends), shape=decode(value["dim"]))
        case "call" if decode(value["name"]) in _MAKERS:
            return getattr(causalbound, decode(value["name"]))(**decode(value["arguments"]) or {})
    return {name: decode(item) for name, item in value.items()}


def _scalar(item: Any) -> Any:
    if pd.isna(item):
        return np.nan
    item = item.item() if isinstance(item, np.generic) else item
    # R writes 2 for the integer 2.
    return int(item) if isinstance(item, float) and item.is_integer() else item


def _floats(values: pd.Series) -> Any:
    return values.to_numpy(float, na_value=np.nan)


def _column(column: dict[str, Any]) -> pd.Series:
    values = column["values"]
    if "days" in column or "offsets" in column:
        values = _times(column)
    if "whole" in column:
        digits = [None if pd.isna(text) else int(text) for text in values]
        values = pd.Series(pd.array(digits, "Int64"))
    if column.get("labels") is not None:
        labels = dict(zip(_floats(column["codes"]), column["labels"], strict=True))
        values = read_labelled(values, labels, decode(column.get("role")) or "treatment")
    if column.get("levels") is not None:
        values = values.astype(pd.CategoricalDtype(list(column["levels"]), "ordered" in column))
    if "seconds" in column:
        finite = values.where(np.isfinite(values))
        values = pd.to_timedelta((finite * 1e6).round(), unit="us")
    return values.rename(decode(column.get("name")))


def _times(column: dict[str, Any]) -> pd.Series:
    """Dates, or moments that each keep the offset from UTC that R's clock had."""
    counts = _floats(column["values"])
    rows = np.flatnonzero(np.isfinite(counts))
    found, first, codes = np.unique(counts[rows], return_index=True, return_inverse=True)
    offsets = (
        _floats(column["offsets"])[rows[first]] if "offsets" in column else [None] * len(found)
    )
    times = np.full(len(counts), np.nan, object)
    times[rows] = np.array(list(map(_time, found.tolist(), offsets)), object)[codes]
    return pd.Series(times, dtype=object)


def _time(count: float, offset: float | None) -> Any:
    try:
        if offset is None:
            return _EPOCH.date() + timedelta(days=count)
        return (_EPOCH + timedelta(seconds=count)).astimezone(timezone(timedelta(minutes=offset)))
    except (OverflowError, ValueError):
        # Past the years that Python has, it is still a label of its own.
        return count


def _row_labels(rows: pd.Series) -> Any:
    return rows.to_numpy(object if rows.dtype == object else np.int64)


def _frame(frame: dict[str, Any]) -> pd.DataFrame:
    columns = pd.DataFrame(
        dict(enumerate(map(_column, frame["columns"]))), index=range(len(frame["rows"]))
    )
    labels = _row_labels(frame["rows"])
    # Text that nothing names stays in R. Its names still help with a misspelled one.
    unused = pd.DataFrame(np.nan, columns.index, list(frame.get("unused", [])), np.float32)
    return pd.concat([columns.set_axis(list(frame["names"]), axis=1), unused], axis=1).set_axis(
        labels
    )


def _table(request: dict[str, Any]) -> Table:
    texts = request.get("notes", [])
    # Before protocol 5, R's doubts had no codes.
    codes = request.get("note_codes", ["from_r"] * len(texts))
    return Table(
        _frame(request["frame"]),
        formula_columns=frozenset(request["formula_columns"]),
        notes=tuple(map(Note, texts, codes)),
        after_draw=decode(request.get("after_draw")) or {},
        source_of_treatment=tuple(request.get("source_of_treatment", ())),
    )


def decode_arguments(encoded: dict[str, Any]) -> dict[str, Any]:
    """The arguments of a request. Its data holds the doubts that follow from the facts R sent."""
    arguments = decode(encoded) or {}
    table = arguments.get("data")
    if not isinstance(table, Table):
        return arguments
    notes = list(table.notes)
    if model := decode(encoded["data"].get("model")):
        notes += formula_notes(model, Table.of(table), arguments.get("subset"))
    # Before protocol 3, R judged all of a formula but this, and sent its doubts as text.
    for term in decode(encoded["data"].get("comparisons", [])):
        notes += spelling_notes(term, table)
    for role, part in _parts(encoded, ""):
        notes += dropped_notes(decode(part.get("zero_weights", 0)))
        notes += [
            Note(
                f"{role} is computed from {show(name)}, the {table.after_draw[name]}. The result "
                f"holds only if it was fixed before the draw: use what treatment cannot have "
                f"changed.",
                "not_fixed",
            )
            for name in part.get("reads", [])
            if name in table.after_draw and role != "received"
        ]
    return arguments | {"data": replace(table, notes=tuple(dict.fromkeys(notes)))}


def _parts(value: Any, role: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Every tagged value, at any depth, with the name of the argument that it is."""
    if isinstance(value, dict):
        if ".type" in value:
            yield role, value
        for name, item in value.items():
            # These two may be listed by arm, and an arm may have any name.
            yield from _parts(item, role if role in ("p", "received") else name)
    elif isinstance(value, list):
        for item in value:
            yield from _parts(item, role)
