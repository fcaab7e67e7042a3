"""Reading a hypothesis about a result's rows, such as ``"total - direct"``."""

from __future__ import annotations

import re

from .._messages import Refusal, first_few, show
from ..numerics.arrays import Floats


def read_hypothesis(text: str, labels: list[str]) -> tuple[Floats, float]:
    """A weight for each label, and the value of the weighted sum under the hypothesis."""
    from formulaic.utils.constraints import LinearConstraints

    refusal = Refusal(
        f"Could not read {show(text)} as one sum of the rows {first_few(labels, len(labels), 12)}. "
        'Write it as in "total - direct", or "total - 2 * direct = 1".'
    )
    if not isinstance(text, str) or not labels:
        raise refusal
    names = "|".join(map(re.escape, sorted(labels, key=len, reverse=True)))
    quoted = re.sub(rf"`?(?<![\w.])({names})(?![\w.])`?", r"`\1`", " ".join(text.split()))
    try:
        # The parser takes a sign straight after "=" for part of it.
        found = LinearConstraints.from_spec(re.sub("=+(.*)", r"= (\1)", quoted), labels)
    except Exception as error:
        raise refusal from error
    if found.n_constraints != 1 or not found.constraint_matrix.any():
        raise refusal
    return found.constraint_matrix[0] * 1.0, float(found.constraint_values[0])
