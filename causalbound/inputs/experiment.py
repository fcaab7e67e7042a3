"""The checked arrays of one experiment."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
import pandas as pd

from .._messages import Note, check_choice, count, first_few, show
from ..numerics.arrays import Bools, Floats
from .formulas.covariates import Covariates, read_covariates
from .formulas.expression import Expression
from .formulas.formula import Treatment, read_formula
from .tables.codes import code_notes
from .tables.copies import copy_notes
from .tables.table import Column, Table
from .tables.values import answers, answers_as_numbers, none_notes, numbers, yes_or_no

Missing = Literal["raise", "drop"]
KEEP_ROWS = "Dropping the row would change other units' neighborhoods."


@dataclass(frozen=True)
class Rows:
    """The way back to the user's rows, some of which may never have been assigned."""

    index: pd.Index
    assigned: Bools | None = None

    def expand(self, values: Any, fill: Any = 0) -> Any:
        """From a value for each assigned row to one for each of the user's."""
        if self.assigned is None:
            return values
        whole = np.full(len(self.index), fill, values.dtype)
        whole[self.assigned] = values
        return whole

    def reduce(self, values: Any) -> Any:
        """From a value for each of the user's rows to one for each that was assigned."""
        return values if self.assigned is None else values[self.assigned]

    def series(self, values: Any, name: str, fill: Any = 0) -> pd.Series:
        """For a result's attribute, on the user's index."""
        return pd.Series(self.expand(values, fill), self.index, name=name, copy=True)


@dataclass(frozen=True)
class Experiment:
    """One entry for each row of the data that was assigned, in its order."""

    outcome: Floats
    """Y. It is 0 outside ``subset``, where nothing reads it."""
    treated: Bools
    """X. Before the draw, no one is."""
    subset: Bools
    """The units to average over."""
    covariates: Covariates | None
    outcome_name: str
    treatment_name: str
    """Empty before the draw."""
    rows: Rows
    notes: tuple[Note, ...]
    lost: Bools
    """The units that are outside ``subset`` only for want of an outcome."""

    @property
    def binary(self) -> bool:
        """Whether every outcome is 0 or 1."""
        return bool(((self.outcome == 0) | (self.outcome == 1)).all())

    def facts(self, treatment_remark: str = "") -> list[tuple[str, str]]:
        """The opening lines of a summary."""
        facts = [("Outcome", self.outcome_name)]
        facts.append(("Treatment", (self.treatment_name or "to be drawn") + treatment_remark))
        return facts + ([("Covariates", self.covariates.terms)] if self.covariates else [])

    def unit_facts(self) -> list[tuple[str, str]]:
        """The lines of a summary that count the units."""
        n, rows = int(self.subset.sum()), len(self.subset)
        others = f" averaged over, and {rows - n:,} more that only act as neighbors"
        facts = [("Units", f"{n:,}{others if rows > n else ''}")]
        if self.treatment_name:
            facts.append(("Treated", f"{(self.treated & self.subset).sum():,}"))
        return facts


class Study(NamedTuple):
    """An experiment, with what is needed to read further arguments against its data."""

    experiment: Experiment
    table: Table
    outcome: Column
    """For complaints about its range."""


