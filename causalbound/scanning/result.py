"""The result of ``scan``."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from .._messages import attributed, check_alpha
from ..bounds import wording
from ..bounds.doubts.evidence import LENIENT, from_checks, strongest
from ..bounds.result import BoundResult
from ..output.outline import Outline, level
from ..output.result import Result, need_matplotlib

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class ScanResult(Result):
    """Bounds under several exposures, which hold all at once.

    Attributes
    ----------
    results : list of BoundResult
        One for each distinct exposure, in the order given, each at the corrected level.
    best : BoundResult
        The one with the tightest bound.
    lower, upper, alpha : float
        The best interval, and its level with all the exposures allowed for.
    notes : list of str
        Every warning, and remarks that are not warnings.
    """

    def __init__(self, results: list[BoundResult], alpha: float) -> None:
        self.results, self.alpha = results, alpha
        self.best = max(results, key=lambda result: (result._gain, result._reach))
        self._experiment, self._design = self.best._experiment, self.best._design
        self.lower, self.upper = self.best.lower, self.best.upper
        # The closing sentence is about this one, so its warnings come first.
        self._safest = max(results, key=lambda result: (result._safe_gain, result._reach))
        ranked = sorted(results, key=lambda result: result is not self._safest)
        # Monotonicity is one assumption, whatever the exposure, so it gets one warning or note. The
        # exposures share the levels, but the bound that is stated keeps any note of its own.
        checks = [check for result in results for check in result._checks]
        self._evidence = strongest(
            [
                from_checks(self.best._spec, checks, len(results), LENIENT / len(results)),
                self._safest._evidence,
                *(r._evidence for r in results if r._evidence and r._evidence.note.doubt),
            ]
        )
        first = [self._evidence.note] if self._evidence else []
        notes = [
            (r.exposure, [n for n in r.notes if n.code != "monotonicity" and n not in first])
            for r in ranked
        ]
        super().__init__([*first, *attributed(notes)])

    @property
    def monotonicity(self) -> pd.DataFrame:
        """Each result's checks of the assumption, indexed by ``exposure`` and ``check``."""
        return pd.concat({r.exposure: r.monotonicity for r in self.results}, names=["exposure"])

    @property
    def params(self) -> pd.Series:
        """The estimate of the best exposure."""
        return self.best.params

    @property
    def bse(self) -> pd.Series:
        """Its standard error."""
        return self.best.bse

    def conf_int(self, alpha: float | None = None) -> pd.DataFrame:
        """The best interval in columns 0 and 1, corrected for the scan, at this or another
        alpha."""
        each = (self.alpha if alpha is None else check_alpha(alpha)) / len(self.results)
        lowers, uppers = zip(*(result._interval(each) for result in self.results), strict=True)
        return pd.DataFrame([(max(lowers), min(uppers))], self.best.params.index)

    def _assumed(self) -> str:
        return self.best._assumed()

    def _digest(self) -> pd.DataFrame:
        return self._safest._digest()

    def _outline(self) -> Outline:
        best = self.best
        facts = wording.specification_facts(best._spec, (r.probabilities for r in self.results))
        facts += [
            ("Observed mean", best._show(best.observed_mean)),
            (
                "Correction",
                f"Bonferroni: {len(self.results)} exposures, each at {level(best.alpha)}",
            ),
            ("Best", best.exposure),
        ]
        header = ["Exposure", "exposed", "estimate", "lower", "upper", "best"]
        rows = [
            [
                r.exposure,
                f"{r.n_exposed:,}",
                *map(r._show, (r.estimate, r.lower, r.upper)),
                "*" if r is best else "",
            ]
            for r in self.results
        ]
        other = "" if self._safest is best else f", from {self._safest.exposure}"
        finding = self._safest._finding(
            f"{level(self.alpha)} confidence{other}, allowing for the choice among exposures",
            against=self._evidence,
        )
        return Outline(
            "Confidence bounds under several exposures", facts, header, rows, self.notes, finding
        )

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

        views = [result._view() for result in self.results]
        return draw_scan(views, views[self.results.index(self.best)], self.alpha, ax)

    def __repr__(self) -> str:
        ends = f"[{self.best._show(self.lower)}, {self.best._show(self.upper)}]"
        best = f"{level(self.alpha)} interval {ends} from {self.best.exposure}"
        return f"<ScanResult of {len(self.results)} exposures: {best}>"
