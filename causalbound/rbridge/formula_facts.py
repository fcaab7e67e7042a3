"""Judging a formula that R has evaluated, from the facts in ``r_bridge/R/expressions.R``."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from .._messages import Note, Refusal, show
from ..inputs.formulas import rules
from ..inputs.formulas.expression import near_misses
from ..inputs.formulas.syntax import between_terms
from ..inputs.reading import read_mask
from ..inputs.tables.table import Table
from ..inputs.tables.values import is_numeric, parse_numbers
from ..numerics.arrays import Bools

Facts = dict[str, Any]


def formula_notes(model: Facts, table: Table, subset: Any) -> list[Note]:
    """Raise the errors, and return the doubts, that the same formula would meet in Python."""
    doubts = between_terms(_listed(model["right"]), lambda name: name in _listed(model["amounts"]))
    notes = [Note(f"In {show(model['text'])}, {doubt}", "formula_syntax") for doubt in doubts]
    notes += _covariate_notes(model["terms"], table)
    everyone = np.ones(table.n, bool)
    wanted = everyone if subset is None else read_mask(table.argument(subset, "subset"))
    for facts in model["terms"]:
        for comparison in facts["comparisons"]:
            notes += _comparison_notes(comparison)
        rows = everyone if facts["role"] == "treatment" else wanted
        notes += spelling_notes(facts, table) + _no_answer_notes(facts, table, rows)
    return notes


def spelling_notes(facts: Facts, table: Table) -> list[Note]:
    """Warn of text in a term's columns that differs from the term's own only in letter case."""
    term, notes = _term(facts), []
    for name, values in table.frame.items():
        if term.strings and name in term.columns:
            words = {word for word in values.unique() if isinstance(word, str)}
            notes += near_misses(term.text, set(term.strings), f"the column {show(name)}", words)
    return notes


def _comparison_notes(comparison: Facts) -> list[Note]:
    """R would compare text with a number as text, and order it by the alphabet."""
    text, values = comparison["text"], _listed(comparison["values"])
    if comparison["by_order"]:
        if comparison["is_text"] and not all(re.match(r"\d{4}-\d\d", str(v)) for v in values):
            raise Refusal(f"In {show(text)}, {rules.NO_ORDER}.")
        return []
    absent, words = _listed(comparison["absent"]), _listed(comparison["words"])
    if absent and type(absent[0]) in (int, float) and parse_numbers(pd.Series(words))[1].any():
        raise Refusal(f"In {show(text)}, {rules.mismatch('text', words)}.")
    return rules.absent_notes(text, absent)


def _covariate_notes(terms: list[Facts], table: Table) -> list[Note]:
    outcomes = (facts for facts in terms if facts["role"] == "outcome")
    return [note for facts in outcomes for note in _notes_against(facts, terms, table)]


def _notes_against(left: Facts, terms: list[Facts], table: Table) -> list[Note]:
    """Check the covariates against one outcome."""
    outcome = {*_listed(left["columns"]), *_listed(left["extracted"])}
    covariates, arms = [], set(table.source_of_treatment)
    for facts in terms:
        if facts["role"] == "covariate":
            term = _term(facts)
            reached = outcome.intersection(_listed(facts["extracted"]))
            covariates.append(term._replace(columns=term.columns | reached))
    numerator = {name for name, role in table.after_draw.items() if role == "outcome"}
    return rules.check_covariates(covariates, outcome, numerator & outcome, arms)


def _no_answer_notes(facts: Facts, table: Table, rows: Bools) -> list[Note]:
    term, notes, covariate = _term(facts), [], facts["role"] == "covariate"
    if not covariate:
        rows = rows & table.column(facts["result"]).values.notna().to_numpy()
    known = {
        found["column"]: dict(zip(_listed(found["codes"]), _listed(found["labels"]), strict=True))
        for found in facts["value_labels"]
    }
    for name, values in table.frame.items():
        # Text that is the outcome or the treatment by itself is read later, word by word.
        if name in term.columns and (is_numeric(values) or name != term.text):
            notes += rules.no_answer_notes(term, values[rows], known.get(name), covariate=covariate)
    return notes


def _term(facts: Facts) -> rules.FormulaTerm:
    strings = {string for string in _listed(facts["strings"]) if isinstance(string, str)}
    return rules.FormulaTerm(facts["text"], set(_listed(facts["columns"])), strings)


def _listed(value: Any) -> list[Any]:
    """R does not tell one value from a vector of one."""
    if value is None:
        return []
    return value if isinstance(value, list) else [value]
