"""Cutting a job into pieces, in a way that does not depend on who will do them."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray


def chunks(cost: NDArray[Any], budget: float) -> list[slice]:
    """Cut items into consecutive runs that each cost about ``budget``."""
    total = np.cumsum(cost, dtype=float)
    if len(cost) == 0 or total[-1] <= budget:
        return [slice(0, len(cost))]
    cuts = np.searchsorted(total, np.arange(budget, total[-1], budget), side="right")
    edges = np.unique([0, *cuts, len(cost)])
    return [slice(int(a), int(b)) for a, b in pairwise(edges)]


def slices(n: int, step: int) -> list[slice]:
    """Cut ``range(n)`` into runs of ``step``."""
    step = max(step, 1)
    return [slice(start, min(start + step, n)) for start in range(0, n, step)]
