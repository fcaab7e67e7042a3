"""A certified maximum of a′θ + c·√(θ′Qθ) over 0 ≤ θ ≤ y. See docs/derivations.md."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Floats, dot


@dataclass(frozen=True)
class Certificate:
    """What is needed to bound the normal limit over every θ that the assumption allows.

    It needs ``variance`` = max(y′Qy, 0), and g with θ′Qθ ≤ y′Qy + g′(y − θ) on the box. With no g
    there is no box, and θ = y is the only case.
    """

    a: Floats
    y: Floats
    g: Floats | None
    variance: float

    def worst_case(self, c: float) -> float:
        """A value that a′θ + c·√(θ′Qθ) cannot exceed anywhere in the box."""
        if self.g is None:
            return dot(self.a, self.y) + c * math.sqrt(self.variance)
        # A variance estimate can be negative somewhere in the box, where only a′θ is left.
        linear = dot(np.maximum(self.a, 0), self.y)
        return max(dot(self.a, self.y) + self._margin(c, self.g), linear)

    def _margin(self, c: float, g: Floats) -> float:
        """The minimum over t > 0 of c·(variance/t + t)/2 + Σ yᵢ·max(0, c·gᵢ/(2t) − aᵢ)."""
        root = math.sqrt(self.variance)
        if not ((c * g > 2 * root * self.a) & (self.y > 0)).any():
            return c * root
        # Between the t at which a term switches on or off, the function is u/t + c·t/2 − v.
        a, y, pull = self.a, self.y, c * g / 2
        on_at_first = (pull > 0) | ((pull == 0) & (a < 0))
        switches = np.flatnonzero(((pull > 0) & (a > 0)) | ((pull < 0) & (a < 0)))
        edges = pull[switches] / a[switches]
        order = np.argsort(edges)
        switches, edges = switches[order], edges[order]
        u, v = (
            dot(y * on_at_first, x) - np.concatenate([[0], np.cumsum(np.abs(y * x)[switches])])
            for x in (pull, a)
        )
        u = u + c * self.variance / 2
        t = np.sqrt(2 * np.maximum(u, 0) / c).clip(np.append(0, edges), np.append(edges, np.inf))
        with np.errstate(divide="ignore", invalid="ignore"):
            best = float(t[np.nanargmin(np.where(t > 0, u / t + c * t / 2 - v, np.inf))])
        # Every t is valid, so rounding in the search cannot make this too small.
        return c * (self.variance / best + best) / 2 + dot(y, np.maximum(0, pull / best - a))
