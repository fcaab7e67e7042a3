"""Whether another arm of a trial speaks against the bound for one of them.

The bound for giving everyone an arm assumes that no unit did better in the arm that it got. That
matters where the other arms' spillover reaches the exposed units, or their units stand for
themselves.
"""

from __future__ import annotations

from ..._messages import EFFECTS, Note
from ...exposures.neighborhoods import Neighborhoods
from ...output.outline import p_words
from ..specification import Specification
from .monotonicity import OWN, between


def rival_notes(spec: Specification, hoods: Neighborhoods, *, leans: bool) -> list[Note]:
    """``leans`` says that the bound takes some units at their own outcomes, or does no better
    than the assumption alone."""
    if (arms := spec.experiment.arms) is None or not arms.several:
        return []
    others = [k for k in range(len(arms.labels)) if k not in (arms.arm, arms.control)]
    pairs = [(arms.arm, k) for k in others if "treated" in spec.arms]
    pairs += [(k, arms.control) for k in others if "control" in spec.arms]
    failed = [
        (check.name == OWN, check.pvalue, pair)
        for pair in pairs
        for check in between(spec, hoods, *pair)
        if check.pvalue < check.level / len(pairs)
    ]
    if not failed:
        return []
    own, pvalue, (first, second) = min(failed)
    found = (
        f"{spec.experiment.outcome_name} is "
        f"{'lower' if spec.direction == 'decrease' else 'higher'} {'in' if own else 'next to'} "
        f"{arms.name(second)} than {'in' if own else 'next to'} {arms.name(first)} "
        f"({p_words(pvalue)})"
    )
    if own and not leans:
        text = (
            f"The assumption fails between two arms: {found}. The bound still holds, provided that "
            "the other arms do not spill over onto the exposed units."
        )
        return [Note(text, "rival_arm_harmless", doubt=False)]
    text = (
        f"The data speak against monotonicity between two arms: {found}. The bound may be false. "
        f"{EFFECTS} compares each arm with the control without that assumption."
    )
    return [Note(text, "rival_arm", cause="another arm")]
