"""What to say of a graph's weights. Neighborhoods are sets, so every link counts the same."""

from __future__ import annotations

import numpy as np

from ..._messages import Note, count
from ...numerics.arrays import Floats


def weight_notes(weights: Floats, what: str = "The graph's weights") -> tuple[Note, ...]:
    """Say that the weights of the links that were kept went unused, if they vary."""
    weights = weights[~np.isnan(weights)]
    if len(weights) == 0 or np.ptp(weights) == 0:
        return ()
    zeros = ", those of weight 0 too" if (weights == 0).any() else ""
    text = (
        f"{what}, from {weights.min():.4g} to {weights.max():.4g}, were not used: every edge "
        f"counts the same{zeros}. To count only the strong ties, leave the others out of the graph."
    )
    return (Note(text, "edge_weights", doubt=bool(weights.min() <= 0)),)


def dropped_notes(zeros: int) -> tuple[Note, ...]:
    """Warn that a graph object's edges of weight 0 were left out."""
    text = (
        f"Left out {count(zeros, 'edge')} of weight 0, as the graph's adjacency matrix would. If "
        "they are links, give them a weight above 0."
    )
    return (Note(text, "zero_edges"),) if zeros else ()
