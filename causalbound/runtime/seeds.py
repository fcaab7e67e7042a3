"""Random streams that do not depend on how work is shared out."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._messages import show, syntax

Rng = int | np.random.Generator | None


def generator(rng: Any) -> np.random.Generator:
    """Read an ``rng=`` argument, with a plain error for one that NumPy refuses."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        allowed = "a whole number of 0 or more" + syntax(", or a NumPy generator", "")
        raise TypeError(f"rng must be {allowed}, not {show(rng)}.") from None


@dataclass(frozen=True)
class Seed:
    """The root of an analysis's random streams, small enough to send to workers."""

    entropy: tuple[int, ...]

    @classmethod
    def of(cls, rng: Any) -> Seed:
        """Draw the root from an ``rng=`` argument."""
        return cls(tuple(generator(rng).integers(2**63, size=2).tolist()))

    def stream(self, *key: int) -> np.random.Generator:
        """The generator for one task. The same key gives the same stream on any worker."""
        return np.random.default_rng(np.random.SeedSequence(self.entropy, spawn_key=key))
