"""The levels of a switchback: own treatment, by how many of the earlier periods were treated."""

from __future__ import annotations

import numpy as np

from .._messages import Note, Refusal, count, syntax
from ..designs.mechanism import Mechanism
from ..exposures.mapping import ExposureMapping
from ..inputs.experiment import Experiment
from ..inputs.neighbors.timeline import Timeline
from ..numerics.arrays import Bools, Ints
from ..probabilities.simulated.batches import Settings
from .levels import COMPARE, ByOthers, Classes, Compared, Level, Pair, comparison

_BRIDGE = syntax('gaps="bridge"', 'gaps = "bridge"')
_FEW_SWITCHES = 10
"""The fewest rows to expect just after a switch, for the comparisons that rest on those."""
_MANY_SHORT = 0.05
"""The share of the rows that gaps may cost with no warning."""


class ByHistory(ByOthers):
    """By whether none, some or all of the earlier periods were treated. A row that lacks some of
    them has no chance of any level: it cannot show what leaving the treatment on would do."""

    why_uneven = "as with a short history, or a place in the window that rules the level out"
    wider = "Run the experiment for longer, or with windows that are longer than the carryover."

    def __init__(
        self,
        mapping: ExposureMapping,
        classes: Classes,
        mechanism: Mechanism,
        treated: Bools | None,
        settings: Settings,
        experiment: Experiment,
    ) -> None:
        hoods = mapping.neighborhoods
        assert hoods.timeline is not None
        self._periods, self._plain = hoods.timeline.history, not any(classes)
        whole, used = hoods.sizes > self._periods, experiment.subset[hoods.order]
        earlier = count(self._periods, "earlier period")
        if not (whole & used).any():
            raise Refusal(
                f"No row that is averaged over has {earlier} in the data, so none shows the effect "
                f"under {mapping.label}. Use fewer periods; or if gaps are the reason, and no time "
                f"that matters passed in them, pass {_BRIDGE}."
            )
        super().__init__(mapping, classes, mechanism, treated, settings)
        self.prob = {level: prob * whole for level, prob in self.prob.items()}
        self._other_arms = experiment.arms is not None and experiment.arms.several
        if self._other_arms and self._periods:
            self.why_uneven += ", or an earlier period in another arm"
        self.notes = _short_notes(hoods.timeline, used & ~whole, used)
        expected = {level: prob[used].sum() for level, prob in self.prob.items()}
        least, most = self.values[0], self.values[-1]
        switches = min(expected[1, least], expected[0, most])
        steady = min(expected[0, least], expected[1, most])
        self._total_only = self._plain and switches < min(_FEW_SWITCHES, 0.4 * steady)
        self._reachable = {level: int((p[used] > 0).sum()) for level, p in self.prob.items()}
        remarks = []
        if self._total_only:
            remarks.append(
                f"Only the total is reported. The other comparisons rest on the periods just after "
                f"a switch, and these windows give about {switches:.0f} each way. {COMPARE} gives "
                "them all the same."
            )
        elif self.set_apart((1, least)):
            remarks.append(
                "The total is the effect of leaving the treatment on. The other comparisons are "
                "about the first period of each window alone, as no other can follow a switch."
            )
        if self._plain and self.rule.indicator[1].sum() > len(self.rule.sizes):
            remarks.append(
                "dmin and share play no part in these levels. For other classes, pass counts= or "
                "shares=."
            )
        if not experiment.covariates:
            remarks.append(
                "If the outcome follows a daily or weekly cycle, a covariate such as C(hour) can "
                "narrow the intervals severalfold."
            )
        self.notes += tuple(Note(text, "switchback", doubt=False) for text in remarks)

    def _name(self, mapping: ExposureMapping) -> None:
        if not self._plain:
            super()._name(mapping)
            self.axis = self.axis.replace("neighbors", "earlier periods")
        elif self._periods == 0:
            self.values, self.axis, self.meaning = ["all"], "", "earlier periods are ignored"
        else:
            self.values = ["none", "some", "all"] if self._periods > 1 else ["none", "all"]
            self.axis = "Earlier periods treated"
            self.meaning = (
                f"levels by whether {', '.join(self.values[:-1])} or all of the "
                f"{count(self._periods, 'period')} before were treated"
            )

    def _classes(self, kind: int) -> Ints:
        if not self._plain:
            return super()._classes(kind)
        others = np.arange(self.rule.sizes[kind])
        return np.where(others == self._periods, min(self._periods, 2), others > 0)

    def comparisons(self) -> Compared:
        rows = self._all_rows()
        return {"total": rows["total"]} if self._total_only else rows

    def strongest(self, kind: str) -> list[Pair]:
        if not self._plain:
            return super().strongest(kind)
        return [pair for own, pair in self._all_rows().values() if own == kind]

    def _all_rows(self) -> Compared:
        if not self._plain:
            return super().comparisons()
        least = self.values[0]
        rows = comparison("direct", ((1, least), (0, least)))
        if self._periods:
            rows |= comparison("spillover", ((0, "all"), (0, least)))
            rows |= comparison("spillover on treated", ((1, "all"), (1, least)))
        return rows | comparison("total", ((1, "all"), (0, least)))

    def few_by_nature(self, *levels: Level) -> bool:
        """Windows are there to make most periods always on or always off, and nothing else."""
        return self._other_arms or {*levels} != {(1, self.values[-1]), (0, self.values[0])}

    def set_apart(self, level: Level) -> bool:
        on, off = (1, self.values[-1]), (0, self.values[0])
        steady = min(self._reachable[on], self._reachable[off])
        return self._plain and level not in (on, off) and self._reachable[level] < steady


def _short_notes(line: Timeline, short: Bools, used: Bools) -> tuple[Note, ...]:
    """On the rows that are left out. Gaps that recur take the same hours out of every day."""
    if not short.any():
        return ()
    text = (
        f"The effects leave out {count(int(short.sum()), 'row')} without "
        f"{count(line.history, 'earlier period')} in the data, at the start or after a gap. They "
        "still count as the history of later rows."
    )
    place = np.arange(len(short)) - np.searchsorted(line.unit, line.unit)
    many = (short & (place >= line.history)).sum() > _MANY_SHORT * used.sum()
    if many:
        text += (
            f" That is {short.sum() / used.sum():.0%} of the rows, and the effect may differ in "
            f"them, as in the first hours of a day. {_BRIDGE} keeps those after a gap, and is "
            "valid even if nothing carries across it."
        )
    return (Note(text, "short_history", doubt=bool(many), cause="short histories"),)
