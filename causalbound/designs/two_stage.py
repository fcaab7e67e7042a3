"""The randomized-saturation design, as the user declares it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np

from .._messages import Note, Refusal, check_choice, count, first_few, show
from ..inputs.calls import as_typed, call_text
from ..inputs.tables.table import Table, name_if_any, name_of
from ..inputs.tables.values import numbers
from ..numerics.arrays import Bools, Floats, Ints
from .base import ASSIGN, Assignment, Dealt, Design, RandomizationUnits
from .checks import IMPOSSIBLE, count_gap, unlikely_note
from .saturations import Saturations, Undealt
from .shares import could_be_coins, merged, not_dealt_notes

Within = Literal["complete", "bernoulli"]
COLUMN = "saturation"
_SHARES = "Pass shares from 0 to 1, not percentages: 0.4 for 40%."


def two_stage(
    clusters: Any, saturation: Any, *, blocks: Any = None, within: Within | None = None
) -> Design:
    """Each cluster is dealt a share to treat, and its units are then drawn at that share.

    Parameters
    ----------
    clusters
        The column, or columns, that label the clusters.
    saturation
        The column with each cluster's assigned share, from 0 to 1. Before the draw, a list of
        shares, which are spread evenly over the clusters; after it, that same design reads the
        column ``saturation``.
    blocks
        The column, or columns, of the blocks within which the shares were dealt.
    within
        ``"complete"`` treats a cluster's share of its units, rounded at random. ``"bernoulli"``
        flips a coin for each. ``None`` is ``"complete"`` if the counts are those that it
        allows, and else ``"bernoulli"``.

    Returns
    -------
    Design

    See Also
    --------
    effects : The direct, spillover, total and overall effects.

    Notes
    -----
    The number of clusters at each share is fixed, within blocks if there are any. If a few counts
    are off by exactly 1, too few for coins, ``within=None`` is ``"complete"`` with a warning.
    Shares within a millionth of each other are one share. If the shares follow the clusters' sizes,
    as when one member of each chosen household is treated, put the size in ``blocks``.

    This design takes two arms only. A bound under it is guarded, unless you ask for ``"centered"``.

    References
    ----------
    Hudgens and Halloran (2008), "Toward causal inference with interference", JASA 103, 832–842.

    Examples
    --------
    >>> two_stage("village", [0, 0.5, 0.9])
    two_stage('village', [0, 0.5, 0.9])
    """
    if within is not None:
        check_choice("within", within, get_args(Within))
    if clusters is None:
        raise TypeError("two_stage() needs the column that labels the clusters.")
    if not isinstance(saturation, str) and (np.ndim(saturation) != 1 or len(saturation) < 2):
        raise Refusal(
            f"saturation must be a column, or a list of two or more shares, not {show(saturation)}."
        )
    return TwoStage(clusters, saturation, blocks, within)


@dataclass(frozen=True, eq=False, repr=False)
class TwoStage(Design):
    """What `two_stage` returns."""

    _clusters: Any
    _saturation: Any
    _blocks: Any
    _within: str | None

    def __repr__(self) -> str:
        shares = repr(name_of(self._saturation))
        if not isinstance(self._saturation, str) and len(self._saturation) <= 12:
            shares = f"[{', '.join(map(show, self._saturation))}]"
        clusters, blocks = repr(name_of(self._clusters)), name_if_any(self._blocks)
        return call_text("two_stage", clusters, shares, blocks=blocks, within=self._within)

    def _declare(self, table: Table) -> Assignment:
        shares = self._planned(table)
        if shares is None:
            return self._read(table, self._saturation, None)
        clusters = RandomizationUnits(table, self._clusters)
        blocks = clusters.blocks(self._blocks)
        if np.bincount(blocks.codes).max() < len(shares):
            raise Refusal(
                f"No block has a cluster for each of the {len(shares)} saturations. Use fewer "
                "saturations or blocks, or more clusters."
            )
        within = self._within or "complete"
        mechanism = Undealt(clusters.of_row, blocks.codes, shares, within)
        words = self._words(clusters, np.unique(shares), len(blocks.names), within)
        return Assignment(mechanism, words, clusters.notes + blocks.notes)

    def _observe(self, table: Table, treated: Bools) -> Assignment:
        planned = self._planned(table)
        if planned is not None and table.find(COLUMN) is None:
            raise Refusal(
                f"After the draw, {as_typed(repr(self))} reads the column {COLUMN!r}, which data "
                f"lacks. Join the result of {ASSIGN} to data, or name the column in place of the "
                "list."
            )
        return self._read(table, self._saturation if planned is None else COLUMN, treated, planned)

    def _assign(self, table: Table, rng: np.random.Generator) -> Dealt:
        declared = self._declare(table)
        mechanism = declared.mechanism
        if not isinstance(mechanism, Undealt):
            example = as_typed("two_stage('village', [0.2, 0.8])")
            raise Refusal(f"To draw, two_stage() needs a list of shares, as in {example}.")
        treated, saturation = mechanism.settled(rng).deal(rng)
        return {"treat": treated.astype(np.int64), COLUMN: saturation}, declared.notes

    def _planned(self, table: Table) -> Floats | None:
        """The list of shares, if it is one and not a value for each row."""
        given = self._saturation
        if isinstance(given, str) or len(given) == (table.source or table).n:
            return None
        shares = np.array(given, float)
        if not ((shares >= 0) & (shares <= 1)).all():
            typed = as_typed(f"saturation={show(list(given))}")
            raise Refusal(f"{typed} is outside [0, 1]. {_SHARES}")
        if np.ptp(shares) == 0:
            raise Refusal("saturation needs two or more different shares.")
        return shares

    def _read(
        self, table: Table, name: Any, treated: Bools | None, planned: Floats | None = None
    ) -> Assignment:
        clusters = RandomizationUnits(table, self._clusters)
        column = table.argument(name, "saturation")
        by_row = numbers(column, missing="Give the share that each cluster was assigned.")
        by_row = merged(np.round(by_row, 12))
        column.require((by_row >= 0) & (by_row <= 1), "is outside [0, 1]", _SHARES)
        if planned is not None:
            listed = np.abs(by_row[:, None] - planned).min(axis=1) <= 1e-6
            column.require(listed, "is not one of the design's shares", "Correct it, or the list.")
        remedy = (
            "It is the share that a whole cluster was assigned. Check that the clusters' labels "
            "are unique across the data."
        )
        by_cluster = clusters.values(by_row, "The saturation", remedy)
        shares, level = np.unique(by_cluster, return_inverse=True)
        blocks = clusters.blocks(self._blocks)
        _check_dealt(shares, level, blocks.codes)
        within, notes = self._within or "complete", clusters.notes + blocks.notes + column.notes
        counts = None if treated is None else np.bincount(clusters.of_row, treated)
        notes += not_dealt_notes(shares, level, np.bincount(clusters.of_row), blocks.codes, counts)
        if treated is not None:
            remedy = "No unit is treated at saturation 0, and every unit is at 1."
            column.require(by_row != np.where(treated, 0, 1), IMPOSSIBLE, remedy)
            within, found = self._second_stage(clusters.of_row, shares, level, treated)
            notes += found
        mechanism = Saturations.of(clusters.of_row, blocks.codes, shares, level, within)
        words = self._words(clusters, shares, len(blocks.names), within)
        return Assignment(mechanism, words, notes)

    def _second_stage(
        self, cluster: Ints, shares: Floats, level: Ints, treated: Bools
    ) -> tuple[str, tuple[Note, ...]]:
        sizes, counts = np.bincount(cluster), np.bincount(cluster, treated)
        gaps = np.abs(counts - sizes * shares[level])
        off, far = int((gaps > 1 - 1e-9).sum()), bool((gaps > 1 + 1e-9).any())
        coins = far or (off > 0 and could_be_coins(sizes, shares[level], off))
        notes = []
        if coins and self._within == "complete":
            text = (
                f'within="complete", but in {count(off, "cluster")} the number treated is 1 or '
                'more from the share. Pass all the rows that were assigned, or within="bernoulli".'
            )
            notes.append(Note(text, "second_stage"))
        elif off and not coins and self._within is None:
            text = (
                f"In {count(off, 'cluster')} the number treated is 1 from the share, which a fixed "
                'number rules out. Coins would miss it far more often, so within="complete" was '
                "used. Check that no row is missing, and pass within= to settle it."
            )
            notes.append(Note(text, "second_stage"))
        for k, share in enumerate(shares):
            gap = count_gap(int(counts[level == k].sum()), int(sizes[level == k].sum()), share)
            if gap:
                notes.append(unlikely_note(f"At saturation {share:g}, {gap}"))
        return self._within or ("bernoulli" if coins else "complete"), tuple(notes)

    def _words(
        self, clusters: RandomizationUnits, shares: Floats, n_blocks: int, within: str
    ) -> str:
        dealt = f"{clusters.count:,} {clusters.noun}"
        if self._blocks is not None:
            dealt += f" within {n_blocks:,} blocks ({name_of(self._blocks)})"
        then = "a fixed number treated in each" if within == "complete" else "a coin for each unit"
        listed = first_few((float(f"{x:.4g}") if x % 1 else int(x) for x in shares), len(shares), 8)
        return f"Two stages: saturations {listed} dealt to {dealt}, then {then} ({within})"


def _check_dealt(shares: Floats, level: Ints, block: Ints) -> None:
    if len(shares) < 2:
        raise Refusal(
            f"Every cluster has the saturation {shares[0]:g}, so there was no first stage. Use "
            "complete(blocks=...) with the clusters as blocks, or bernoulli()."
        )
    if len(np.unique(block * np.int64(len(shares)) + level)) == block.max() + 1:
        raise Refusal(
            "Every block has one saturation only, so none was randomized within blocks. If blocks "
            "were assigned whole, they are the clusters."
        )
