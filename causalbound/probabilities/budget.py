"""What an exact calculation may cost, in steps of about 20 nanoseconds."""

from __future__ import annotations

import math

from .. import _limits
from .._messages import Note, Refusal, warn_now


class TooLarge(Refusal):
    """This way of finding probabilities is past a limit. Another may do."""


class Budget:
    """Limits one calculation's steps. ``quick`` names what to use if it turns out slow."""

    def __init__(
        self, steps: float = math.inf, quick: str = 'method="guarded"', share: float = 1
    ) -> None:
        self._steps, self._quick = steps, quick
        self.share = share
        """The fraction of the rows of P that will be visited."""
        self.notes: list[Note] = []

    @property
    def limited(self) -> bool:
        """Whether it has a limit of its own, apart from the package's."""
        return self._steps < math.inf

    def check(self, steps: float, why: str = "") -> float:
        """Raise `TooLarge` if over budget; given a reason, also if past the stated limit."""
        if why and steps > _limits.EXACT_STEPS:
            raise TooLarge(
                f"Exact probabilities would take about {steps:.1e} steps, past the limit of "
                f"{_limits.EXACT_STEPS:.0e}: {why}. {_limits.TRY_GUARDED}"
            )
        if steps > self._steps:
            text = f"The pairs of units would take {steps:.1e} steps. {_limits.TRY_GUARDED}"
            raise TooLarge(text)
        return steps

    def start(self, steps: float, wait: float = 0) -> None:
        """Check, and warn of a long wait. Call it just before the work, to save that wait.

        ``wait`` is the steps of the whole fit, if it may do this work more than once.
        """
        # A budget with a limit of its own is already the quick route.
        wait = max(self.check(steps), 0 if self.limited else wait)
        if wait > _limits.SLOW_STEPS and not self.notes:
            text = (
                "Exact probabilities for all pairs of units may take over half a minute here. "
                f"{self._quick} takes a quicker route."
            )
            self.notes.append(Note(text, "slow", doubt=False))
            warn_now(text)
