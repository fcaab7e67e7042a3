"""Each unit's chance of each of several rules, with no pairs."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..designs.draws import Listed
from ..designs.mechanism import Listing, Mechanism
from ..exposures.neighborhoods import Neighborhoods
from ..exposures.rule import RuleTable
from ..numerics.arrays import Bools, Floats
from .budget import Budget, TooLarge
from .model import snap
from .routes import Problem, check_settings, exact_model, has_exact, is_given, simulated_words
from .simulated.batches import Settings, affordable_draws
from .simulated.bits import count_ones

Ruled = Sequence[tuple[Neighborhoods, Sequence[RuleTable]]]

_MOST_LISTED = 20_000


def chances(
    ruled: Ruled, mechanism: Mechanism, treated: Bools | None, settings: Settings
) -> tuple[list[Floats], str]:
    """Each unit's π under each rule, exactly if that is affordable and else by simulation.

    By position, for every rule in turn; and the route, in words. The widest come last.
    """
    settings = settings.without("pair-free")
    asked, n = settings.probabilities, len(mechanism.cell)
    problems = [Problem(hoods, rules[0], mechanism, treated, settings) for hoods, rules in ruled]
    each = [(hoods, rule) for hoods, rules in ruled for rule in rules]

    def exact(budget: Budget) -> list[Floats]:
        return [exact_model(hoods, rule, mechanism, budget).prob for hoods, rule in each]

    may_list = isinstance(mechanism, Listed) or not (has_exact(mechanism) or is_given(mechanism))
    if asked != "simulated" and may_list:
        listing = mechanism.listing(max(1, min(_MOST_LISTED, 2_000_000 // n)))
        if listing is not None:
            return [_listed(hoods, rule, mechanism, listing) for hoods, rule in each], "exact"
    check_settings(settings, mechanism)
    if asked == "exact":
        return exact(Budget(quick='probabilities="auto"')), "exact"
    if asked == "auto":
        with suppress(TooLarge):
            share = 1 / len(each)
            return exact(Budget(problems[-1].quick * share)), "exact"
    # One number of draws and one seed, so that all rules see the same draws.
    draws = settings.draws or affordable_draws(problems[-1].events[0], mechanism, 10_000)
    same = replace(settings, draws=draws)
    found = []
    for problem, (_, rules) in zip(problems, ruled, strict=True):
        events, event_of = problem.events
        for bits in replace(problem, settings=same).bits(events, 0, rules):
            prob = count_ones(bits.packed) / bits.n_draws
            found.append(prob if event_of is None else prob[event_of])
    return found, simulated_words(bits.n_draws, mechanism)


def _listed(
    hoods: Neighborhoods, rule: RuleTable, mechanism: Mechanism, listing: Listing
) -> Floats:
    assignments, weights = listing
    treated = assignments[mechanism.cell[hoods.order]].astype(np.int32)
    at = rule.starts[rule.kind, None] + hoods.members.astype(np.int32) @ treated
    return snap((rule.indicator[treated, at] * weights).sum(axis=1))
