"""A fixed number treated, overall or in each block."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._messages import Note, check_number, first_few, show
from ..inputs.tables.table import Table, name_of
from ..numerics.arrays import Bools, Floats, Ints, inverse
from .base import Assignment, Design, RandomizationUnits
from .mechanism import Mechanism
from .sampling import subsets
from .stratified import Stratified


def complete(*, blocks: Any = None, clusters: Any = None, share: float | None = None) -> Design:
    """A fixed number of units, or of clusters, is treated. After the draw it is read from the data.

    Parameters
    ----------
    blocks
        The column, or columns, that label the blocks (strata, matched pairs), if each has a fixed
        number.
    clusters
        The same for the clusters, if whole clusters are assigned.
    share
        The fraction to treat in each block. It is needed before the draw, and checked after it.
        Where it gives no whole number, the number is rounded up or down at random, so that every
        unit's chance is ``share``.

    Returns
    -------
    Design

    See Also
    --------
    bernoulli : When each unit had a coin of its own.
    assign : Draws the treatment.

    Examples
    --------
    >>> complete(blocks="district", clusters="village")
    complete(blocks='district', clusters='village')
    """
    if share is not None and not 0 < check_number("share", share) < 1:
        raise ValueError(f"share={show(share)} is outside (0, 1). For half pass share=0.5.")
    return Complete(blocks, clusters, None if share is None else float(share))


@dataclass(frozen=True, eq=False, repr=False)
class Complete(Design):
    """What `complete` returns."""

    _blocks: Any
    _clusters: Any
    _share: float | None

    def __repr__(self) -> str:
        given = {"blocks": self._blocks, "clusters": self._clusters}
        arguments = [f"{k}={name_of(v)!r}" for k, v in given.items() if v is not None]
        arguments += [] if self._share is None else [f"share={self._share:.12g}"]
        return f"complete({', '.join(arguments)})"

    def _declare(self, table: Table) -> Assignment:
        if self._share is None:
            raise ValueError(
                "Before the draw, complete() must say how many to treat, as in complete(share=0.5)."
            )
        cells = RandomizationUnits(table, self._clusters)
        blocks = cells.blocks(self._blocks)
        wanted = np.round(np.bincount(blocks.codes) * self._share, 9)
        if not ((wanted >= 1) & (np.ceil(wanted) < np.bincount(blocks.codes))).any():
            raise ValueError(
                f"With share={self._share:g}, no block has enough {cells.noun} to be sure of both "
                "arms. Use fewer blocks, smaller clusters, or bernoulli()."
            )
        mechanism = Rounded(*_by_block(cells.of_row, blocks.codes), wanted)
        words = self._words(f"{100 * self._share:.4g}%", cells, len(blocks.names))
        return Assignment(mechanism, words, cells.notes + blocks.notes)

    def _observe(self, table: Table, treated: Bools) -> Assignment:
        cells = RandomizationUnits(table, self._clusters)
        observed, blocks = cells.treated(treated), cells.blocks(self._blocks)
        names, sizes = blocks.names, np.bincount(blocks.codes)
        counts = np.bincount(blocks.codes[observed], minlength=len(names))
        self._check_share(counts, sizes, names)
        fixed, notes = np.flatnonzero((counts == 0) | (counts == sizes)), cells.notes + blocks.notes
        if len(fixed) == len(names):
            raise ValueError(
                f"Every block of {name_of(self._blocks)!r} has one arm only, so nothing was "
                "randomized within blocks. If they were assigned whole, pass them as clusters=."
            )
        if len(fixed):
            shown = first_few((names[k] for k in fixed), len(fixed))
            text = f"These blocks have one arm only, and count as not randomized: {shown}."
            notes += (Note(text, doubt=False),)
        mechanism = Stratified.with_counts(*_by_block(cells.of_row, blocks.codes), counts)
        return Assignment(mechanism, self._words(f"{counts.sum():,}", cells, len(names)), notes)

    def _check_share(self, counts: Ints, sizes: Ints, names: list[str]) -> None:
        if self._share is None:
            return
        off = np.flatnonzero(np.abs(counts - np.round(sizes * self._share, 9)) >= 1)
        if len(off):
            where = (
                ""
                if self._blocks is None
                else f" in the blocks {first_few((names[k] for k in off), len(off))}"
            )
            raise ValueError(
                f"share={self._share:g} does not match the treatment{where}: {counts[off[0]]:,} of "
                f"{sizes[off[0]]:,} are treated. Pass all the rows that were assigned, or leave "
                "share out to use the numbers in the data."
            )

    def _words(self, treated: str, cells: RandomizationUnits, n_blocks: int) -> str:
        words = f"Complete randomization: {treated} of {cells.count:,} {cells.noun} treated"
        if self._blocks is None:
            return words
        return f"{words}, within {n_blocks:,} blocks ({name_of(self._blocks)})"


class Rounded(Mechanism):
    """Blocks whose ``wanted`` numbers are still to be rounded. One random offset rounds them all,
    which keeps the total within 1 of its own target."""

    def __init__(self, cell: Ints, block: Ints, wanted: Floats) -> None:
        self.cell, self._block, self._sizes = cell, block, np.bincount(block)
        self.p = (wanted / self._sizes)[block]
        self._whole = np.floor(wanted).astype(int)
        self._parts = np.round(wanted - self._whole, 9)

    def settled(self, rng: np.random.Generator) -> Stratified:
        return Stratified.with_counts(self.cell, self._block, self._counts(rng))

    def draw(self, rng: np.random.Generator) -> Bools:
        return self.settled(rng).draw(rng)

    def sample(self, rng: np.random.Generator, count: int) -> Bools:
        return subsets(rng, self._sizes, np.column_stack([self._counts(rng) for _ in range(count)]))

    def _counts(self, rng: np.random.Generator) -> Ints:
        order = np.argsort(rng.random(len(self._parts)), kind="stable")
        counts = self._whole.copy()
        counts[order] += np.diff(
            np.floor(np.cumsum(self._parts[order]) + rng.random()), prepend=0
        ).astype(int)
        return counts


def _by_block(cell: Ints, block: Ints) -> tuple[Ints, Ints]:
    """Renumber the cells block by block."""
    if not block.any():
        return cell, block
    order = np.argsort(block, kind="stable").astype(np.int32)
    return inverse(order)[cell], block[order]
