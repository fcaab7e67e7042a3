"""Formulas that parse, but not as they read: ``y - baseline ~``, ``+ x^2``, ``a == 1 | b == 1``.

This looks at the text, as formulaic hands back neither the operators between terms nor the
parentheses that were typed.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator

from ..._messages import EFFECTS, Note, Refusal, show, syntax
from ..tables.table import Table
from ..tables.values import is_numeric
from .names import STRING, SafeNames

_TOKEN = re.compile(rf"{STRING}|[\w.]+|%in%|\*\*|<<|>>|[=!<>]=|\S")
_COMPARISONS = frozenset({"==", "!=", "<", "<=", ">", ">=", "in"})
_ENDS_A_RUN = frozenset({",", "=", "and", "or", "if", "else"})
_ARITHMETIC = frozenset({"+", "-", "*", "/", "^", "**", ":"})


def check_syntax(formula: str, names: SafeNames, table: Table, outcomes: int) -> list[Note]:
    """Warn of what does not mean what it seems to, in a formula that parsed into two sides."""
    outer, runs = _split(_TOKEN.findall(names.replace(formula)))
    middle = outer.index("~")
    if [token for token in outer[:middle] if token in _ARITHMETIC] != ["+"] * (outcomes - 1):
        raise one_outcome(formula)

    def is_amount(factor: str) -> bool:
        found = table.find(names.name(factor))
        return found is not None and is_numeric(table.column(found).values)

    doubts = [*between_terms(outer[middle + 1 :], is_amount), *_precedence(formula, runs)]
    return [
        Note(f"In {show(formula)}, {names.restore(doubt)}", "formula_syntax") for doubt in doubts
    ]


def one_outcome(formula: str) -> Refusal:
    """The error for a left side that is not a single outcome."""
    return Refusal(
        f"The formula {show(formula)} must have one outcome. Arithmetic goes inside I(), "
        f"as in I(infections / tested) or I(after - before). Only {EFFECTS}, randomization_test() "
        f"and report() take several outcomes, {syntax('joined by +', 'as in cbind(y1, y2)')}."
    )


def _split(tokens: list[str]) -> tuple[list[str], list[list[str]]]:
    """The formula's own operators and parentheses, with each factor as one piece; and within the
    factors, the runs of tokens that no bracket, comma or keyword separates."""
    outer: list[str] = []
    runs: list[list[str]] = []
    open_runs: list[list[str]] = []
    for token in tokens:
        follows_name = bool(outer) and re.fullmatch(r"[^\W\d].*", outer[-1]) is not None
        if open_runs or (token in "([" and follows_name):
            outer[-1] += token
        else:
            outer.append(token)
            if token != "{":
                continue
        if token in (")", "]", "}") or token in _ENDS_A_RUN:
            runs.append(open_runs.pop())
        if token in ("(", "[", "{") or token in _ENDS_A_RUN:
            open_runs.append([])
        elif open_runs:
            open_runs[-1].append(token)
    return outer, runs


def between_terms(right: list[str], is_amount: Callable[[str], bool]) -> Iterator[str]:
    """Doubts about operators that look like arithmetic and do none, from the right side's tokens.
    In R, a dot there stands for every other column."""
    for at, token in enumerate(right[:-1]):
        before, after = right[at - 1] if at else "", right[at + 1]
        if (token in ("^", "**") and before != ")") or (token in ("*", ":") and before == after):
            power = after if token in ("^", "**") else 2
            raised = f"{before}{syntax('**', '^')}{power}"
            yield f"{before}{token}{after} is just {before}. A power is I({raised})."
        elif token == "-" and after not in ("0", "1", "(", *right[:at]) and "." not in right[:at]:
            yield f"- {after} removes a term, and subtracts nothing. Arithmetic goes inside I()."
        elif token == "/" and is_amount(before):
            yield f"{before}/{after} nests two terms, and divides nothing. A ratio goes inside I()."


def _precedence(formula: str, runs: list[list[str]]) -> Iterator[str]:
    """Python works out & and | before a comparison; R, Stata and SQL after it."""
    remedy = "Put each comparison in parentheses, as in (a == 1) | (b == 1)."
    for run in runs:
        comparisons = [at for at, token in enumerate(run) if token in _COMPARISONS]
        joins = [at for at, token in enumerate(run) if token in ("&", "|")]
        if not (comparisons and joins):
            continue
        problem = f"{run[joins[0]]} is worked out before the comparison beside it."
        if len(comparisons) > 1:
            raise Refusal(f"In {show(formula)}, {problem} {remedy}")
        # flags & 4 > 0 tests a bit, and has no other reading.
        if not all(run[at + 1].isdecimal() for at in joins):
            yield f"{problem} {remedy} If that order is meant, write (a | b) == 1."
