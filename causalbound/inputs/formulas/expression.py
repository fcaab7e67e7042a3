"""One factor of a formula: which columns it reads, and its value.

formulaic parses and evaluates. The columns that it is given are cleaned first, and the operators
replaced, because it would drop rows with missing values, code text as dummies without a word, and
let a column's dtype decide what + and > mean.
"""

from __future__ import annotations

import ast
import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from ..._messages import Note, Refusal, first_few, show
from ...numerics.arrays import Bools
from ..tables.identity import distinct
from ..tables.table import Column, Table
from ..tables.values import is_numeric
from . import kinds
from .names import SafeNames
from .operators import IN_DAYS, Operators
from .rewrite import Rewriter
from .rules import FormulaTerm, no_answer_notes


class Expression:
    """A factor, with every column that it reads renamed to a plain identifier."""

    def __init__(self, factor: Any, table: Table, names: SafeNames) -> None:
        self.is_column = factor.eval_method.value != "python"
        self.text = names.name(factor.expr) if self.is_column else names.restore(factor.expr)
        self.columns: dict[str, Hashable] = {}
        # Two factors may read one column in different ways, so each has identifiers of its own.
        self._prefix = names.fresh()
        self._table = table
        self._reads = Rewriter(
            lambda name: self._alias(names.name(name)), lambda name: table.find(name) is not None
        )
        if self.is_column:
            self.code = self._alias(self.text)
        else:
            self.code = ast.unparse(self._reads.visit(ast.parse(factor.expr, mode="eval")))
        self.is_factor = self.is_column or bool(re.match(rf"C\({self._prefix}\d+_[,)]", self.code))
        """Whether it is a column, by itself or inside C()."""

    @property
    def names(self) -> set[Hashable]:
        """The columns of the data that it reads."""
        return set(self.columns.values())

    @property
    def numerator(self) -> set[Hashable]:
        """The columns that it divides by something, as ``cases`` in ``I(cases / n)``."""
        return {name for alias, name in self.columns.items() if alias in self._reads.numerator}

    @property
    def covariate_code(self) -> str:
        """Its code as a covariate, in which dates from ``I()`` become numbers of days."""
        return f"{IN_DAYS}({self.code})" if self.code.startswith("I(") else self.code

    def inputs(
        self, table: Table, used: Bools, *, covariate: bool = False
    ) -> tuple[dict[str, pd.Series], list[Note]]:
        """The cleaned columns by their identifiers, on a plain index."""
        inputs, notes, strings = {}, [], self._reads.strings
        for alias, name in self.columns.items():
            column = table.column(name, "covariate" if covariate and self.is_column else "column")
            if covariate and self.is_factor:
                inputs[alias], found = kinds.covariate(column, used, coded=not self.is_column)
            else:
                as_text = alias in self._reads.as_text
                inputs[alias], found = kinds.operand(column, used, strings, as_text=as_text)
            notes += found
            if strings and not is_numeric(inputs[alias]):
                words = {level for level in distinct(column.values)[1] if isinstance(level, str)}
                notes += near_misses(self.text, strings, column.title, words)
        if covariate:
            notes += self._no_answers(inputs, used, covariate=True)
        return inputs, notes

    def gaps(self, alias: str, values: pd.Series) -> Bools:
        """Rows in which an input is missing, unless the expression deals with that itself."""
        return values.isna().to_numpy() & self._reads.is_needed(alias)

    def evaluate(self, table: Table, role: str, used: Bools) -> Column:
        """The value in every row, missing where an input is: ``NaN == "drug"`` is not False."""
        from formulaic.transforms import TRANSFORMS
        from formulaic.utils.stateful_transforms import stateful_eval

        if self.is_column:
            return table.column(self.columns[self.code], role)
        (inputs, notes), operators = self.inputs(table, used), Operators()
        try:
            with np.errstate(all="ignore"):
                scope = {**TRANSFORMS, **inputs, **operators.context}
                value = stateful_eval(self.code, scope, None, None, None)
        except Exception as error:
            raise Refusal(
                f"Could not evaluate {show(self.text)}: {self.restore(str(error)).rstrip('.')}. "
                "Correct it, or compute it as a column first."
            ) from error
        value = np.asarray(getattr(value, "__wrapped__", value))
        if value.shape != (table.n,):
            raise Refusal(f"The {role} {show(self.text)} must give one value for each row.")
        series = pd.Series(value)
        for alias, values in inputs.items():
            gaps = self.gaps(alias, values)
            if gaps.any():
                series = series.astype(float if is_numeric(series) else object).mask(gaps)
        notes += operators.notes(self.text)
        notes += self._no_answers(inputs, used & series.notna().to_numpy(), covariate=False)
        return Column(series, f"the {role} {show(self.text)}", table.index, tuple(notes))

    def restore(self, text: str) -> str:
        """Put what the user typed back into ``text``."""
        text = text.replace(self.covariate_code, self.text)
        for alias, name in self.columns.items():
            text = text.replace(alias, str(name))
        return text

    def _no_answers(
        self, inputs: dict[str, pd.Series], rows: Bools, *, covariate: bool
    ) -> list[Note]:
        term, notes = FormulaTerm(self.text, self.names, self._reads.strings), []
        for alias, values in inputs.items():
            column = values[rows].rename(self.columns[alias])
            notes += no_answer_notes(term, column, covariate=covariate)
        return notes

    def _alias(self, name: str) -> str:
        column = self._table.find(name)
        if column is None:
            raise self._table.unknown(name)
        alias = f"{self._prefix}{list(self._table.frame.columns).index(column)}_"
        self.columns[alias] = column
        return alias


def near_misses(expression: str, strings: set[str], title: str, words: set[str]) -> list[Note]:
    """Warns of "Drug" in a column that the expression compares with "drug"."""
    folded = {string.strip().casefold() for string in strings}
    near = sorted(word for word in words - strings if word.strip().casefold() in folded)
    text = (
        f"In {show(expression)}, {first_few(near, len(near))} in {title} does not match the text "
        "in the formula, from which it differs only in letter case or spaces. Spell them alike if "
        "they are the same."
    )
    return [Note(text, "spelling")] if near else []
