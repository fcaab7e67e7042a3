"""A bound as it is to be stated: all that summaries, plots, scans and reports know of it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ..exposures.neighborhoods import Neighborhoods
from ..inputs.experiment import Experiment
from ..inputs.neighbors.coordinates import Coordinates
from ..numerics.arrays import Floats
from ..output.outline import level, number
from ..results.base import Findings
from ..results.term import Term
from . import wording
from .doubts.evidence import Evidence
from .doubts.monotonicity import Check
from .request import BoundRequest

MOST_POINTS = 400


class Sample(NamedTuple):
    """The outcomes of one group of units: their number, their mean, and some of them, among which
    are the least and the most."""

    n: int
    mean: float
    shown: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class BoundStatement:
    """The numbers of a bound, and the words for them."""

    request: BoundRequest
    target: str
    exposure: str
    alpha: float
    term: Term
    rises: bool
    """Whether it is a lower bound."""
    bound: float
    reach: float
    """Higher for a better bound, among those that stopped at what the assumption gives."""
    failed: bool
    observed_mean: float
    guarded: float | None
    """The guarded bound, if this one drew the warning of a miss."""
    unboxed: float | None
    """The bound with no cap or floor, if those are why this one is so weak."""
    checks: list[Check]
    evidence: Evidence | None
    parts: list[BoundStatement]
    layout: Coordinates | Neighborhoods | None
    experiment: Experiment | None
    """For plots, with who is ``exposed``. A bound on Dask has ``samples`` in its place: of the
    exposed, the rest of their arm, and the other arm."""
    exposed: Any
    samples: list[Sample] | None

    @property
    def side(self) -> str:
        """Which end of the interval the bound is."""
        return "lower" if self.rises else "upper"

    def show(self, value: float) -> str:
        """A number as text, with the digits that the standard error calls for."""
        return number(value, self.term.se)

    def quote(self, value: float | str) -> str:
        """As in "at most 9.4"."""
        shown = value if isinstance(value, str) else self.show(value)
        return f"{'at least' if self.rises else 'at most'} {shown}"

    @property
    def free_words(self) -> str:
        """What the assumption gives with no experiment."""
        if self.target == "effect":
            return "an effect of 0"
        return f"the observed mean, {self.show(self.observed_mean)}"

    def gain(self, *, safe: bool = False) -> float:
        """How far the bound improves on that; if ``safe``, the guarded one where there is one."""
        value = self.guarded if safe and self.guarded is not None else self.bound
        return (value - self.request.free(self.target)) * (1 if self.rises else -1)

    @property
    def moot(self) -> bool:
        """Whether the assumption alone does as well. On average, it guarantees no observed mean."""
        guaranteed = self.target == "effect" or self.request.guarantees_mean
        return guaranteed and (self.gain(safe=True) <= 0 or self.failed)

    @property
    def stated(self) -> float:
        """The number to publish."""
        if self.moot:
            return self.request.free(self.target)
        return self.bound if self.guarded is None else self.guarded

    def finding(
        self, confidence: str = "", *, short: bool = False, against: Evidence | None = None
    ) -> str:
        """The closing sentence. ``against`` is what a scan or a report has found, in place of the
        bound's own evidence."""
        request, confidence = self.request, confidence or f"{level(self.alpha)} confidence"
        if self.guarded is not None:
            confidence += ", by the guarded method"
        if self.moot:
            what = "" if self.target == "effect" else "the observed mean, "
            why = "this analysis gave no better bound"
            if self.unboxed is not None:
                drop = request.leans_on_cap and not request.worst
                why = f"to do better, {'drop the cap' if drop else 'see the notes'}"
            confidence = f"{what}from the assumption alone: {why}"
        claim = wording.claim(request, self.target, self.rises, self.show(self.stated), confidence)
        against = against or self.evidence
        if short:
            return f"{claim}; but {against.clause()}." if against else f"{claim}."
        doubt = f"; but {against.clause('that')}" if against else ""
        return f"{claim}, assuming that {wording.assumption(request, self.target)}{doubt}."

    def findings(self, against: Evidence | None) -> Findings:
        """With the number to publish, and no far end, which says nothing."""
        request, facts = self.request, self.request.facts
        unnamed = replace(facts, outcome="outcome", arm=facts.arm and "the arm")
        clause = wording.assumption(replace(request, facts=unnamed), self.target)
        terms = (replace(self.term, limits=self._open_ended),)
        doubt = against.clause() if against else ""
        return Findings(facts, terms, f"that {clause}", doubt, self.moot)

    def _open_ended(self, alpha: float) -> tuple[float, float]:
        """Tables ask only at the result's own level."""
        return (self.stated, math.inf) if self.rises else (-math.inf, self.stated)
