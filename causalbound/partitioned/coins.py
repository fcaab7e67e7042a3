"""Fresh draws of the design, on which all partitions agree without a word between them.

Hashing a coin for each cell and draw would cost more than the rest of the fit. So each cell picks,
by one hash, a row of a table of draws in which every column has a share p of ones. The picks are
independent, which makes each column a draw of independent coins.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np

from ..exposures.rule import RuleTable
from ..numerics.arrays import Ints, pattern
from ..probabilities.events import Events, digest
from ..probabilities.simulated.bits import BitMatrix, pack
from ..probabilities.simulated.counting import exposed_words
from ..runtime.chunks import slices
from ..runtime.seeds import Seed

_FEWEST_ROWS = 2**13
"""Two cells pick one row by chance, which adds about √(2/rows) to a variance's relative error."""
_ERROR_IN_P = 1e-4


@dataclass(frozen=True)
class CoinTable:
    """The coins of any cell in ``n_draws`` draws, as a function of the seed and the cell's key."""

    seed: Seed
    p: float
    n_draws: int

    def picks(self, keys: Ints) -> Ints:
        """The row of `words` for each cell."""
        rows = np.uint64(len(self.words) - 1)
        return (digest(self.seed.entropy[0] + np.zeros(1, np.uint64), keys) % rows).astype(np.int32)

    @property
    def words(self) -> Ints:
        """Rows by 64 draws, and then a row of 0s."""
        return _words(self)

    def exposure(self, rule: RuleTable, kind: Ints, own_keys: Ints, member_keys: Ints) -> BitMatrix:
        """Who is exposed in each draw, for units of these kinds. ``member_keys`` has the cell of
        each of their members, laid end to end."""
        members = pattern(self.picks(member_keys), rule.sizes[kind], len(self.words))
        events = Events(members, np.zeros(len(kind), np.int32), self.picks(own_keys), kind)
        (words,) = exposed_words(events, [rule], self.words)
        return BitMatrix(words.view(np.uint8), self.n_draws)


@lru_cache(maxsize=2)
def _words(table: CoinTable) -> Ints:
    rows, ones = _shape(table.p, max(_FEWEST_ROWS, 2 * table.n_draws))
    words = np.zeros((rows + 1, -(-table.n_draws // 64)), np.uint64)
    rng, fewer = table.seed.stream(2), min(ones, rows - ones)
    for part in slices(table.n_draws, 64):
        flags = np.full((part.stop - part.start, rows), ones > fewer)
        for column in flags:
            column[rng.choice(rows, fewer, replace=False, shuffle=False)] = ones == fewer
        words[:-1, part.start // 64] = pack(np.ascontiguousarray(flags.T)).view(np.uint64)[:, 0]
    return words


def _shape(p: float, least: int) -> tuple[int, int]:
    """A number of rows, and of ones among them, whose ratio is p: exactly, for a round p."""
    most = least
    while abs((ratio := Fraction(p).limit_denominator(most)) - p) > _ERROR_IN_P * min(p, 1 - p):
        most *= 2
    copies = -(-least // ratio.denominator)
    return ratio.denominator * copies, ratio.numerator * copies
