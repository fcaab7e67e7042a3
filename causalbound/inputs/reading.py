"""From a formula and the data to a study of each outcome."""

from __future__ import annotations

from typing import Any, Literal, get_args

import numpy as np

from .._messages import EFFECTS, FALSE, TRUE, Note, Refusal, check_choice, count, show
from ..numerics.arrays import Bools, Floats
from .arms import check_control
from .experiment import Experiment, Rows, Study
from .formulas.covariates import lacking_covariates, read_covariates
from .formulas.formula import Treatment, read_formula
from .tables.codes import code_notes
from .tables.copies import copy_notes
from .tables.table import Column, Table, name_of
from .tables.values import answers, answers_as_numbers, none_notes, numbers, yes_or_no
from .treatment import STILL_DRAWN, read_treatment

Missing = Literal["raise", "drop"]
MissingOrWorst = Literal[Missing, "worst"]
MissingOrBounded = Literal[MissingOrWorst, "trim"]

_IF_MISSING = (
    'Pass missing="drop", or subset= to leave out units that were never to be measured; either way '
    f"{STILL_DRAWN}."
)
_IF_LOST = ' If treatment may have decided who is missing, pass missing="worst".'


def read_study(formula: Any, data: Any, subset: Any, missing: str, **options: Any) -> Study:
    """For an analysis of one outcome. The options are those of `read_studies`."""
    return read_studies(formula, data, subset, missing, several=False, **options)[0]


def read_studies(
    formula: Any,
    data: Any,
    subset: Any,
    missing: str,
    *,
    control: Any = None,
    arms: Any = None,
    weights: Any = None,
    allowed: Any = Missing,
    treatment: Treatment = "required",
    several: bool = True,
    counted: bool = False,
) -> list[Study]:
    """Read and check what a formula names. The studies share all but their outcomes.

    ``allowed`` is the type of ``missing`` in the caller. ``counted`` says that a row stands for
    several units.
    """
    if isinstance(missing, str) and missing == "trim" and "trim" not in get_args(allowed):
        raise Refusal(
            f'missing="trim" compares two levels, so only {EFFECTS} and report() take it. Here '
            f"missing is one of {show(list(get_args(allowed)))}."
        )
    check_choice("missing", missing, get_args(allowed))
    check_control(control, arms)
    roles = read_formula(formula, Table.of(data), treatment, several=several)
    table, everyone = roles.table, np.ones(roles.table.n, bool)
    arm = roles.treatment and roles.treatment.evaluate(table, "treatment", everyone)
    wanted, subset_notes = _subset(subset, table)
    weight = None if weights is None else table.argument(weights, "weights")
    wanted, weight_notes = (wanted, []) if weight is None else _counting(weight, wanted)
    notes = [*table.notes, *roles.notes, *(arm.notes if arm else ()), *subset_notes, *weight_notes]
    columns = [
        answers_as_numbers(outcome.evaluate(table, "outcome", wanted), wanted)
        for outcome in roles.outcomes
    ]
    assigned, treated, named = everyone, ~everyone, None
    if roles.treatment and arm:
        assigned = ~np.isnan(answers(arm))
        for column in columns if not assigned.all() else []:
            assigned |= wanted & (missing == "raise" or ~np.isnan(numbers(column, wanted)))
        treated, named, arm_notes = read_treatment(
            roles.treatment, arm.only(assigned), table.only(assigned), control, arms
        )
        notes += arm_notes
    if not assigned.all():
        text = (
            f"Left out {count((~assigned).sum(), 'row')} with no treatment. They count as never "
            "assigned, and are no part of the design. If they were assigned, fill in their arm."
        )
        notes.append(Note(text, "no_treatment", doubt=bool((wanted & ~assigned).any())))
    wanted, rows = wanted & assigned, Rows(table.index, None if assigned.all() else assigned)
    remedy = _IF_MISSING + (_IF_LOST if "worst" in get_args(allowed) else "")
    outcomes = [numbers(c, wanted, missing=remedy if missing == "raise" else None) for c in columns]
    bounded, lacks = missing in ("worst", "trim"), "outcome"
    if missing == "drop":
        measured = wanted & ~np.isnan(outcomes).all(axis=0)
        lacking, lacking_notes = lacking_covariates(roles.covariates, table, measured)
        notes, lacks = notes + lacking_notes, "outcome or covariate" if lacking.any() else lacks
        outcomes = [np.where(lacking, np.nan, outcome) for outcome in outcomes]
    losses = [np.isnan(outcome) & wanted for outcome in outcomes]
    subsets = [wanted & ~lost if missing == "drop" else wanted for lost in losses]
    used = np.logical_or.reduce(subsets)
    inputs = table.formula_columns & set(table.frame.columns)
    inputs -= {*table.source_of_treatment, *(roles.treatment.names if roles.treatment else ())}
    of_outcomes = {name for outcome in roles.outcomes for name in outcome.names}
    for column, lost in zip(columns, losses, strict=True):
        if not (wanted & ~lost).any():
            raise column.error("is missing", lost, "No unit is left to average over.", values=False)
    notes += code_notes(table, inputs - of_outcomes, formula, used)
    notes += [] if counted else copy_notes(table, planning=not roles.treatment)
    kept, covariates = table.only(assigned), None
    if roles.covariates:
        covariates = read_covariates(roles.covariates, kept, rows.reduce(used))
        notes += covariates.notes
    sizes = None if weight is None else rows.reduce(_sizes(weight, used, bounded=bounded))
    studies = []
    for expression, column, outcome, lost, averaged in zip(
        roles.outcomes, columns, outcomes, losses, subsets, strict=True
    ):
        own = [*column.notes, *(none_notes(column) if lost.any() else ())]
        own += code_notes(table, inputs & expression.names, formula, wanted & ~lost)
        unmeasured = rows.reduce(np.isnan(outcome) & ~wanted) if bounded else None
        outcome[lost | ~wanted] = 0
        experiment = Experiment(
            rows.reduce(outcome),
            treated,
            rows.reduce(averaged),
            covariates,
            expression.text,
            roles.treatment.text if roles.treatment else "",
            rows,
            (*notes, *own),
            rows.reduce(lost),
            missing,
            sizes,
            "" if weights is None else name_of(weights),
            named,
            unmeasured=unmeasured,
            lacks=lacks,
        )
        studies.append(Study(experiment, kept, column.only(assigned)))
    return studies


