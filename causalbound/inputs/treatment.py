"""Reading the treatment: yes or no, or the name of an arm."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._messages import Note, first_few, show
from ..numerics.arrays import Bools
from .arms import Arms, read_arms
from .formulas.expression import Expression
from .tables.table import Column, Table
from .tables.values import answers, yes_or_no

KEEP_ROWS = "Do not drop the row: its treatment is part of the draw, and may reach other units."
STILL_DRAWN = "their treatment still counts as part of the draw"
_FILL_IN = (
    f"Fill in what the unit was assigned. {KEEP_ROWS} Rows that were never assigned can be left "
    "out with subset=."
)


def read_treatment(
    expression: Expression, column: Column, table: Table, control: Any, arms: Any
) -> tuple[Bools, Arms | None, tuple[Note, ...]]:
    """Who is treated, among rows that must all have been assigned; and any named arms."""
    if column.values.hasnans:
        column.require(
            table.frame.notna().any(axis=1).to_numpy(),
            "is missing, like every other column,",
            'Remove such empty rows with dropna(how="all").',
            values=False,
        )
    if control is not None:
        remedy = _FILL_IN
        if isinstance(control, str) and control in ("None", "NA", "N/A"):
            remedy = f"pandas reads {control!r} as missing; read it with keep_default_na=False."
        column.require(~np.isnan(answers(column)), "is missing", remedy, values=False)
        found, notes = read_arms(column, control, arms)
        return found.code == found.arm, found, notes
    treated = yes_or_no(column, missing=_FILL_IN, other=_coding_advice(expression, column))
    if treated.all() or not treated.any():
        raise column.error(
            f"has one arm only: it is {'treated' if treated[0] else 'control'}",
            np.ones(table.n, bool),
            "Pass all the rows of the experiment, and check how the treatment is coded.",
            values=False,
        )
    return treated, None, ()


def _coding_advice(expression: Expression, column: Column) -> str:
    """What to do about a treatment that is not yes or no. Only the user knows which arm is
    which."""
    codes = answers(column)
    odd = (codes != 0) & (codes != 1)
    if not odd.any():
        return ""
    if (codes == 0).any() and (codes == 1).any() and odd.mean() < 0.1:
        strays = pd.unique(column.values[odd])
        return (
            f"Correct the stray {first_few(strays, len(strays))} to what the unit was assigned, or "
            "to NaN if it never was. If it is a further arm, name the control arm with control=."
        )
    name = expression.text if expression.text.isidentifier() else f"`{expression.text}`"
    name = name if expression.is_column else "arm"
    arms = pd.unique(column.values.dropna())
    if len(arms) <= 2:
        choices = " or ".join(f"I({name} == {show(arm)})" for arm in arms)
        return f"Say which value means treated: {choices}. Or name the control arm with control=."
    return (
        f"With {len(arms):,} arms, name the control arm with control=, and each other arm is "
        f"compared with it. To pool arms instead, name those that are the treatment, as in "
        f"I({name}.isin([...])); all the others then count as control."
    )
