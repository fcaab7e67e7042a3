"""How much memory this process can have."""

from __future__ import annotations

import math
import os
import sys


def most_bytes() -> float:
    """The machine's memory, or a cap on the process if that is less. Infinite where unknown."""
    if sys.platform == "win32":
        return math.inf
    import resource

    cap, _ = resource.getrlimit(resource.RLIMIT_AS)
    machine = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return machine if cap == resource.RLIM_INFINITY else min(machine, cap)
