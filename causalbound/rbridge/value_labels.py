"""Stata's and SPSS's value labels, where they say which code means yes."""

from __future__ import annotations

import re

import pandas as pd

from .._messages import Note, Refusal, raise_warnings, show
from ..inputs.tables.values import is_answer

_NO = re.compile(
    r"\b(no|not|non|none|never|without|false|control\w*|contr[oô]le|ctrl|kontroll\w*|placebo|sham|"
    r"untreated|unassigned|comparison|usual|standard|wait\w*|holdout|excluded)\b"
)
_YES = re.compile(
    r"\b(yes|true|treat\w*|trt|tratamiento|traitement|intervention\w*|active|experimental|included)\b"
)


def read_labelled(values: pd.Series, labels: dict[float, str], role: str) -> pd.Series:
    """A treatment or a mask by its labels, if they are plain words; else by codes that agree."""
    words = pd.Series(values.to_numpy(float, na_value=float("nan"))).map(labels)
    plain = words.isna().equals(values.isna()) and all(map(is_answer, words.dropna().unique()))
    if plain and role != "outcome":
        return words
    codes = set(values.dropna().unique())
    wrong = [
        code for code in sorted(codes & labels.keys()) if _meaning(labels[code]) not in (None, code)
    ]
    if role == "outcome":
        if wrong and plain:
            text = (
                f"The outcome's code {wrong[0]:g} is labelled {show(labels[wrong[0]])}, and was "
                "used as the number that it is. For the share of one answer, compare it, as in "
                "I(sick == 1)."
            )
            raise_warnings([Note(text, "value_labels")])
    elif wrong and codes <= {0, 1} and role == "received":
        raise Refusal(
            f"In received, the code {wrong[0]:g} is labelled {show(labels[wrong[0]])}, but 1 is "
            "read as having taken the treatment. Say which code that is, as in "
            "received = took == 0."
        )
    elif wrong and codes <= {0, 1} and role in ("subset", "focal"):
        raise Refusal(
            f"In the {role}, the code {wrong[0]:g} is labelled {show(labels[wrong[0]])}, but 1 is "
            f"read as yes. Say which code that is, as in {role} = x == 0 or {role} = x == 1."
        )
    elif wrong and codes <= {0, 1}:
        raise Refusal(
            f"In the {role}, the code {wrong[0]:g} is labelled {show(labels[wrong[0]])}, but 1 is "
            "read as treated, or yes. Say which code that is, as in I(treat == 0) or "
            "I(treat == 1)."
        )
    return values


def _meaning(label: str) -> int | None:
    text = label.casefold().replace("_", " ")
    return 0 if _NO.search(text) else 1 if _YES.search(text) else None
