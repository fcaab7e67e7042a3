"""Random streams that do not depend on how work is shared out."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._messages import show

Rng = int | np.random.Generator | None


def generator(rng: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise TypeError(
            f"rng must be a whole number of 0 or more, or a NumPy generator, not {show(rng)}."
        ) from None


@dataclass(frozen=True)
class Seed:
    entropy: tuple[int, ...]

    @classmethod
    def of(cls, rng: Any) -> Seed:
        return cls(tuple(generator(rng).integers(2**63, size=2).tolist()))

    def stream(self, *key: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.entropy, spawn_key=key))
