"""A fixed number treated, overall or in each block."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Bools, inverse
from .._messages import Note, first_few
from ..inputs.table import Table, name_of
from ..inputs.values import labels
from .base import Design, RandomizationUnits
from .stratified import Stratified


def complete(*, blocks: Any = None, clusters: Any = None) -> Design:
    """A fixed number of units, or of clusters, was treated. The numbers are read from the data.

    Parameters
    ----------
    blocks
        The column that labels the blocks (strata, matched pairs), if each had a fixed number.
    clusters
        The column that labels the clusters, if whole clusters were assigned.

    Examples
    --------
    >>> complete(blocks="district", clusters="village")
    complete(blocks='district', clusters='village')
    """
    return Complete(blocks, clusters)


@dataclass(frozen=True, eq=False, repr=False)
class Complete(Design):
    _blocks: Any
    _clusters: Any

    def __repr__(self) -> str:
        given = {"blocks": self._blocks, "clusters": self._clusters}
        arguments = [f"{k}={name_of(v)!r}" for k, v in given.items() if v is not None]
        return f"complete({', '.join(arguments)})"

    def _read(self, table: Table, treated: Bools) -> tuple[Stratified, str]:
        cells = RandomizationUnits(table, self._clusters)
        won = cells.treated(treated)
        words = f"Complete randomization: {won.sum():,} of {len(won):,} {cells.noun} treated"
        if self._blocks is None:
            p = np.broadcast_to(won.mean(), len(won))
            return Stratified(
                cells.of_row, p, np.zeros(len(won), np.int32), won.sum(keepdims=True)
            ), words
        block, names = labels(table, self._blocks, "blocks")
        block = cells.values(
            block, "The block", "A cluster lies in one block: make its labels unique across blocks."
        )
        n_treated = np.bincount(block[won], minlength=len(names))
        p = n_treated / np.bincount(block)
        fixed = np.flatnonzero((p == 0) | (p == 1))
        if len(fixed) == len(names):
            raise ValueError(
                f"Every block of {name_of(self._blocks)!r} has one arm only, so nothing was "
                "randomized within blocks. If they were assigned whole, pass them as clusters=."
            )
        if len(fixed):
            shown = first_few((names[k] for k in fixed), len(fixed))
            text = f"These blocks have one arm only, and count as not randomized: {shown}."
            table.notes.append(Note(text, doubt=False))
        by_block = np.argsort(block, kind="stable").astype(np.int32)
        block = block[by_block]
        mechanism = Stratified(inverse(by_block)[cells.of_row], p[block], block, n_treated)
        return mechanism, f"{words}, within {len(names):,} blocks ({name_of(self._blocks)})"
