"""The checked arrays of one experiment."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Bools, Floats
from .._messages import Note, check_choice, count, show
from .covariates import Covariates, read_covariates
from .expression import Expression
from .formula import read_formula
from .table import Column, Table
from .values import numbers, yes_or_no

KEEP_ROWS = "Dropping the row would change other units' neighborhoods."


@dataclass(frozen=True)
class Experiment:
    """One entry for each row of the data, in its order."""

    outcome: Floats
    """Y. It is 0 outside ``subset``, where nothing reads it."""
    treated: Bools
    """X."""
    subset: Bools
    """The units to average over."""
    covariates: Covariates | None
    outcome_name: str
    treatment_name: str

    @property
    def binary(self) -> bool:
        return bool(((self.outcome == 0) | (self.outcome == 1)).all())


def read_experiment(
    formula: Any, table: Table, subset: Any, missing: str, weights: Floats | None = None
) -> tuple[Experiment, Column]:
    """The experiment, and the outcome's column for further complaints about its range.

    ``weights`` are the numbers of units that the rows stand for.
    """
    check_choice("missing", missing, ("raise", "drop"))
    roles = read_formula(formula, table)
    treated = _treatment(roles.treatment, table)
    used = _subset(subset, table)
    column = roles.outcome.evaluate("outcome", used)
    remedy = (
        'Pass missing="drop", or subset= to leave out units that were never to be measured; '
        "either way they stay in neighborhoods."
    )
    outcome = numbers(column, used, missing=remedy if missing == "raise" else None)
    dropped = np.isnan(outcome) & used
    if dropped.any():
        table.notes.append(
            _dropped_note(dropped, used * (1.0 if weights is None else weights), treated)
        )
        used = used & ~dropped
        if not used.any():
            raise column.error(
                "is missing", dropped, "No unit is left to average over.", values=False
            )
    outcome[~used] = 0
    covariates = read_covariates(roles.covariates, table, used) if roles.covariates else None
    names = roles.outcome.text, roles.treatment.text
    return Experiment(outcome, treated, used, covariates, *names), column


def _treatment(expression: Expression, table: Table) -> Bools:
    name = expression.text if expression.text.isidentifier() else f"`{expression.text}`"
    name = name if expression.is_column else "arm"
    column = expression.evaluate("treatment", np.ones(table.n, bool))
    if column.values.hasnans:
        column.require(
            table.frame.notna().any(axis=1).to_numpy(),
            "is missing, like every other column,",
            'Remove such empty rows with dropna(how="all").',
            values=False,
        )
    treated = yes_or_no(
        column,
        missing=f"Fill in what the unit was assigned. {KEEP_ROWS}",
        other=f"Say which value means treated, as in I({name} == {{}}).",
    )
    if treated.all() or not treated.any():
        raise column.error(
            f"has one arm only: it is {'treated' if treated[0] else 'control'}",
            np.ones(table.n, bool),
            "Pass all the rows of the experiment, and check how the treatment is coded.",
            values=False,
        )
    return treated


def _subset(subset: Any, table: Table) -> Bools:
    if subset is None:
        return np.ones(table.n, bool)
    used = yes_or_no(
        table.argument(subset, "subset"),
        missing="Say True or False for every row.",
        other="Pass a boolean mask, not row numbers or labels.",
    )
    if not used.any():
        name = show(subset) if isinstance(subset, str) else "The mask"
        raise ValueError(
            f"subset selects no rows. {name} must be True for the units to average over."
        )
    return used


def _dropped_note(dropped: Bools, units: Floats, treated: Bools) -> Note:
    arms = [
        f"{units[dropped & arm].sum():,.0f} of {units[arm].sum():,.0f} {name}"
        for name, arm in (("treated", treated), ("control", ~treated))
    ]
    return Note(
        f"Dropped {count(units[dropped].sum(), 'unit')} with a missing outcome from the average "
        f"({arms[0]}, {arms[1]}); they stay in neighborhoods. The result holds only if treatment "
        "did not affect who is missing."
    )
