"""Rewriting an expression's syntax tree, so that its operators are those of ``operators``."""

from __future__ import annotations

import ast
import builtins
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from ..._messages import Refusal
from .operators import COMPARISONS, NAME

_ARITHMETIC: dict[type, str] = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Pow: "pow"}
_ARITHMETIC |= {ast.Div: "truediv", ast.FloorDiv: "floordiv", ast.Mod: "mod"}
_LOGIC: dict[type, str] = {ast.And: "and_", ast.Or: "or_"}
_LOGIC |= {ast.BitAnd: "and_", ast.BitOr: "or_", ast.BitXor: "xor"}
_SIGNS = ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE
_COMPARE: dict[type, str] = dict(zip(_SIGNS, COMPARISONS, strict=True))
_NUMPY_OPERATORS = {
    "equal": ("compare", "eq"),
    "not_equal": ("compare", "ne"),
    "less": ("compare", "lt"),
    "less_equal": ("compare", "le"),
    "greater": ("compare", "gt"),
    "greater_equal": ("compare", "ge"),
    "bitwise_and": ("logic", "and_"),
    "bitwise_or": ("logic", "or_"),
    "bitwise_xor": ("logic", "xor"),
    "invert": ("negate",),
    "bitwise_not": ("negate",),
    "isin": ("isin",),
}
_HANDLES_MISSING = frozenset(
    {"fillna", "isna", "isnull", "notna", "notnull", "isnan", "isfinite", "nan_to_num"}
)
_BRANCHES = frozenset({"where", "mask", "select"})
_FROM_R = {
    "cbind": "There is one outcome: for a rate write I(successes / trials).",
    "ifelse": "Write np.where() for that.",
    "factor": "Write C() for that.",
}


