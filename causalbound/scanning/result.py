"""The result of ``scan``."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from .._messages import attributed
from ..bounds import wording
from ..bounds.doubts.evidence import LENIENT, from_checks, strongest
from ..bounds.result import BoundResult, statement_of
from ..output.outline import Outline, level
from ..results.base import Findings, need_matplotlib
from ..results.estimates import Estimates

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class ScanResult(Estimates):
    """Bounds under several exposures, which hold all at once.

    Attributes
    ----------
    results : list of BoundResult
        One for each distinct exposure, in the order given, each at the corrected level.
    best : BoundResult
        The one with the tightest bound.
    lower, upper, alpha : float
        The best interval, and its level with all the exposures allowed for. So is ``conf_int``.
    params, bse : pandas.Series
        Those of the best.
    notes : list of str
        Every warning, and remarks that are not warnings.
    """

    def __init__(self, results: list[BoundResult], alpha: float) -> None:
        self.results, self._all = results, [statement_of(result) for result in results]
        self._best = max(self._all, key=lambda said: (said.gain(), said.reach))
        self.best = results[self._all.index(self._best)]
        self.lower, self.upper = self.best.lower, self.best.upper
        # The closing sentence is about this one, so its warnings come first.
        self._safest = max(self._all, key=lambda said: (said.gain(safe=True), said.reach))
        ranked = sorted(results, key=lambda result: statement_of(result) is not self._safest)
        # Monotonicity is one assumption, whatever the exposure, so it gets one warning or note. The
        # exposures share the levels, but the bound that is stated keeps any note of its own.
        spec, checks = self._best.request, [check for said in self._all for check in said.checks]
        strong = [said.evidence for said in self._all if said.evidence and said.evidence.note.doubt]
        shared = from_checks(spec, checks, len(results), LENIENT / len(results))
        self._evidence = strongest([shared, self._safest.evidence, *strong])
        first = [self._evidence.note] if self._evidence else []
        notes = [
            (r.exposure, [n for n in r.notes if n.code != "monotonicity" and n not in first])
            for r in ranked
        ]
        term = replace(self._best.term, limits=self._corrected)
        super().__init__(spec.facts, [*first, *attributed(notes)], [term], alpha)

    def _corrected(self, alpha: float) -> tuple[float, float]:
        """The best interval at any level, at which another exposure may be the best."""
        ends = [said.term.interval(alpha / len(self._all)) for said in self._all]
        return max(lower for lower, _ in ends), min(upper for _, upper in ends)

    @property
    def monotonicity(self) -> pd.DataFrame:
        """Each result's checks of the assumption, indexed by ``exposure`` and ``check``."""
        return pd.concat({r.exposure: r.monotonicity for r in self.results}, names=["exposure"])

    @cached_property
    def _findings(self) -> Findings:
        return self._safest.findings(self._evidence)

    def _outline(self) -> Outline:
        best = self._best
        facts = wording.specification_facts(best.request, (r.probabilities for r in self.results))
        facts += [
            ("Observed mean", best.show(best.observed_mean)),
            ("Correction", f"Bonferroni: {len(self._all)} exposures, each at {level(best.alpha)}"),
            ("Best", best.exposure),
        ]
        header, rows = ["Exposure", "exposed", "estimate", "lower", "upper", "best"], []
        for r, said in zip(self.results, self._all, strict=True):
            numbers = map(said.show, (r.estimate, r.lower, r.upper))
            rows.append([r.exposure, f"{r.n_exposed:,}", *numbers, "*" if said is best else ""])
        other = "" if self._safest is best else f", from {self._safest.exposure}"
        finding = self._safest.finding(
            f"{level(self.alpha)} confidence{other}, allowing for the choice among exposures",
            against=self._evidence,
        )
        title = "Confidence bounds under several exposures"
        return Outline(title, facts, header, rows, self.notes, finding)

    def to_frame(self) -> pd.DataFrame:
        """A row for each exposure, with the columns of a bound and ``best``."""
        frame = pd.concat([result.to_frame() for result in self.results], ignore_index=True)
        frame.insert(0, "exposure", frame.pop("exposure"))
        frame.insert(1, "best", [result is self.best for result in self.results])
        return frame

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw the bounds by exposure, with the best marked."""
        need_matplotlib()
        from .plot import draw_scan

        return draw_scan(self._all, self._best, self.alpha, ax)

    def __repr__(self) -> str:
        ends = f"[{self._best.show(self.lower)}, {self._best.show(self.upper)}]"
        best = f"{level(self.alpha)} interval {ends} from {self.best.exposure}"
        return f"<ScanResult of {len(self.results)} exposures: {best}>"
