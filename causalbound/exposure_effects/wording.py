"""The plain words in which summaries and reports state effects."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..output.outline import level
from ..results.facts import StudyFacts
from .estimate import Estimate
from .levels import ByDistance, Levels

_MEANINGS = {
    "direct": "treated against untreated, with the least exposure",
    "spillover": "more exposure against the least, among the untreated",
    "total": "treated with more exposure, against untreated with the least",
    "overall": "whole clusters, against those at the lowest saturation",
    "complier": "the direct effect, over the change that it made in take-up",
}


def assumption(terms: Sequence[Estimate], levels: Levels, facts: StudyFacts, *, named: bool) -> str:
    """A clause that completes "assuming that ...", for one ``named`` outcome or for any."""
    text = f"a unit's {facts.outcome if named else 'outcome'} depends only on {levels.reach}"
    if facts.limits is not None:
        within = "{:g} and {:g}".format(*facts.limits) if named else "their limits"
        text += f"; and that lost outcomes lie between {within}"
    elif facts.missing == "trim":
        text += (
            "; and, of two levels, that the one with fewer losses lost only units that the "
            "other would have lost too. The effects are on the units that neither would lose"
        )
    if any(term.kind == "complier" for term in terms):
        text += (
            "; and, for compliers, that a unit's own assignment matters only through its "
            "take-up, and never lowers that"
        )
        if facts.clustered:
            text += ", and that its take-up does nothing to others in its cluster"
    return text


def glossary(terms: Sequence[Estimate], levels: Levels) -> str:
    """What each kind of row compares."""
    meanings, kinds = dict(_MEANINGS), {term.kind for term in terms}
    if len(levels.values) == 1:
        meanings["direct"] = "treated against untreated"
    elif isinstance(levels, ByDistance):
        meanings["direct"] = (
            "treated units, with whatever spillover they got from one another, against "
            "untreated units far from any treated one"
        )
    return " ".join(f"{k.capitalize()}: {words}." for k, words in meanings.items() if k in kinds)


def headlines(terms: Sequence[Estimate], levels: Levels, alpha: float) -> list[str]:
    """The main rows, each in a few words."""
    found = {}
    for term in terms:
        if term.kind != "complier" and any(map(levels.set_apart, term.levels)):
            continue
        words = term.label + ("" if term.label == term.kind else ",")
        if isinstance(levels, ByDistance) and term.kind == "direct":
            words = "direct plus spillover on the treated"
        if not term.failure:
            value, _, lower, upper = term.cells(alpha, term.noisiest.se)
            start = "" if math.isnan(term.range[0]) else "from "
            found[term.label] = f"{words} {start}{value} ({lower} to {upper})"
        elif not math.isnan(term.noisiest.value):
            found[term.label] = f"{words} {term.text()} (no interval)"
    if "spillover" in found:
        found.pop("spillover on treated", None)
    return list(found.values())


def claim(headlines: list[str], facts: StudyFacts, alpha: float, assumption: str = "") -> str:
    """The closing sentence, with or without its ``assumption``."""
    if not headlines:
        return "No comparison could be estimated; the notes say why."
    where = f" where {facts.group}" if facts.group else ""
    if facts.arm:
        where += f", of {facts.arm} against {facts.control}"
    return (
        f"Effects on {facts.outcome}{where}, each with its {level(alpha)} interval: "
        f"{'; '.join(headlines)}{assumption and f', assuming that {assumption}'}."
    )