class Rewriter(ast.NodeTransformer):
    """Routes an expression's operators to `Operators`, and records how it reads each column.

    ``alias`` gives the identifier of a column, and ``is_column`` says whether there is one.
    """

    def __init__(self, alias: Callable[[str], str], is_column: Callable[[str], bool]) -> None:
        self._alias, self._is_column = alias, is_column
        self._role = "needed"
        self.strings: set[str] = set()
        self.as_text: set[str] = set()
        """The columns that are compared with a string, or read through ``.str``."""
        self.numerator: set[str] = set()
        self._roles: dict[str, set[str]] = {}

    def is_needed(self, alias: str) -> bool:
        """Whether a row without this column has no value. Each column is judged on its own."""
        roles = self._roles.get(alias, {"needed"})
        return "needed" in roles and "handled" not in roles

    def visit_Name(self, node: ast.Name) -> ast.AST:
        if _is_function(node.id) and not self._is_column(node.id):
            return node
        return self._column(node.id)

    def visit_Constant(self, node: ast.Constant) -> ast.AST:
        if isinstance(node.value, str):
            self.strings.add(node.value)
        return node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        node.value = self.visit(node.value)
        if node.attr == "str" and isinstance(node.value, ast.Name):
            self.as_text.add(node.value.id)
        return node

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        self.generic_visit(node)
        if isinstance(node.slice, ast.Name | ast.Call):
            node.slice = _operator("truth", node.slice)
        return node

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        number = isinstance(node.right, ast.Constant | ast.UnaryOp)
        number &= not any(isinstance(part, ast.Name) for part in ast.walk(node.right))
        if isinstance(node.op, ast.BitXor) and number:
            raise Refusal("In a formula ^ is not a power. Write ** for that, as in I(x**2).")
        self.generic_visit(node)
        if isinstance(node.op, ast.Div) and isinstance(node.left, ast.Name):
            self.numerator.add(node.left.id)
        kind = type(node.op)
        if kind in _LOGIC:
            return _operator("logic", _LOGIC[kind], node.left, node.right)
        if kind in _ARITHMETIC:
            return _operator("arithmetic", _ARITHMETIC[kind], node.left, node.right)
        return node

    def visit_BoolOp(self, node: ast.BoolOp) -> ast.AST:
        self.generic_visit(node)
        return reduce(lambda a, b: _operator("logic", _LOGIC[type(node.op)], a, b), node.values)

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.AST:
        self.generic_visit(node)
        negates = isinstance(node.op, ast.Invert | ast.Not)
        return _operator("negate", node.operand) if negates else node

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        self.generic_visit(node)
        sides, tests = [node.left, *node.comparators], []
        self._note_text(sides)
        for test, left, right in zip(node.ops, sides, sides[1:], strict=False):
            if isinstance(test, ast.Is | ast.IsNot):
                raise Refusal("A formula cannot use 'is'. Write ==, or .isna().")
            if isinstance(test, ast.In | ast.NotIn):
                found = _operator("isin", left, right)
                tests.append(found if isinstance(test, ast.In) else _operator("negate", found))
            else:
                tests.append(_operator("compare", _COMPARE[type(test)], left, right))
        return reduce(lambda a, b: _operator("logic", "and_", a, b), tests)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if isinstance(node.func, ast.Attribute):
            return self._method(node, node.func)
        if not isinstance(node.func, ast.Name):
            return self.generic_visit(node)
        name = node.func.id
        if name == "Q" and node.args and isinstance(node.args[0], ast.Constant):
            return self._column(str(node.args[0].value))
        if not _is_function(name):
            hint = f"NumPy's is there as np.{name}()." if hasattr(np, name) else _FROM_R.get(name)
            raise Refusal(
                f"The formula calls {name}(), which it does not know. "
                f"{hint or 'Compute it as a column first.'}"
            )
        node.args = [self.visit(argument) for argument in node.args]
        node.keywords = [self.visit(keyword) for keyword in node.keywords]
        return node

    def _method(self, node: ast.Call, function: ast.Attribute) -> ast.AST:
        name, outer = function.attr, self._role
        of_numpy = isinstance(function.value, ast.Name) and function.value.id == "np"
        handles, branches = name in _HANDLES_MISSING, name in _BRANCHES

        def visit(part: Any, role: str | None) -> Any:
            self._role = role if role and outer != "handled" else outer
            try:
                return self.visit(part)
            finally:
                self._role = outer

        # A branch, or a filler, is needed only in the rows that take it.
        others = "optional" if handles or branches else None
        function.value = visit(function.value, "handled" if handles else others)
        first = ("handled" if of_numpy else "optional") if handles else None
        arguments = [visit(part, others if k else first) for k, part in enumerate(node.args)]
        keywords = [visit(keyword, others) for keyword in node.keywords]
        if of_numpy and name in _NUMPY_OPERATORS and not keywords:
            self._note_text(arguments)
            return _operator(*_NUMPY_OPERATORS[name], *arguments)
        if of_numpy and name == "where":
            return _operator("choose", *arguments)
        if not of_numpy and name in (*COMPARISONS, "isin", "between"):
            self._note_text([function.value, *arguments])
            which = ("compare", name) if name in COMPARISONS else (name,)
            return _operator(*which, function.value, *arguments, keywords=keywords)
        if branches and arguments:
            arguments[0] = _operator("truth", arguments[0])
        # str.contains(..., na=False) and the like say themselves what a missing value gives.
        strict = not (handles or branches or any(k.arg in ("na", "fill_value") for k in keywords))
        return _operator("call", function, strict, *arguments, keywords=keywords)

    def _note_text(self, sides: list[ast.expr]) -> None:
        literals = [part for side in sides for part in getattr(side, "elts", [side])]
        if any(isinstance(part, ast.Constant) and isinstance(part.value, str) for part in literals):
            self.as_text |= {side.id for side in sides if isinstance(side, ast.Name)}

    def _column(self, name: str) -> ast.Name:
        alias = self._alias(name)
        self._roles.setdefault(alias, set()).add(self._role)
        return ast.Name(alias, ast.Load())


def _operator(name: str, *arguments: Any, keywords: list[ast.keyword] | None = None) -> ast.Call:
    parts = [part if isinstance(part, ast.expr) else ast.Constant(part) for part in arguments]
    method = ast.Attribute(ast.Name(NAME, ast.Load()), name, ast.Load())
    return ast.Call(method, parts, keywords or [])


def _is_function(name: str) -> bool:
    from formulaic.transforms import TRANSFORMS

    return name in TRANSFORMS or hasattr(builtins, name)
