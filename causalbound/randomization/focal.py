"""Choosing focal units, so that as many of their links as possible lead to cells that are redrawn.

It sees the neighborhoods, the design and an order of the units; never a treatment or an outcome.
"""

from __future__ import annotations

import numpy as np

from ..designs.mechanism import Mechanism
from ..numerics.arrays import Bools, Ints, Sparse, indicators
from ..probabilities.events import digest, first_of_each, sum_runs
from ..probabilities.pairs.dependent_pairs import regrouped

_ROUNDS = 60


def choose_focal(
    holds: Sparse,
    links: Sparse,
    eligible: Bools,
    order: Ints,
    mechanism: Mechanism,
    rng: np.random.Generator,
) -> Bools:
    """The focal rows. ``holds`` and ``links`` are rows by cells: what a focal unit fixes, and what
    it looks at."""
    nodes = mechanism.matched
    rows = order[eligible[order]]
    held = regrouped(holds[rows], nodes).astype(bool)
    looks = regrouped(links[rows], nodes).astype(float)
    looks = looks - looks.multiply(held)
    # Units that fix the same cells stand or fall together.
    first, candidate = first_of_each(sum_runs(digest(held.indices), held.indptr))
    members = indicators(candidate, len(first)).T
    chosen = _climb(held[first].astype(float), Sparse(members @ looks), rng)
    free = ~(chosen @ held[first].astype(float) > 0)
    focal = np.zeros(len(eligible), bool)
    focal[rows] = (held @ free.astype(float) == 0) & (looks @ free.astype(float) > 0)
    return focal


def _climb(holds: Sparse, links: Sparse, rng: np.random.Generator) -> Bools:
    """A local search. In each round, some of the candidates that would gain by switching do."""
    n, pace = holds.shape[0], 0.5 * holds.shape[0] / holds.nnz
    holders, lookers = holds.T.tocsr(), links.T.tocsr()
    chosen = best = rng.random(n) < pace
    most = -1.0
    for _ in range(_ROUNDS):
        times_held, wanted = holders @ (chosen * 1.0), lookers @ (chosen * 1.0)
        kept = links @ ((times_held == 0) * 1.0)
        if kept[chosen].sum() > most:
            most, best = kept[chosen].sum(), chosen
        gain = np.where(
            chosen,
            holds @ (wanted * (times_held == 1)) - kept,
            kept - holds @ (wanted * (times_held == 0)),
        )
        # Switches that neither gain nor lose let the search move across plateaus.
        chosen = chosen ^ (rng.random(n) < pace * ((gain > 0) + 0.2 * (gain == 0)))
    return best
