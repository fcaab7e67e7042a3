"""Whether a covariate follows the neighbors' treatment, where few units were randomized."""

from __future__ import annotations

import numpy as np

from ..designs.mechanism import Mechanism
from ..exposures.neighborhoods import Neighborhoods
from ..numerics.arrays import Bools, Floats, Ints, Sparse, probe, row_numbers

_MOST_CELLS, _MOST_ROWS, _MOST_DRAWS, _BATCH = 300, 5_000, 10_000, 100


def beats_every_redraw(
    x: Floats, at: Ints, hoods: Neighborhoods, mechanism: Mechanism, treated: Bools, under: Floats
) -> Bools:
    """The columns that go more closely with the neighbors' treatment than in each of 1/``under``
    other draws. With few clusters no normal test can be so sure. ``x`` is for the positions ``at``.
    The treatment is counted three ways: as neighbors, as their share, and as clusters."""
    ahead = np.repeat([under * _MOST_DRAWS >= 1], 3, axis=0)
    if len(mechanism.p) > _MOST_CELLS or mechanism.sampled is not None or not ahead.any():
        return np.zeros(x.shape[1], bool)
    rows, cell = probe(len(at), _MOST_ROWS), mechanism.cell[hoods.order]
    members, x = hoods.members[at[rows]], x[rows] - x[rows].mean(axis=0)
    row, reached = row_numbers(members), cell[members.indices]
    others = (reached != cell[at[rows]][row]) * 1.0
    counts = Sparse((others, (row, reached)), shape=(len(rows), len(mechanism.p))).toarray()
    ways = np.stack([counts, counts / np.maximum(counts.sum(axis=1), 1)[:, None], counts > 0])
    ways -= ways.mean(axis=1, keepdims=True)
    along, gram = x.T @ ways, ways.transpose(0, 2, 1) @ ways

    def closeness(draws: Floats) -> Floats:
        """By way, column and draw: a multiple of the squared correlation."""
        return (along @ draws) ** 2 / (((gram @ draws) * draws).sum(axis=1)[:, None] + 1e-9)

    observed, rng = closeness(mechanism.by_cell(treated)[:, None] * 1.0), np.random.default_rng(0)
    drawn = 0
    while (pending := ahead & (drawn * under < 1)).any():
        matched = closeness(mechanism.sample(rng, _BATCH) * 1.0) >= observed * (1 - 1e-6)
        ahead, drawn = ahead & ~(pending & matched.any(axis=2)), drawn + _BATCH
    return ahead.sum(axis=0) > 0
