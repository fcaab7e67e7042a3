"""What is known about the range of the outcome: ``cap`` and ``limits``."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._messages import NAN, Note, Refusal, check_number, show, syntax
from ..numerics.arrays import Floats
from .experiment import Experiment, Study
from .tables.table import Column, Table, name_of
from .tables.values import numbers

BINARY_CAP = "1 (every outcome is 0 or 1)"
NO_CAP = "Give the largest possible outcome of every unit."
ABOVE_CAP = "Correct the outcome, or pass the largest outcome that is possible as cap=."
_C, _LIMITS = syntax("", "c"), syntax("limits=", "limits = c")


class Cap(NamedTuple):
    """The largest possible outcome of each unit, and its description."""

    values: Floats
    name: str
    notes: tuple[Note, ...] = ()


def read_cap(
    cap: Any, table: Table, experiment: Experiment, outcome: Column, *, one_if_binary: bool = False
) -> Cap | None:
    """Read ``cap=``, a number or one for each unit, and refuse outcomes above it."""
    if cap is None:
        implied = one_if_binary and experiment.binary
        return Cap(np.ones(table.n), BINARY_CAP) if implied else None
    notes: tuple[Note, ...] = ()
    if np.isscalar(cap) and not isinstance(cap, str):
        values = np.full(table.n, check_number("cap", cap))
        name = f"{values[0]:.12g}"
    else:
        column = table.argument(cap, "cap")
        values, notes = numbers(column, experiment.subset, missing=NO_CAP), column.notes
        name = name_of(cap)
    values[~experiment.subset] = 0
    outcome.require(experiment.outcome <= values, f"is above its cap ({name})", ABOVE_CAP)
    return Cap(values, name, notes)


def read_limits(limits: Any, experiment: Experiment, outcome: Column) -> tuple[float, float]:
    """Read ``limits=``, by default 0 and 1, and refuse outcomes outside them."""
    values = experiment.outcome
    if limits is None:
        outcome.require(
            np.isin(values, (0, 1)),
            "is not 0 or 1",
            f"Pass {_LIMITS}(lo, hi), the smallest and largest outcomes that are possible (not "
            "those observed).",
        )
        return 0.0, 1.0
    if isinstance(limits, str) or not hasattr(limits, "__len__") or len(limits) != 2:
        raise TypeError(f"limits must be a pair {_C}(lo, hi), not {show(limits)}.")
    low, high = (check_number("Each of limits", end) for end in limits)
    if low >= high:
        typed = syntax(f"limits={show(limits)}", f"{_LIMITS}({low:g}, {high:g})")
        raise Refusal(f"{typed} must be {_C}(lo, hi), with lo below hi.")
    inside = ((values >= low) & (values <= high)) | ~experiment.measured
    remedy = f"Correct it (a code such as -99 should be {NAN}), or widen the limits."
    outcome.require(inside, f"is outside {_LIMITS}({low:g}, {high:g})", remedy)
    return low, high


def limits_of(limits: Any, study: Study, studies: list[Study]) -> Any:
    """One outcome's entry, if ``limits`` is a dict by outcome."""
    if not isinstance(limits, Mapping):
        return limits
    names = [each.experiment.outcome_name for each in studies]
    if unknown := [name for name in limits if name not in names]:
        raise Refusal(f"limits names {show(unknown[0])}, but the outcomes are {show(names)}.")
    return limits.get(study.experiment.outcome_name)