def read_mask(column: Column) -> Bools:
    """A yes or no for every row, as for ``subset``."""
    other = "Pass a boolean mask, not row numbers or labels."
    return yes_or_no(column, missing=f"Say {TRUE} or {FALSE} for every row.", other=other)


def empty_subset(name: str) -> Refusal:
    """The error for a ``subset`` that is true nowhere."""
    return Refusal(f"subset selects no rows. {name} must be {TRUE} for the units to average over.")


def _subset(subset: Any, table: Table) -> tuple[Bools, tuple[Note, ...]]:
    if subset is None:
        return np.ones(table.n, bool), ()
    column = table.argument(subset, "subset")
    used = read_mask(column)
    if not used.any():
        raise empty_subset(show(subset) if isinstance(subset, str) else "The mask")
    return used, column.notes


def _counting(weight: Column, wanted: Bools) -> tuple[Bools, list[Note]]:
    """The rows that are wanted, less those of weight 0."""
    values, notes = numbers(weight, wanted), list(weight.notes)
    negative = wanted & (values < 0)
    weight.require(~negative, "is negative", "A weight is how many a unit stands for.")
    zero = wanted & (values == 0)
    if zero.any():
        weight.require(~zero | (wanted & ~zero).any(), "is 0", "No unit is left to average over.")
        text = f"Left out {count(zero.sum(), 'unit')} of weight 0; {STILL_DRAWN}."
        notes.append(Note(text, "zero_weights", doubt=False))
    return wanted & ~zero, notes


def _sizes(weight: Column, used: Bools, *, bounded: bool) -> Floats:
    remedy = "Give each unit a weight, or leave it out with subset=."
    if bounded:
        remedy = "Give each unit, lost or not, the weight that it had before the draw."
    values = numbers(weight, used, missing=remedy)
    return np.where(used, values / values[used].max(), 0)
