"""Example data: two real experiments, and a simulated one whose truth is known."""

from .real import eelworms, worms
from .simulated import simulated_schools

__all__ = ["eelworms", "simulated_schools", "worms"]
