"""Finding the events that are one function of the cells, though their counts differ.

Villagers with 19 of 20 and 27 of 30 neighbors at home are both exposed just when their village is
treated. A village has dozens of such counts, and only a few functions.
"""

from __future__ import annotations

import numpy as np

from ...exposures.rule import RuleTable
from ...numerics.arrays import Floats, Ints
from ...runtime.chunks import slices
from ..events import Events, digest, first_of_each

_MOST_CELLS = 10
"""An event with more has too long a truth table, and is left on its own."""
_ENTRIES_AT_ONCE = 2**18


def equivalent_events(events: Events, rule: RuleTable, p: Floats) -> tuple[Ints, Ints]:
    """For each function, its event with the fewest cells; and the function of each event.

    ``p`` is each cell's chance of treatment.
    """
    n_cells, keys = events.n_cells, digest(np.arange(len(events)), 1)
    for size in np.unique(n_cells[n_cells <= _MOST_CELLS]).tolist():
        alike = np.flatnonzero(n_cells == size)
        for part in slices(len(alike), _ENTRIES_AT_ONCE >> size):
            keys[alike[part]] = _function_keys(events.take(alike[part]), size, rule, p)
    function = first_of_each(keys)[1]
    order = np.lexsort((n_cells, function))
    return order[np.diff(function[order], prepend=-1) > 0], function


def _function_keys(events: Events, size: int, rule: RuleTable, p: Floats) -> Ints:
    """A digest of each event as a polynomial, modulo 2, in the treatments of its ``size`` cells.
    A function has only one such polynomial, in which a cell that makes no difference is absent."""
    shape = len(events), size
    cells, weights = events.weights.indices.reshape(shape), events.weights.data.reshape(shape)
    # Row s stands for the set of cells whose bits are 1 in s.
    place = (rule.starts[events.kind] + events.fixed)[None]
    own, term = (p[events.own] == 1)[None], np.zeros(place.shape, np.uint64)
    for cell, weight in zip(cells.T, weights.T, strict=True):
        place = np.vstack([place, place + weight])
        own = np.vstack([own, own | (cell == events.own)])
        term = np.vstack([term, term + digest(cell)])
    table = rule.indicator[own.view(np.uint8), place]
    for bit in range(size):
        halves = table.reshape(-1, 2, 2**bit * len(events))
        halves[:, 1] ^= halves[:, 0]
    return (digest(term) * table).sum(axis=0)
