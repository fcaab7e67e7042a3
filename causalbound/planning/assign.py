"""``assign``."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._messages import Note, first_few, raise_warnings
from ..designs.base import ASSIGN, Design, arm_labels, check_design, draw_treatment
from ..inputs.tables.table import Table
from ..runtime.seeds import generator


def assign(data: Any, design: Design, *, rng: int | np.random.Generator) -> pd.DataFrame:
    """Draw the treatment. Analyze it later with the same design.

    Parameters
    ----------
    data
        A row for each unit, with the columns that the design names.
    design
        From `bernoulli`, `complete` with ``share``, or `two_stage` with a list of shares.
    rng
        A seed. With the same rows in the same order, it gives the same draw in every release.

    Returns
    -------
    pandas.DataFrame
        On the data's index: ``treat``, which is 0 or 1, or the arm's label if the design names
        arms; and for `two_stage` also ``saturation``.

    Warns
    -----
    CausalBoundWarning
        If every unit came out in one arm.

    See Also
    --------
    plan : Compares designs first.

    Notes
    -----
    Where a block's share is no whole number, it is rounded at random, so that each unit's chance is
    the share. The analyses then take the numbers that came out as given.

    Examples
    --------
    >>> from causalbound import complete
    >>> pupils = {"school": list("aaaabbbb")}
    >>> assign(pupils, complete(blocks="school", share=0.5), rng=1).treat.tolist()
    [0, 1, 1, 0, 1, 0, 1, 0]

    Two of each school's four pupils are to be treated.
    """
    check_design(design)
    if design is None:
        raise TypeError(f"{ASSIGN} needs a design, such as bernoulli(0.5).")
    if rng is None:
        raise TypeError("rng must be a seed, such as rng=2024, so that the draw can be repeated.")
    table = Table.of(data)
    columns, found = draw_treatment(design, table, generator(rng))
    drawn, notes = pd.DataFrame(columns, table.index), list(found)
    if drawn.treat.nunique() == 1:
        text = "Every unit came out in one arm, so nothing can be learned. Use complete(share=...)."
        notes.append(Note(text, "empty_arm"))
    elif empty := [arm for arm in arm_labels(design) if not (drawn.treat == arm).any()]:
        text = f"No unit came out in {first_few(empty, len(empty))}. Use complete(share=...)."
        notes.append(Note(text, "empty_arm"))
    raise_warnings(notes)
    return drawn
