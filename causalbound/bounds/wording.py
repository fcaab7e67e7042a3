"""The plain words in which summaries state what is bounded."""

from __future__ import annotations

import re
from collections.abc import Iterable

from .methods.registry import METHODS
from .request import BoundRequest

ROW = {
    "treated": "Mean if all treated",
    "control": "Mean if none treated",
    "effect": "Effect (all vs none)",
}


def outcome_words(spec: BoundRequest) -> str:
    """What is bounded and assumed about: the outcome, or its expectation."""
    name = spec.facts.outcome
    return f"expected {name}" if spec.on_average else name


def quantity(target: str, outcome: str) -> str:
    """The target as a noun phrase, such as "the mean of y had everyone been treated"."""
    if target == "effect":
        return f"the mean of {outcome} with everyone treated, minus its mean with no one treated"
    return (
        f"the mean of {outcome} had {'everyone' if target == 'treated' else 'no one'} been treated"
    )


def assumption(spec: BoundRequest, target: str) -> str:
    """Monotonicity in words, as a clause that completes "assuming that ..."."""
    outcome = outcome_words(spec)
    wrong_way, right_way = (
        ("higher", "lower") if spec.direction == "decrease" else ("lower", "higher")
    )
    everyone, no_one = _all_given(spec)
    treated, control = f"{wrong_way} with {everyone}", f"{right_way} with {no_one}"
    change = {"treated": treated, "control": control, "effect": f"{treated}, or {control},"}[target]
    clause = f"no unit's {outcome} would have been {change} than it was in the experiment"
    if spec.facts.several_arms:
        clause += ", whichever arm it got"
    return f"{clause} (monotonicity on average)" if spec.on_average else clause


def _all_given(spec: BoundRequest) -> tuple[str, str]:
    """The two states that are compared."""
    if not spec.facts.arm:
        return "everyone treated", "no one treated"
    return f"everyone given {spec.facts.arm}", f"everyone given {spec.facts.control}"


def claim(spec: BoundRequest, target: str, rises: bool, value: str, confidence: str) -> str:
    """The finding, as a sentence without its assumption or full stop."""
    outcome, mean = outcome_words(spec), "weighted mean" if spec.facts.weights else "mean"
    side = "at least" if rises else "at most"
    if target == "effect":
        verb, amount = "change", f"{side} {value}"
        if rises != value.startswith("-") and value != "0":
            verb = "raise" if rises else "lower"
            amount = f"at least {value.lstrip('-')}"
        act = "Treating everyone rather than no one"
        if spec.facts.arm:
            act = f"Giving everyone {spec.facts.arm} rather than {spec.facts.control}"
        found = f"{act} would {verb} the {mean} of {outcome} by {amount}"
    else:
        state = re.sub(
            " (treated|given)", r" been \1", _all_given(spec)[target == "control"], count=1
        )
        found = f"Had {state}, the {mean} of {outcome} would have been {side} {value}"
    return f"{found} ({confidence})"


def specification_facts(spec: BoundRequest, routes: Iterable[str]) -> list[tuple[str, str]]:
    """The summary's rows on the data, design and method, for any analysis made of bounds."""
    effect = "lower" if spec.direction == "decrease" else "raise"
    what = "expected outcomes" if spec.on_average else "outcomes"
    return [
        *spec.facts.lines(f" (assumed only to {effect} {what})"),
        *([("Cap", spec.cap_name)] if spec.cap_name else []),
        ("Design", spec.facts.design),
        ("Probabilities", "; ".join(dict.fromkeys(routes))),
        ("Method", f"{spec.method} ({METHODS[spec.method].title})"),
        *spec.facts.unit_lines(),
    ]
