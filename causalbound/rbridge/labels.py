"""What R asks about labels, so that it needs no rules of its own for them."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..inputs.tables.identity import distinct, identify, label_text, locate
from ..inputs.tables.values import is_answer
from ..numerics.arrays import Floats, Ints


def match_labels(vectors: list[pd.Index], among: pd.Index) -> list[Floats]:
    """For each value of each vector, its first place in ``among`` as R counts, or NaN."""
    codes, labels = distinct(among)
    present = np.flatnonzero(codes >= 0)
    found, first = np.unique(codes[present], return_index=True)
    places = np.append(present[first] + 1.0, np.nan)
    each = [distinct(vector) for vector in vectors]
    wanted = [label for _, own in each for label in own]
    at = places[np.array(locate(wanted, [labels[k] for k in found], "the labels"), int)]
    parts = np.split(at, np.cumsum([len(own) for _, own in each])[:-1])
    return [np.append(part, np.nan)[rows] for part, (rows, _) in zip(parts, each, strict=True)]


def label_codes(values: pd.Index) -> Ints:
    """Numbers that are equal where the labels are."""
    return identify(values)[0]


def label_texts(values: pd.Index) -> Any:
    """The labels as results show them."""
    return np.array([label_text(value) for value in values], object)


def are_answers(words: pd.Index) -> bool:
    """Whether each value label by itself says yes or no."""
    return all(isinstance(word, str) and is_answer(word) for word in words)
