"""The rules that hold for a formula in Python and in R alike.

They need only facts about each term, and no syntax tree, so R can supply the facts for a formula
that it has evaluated itself. ``r_bridge/tests/testthat/formula-cases.csv`` holds both to them.
"""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping, Set
from typing import Any, NamedTuple

import pandas as pd

from ..._messages import EFFECTS, NAN, Note, Refusal, first_few, show, syntax
from ..tables.codes import code_cause
from ..tables.identity import label_text
from ..tables.values import is_numeric

NO_ORDER = "text has no order but the alphabet's. Use == or " + syntax(
    ".isin([...]), or make the column an ordered categorical",
    "%in%, or make the column numbers, or an ordered factor",
)
_NO_ANSWER = re.compile(
    r" *(dk|n/?a|unknown|missing( value| data)?|refus(ed|al)( to .*)?|"
    r"do(es)?( ?n.{1,3}t| not) know|no (answer|response)|"
    r"not (applicable|asked|answered|stated|known))[ ./]*($|/)",
    re.IGNORECASE,
)


class FormulaTerm(NamedTuple):
    """One term of a formula: as it was typed, the columns that it reads, and its quoted text."""

    text: str
    columns: Set[Hashable]
    strings: Set[str] = frozenset()


def check_covariates(
    covariates: list[FormulaTerm],
    outcome: Set[Hashable],
    numerator: Set[Hashable],
    arms: Set[Hashable],
) -> list[Note]:
    """Refuse covariates that treatment has changed. The sets are the columns that the outcome, its
    numerator and the treatment read."""
    seen: set[Hashable] = set()
    for term in covariates:
        if term.columns & arms:
            raise Refusal(
                f"The covariate {show(term.text)} involves the treatment. Covariates must be fixed "
                "before the draw, and need no interaction: each level has its own slopes. Join the "
                f"covariates with +. For the effect in each subgroup, pass by= to {EFFECTS}."
            )
        seen |= term.columns
        if outcome and seen >= outcome:
            others = "" if term.columns >= outcome else ", with those before it,"
            raise Refusal(
                f"The covariate {show(term.text)}{others} is made from the outcome. Use only what "
                "was measured before treatment."
            )
    return [
        Note(
            f"A covariate reads {show(column)}, the numerator of the outcome. The "
            "result holds only if that was measured before treatment. If not, take it out.",
            "not_fixed",
        )
        for column in seen & numerator
    ]


def absent_notes(text: str, absent: list[Any]) -> list[Note]:
    """Warn of values that the expression ``text`` looks for, and no row has."""
    words = (
        f"In {show(text)}, {first_few(absent, len(absent))} never occurs in the column that it is "
        "compared with. Check its spelling, and how the column is coded."
    )
    return [Note(words, "absent_value").but(absent=(text, tuple(absent)))] if absent else []


def mismatch(what: str, found: Any) -> str:
    """What to say when text or a date, whose values are ``found``, is compared with a number."""
    return (
        f"{what} is compared with a number. The column's values are "
        f"{first_few(found, len(found))}: compare it with one of those"
    ) + syntax(", or read a Stata file with convert_categoricals=False", "")


def no_answer_notes(
    term: FormulaTerm,
    values: pd.Series,
    labels: Mapping[float, str] | None = None,
    *,
    covariate: bool,
) -> list[Note]:
    """Warn where a term takes "Don't know" or the like for an answer.

    ``values`` is a column that it reads, in the rows that count. It holds such labels as text, or
    else codes that ``labels`` explains. A label or code that the term mentions is one that it deals
    with. In a covariate that only tells categories apart, no answer is a category like any other.
    """
    name, cause = show(values.name), code_cause(values.name)
    if labels and not (covariate and re.search(r"factor\(|[=!]=|%in%", term.text)):
        typed = re.findall(r"[\w.-]+", term.text)
        for code, label in labels.items():
            if _NO_ANSWER.match(label) and label_text(code) not in typed and (values == code).any():
                text = (
                    f"In {name} the code {label_text(code)} is labelled {show(label)}, but was "
                    f"used as the number that it is. Set it to {NAN}."
                )
                return [Note(text, "no_answer_code", cause=cause)]
    ranked = re.search(rf"(?<!\w){re.escape(str(values.name))}`? *[<>]", term.text)
    if is_numeric(values) or (covariate and not ranked):
        return []
    for word in (word.strip() for word in values.unique() if isinstance(word, str)):
        # DK and NA are also Denmark and Namibia.
        if len(word) > 2 and _NO_ANSWER.match(word) and word not in term.strings:
            text = (
                f"{show(term.text)} counts {show(word)} in {name} as an answer. Set it to {NAN}, "
                "or name it in the expression if that is meant."
            )
            return [Note(text, "no_answer_code", cause=cause)]
    return []
