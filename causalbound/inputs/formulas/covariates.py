"""The matrix of pre-treatment covariates."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ... import _limits
from ..._messages import EFFECTS, Note, Refusal, count, first_few, show
from ...numerics.arrays import Bools, Floats, Ints
from ...runtime import memory
from ..tables.identity import label_text
from ..tables.table import Column, Table
from ..tables.values import is_numeric
from .expression import Expression
from .operators import Operators

_FEW_LEVELS = 8
"""Up to this many, dummies cost no more than absorbing."""
_COPIES = 12
"""Of the matrix, that reading it and the lightest analyses hold at their peak."""


class Category(NamedTuple):
    """The covariate with the most levels, kept as their numbers, not as dummies."""

    codes: Ints
    """By row. Level 0 has no dummy."""
    names: list[str]
    """Of the dummies."""
    place: int
    """How many other columns come before them."""
    refusal: str
    """Why the dummies cannot be built, if they cannot."""


@dataclass(frozen=True)
class Covariates:
    """The pre-treatment columns that an estimate adjusts for, with their names."""

    columns: Floats
    """Rows by columns, without the intercept or the ``category``. Rows outside the subset are 0."""
    column_names: list[str]
    terms: str
    notes: list[Note]
    category: Category | None = None

    @property
    def names(self) -> list[str]:
        """Of all the `values`."""
        names, category = self.column_names, self.category
        if category is None:
            return names
        return names[: category.place] + category.names + names[category.place :]

    @cached_property
    def values(self) -> Floats:
        """The columns and every dummy, for an analysis that cannot absorb them."""
        if self.category is None:
            return self.columns
        if self.category.refusal:
            raise Refusal(self.category.refusal)
        return self.with_dummies(np.arange(len(self.category.names)))[0]

    def with_dummies(self, dummies: Ints) -> tuple[Floats, Ints]:
        """The columns with only some of the dummies, and their places among the `names`."""
        assert self.category is not None
        codes, names, place, _ = self.category
        x, at = self.columns, np.arange(self.columns.shape[1])
        return (
            np.hstack([x[:, :place], codes[:, None] == dummies + 1, x[:, place:]]),
            np.concatenate([at[:place], place + dummies, at[place:] + len(names)]),
        )

    def check_memory(self, copies: int, *, absorbed: bool) -> None:
        """Refuse an analysis that holds more ``copies`` of the matrix than there is room for."""
        width = len(self.column_names if absorbed else self.names)
        if width > (most := _most_columns(len(self.columns), copies)):
            raise Refusal(
                f"The covariates make {width:,} columns, and this machine's memory holds {most:,} "
                "for this analysis. Merge some levels, or leave some covariates out."
            )

    def only(self, rows: Bools) -> Covariates:
        """Without the other rows."""
        category = self.category and self.category._replace(codes=self.category.codes[rows])
        return replace(self, columns=self.columns[rows], category=category)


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
    too_wide, levels = _too_wide(terms, inputs, table.n), None
    if absorbed := _largest_category(terms, inputs):
        # A stand-in of two levels holds the category's place among the columns.
        ((alias, column),) = inputs[absorbed].items()
        levels = column.astype("category").cat
        inputs[absorbed] = {alias: pd.Series(pd.Categorical.from_codes(levels.codes * 0, [0, 1]))}
    if refusal := _too_wide([term for term in terms if term != [absorbed]], inputs, table.n):
        raise Refusal(refusal)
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
    notes += operators.notes(text)
    if absorbed is None or levels is None:
        return Covariates(values, names, text, notes)
    place, codes = names.index(f"{absorbed.text}[T.1]"), np.zeros(table.n, int)
    codes[used] = levels.codes
    dummies = [f"{absorbed.text}[T.{level}]" for level in levels.categories[1:]]
    del names[place]
    refusal = too_wide and f"{too_wide} Only {EFFECTS} takes a category of any size."
    category = Category(codes, dummies, place, refusal)
    return Covariates(np.delete(values, place, 1), names, text, notes, category)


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


def _largest_category(
    terms: list[list[Expression]], inputs: dict[Expression, dict[str, pd.Series]]
) -> Expression | None:
    """Of those that are a column, in no interaction. One that gives every row a level of its own
    is a name, and no category."""
    sizes = {}
    for factor, columns in inputs.items():
        if len(columns) != 1 or [term for term in terms if factor in term] != [[factor]]:
            continue
        ((alias, values),) = columns.items()
        coded = factor.code == f"C({alias})" or (factor.is_column and not is_numeric(values))
        if coded and _FEW_LEVELS < (size := values.nunique()) < len(values):
            sizes[factor] = size
    return max(sizes, key=sizes.__getitem__, default=None)


def _most_columns(n: int, copies: int) -> int:
    return int(min(memory.most_bytes() / (8 * copies * n), 1e9))


def _too_wide(
    terms: list[list[Expression]], inputs: dict[Expression, dict[str, pd.Series]], n: int
) -> str:
    def width(factor: Expression) -> int:
        columns = list(inputs[factor].values())
        if len(columns) != 1:
            return 1
        coded = factor.is_factor and not factor.is_column
        text = factor.is_column and not is_numeric(columns[0])
        return columns[0].nunique() if coded or text else 1

    widths = [int(np.prod([width(factor) for factor in term], dtype=float)) for term in terms]
    most = min(_limits.COVARIATES, _limits.COVARIATE_CELLS // n, _most_columns(n, _COPIES))
    if sum(widths) <= most:
        return ""
    widest = ":".join(factor.text for factor in terms[int(np.argmax(widths))])
    return (
        f"The covariates would make {sum(widths):,} columns, past the limit of {most:,} at "
        f"this number of rows. Merge the levels of {show(widest)}, or leave it out."
    )
