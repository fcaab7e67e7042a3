"""One factor of a formula: which columns it reads, and its value.

formulaic parses and evaluates. The columns that it is given are cleaned here first, because it
would drop rows with missing values and code text as dummies without a word.
"""

from __future__ import annotations

import ast
import builtins
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Bools
from .._messages import Note, first_few, show
from .names import SafeNames
from .table import Column, Table
from .values import distinct, has_commas, is_numeric, not_numbers, parse_numbers

_HANDLES_MISSING = frozenset(
    {"fillna", "isna", "isnull", "notna", "notnull", "isnan", "nan_to_num"}
)


class Expression(ast.NodeTransformer):
    """A factor, with every column that it reads renamed to a plain identifier."""

    def __init__(self, factor: Any, table: Table, names: SafeNames) -> None:
        self.is_column = factor.eval_method.value != "python"
        self.text = names.name(factor.expr) if self.is_column else names.restore(factor.expr)
        self.columns: dict[str, Hashable] = {}
        self._table, self._names = table, names
        self._strings: set[str] = set()
        self._handles_missing = False
        if self.is_column:
            self.code = self._alias(self.text).id
        else:
            self.code = ast.unparse(self.visit(ast.parse(factor.expr, mode="eval")))
        table.formula_columns.update(self.columns.values())

    def visit_Name(self, node: ast.Name) -> ast.AST:
        if self._is_function(node.id) and self._table.find(node.id) is None:
            return node
        return self._alias(self._names.name(node.id))

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        self._handles_missing |= node.attr in _HANDLES_MISSING
        return self.generic_visit(node)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if not isinstance(node.func, ast.Name):
            return self.generic_visit(node)
        if node.func.id == "Q" and node.args and isinstance(node.args[0], ast.Constant):
            return self._alias(str(node.args[0].value))
        if not self._is_function(node.func.id):
            raise ValueError(
                f"The formula calls {node.func.id}(), which it does not know. NumPy's functions "
                f"are there as np.{node.func.id}(); anything else can be computed as a column "
                "first."
            )
        node.args = [self.visit(argument) for argument in node.args]
        node.keywords = [self.visit(keyword) for keyword in node.keywords]
        return node

    def visit_Constant(self, node: ast.Constant) -> ast.AST:
        if isinstance(node.value, str):
            self._strings.add(node.value)
        return node

    def inputs(self, used: Bools, *, keep_categories: bool = False) -> dict[str, pd.Series]:
        """The cleaned columns by their identifiers, on a plain index."""
        return {
            alias: self._clean(self._table.column(name), used, keep_categories)
            for alias, name in self.columns.items()
        }

    def gaps(self, values: pd.Series) -> Bools:
        """Rows in which an input is missing, unless the expression deals with that itself."""
        return values.isna().to_numpy() & (not self._handles_missing)

    def evaluate(self, role: str, used: Bools) -> Column:
        """The value in every row, missing where an input is: ``NaN == "drug"`` is not False."""
        from formulaic.transforms import TRANSFORMS
        from formulaic.utils.stateful_transforms import stateful_eval

        table = self._table
        if self.is_column:
            return table.column(self.columns[self.code], role)
        inputs = self.inputs(used)
        try:
            with np.errstate(all="ignore"):
                value = stateful_eval(self.code, {**TRANSFORMS, **inputs}, None, None, None)
        except Exception as error:
            raise self.failure(inputs, error) from error
        value = np.asarray(getattr(value, "__wrapped__", value))
        if value.shape != (table.n,):
            raise ValueError(f"The {role} {show(self.text)} must give one value for each row.")
        series = pd.Series(value)
        for values in inputs.values():
            gaps = self.gaps(values)
            if gaps.any():
                series = series.astype(float if is_numeric(series) else object).mask(gaps)
        return Column(series, f"the {role} {show(self.text)}", table.index)

    def failure(self, inputs: dict[str, pd.Series], error: Exception) -> ValueError:
        for alias, values in inputs.items():
            unreadable = parse_numbers(values)[1]
            if unreadable.any() and not self._strings:
                return not_numbers(self._table.column(self.columns[alias]), unreadable)
        return ValueError(
            f"Could not evaluate {show(self.text)}: {self.restore(str(error))}. "
            "Correct it, or compute it as a column first."
        )

    def restore(self, text: str) -> str:
        """Put the columns' own names back into ``text``."""
        for alias, name in self.columns.items():
            text = text.replace(alias, str(name))
        return text

    def _alias(self, name: str) -> ast.Name:
        column = self._table.find(name)
        if column is None:
            raise self._table.unknown(name)
        alias = f"_column{list(self._table.frame.columns).index(column)}_"
        self.columns[alias] = column
        return ast.Name(alias, ast.Load())

    @staticmethod
    def _is_function(name: str) -> bool:
        from formulaic.transforms import TRANSFORMS

        return name in TRANSFORMS or hasattr(builtins, name)

    def _clean(self, column: Column, used: Bools, keep_categories: bool) -> pd.Series:
        values = column.values
        if keep_categories and isinstance(values.dtype, pd.CategoricalDtype):
            return values.reset_index(drop=True)
        floats, unreadable = parse_numbers(values)
        if is_numeric(values):
            kind = getattr(values.dtype, "kind", "f")
            if kind in "biu" and not np.isnan(floats).any():
                return pd.Series(values.to_numpy(dtype=bool if kind == "b" else np.int64))
            return pd.Series(floats)
        if values.dtype.kind in "mM" and not self.is_column:
            return values.reset_index(drop=True)
        codes, levels = distinct(values)
        words = {level for level in levels if isinstance(level, str)}
        if not self._strings & words:
            unreadable &= used
            if not unreadable.any():
                truths = all(str(level).casefold() in ("true", "false") for level in levels)
                return pd.Series(floats == 1 if truths and (codes >= 0).all() else floats)
            mostly_numbers = (~np.isnan(floats) & used).sum() > unreadable.sum()
            meant_as_text = self._strings or self.code.startswith("C(")
            if not meant_as_text and (mostly_numbers or has_commas(values[unreadable])):
                raise not_numbers(column, unreadable)
        self._table.notes += near_misses(self.text, self._strings, column.title, words)
        text = np.array([*levels, None], object)[codes]
        return pd.Series(text, dtype=object)


def near_misses(expression: str, strings: set[str], title: str, words: set[str]) -> list[Note]:
    """Warns of "Drug" in a column that the expression compares with "drug"."""
    folded = {string.strip().casefold() for string in strings}
    near = sorted(word for word in words - strings if word.strip().casefold() in folded)
    if not near:
        return []
    return [
        Note(
            f"In {show(expression)}, {first_few(near, len(near))} in {title} does not "
            "match the text in the formula, from which it differs only in letter case or "
            "spaces. Spell them alike if they are the same."
        )
    ]
