"""The matrix of pre-treatment covariates."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ... import _limits
from ..._messages import Note, Refusal, count, first_few, show
from ...numerics.arrays import Bools, Floats
from ..tables.identity import label_text
from ..tables.table import Column, Table
from ..tables.values import is_numeric
from .expression import Expression
from .operators import Operators


@dataclass(frozen=True)
class Covariates:
    """The pre-treatment columns that an estimate adjusts for, with their names."""

    values: Floats
    """Rows by columns, without the intercept. Rows outside the subset are 0."""
    names: list[str]
    terms: str
    notes: list[Note]


def read_covariates(terms: list[list[Expression]], table: Table, used: Bools) -> Covariates:
    """Evaluate a formula's covariate terms as a matrix. No ``used`` row may have a gap."""
    from formulaic import SimpleFormula
    from formulaic.parser.types import Factor, Term

    # A factor that stands in several terms is one factor.
    same = {factor.text: factor for term in terms for factor in term}
    terms = [[same[factor.text] for factor in term] for term in terms]
    text = " + ".join(":".join(factor.text for factor in term) for term in terms)
    read = {factor: _inputs(factor, table, used) for term in terms for factor in term}
    inputs = {factor: columns for factor, (columns, _) in read.items()}
    notes = [note for _, found in read.values() for note in found]
    _check_width(terms, inputs, table.n)
    frame = pd.DataFrame({k: v for columns in inputs.values() for k, v in columns.items()})
    operators = Operators()
    factors = [[Factor(f.covariate_code, eval_method="python") for f in term] for term in terms]
    formula = SimpleFormula(list(map(Term, [[Factor("1", eval_method="literal")], *factors])))

    def restore(name: str) -> str:
        for factor in inputs:
            name = factor.restore(name)
        return name

    try:
        with np.errstate(all="ignore"):
            matrix = formula.get_model_matrix(
                frame, output="numpy", na_action="ignore", context=operators.context
            )
    except Exception as error:
        raise Refusal(
            f"Could not evaluate the covariates {show(text)}: {restore(str(error))} "
            "Correct them, or compute them as columns first."
        ) from error
    names = [restore(name) for name in matrix.model_spec.column_names[1:]]
    values = np.zeros((table.n, len(names)))
    values[used] = np.asarray(matrix, float)[:, 1:]
    for name, column in zip(names, values.T, strict=True):
        Column(pd.Series(column), f"the covariate {show(name)}", table.index).require(
            np.isfinite(column), "is missing or infinite", "Correct it, or its transformation."
        )
    return Covariates(values, names, text, notes + operators.notes(text))


def lacking_covariates(
    terms: list[list[Expression]], table: Table, used: Bools
) -> tuple[Bools, list[Note]]:
    """Which ``used`` rows have a gap in some covariate, and the remark that names those."""
    gaps: dict[Hashable, Bools] = {}
    for factor in (factor for term in terms for factor in term):
        for alias, values in factor.inputs(table, used, covariate=True)[0].items():
            if (rows := factor.gaps(alias, values) & used).any():
                gaps[factor.columns[alias]] = rows
    if not gaps:
        return np.zeros(table.n, bool), []
    lacking, names = np.logical_or.reduce([*gaps.values()]), first_few(gaps, len(gaps))
    if not (used & ~lacking).any():
        raise Refusal(
            f"Every unit with an outcome lacks one of the covariates {names}, so no unit is left "
            "to average over. Leave those covariates out, or fill them in."
        )
    text = (
        f"{count(lacking.sum(), 'unit')} of {used.sum():,} with an outcome had no covariate "
        f"({names}). To keep them, fill it in without using treatment or outcome."
    )
    return lacking, [Note(text, "missing_covariates", doubt=False)]


def _inputs(
    factor: Expression, table: Table, used: Bools
) -> tuple[dict[str, pd.Series], list[Note]]:
    columns, notes = factor.inputs(table, used, covariate=True)
    for alias, values in columns.items():
        table.column(factor.columns[alias], "covariate").require(
            ~(factor.gaps(alias, values) & used),
            "is missing",
            f"Fill it in without using treatment or outcome ({_filler(factor, values)}), or leave "
            'the covariate out. Or pass missing="drop", which leaves those units out of the '
            "averages. Do not drop the rows: their treatment is part of the draw.",
            values=False,
        )
        values = values[used].reset_index(drop=True)
        if isinstance(values.dtype, pd.CategoricalDtype):
            values = values.cat.remove_unused_categories() if factor.is_factor else values
        elif values.dtype == object and pd.api.types.infer_dtype(values) != "string":
            values = values.map(label_text, na_action="ignore").astype(object)
        columns[alias] = values
    return columns, notes


def _filler(factor: Expression, values: pd.Series) -> str:
    coded = factor.is_factor and not factor.is_column
    if is_numeric(values) and not coded and not values.iloc[:1000].dropna().isin((0, 1)).all():
        return "its mean will do"
    return "a category of its own will do, such as 'unknown'"


def _check_width(
    terms: list[list[Expression]], inputs: dict[Expression, dict[str, pd.Series]], n: int
) -> None:
    def width(factor: Expression) -> int:
        columns = list(inputs[factor].values())
        if len(columns) != 1:
            return 1
        coded = factor.is_factor and not factor.is_column
        text = factor.is_column and not is_numeric(columns[0])
        return columns[0].nunique() if coded or text else 1

    widths = [int(np.prod([width(factor) for factor in term], dtype=float)) for term in terms]
    most = min(_limits.COVARIATES, _limits.COVARIATE_CELLS // n)
    if sum(widths) > most:
        widest = ":".join(factor.text for factor in terms[int(np.argmax(widths))])
        raise Refusal(
            f"The covariates would make {sum(widths):,} columns, past the limit of {most:,} at "
            f"this number of rows. Merge the levels of {show(widest)}, or leave it out."
        )
