"""Reading the treatment: yes or no, or the name of an arm."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._messages import NAN, Note, first_few, show, syntax
from ..numerics.arrays import Bools
from .arms import Arms, read_arms
from .formulas.expression import Expression
from .tables.categories import READ_AGAIN, READ_AS_MISSING
from .tables.table import Column, Table
from .tables.values import answers, yes_or_no

KEEP_ROWS = "Do not drop the row: its treatment is part of the draw, and may reach other units."
STILL_DRAWN = "their treatment still counts as part of the draw"
BOTH_ARMS = "Pass all the rows of the experiment, and check how the treatment is coded."
_DROP_EMPTY = syntax('dropna(how="all")', "data[rowSums(!is.na(data)) > 0, ]")
_NAME_CONTROL = "name the control arm with " + syntax("control=", 'control = "<its label>"')
_FILL_IN = (
    f"Fill in what the unit was assigned. {KEEP_ROWS} Rows that were never assigned can be left "
    "out with subset=."
)


def read_treatment(
    expression: Expression, column: Column, table: Table, control: Any, arms: Any
) -> tuple[Bools, Arms | None, tuple[Note, ...]]:
    """Who is treated, among rows that must all have been assigned; and any named arms."""
    if column.values.hasnans:
        filled = table.frame.notna().any(axis=1).to_numpy()
        remedy = f"Remove such empty rows with {_DROP_EMPTY}."
        column.require(filled, "is missing, like every other column,", remedy, values=False)
    if control is not None:
        remedy = _FILL_IN
        if isinstance(control, str) and control in READ_AS_MISSING:
            remedy = syntax(
                f"pandas reads {control!r} as missing; read it with keep_default_na=False.",
                f"If {control!r} was read from the file as missing, {READ_AGAIN}.",
            )
        column.require(~np.isnan(answers(column)), "is missing", remedy, values=False)
        found, notes = read_arms(column, control, arms)
        return found.code == found.arm, found, notes
    treated = yes_or_no(column, missing=_FILL_IN, other=_coding_advice(expression, column))
    if treated.all() or not treated.any():
        problem = f"has one arm only: it is {'treated' if treated[0] else 'control'}"
        raise column.error(problem, np.ones(table.n, bool), BOTH_ARMS, values=False)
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
            f"to {NAN} if it never was. If it is a further arm, {_NAME_CONTROL}."
        )
    name = expression.text if expression.text.isidentifier() else f"`{expression.text}`"
    name = name if expression.is_column else "arm"
    arms = pd.unique(column.values.dropna())
    if len(arms) <= 2:
        choices = " or ".join(f"I({name} == {show(arm)})" for arm in arms)
        return f"Say which value means treated: {choices}. Or {_NAME_CONTROL}."
    among = syntax(".isin([...])", " %in% c(...)")
    return (
        f"With {len(arms):,} arms, {_NAME_CONTROL}, and each other arm is compared with it. To "
        f"pool arms instead, name those that are the treatment, as in I({name}{among}); all the "
        "others then count as control."
    )