def read_study(
    formula: Any,
    data: Any,
    subset: Any,
    missing: str,
    *,
    weights: Floats | None = None,
    treatment: Treatment = "required",
) -> Study:
    """Read and check what a formula names. ``weights`` are the numbers of units that the rows
    stand for."""
    check_choice("missing", missing, get_args(Missing))
    roles = read_formula(formula, Table.of(data), treatment)
    table, everyone = roles.table, np.ones(roles.table.n, bool)
    arm = roles.treatment and roles.treatment.evaluate(table, "treatment", everyone)
    wanted, subset_notes = _subset(subset, table)
    notes = [*table.notes, *roles.notes, *(arm.notes if arm else ()), *subset_notes]
    column = answers_as_numbers(roles.outcome.evaluate(table, "outcome", wanted), wanted)
    assigned, treated = everyone, ~everyone
    if roles.treatment and arm:
        measured = wanted if missing == "raise" else wanted & ~np.isnan(numbers(column, wanted))
        assigned = measured | ~np.isnan(answers(arm))
        treated[assigned] = _treatment(roles.treatment, _only(arm, assigned), table.only(assigned))
    remedy = (
        'Pass missing="drop", or subset= to leave out units that were never to be measured; '
        "either way they stay in neighborhoods."
    )
    outcome = numbers(column, wanted, missing=remedy if missing == "raise" else None)
    dropped = np.isnan(outcome) & wanted & assigned
    notes += column.notes
    if dropped.any():
        units = wanted * assigned * (1.0 if weights is None else weights)
        notes += [_dropped_note(dropped, units, treated), *none_notes(column)]
    used = wanted & assigned & ~dropped
    if not used.any():
        raise column.error("is missing", dropped, "No unit is left to average over.", values=False)
    inputs = table.formula_columns & set(table.frame.columns)
    inputs -= {*table.source_of_treatment, *(roles.treatment.names if roles.treatment else ())}
    notes += code_notes(table, inputs, formula, used)
    notes += copy_notes(table) if weights is None else []
    outcome[~used] = 0
    if not assigned.all():
        text = (
            f"Left out {count((~assigned).sum(), 'row')} with no treatment, which nothing averages "
            "over: they count as never assigned, and are no part of the design."
        )
        notes.append(Note(text, doubt=bool((wanted & ~assigned).any())))
    rows = Rows(table.index, None if assigned.all() else assigned)
    table, used = table.only(assigned), rows.reduce(used)
    covariates = read_covariates(roles.covariates, table, used) if roles.covariates else None
    experiment = Experiment(
        rows.reduce(outcome),
        rows.reduce(treated),
        used,
        covariates,
        roles.outcome.text,
        roles.treatment.text if roles.treatment else "",
        rows,
        (*notes, *(covariates.notes if covariates else ())),
        rows.reduce(dropped),
    )
    return Study(experiment, table, _only(column, assigned))


def _only(column: Column, rows: Bools) -> Column:
    return (
        column
        if rows.all()
        else replace(column, values=column.values[rows], index=column.index[rows])
    )


def _treatment(expression: Expression, column: Column, table: Table) -> Bools:
    if column.values.hasnans:
        column.require(
            table.frame.notna().any(axis=1).to_numpy(),
            "is missing, like every other column,",
            'Remove such empty rows with dropna(how="all").',
            values=False,
        )
    treated = yes_or_no(
        column,
        missing=f"Fill in what the unit was assigned. {KEEP_ROWS} Rows that were never assigned "
        "can be left out with subset=.",
        other=_coding_advice(expression, column),
    )
    if treated.all() or not treated.any():
        raise column.error(
            f"has one arm only: it is {'treated' if treated[0] else 'control'}",
            np.ones(table.n, bool),
            "Pass all the rows of the experiment, and check how the treatment is coded.",
            values=False,
        )
    return treated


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
            "to NaN if it never was."
        )
    name = expression.text if expression.text.isidentifier() else f"`{expression.text}`"
    name = name if expression.is_column else "arm"
    arms = pd.unique(column.values.dropna())
    if len(arms) <= 2:
        choices = " or ".join(f"I({name} == {show(arm)})" for arm in arms)
        return f"Say which value means treated: {choices}."
    return (
        f"With {len(arms):,} arms, name the one that is the treatment, as in I({name} == ...), or "
        f"several, as in I({name}.isin([...])). All the others then count as control."
    )


def _subset(subset: Any, table: Table) -> tuple[Bools, tuple[Note, ...]]:
    if subset is None:
        return np.ones(table.n, bool), ()
    column = table.argument(subset, "subset")
    used = read_mask(column)
    if not used.any():
        name = show(subset) if isinstance(subset, str) else "The mask"
        raise ValueError(
            f"subset selects no rows. {name} must be True for the units to average over."
        )
    return used, column.notes


def read_mask(column: Column) -> Bools:
    """A yes or no for every row, as for ``subset``."""
    return yes_or_no(
        column,
        missing="Say True or False for every row.",
        other="Pass a boolean mask, not row numbers or labels.",
    )


def _dropped_note(dropped: Bools, units: Floats, treated: Bools) -> Note:
    arms = [
        f"{units[dropped & arm].sum():,.0f} of {units[arm].sum():,.0f} {name}"
        for name, arm in (("treated", treated), ("control", ~treated))
    ]
    by_arm = f" ({arms[0]}, {arms[1]})" if treated.any() else ""
    return Note(
        f"Dropped {count(units[dropped].sum(), 'unit')} with a missing outcome from the average"
        f"{by_arm}; they stay in neighborhoods. The result holds only if treatment did not affect "
        "who is missing, so report these counts with it."
    )
