"""Any other design, through a sample of its assignments."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _limits
from .._arrays import Bools
from .._messages import first_few
from ..inputs.table import Table
from .base import Design
from .stratified import Draws


def from_draws(assignments: Any) -> Design:
    """A design given by assignments drawn from it, such as a re-randomization.

    Probabilities are then simulated: they are frequencies among these draws and the observed
    assignment.

    Parameters
    ----------
    assignments
        A 0/1 array, units by draws, as randomizr's ``obtain_permutation_matrix`` gives. Rows are
        in the order of the data; a DataFrame is matched by its index, if that holds the
        data's labels.

    Examples
    --------
    >>> from_draws([[0, 1, 1], [1, 0, 1], [1, 1, 0], [0, 0, 0]])
    from_draws(<4 units by 3 draws>)
    """
    values = np.asarray(assignments)
    if values.ndim != 2 or values.shape[1] < 2:
        raise ValueError(
            f"assignments has shape {values.shape}. It must have a row for each unit and a column "
            "for each of many draws."
        )
    if values.dtype == object:
        try:
            values = values.astype(float)
        except (TypeError, ValueError):
            raise ValueError("assignments must be 0 or 1, with nothing missing.") from None
    bad = np.flatnonzero(~((values == 0) | (values == 1)).all(axis=1))
    if len(bad):
        raise ValueError(
            f"assignments is not 0 or 1 in rows {first_few(bad, len(bad))}, counted from 0. Code "
            "treated as 1 and control as 0."
        )
    return FromDraws(values == 1, assignments.index if hasattr(assignments, "iloc") else None)


@dataclass(frozen=True, eq=False, repr=False)
class FromDraws(Design):
    _assignments: Bools
    _labels: Any

    def __repr__(self) -> str:
        return "from_draws(<{} units by {} draws>)".format(*self._assignments.shape)

    def _read(self, table: Table, treated: Bools) -> tuple[Draws, str]:
        assignments = self._assignments
        if len(assignments) != table.n:
            hint = " Transpose it." if assignments.shape[1] == table.n else ""
            raise ValueError(
                f"assignments has shape {assignments.shape}, but data has {table.n} rows. It must "
                f"be units by draws.{hint}"
            )
        if table.n > _limits.DRAW_UNITS:
            raise ValueError(
                f"from_draws() has a limit of {_limits.DRAW_UNITS:,} units, because any pair of "
                f"them may be dependent; data has {table.n:,}. Use bernoulli() or complete()."
            )
        if self._labels is not None:
            assignments = assignments[table.align(self._labels, "assignments", or_in_order=True)]
        words = f"Given by {assignments.shape[1]:,} draws"
        if not (assignments == treated[:, None]).all(axis=0).any():
            assignments = np.column_stack([assignments, treated])
        return Draws(assignments), words
