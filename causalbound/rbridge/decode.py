"""The arguments of an R call, as the Python functions take them.

The R package tags what is not a plain value with a ``.type``; see ``r_bridge/R/encode.R``.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

import causalbound

from .._messages import Note, show
from ..inputs.formulas.expression import near_misses
from ..inputs.tables.codes import code_cause
from ..inputs.tables.table import Table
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
)


def decode(value: Any) -> Any:
    if isinstance(value, pd.Series):
        items = [_scalar(item) for item in value]
        return items[0] if len(items) == 1 else items
    if isinstance(value, list):
        return [decode(item) for item in value]
    if not isinstance(value, dict):
        return value
    match decode(value.get(".type")):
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
    if column.get("labels") is not None:
        labels = dict(zip(_floats(column["codes"]), column["labels"], strict=True))
        values = read_labelled(values, labels, decode(column.get("role")) or "treatment")
    return values.rename(decode(column.get("name")))


def _frame(frame: dict[str, Any]) -> pd.DataFrame:
    columns = pd.DataFrame(
        dict(enumerate(map(_column, frame["columns"]))), index=range(len(frame["rows"]))
    )
    rows = frame["rows"]
    labels = rows.to_numpy(object if rows.dtype == object else np.int64)
    # Text that nothing names stays in R. Its names still help with a misspelled one.
    unused = pd.DataFrame(np.nan, columns.index, list(frame.get("unused", [])), np.float32)
    return pd.concat([columns.set_axis(list(frame["names"]), axis=1), unused], axis=1).set_axis(
        labels
    )


def _table(request: dict[str, Any]) -> Table:
    table = Table(_frame(request["frame"]))
    notes = [_note(text) for text in request.get("notes", [])]
    for term in request["comparisons"]:
        for name in term["columns"]:
            column = table.column(name)
            words = {word for word in column.values.unique() if isinstance(word, str)}
            notes += near_misses(decode(term["text"]), set(term["strings"]), column.title, words)
    return replace(
        table,
        formula_columns=frozenset(request["formula_columns"]),
        notes=tuple(notes),
        after_draw=decode(request.get("after_draw")) or {},
        source_of_treatment=tuple(request.get("source_of_treatment", ())),
    )


def decode_arguments(encoded: dict[str, Any]) -> dict[str, Any]:
    """With a warning for each argument that R computed from the outcome or the treatment."""
    arguments = decode(encoded) or {}
    table = arguments.get("data")
    if isinstance(table, Table):
        notes = [
            Note(
                f"{role} is computed from {show(name)}, the {table.after_draw[name]}. The result "
                f"holds only if it was fixed before the draw: use what treatment cannot have "
                f"changed."
            )
            for role, name in _reads(encoded, "")
            if name in table.after_draw
        ]
        arguments["data"] = replace(table, notes=(*table.notes, *notes))
    return arguments


def _reads(value: Any, role: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        yield from ((role, name) for name in value.get("reads", []))
        for name, item in value.items():
            yield from _reads(item, name)
    elif isinstance(value, list):
        for item in value:
            yield from _reads(item, role)


def _note(text: str) -> Note:
    """A doubt that R found. A labelled code for no answer may also be found here, by its value."""
    labelled = re.match(r"In '(.*)' the code \S+ is labelled .*used as the number", text)
    return Note(text, cause=code_cause(labelled[1]) if labelled else "")
