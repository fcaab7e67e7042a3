"""What tr K² gains where two neighborhoods share several cells: `Overlap.gain_if_squared`.

The neighborhoods of a sample go to every partition, which counts what its own share with them.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..numerics.arrays import Floats, Ints, Sparse, dot, pattern, ranges, row_numbers
from ..runtime.chunks import slices
from ..variances.overlap import SAMPLE, mean_gain
from .cells import Cells, Tile, UnitColumns
from .sums import Lowest
from .tasks import Pieces, each, keep, lazily, total

_FEW = 2048
"""With fewer distinct neighborhoods than this, all are taken."""
_PAIRS_AT_ONCE = 4_000_000


def gain_if_squared(cells: Cells, loads: Pieces) -> float:
    """Σ vᵢvⱼc(c − 1) over pairs that share c cells, but not all their cells, for the one column v
    of a plain `UnitColumns`."""
    if (pools := cells.pools(loads)) is None:
        return 0.0
    lists = keep(cells.lists(loads), "Sampling")
    pools = each(_ranks, pools, lists)
    lowest, whole = total(_lowest, pools, loads)
    few = len(lowest.keys) < _FEW
    chosen = lowest.keys if few else lowest.keys[:SAMPLE]
    (sample,) = keep([lazily(_joined, *each(_some, pools, lists, chosen=chosen))], "Sampling")
    gains, weights = total(_gains, pools, lists, loads, [sample] * len(loads), chosen=chosen)
    if few:
        return dot(gains, weights)
    sizes, cutoff = total(_sizes, [sample]), float(lowest.keys[SAMPLE]) / 2**64
    return mean_gain(gains, weights, sizes, cutoff) * whole


def _ranks(pools: Ints, lists: Tile) -> Ints:
    """Each neighborhood's hash over its size, which still tells it from the others."""
    return pools.astype(np.uint64) // lists.sizes.astype(np.uint64)


def _sizes(sample: pd.DataFrame) -> Ints:
    return np.bincount(sample["place"].to_numpy())


def _lowest(pools: Ints, load: UnitColumns) -> tuple[Lowest, float]:
    keys = np.sort(pd.unique(pools))[:_FEW]
    return Lowest(keys, keys, _FEW), float(load.values.sum())


def _some(pools: Ints, lists: Tile, *, chosen: Ints) -> pd.DataFrame:
    """A row for each cell of each chosen neighborhood that the partition has."""
    places, rows = np.unique(pd.Index(chosen).get_indexer(pools), return_index=True)
    places, rows = places[places >= 0], rows[places >= 0]
    sizes = lists.sizes[rows]
    cells = lists.indices[ranges(lists.indptr[rows], sizes)]
    return pd.DataFrame({"place": np.repeat(places, sizes), "cell": cells})


def _joined(*frames: pd.DataFrame) -> pd.DataFrame:
    return pd.concat(frames, ignore_index=True).drop_duplicates()


def _gains(
    pools: Ints, lists: Tile, load: UnitColumns, sample: pd.DataFrame, *, chosen: Ints
) -> tuple[Floats, Floats]:
    """For each chosen neighborhood: its gain from this partition, and its own values here."""
    code, known = pd.factorize(sample["cell"].to_numpy())
    entries = np.ones(len(code)), (code, sample["place"].to_numpy())
    holders = Sparse(entries, shape=(len(known), len(chosen)))
    column = pd.Index(known).get_indexer(lists.indices)
    found = np.flatnonzero(column >= 0)
    sizes = np.diff(np.searchsorted(found, lists.indptr))
    reach = pattern(column[found], sizes, len(known), np.ones(len(found)))
    place, values = pd.Index(chosen).get_indexer(pools), load.values[:, 0]
    several, gains = np.flatnonzero(sizes > 1), np.zeros(len(chosen))
    for part in slices(len(several), _PAIRS_AT_ONCE // len(chosen)):
        shared = reach[several[part]] @ holders
        unit, counts = several[part][row_numbers(shared)], shared.data
        apart = place[unit] != shared.indices
        terms = counts * (counts - 1) * values[unit] * apart
        gains += np.bincount(shared.indices, terms, len(chosen))
    return gains, np.bincount(place[place >= 0], values[place >= 0], len(chosen))
