"""The plain words in which summaries state a question."""

from __future__ import annotations

from .._messages import Note
from ..exposures.mapping import ExposureMapping
from .methods.registry import METHODS
from .specification import Specification

ROW = {
    "treated": "Mean if all treated",
    "control": "Mean if none treated",
    "effect": "Effect (all vs none)",
}


def quantity(target: str, outcome: str) -> str:
    if target == "effect":
        return f"the mean of {outcome} with everyone treated, minus its mean with no one treated"
    return (
        f"the mean of {outcome} had {'everyone' if target == 'treated' else 'no one'} been treated"
    )


def assumption(spec: Specification, target: str) -> str:
    """A clause that completes "assuming that ..."."""
    outcome = spec.experiment.outcome_name
    wrong_way, right_way = (
        ("higher", "lower") if spec.direction == "decrease" else ("lower", "higher")
    )
    treated = f"{wrong_way} with everyone treated"
    control = f"{right_way} with no one treated"
    change = {"treated": treated, "control": control, "effect": f"{treated}, or {control},"}[target]
    return f"no unit's {outcome} would have been {change} than it was in the experiment"


def claim(spec: Specification, target: str, side: str, value: str, confidence: str) -> str:
    """The finding, as a sentence without its assumption or full stop."""
    outcome = spec.experiment.outcome_name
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


def attributed(sources: list[tuple[str, list[Note]]]) -> list[Note]:
    """Each distinct note once. One that not all sources have says whose it is."""
    owners: dict[Note, list[str]] = {}
    for name, notes in sources:
        for note in notes:
            owners.setdefault(note, []).append(name)
    return [
        note if len(names) == len(sources) else Note(f"{', '.join(names)}: {note.text}", note.doubt)
        for note, names in owners.items()
    ]


def specification_facts(spec: Specification) -> list[tuple[str, str]]:
    experiment = spec.experiment
    effect = "lower" if spec.direction == "decrease" else "raise"
    facts = [
        ("Outcome", experiment.outcome_name),
        ("Treatment", f"{experiment.treatment_name} (assumed only to {effect} outcomes)"),
    ]
    if experiment.covariates:
        facts.append(("Covariates", experiment.covariates.terms))
    if spec.cap_name:
        facts.append(("Cap", spec.cap_name))
    n, rows = int(experiment.subset.sum()), len(experiment.subset)
    others = f" averaged over, and {rows - n:,} more that only act as neighbors" if rows > n else ""
    return [
        *facts,
        ("Design", spec.assignment.words),
        ("Probabilities", spec.assignment.probabilities),
        ("Method", f"{spec.method} ({METHODS[spec.method].title})"),
        ("Units", f"{n:,}{others}"),
        ("Treated", f"{(experiment.treated & experiment.subset).sum():,}"),
    ]


def exposure_facts(mapping: ExposureMapping, arm: str) -> list[tuple[str, str]]:
    facts = [("Exposure", f"{mapping.label}: a unit is exposed when {mapping.meaning[arm]}")]
    hoods = mapping.neighborhoods
    if hoods.measure:
        low, high = hoods.sizes.min(), hoods.sizes.max()
        sizes = f"{low:,} each" if low == high else f"{low:,} to {high:,} members"
        ties = "" if hoods.n_tied is None else f"; {hoods.n_tied:,} ended in a tie"
        facts.append(("Neighborhoods", f"{hoods.measure}; {sizes}{ties}"))
    return facts
