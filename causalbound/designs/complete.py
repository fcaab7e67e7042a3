"""A fixed number treated, overall or in each block."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._messages import Note, Refusal, check_number, count, first_few, show
from ..inputs.arms import of_arm
from ..inputs.calls import call_text
from ..inputs.tables.table import Table, name_of
from ..numerics.arrays import Bools, Floats, Ints, inverse
from .arms import normalized, pick_arms, read_arm_values
from .base import Assignment, Dealt, Design, RandomizationUnits
from .mechanism import Mechanism
from .sampling import subsets
from .stratified import Stratified, by_block


def complete(
    *, blocks: Any = None, clusters: Any = None, share: float | Mapping[Any, float] | None = None
) -> Design:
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
        unit's chance is ``share``. For several arms, a dict from each arm's label to its share, the
        control's too.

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
    if isinstance(share, Mapping):
        shares = {k: check_number("share", x) for k, x in read_arm_values("share", share).items()}
        return Complete(blocks, clusters, None, normalized("share", shares))
    if share is not None and not 0 < check_number("share", share) < 1:
        raise Refusal(f"share={show(share)} is outside (0, 1). For half pass share=0.5.")
    return Complete(blocks, clusters, None if share is None else float(share))


@dataclass(frozen=True, eq=False, repr=False)
class Complete(Design):
    """What `complete` returns."""

    _blocks: Any
    _clusters: Any
    _share: float | None
    _arms: dict[Any, float] | None = None

    def __repr__(self) -> str:
        labels = {"blocks": self._blocks, "clusters": self._clusters}
        arguments = [f"{k}={name_of(v)!r}" for k, v in labels.items() if v is not None]
        if self._share is not None:
            arguments.append(f"share={self._share:.12g}")
        if self._arms:
            shares = (f"{label!r}: {share:.4g}" for label, share in self._arms.items())
            arguments.append(f"share={{{', '.join(shares)}}}")
        return call_text("complete", *arguments)

    def _for_arm(self, label: Any) -> Design:
        if self._share is not None:
            return super()._for_arm(label)
        share = of_arm("share", self._arms, label)
        return replace(self, _share=share, _arms=None) if self._arms else self

    def _assign(self, table: Table, rng: np.random.Generator) -> Dealt:
        """With several arms, a block's cells take evenly spaced places along the shares, in a
        random order. The blocks' offsets are evenly spaced too, which keeps the totals near
        theirs."""
        if self._arms is None:
            return super()._assign(table, rng)
        cells = RandomizationUnits(table, self._clusters)
        blocks = cells.blocks(self._blocks)
        block, sizes, shares = blocks.codes, np.bincount(blocks.codes), [*self._arms.values()]
        short, notes = np.round(sizes * min(shares), 9) < 1, cells.notes + blocks.notes
        if short.all():
            raise Refusal(
                f"With these shares, no block has enough {cells.noun} to be sure of every arm. Use "
                "fewer blocks or arms, smaller clusters, or bernoulli()."
            )
        if short.any():
            text = (
                f"{count(short.sum(), 'block')} of {len(sizes):,} may lack an arm, and would then "
                "be left out of its comparison. Merge the small blocks."
            )
            notes += (Note(text, "small_blocks"),)
        turn = inverse(np.lexsort((rng.random(len(sizes)), sizes)))
        alike = np.sort(sizes)
        first, last = (np.searchsorted(alike, sizes, side) for side in ("left", "right"))
        offset = (turn - first + rng.random()) / (last - first)
        shuffled = inverse(np.lexsort((rng.random(len(block)), block)))
        place = shuffled - (np.cumsum(sizes) - sizes)[block]
        labels = pick_arms((place + offset[block]) / sizes[block], np.array(shares), [*self._arms])
        return {"treat": labels[cells.of_row]}, notes

    def _declare(self, table: Table) -> Assignment:
        if self._share is None:
            raise Refusal(
                "Before the draw, complete() must say how many to treat, as in complete(share=0.5)."
            )
        cells = RandomizationUnits(table, self._clusters)
        blocks = cells.blocks(self._blocks)
        wanted = np.round(np.bincount(blocks.codes) * self._share, 9)
        if not ((wanted >= 1) & (np.ceil(wanted) < np.bincount(blocks.codes))).any():
            raise Refusal(
                f"With share={self._share:g}, no block has enough {cells.noun} to be sure of both "
                "arms. Use fewer blocks, smaller clusters, or bernoulli()."
            )
        mechanism = Rounded(*by_block(cells.of_row, blocks.codes), wanted)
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
            raise Refusal(
                f"Every block of {name_of(self._blocks)!r} has one arm only, so nothing was "
                "randomized within blocks. If they were assigned whole, pass them as clusters=."
            )
        if len(fixed):
            shown = first_few((names[k] for k in fixed), len(fixed))
            text = f"These blocks have one arm only, and count as not randomized: {shown}."
            notes += (Note(text, "one_arm_blocks", doubt=False),)
        mechanism = Stratified.with_counts(*by_block(cells.of_row, blocks.codes), counts)
        return Assignment(mechanism, self._words(f"{counts.sum():,}", cells, len(names)), notes)

    def _check_share(self, counts: Ints, sizes: Ints, names: list[str]) -> None:
        if self._share is None:
            return
        off = np.flatnonzero(np.abs(counts - np.round(sizes * self._share, 9)) >= 1)
        if len(off):
            blocks = first_few((names[k] for k in off), len(off))
            where = "" if self._blocks is None else f" in the blocks {blocks}"
            raise Refusal(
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
        rounded = np.floor(np.cumsum(self._parts[order]) + rng.random())
        counts[order] += np.diff(rounded, prepend=0).astype(int)
        return counts
