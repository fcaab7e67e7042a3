"""The plain words in which summaries state what is bounded."""

from __future__ import annotations

import re
from collections.abc import Iterable

from .methods.registry import METHODS
from .specification import Specification

ROW = {
    "treated": "Mean if all treated",
    "control": "Mean if none treated",
    "effect": "Effect (all vs none)",
}


def outcome_words(spec: Specification) -> str:
    """What is bounded and assumed about: the outcome, or its expectation."""
    name = spec.experiment.outcome_name
    return f"expected {name}" if spec.on_average else name


def quantity(target: str, outcome: str) -> str:
    """The target as a noun phrase, such as "the mean of y had everyone been treated"."""
    if target == "effect":
        return f"the mean of {outcome} with everyone treated, minus its mean with no one treated"
    return (
        f"the mean of {outcome} had {'everyone' if target == 'treated' else 'no one'} been treated"
    )


def assumption(spec: Specification, target: str) -> str:
    """Monotonicity in words, as a clause that completes "assuming that ..."."""
    outcome = outcome_words(spec)
    wrong_way, right_way = (
        ("higher", "lower") if spec.direction == "decrease" else ("lower", "higher")
    )
    everyone, no_one = _all_given(spec)
    treated, control = f"{wrong_way} with {everyone}", f"{right_way} with {no_one}"
    change = {"treated": treated, "control": control, "effect": f"{treated}, or {control},"}[target]
    clause = f"no unit's {outcome} would have been {change} than it was in the experiment"
    if spec.assignment.arms is not None:
        clause += ", whichever arm it got"
    return f"{clause} (monotonicity on average)" if spec.on_average else clause


def _all_given(spec: Specification) -> tuple[str, str]:
    """The two states that are compared."""
    if (arms := spec.experiment.arms) is None:
        return "everyone treated", "no one treated"
    return f"everyone given {arms.name(arms.arm)}", f"everyone given {arms.name(arms.control)}"


def claim(spec: Specification, target: str, side: str, value: str, confidence: str) -> str:
    """The finding, as a sentence without its assumption or full stop."""
    outcome, mean = outcome_words(spec), "weighted mean" if spec.experiment.weight_name else "mean"
    if target == "effect":
        verb, amount = "change", f"{side} {value}"
        if (side == "at most") == value.startswith("-") and value != "0":
            verb = "lower" if side == "at most" else "raise"
            amount = f"at least {value.lstrip('-')}"
        act = "Treating everyone rather than no one"
        if arms := spec.experiment.arms:
            act = f"Giving everyone {arms.name(arms.arm)} rather than {arms.name(arms.control)}"
        found = f"{act} would {verb} the {mean} of {outcome} by {amount}"
    else:
        state = re.sub(
            " (treated|given)", r" been \1", _all_given(spec)[target == "control"], count=1
        )
        found = f"Had {state}, the {mean} of {outcome} would have been {side} {value}"
    return f"{found} ({confidence})"


def specification_facts(spec: Specification, routes: Iterable[str]) -> list[tuple[str, str]]:
    """The summary's rows on the data, design and method, for any analysis made of bounds."""
    effect = "lower" if spec.direction == "decrease" else "raise"
    what = "expected outcomes" if spec.on_average else "outcomes"
    return [
        *spec.experiment.facts(f" (assumed only to {effect} {what})"),
        *([("Cap", spec.cap_name)] if spec.cap_name else []),
        ("Design", spec.assignment.words),
        ("Probabilities", "; ".join(dict.fromkeys(routes))),
        ("Method", f"{spec.method} ({METHODS[spec.method].title})"),
        *spec.experiment.unit_facts(),
    ]
