"""A set's numbers as tables: one line for each, or laid out as in a paper."""

from __future__ import annotations

import math
from typing import Any

import pandas as pd

from ..output.outline import Grid, level, number, p_value


def label(row: Any, columns: list[str]) -> str:
    """What tells a row from the others."""
    return ", ".join(str(row[name]) for name in columns)


def is_adjusted(frame: pd.DataFrame) -> bool:
    """Whether any p-value was moved by its adjustment."""
    return bool((frame.pvalue_adjusted > frame.pvalue).any())


def long_table(frame: pd.DataFrame, columns: list[str], alpha: float) -> Grid:
    """A line for each term, named by ``columns``."""
    header = {
        "estimate": "estimate",
        "std_error": "std. error",
        "lower": f"{level(alpha)} lower",
        "upper": f"{level(alpha)} upper",
        "pvalue": "p",
        "pvalue_adjusted": "adjusted p",
        "pvalue_links": "links p",
    }
    cells = [_cells(row) for _, row in _with_precision(frame).iterrows()]
    shown = [name for name in header if any(row[name] for row in cells)]
    rows = [
        [label(row, columns), *(found[name] or "n/a" for name in shown)]
        for (_, row), found in zip(frame.iterrows(), cells, strict=True)
    ]
    return Grid("", ["", *(header[name] for name in shown)], rows)


def paper_table(frame: pd.DataFrame, columns: list[str]) -> Grid:
    """A column for each outcome, and a few lines for each comparison."""
    outcomes, rows = list(frame.outcome.unique()), []
    columns = [name for name in columns if name != "outcome"] or ["term"]
    footer = {"reference": "Reference mean", "nobs": "Units"}
    counts = frame.groupby("outcome")[[*footer]].nunique().max()
    own, p = [*counts.index[counts > 1]], "adjusted p" if is_adjusted(frame) else "p"
    for _, same in _with_precision(frame).groupby(columns, sort=False):
        by_outcome = {row.outcome: _stacked(row, own, p) for _, row in same.iterrows()}
        lines = [[by_outcome.get(name, [""] * 4)[k] for name in outcomes] for k in range(4)]
        for k, line in enumerate(filter(any, lines)):
            rows.append(["" if k else label(same.iloc[0], columns), *line])
    for name in counts.index[counts == 1]:
        values = frame.groupby("outcome", sort=False)[name].first()
        rows.append([footer[name], *(f"{x:,.0f}" if name == "nobs" else number(x) for x in values)])
    return Grid("", ["", *outcomes], rows)


def _with_precision(frame: pd.DataFrame) -> pd.DataFrame:
    """An outcome's numbers get the same decimals, which show two digits of a typical error."""
    errors = frame.precision.fillna((frame.upper - frame.lower) / 4)
    errors = errors.astype(float).where((errors > 0) & (errors < math.inf))
    return frame.assign(precision=errors.groupby(frame.outcome).transform("quantile", 0.25))


def _cells(row: Any) -> dict[str, str]:
    """Empty where there is no number."""
    precision = row.precision
    cells = {
        name: _fixed(row[name], precision) for name in ("estimate", "std_error", "lower", "upper")
    }
    if not math.isnan(row.estimate_low):
        ends = (_fixed(end, precision) for end in (row.estimate_low, row.estimate_high))
        cells["estimate"] = " to ".join(dict.fromkeys(ends))
    for name in ("pvalue", "pvalue_adjusted", "pvalue_links"):
        cells[name] = "" if math.isnan(row[name]) else p_value(row[name])
    return cells


def _fixed(value: float, precision: float) -> str:
    """With the decimals that show two digits of ``precision``, so that a row's numbers line up."""
    if math.isnan(value):
        return ""
    if math.isinf(value) or not 1e-5 < precision < 1e12:
        return number(value, precision)
    return f"{value:z.{max(1 - math.floor(math.log10(precision)), 0)}f}"


def _stacked(row: Any, own: list[str], p: str) -> list[str]:
    """``own`` names what differs between rows, and so cannot stand at the table's foot. ``p``
    names the adjusted p-value."""
    words = {
        "reference": f"ref. {_fixed(row.reference, row.precision)}",
        "nobs": f"n = {row.nobs:,.0f}",
    }
    cells = _cells(row)
    interval = f"[{cells['lower']}, {cells['upper']}]" if cells["lower"] else ""
    if not interval and cells["pvalue"] and p != "p":
        interval = f"p {cells['pvalue']}"
    return [
        f"{cells['estimate']} ({cells['std_error']})" if cells["std_error"] else cells["estimate"],
        interval,
        f"{p} {cells['pvalue_adjusted']}" if cells["pvalue_adjusted"] else "",
        ", ".join(words[name] for name in own if not math.isnan(row[name])),
    ]
