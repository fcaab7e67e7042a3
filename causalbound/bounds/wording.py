"""The plain words in which summaries state what is bounded."""

from __future__ import annotations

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
    treated = f"{wrong_way} with everyone treated"
    control = f"{right_way} with no one treated"
    change = {"treated": treated, "control": control, "effect": f"{treated}, or {control},"}[target]
    clause = f"no unit's {outcome} would have been {change} than it was in the experiment"
    return f"{clause} (monotonicity on average)" if spec.on_average else clause


def claim(spec: Specification, target: str, side: str, value: str, confidence: str) -> str:
    """The finding, as a sentence without its assumption or full stop."""
    outcome = outcome_words(spec)
    if target == "effect":
        verb, amount = "change", f"{side} {value}"
        if (side == "at most") == value.startswith("-") and value != "0":
            verb = "lower" if side == "at most" else "raise"
            amount = f"at least {value.lstrip('-')}"
        found = f"Treating everyone rather than no one would {verb} the mean of {outcome}"
        found += f" by {amount}"
    else:
        who = "everyone" if target == "treated" else "no one"
        found = f"Had {who} been treated, the mean of {outcome} would have been {side} {value}"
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
