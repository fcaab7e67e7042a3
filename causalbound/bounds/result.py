"""The result of ``bound``."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np
import pandas as pd

from .._messages import Note, Refusal, check_alpha, check_choice, raise_warnings, syntax
from ..exposures.mapping import DescribedExposure
from ..inputs.experiment import Rows
from ..output.outline import Outline, level
from ..results.base import Findings, need_matplotlib
from ..results.estimates import Interval
from ..results.term import Term, headings
from . import wording
from .doubts.evidence import Evidence, from_checks, from_estimate, strongest
from .doubts.monotonicity import as_frame
from .doubts.weakness import guarded_if_far, unboxed_if_better, weakness_notes
from .fit import Fitted
from .methods.registry import METHODS
from .request import BoundRequest, is_mirrored
from .specification import Specification
from .statement import BoundStatement

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Picture = Literal["outcomes", "map", "time"]


class BoundResult(Interval):
    """A confidence bound on a mean outcome that the experiment did not observe.

    One of ``lower`` and ``upper`` is the bound. The other is 0 or the cap, or is infinite.

    Attributes
    ----------
    estimate, lower, upper, alpha : float
        The estimate leans toward the observed mean by whatever spillover the exposure misses.
    method, target, direction, monotone, exposure : str
        As used; the last is the exposure's name.
    joint : bool
        Whether an effect has one margin, and not the two of its ``parts`` added.
    probabilities : str
        How they were found, with the number of draws if simulated.
    nobs, n_exposed, n_set_aside : int
        The units averaged over; those exposed; and those exposed too seldom, or only all at once,
        each of which is bounded by its own outcome.
    observed_mean : float
        Under ``monotone="unit"``, the bound that the assumption gives with no experiment. It has
        the weights, and any lost outcomes at their worst.
    allowance : float or None
        For ``"guarded"``, the part of the margin that is for what the draw may have missed.
    condition_met : bool or None
        For ``"choi"``, whether the observed outcomes are the worst case (the paper's Theorem 2).
    variance_floor : float or None
        For ``"choi"``: if the true variance for each unit is below this, the bound holds with no
        approximation (Theorem 3).
    parts : dict of BoundResult
        For ``target="effect"``, the bounds for ``"treated"`` and ``"control"``, each at half of
        ``alpha``. Otherwise empty.
    notes : list of str
        Every warning, and remarks that are not warnings.
    """

    condition_met: bool | None
    variance_floor: float | None
    parts: dict[str, BoundResult]
    _statement: BoundStatement

    def __init__(
        self,
        spec: BoundRequest,
        exposure: DescribedExposure,
        fitted: Fitted,
        rows: Rows,
        scanned: int = 1,
    ) -> None:
        """``scanned`` is the number of exposures that it is corrected for."""
        arms, first, whole = fitted.arms, fitted.arms[0], fitted.bounds.whole
        self._exposure_facts, self._scanned = exposure.facts(first.arm), scanned
        self._rows, self._exposed, self._prob = rows, first.exposed, first.prob
        self.probabilities = "; ".join(dict.fromkeys(arm.route for arm in arms))
        self.target = first.arm if len(arms) == 1 else "effect"
        self.method, self.direction, self.exposure = spec.method, spec.direction, exposure.label
        self.monotone, self.joint = spec.monotone, spec.joint and self.target == "effect"
        self.n_exposed, self.n_set_aside = first.n_exposed, first.n_aside
        self.observed_mean, alpha = spec.free(first.arm), first.alpha * len(arms)
        self.condition_met = self.variance_floor = None
        if METHODS[self.method].has_condition:
            self.condition_met = all(arm.bound.fit.condition_met(first.alpha) for arm in arms)
            self.variance_floor = min(arm.bound.fit.variance_floor(first.alpha) for arm in arms)
        self.allowance = whole.allowance(alpha) if self.method == "guarded" else None
        self._has_margin = not whole.failed and not any(arm.bound.failed for arm in arms)
        self.parts = {
            arm.arm: BoundResult(spec, exposure, fitted.part(k), rows, scanned)
            for k, arm in enumerate(arms if self.target == "effect" else ())
        }
        term = Term(
            kind="bound",
            label=self.target if self.parts else f"all_{self.target}",
            null=0 if self.parts else np.nan,
            value=whole.estimate,
            se=float(whole.se),
            nobs=spec.facts.nobs,
            limits=whole.interval,
        )
        evidence = [
            from_checks(spec, fitted.checks, scanned),
            *(Evidence(note) for note in fitted.notes if note.code == "rival_arm"),
            from_estimate(spec, whole, fitted.checks) if self.joint else None,
        ]
        self._statement = said = BoundStatement(
            request=spec,
            target=self.target,
            exposure=self.exposure,
            alpha=alpha,
            term=term,
            rises=whole.ends.rises,
            bound=whole.value(alpha),
            reach=whole.limit(alpha) * (1 if whole.ends.rises else -1),
            failed=whole.failed,
            observed_mean=self.observed_mean,
            guarded=guarded_if_far(spec, fitted, alpha),
            unboxed=unboxed_if_better(spec, fitted, alpha),
            checks=fitted.checks,
            evidence=strongest(evidence),
            parts=[part._statement for part in self.parts.values()],
            layout=exposure.layout,
            experiment=spec.experiment if isinstance(spec, Specification) else None,
            exposed=first.exposed,
            samples=first.samples,
        )
        notes = [said.evidence.note] if said.evidence else []
        notes += [*spec.notes, *exposure.notes, *fitted.notes]
        super().__init__(spec.facts, notes + weakness_notes(said, fitted), term, alpha)

    @cached_property
    def monotonicity(self) -> pd.DataFrame:
        """The checks of the assumption, each with its ``estimate`` and a one-sided ``pvalue``.

        The first is the difference between the treated and the untreated. The others are the change
        in the outcome from no neighbors treated to all, among the treated, among the untreated, and
        among all, which is the links test of `randomization_test`. All use any ``weights``. A small
        p-value says that it goes against ``direction``. A check that the design or the exposure
        rules out has no row.
        """
        return as_frame(self._statement.checks)

    def conf_int(self, alpha: float | None = None) -> pd.DataFrame:
        """The interval in columns 0 and 1, at the result's alpha or worked out anew at another."""
        if alpha is not None and self._scanned > 1 and check_alpha(alpha) > self.alpha:
            call = syntax("conf_int", "confint()")
            text = (
                f"This bound is one of {self._scanned} in a scan, and at alpha={alpha:g} it is not "
                f"corrected for the choice among them. Call {call} on the scan itself."
            )
            raise_warnings([Note(text, "scan_uncorrected")])
        return super().conf_int(alpha)

    @cached_property
    def _findings(self) -> Findings:
        return self._statement.findings(self._statement.evidence)

    def _outline(self) -> Outline:
        said, spec = self._statement, self._statement.request
        facts = wording.specification_facts(spec, [self.probabilities])
        facts[2:2] = self._exposure_facts

        def by_part(attribute: str) -> str:
            if not self.parts:
                return f"{getattr(self, attribute):,}"
            treated, control = (getattr(part, attribute) for part in self.parts.values())
            return f"{treated:,} for all treated; {control:,} for none treated"

        facts.append(("Exposed", by_part("n_exposed")))
        if any(part.n_set_aside for part in self.parts.values() or [self]):
            why = "exposed too seldom, or only all at once; bounded by their own outcome"
            facts.append(("Set aside", f"{by_part('n_set_aside')} ({why})"))
        if worst := spec.worst:
            high = spec.cap_name if np.ndim(worst[1]) else f"{worst[1]:g}"
            fills = [
                f"{worst[0]:g}" if is_mirrored(arm, self.direction) else high
                for arm in (self.parts or [self.target])
            ]
            facts.append(("Lost outcomes", f"counted as {' and as '.join(map(str, fills))}"))
        facts.append(("Observed mean", said.show(self.observed_mean)))
        if self.allowance is not None and self._has_margin:
            margin = said.show(abs(said.reach * (1 if said.rises else -1) - self.estimate))
            both = " (one for both arms)" if self.joint else ""
            missed = f"{said.show(self.allowance)} is for what the draw may have missed"
            facts.append(("Margin", f"{margin}{both}, of which {missed}"))
        rows = [[wording.ROW[self.target], *said.term.cells(self.alpha)]]
        rows += [
            [f"{wording.ROW[part.target]} ({level(part.alpha)})", *part.term.cells(part.alpha)]
            for part in said.parts
        ]
        if said.guarded is not None:
            safer = f"{said.quote(said.guarded)}, which is safer than the one below"
            facts.append(("Guarded bound", safer))
        title = f"{said.side.title()} confidence bound under interference"
        return Outline(title, facts, headings(self.alpha), rows, self.notes, said.finding())

    def to_frame(self) -> pd.DataFrame:
        """One row, with the same columns at every alpha. This is the way to keep a result."""
        row = self._numbers() | {
            "n_set_aside": self.n_set_aside,
            "observed_mean": self.observed_mean,
            "condition_met": self.condition_met,
            "variance_floor": self.variance_floor,
            "outcome": self._facts.outcome,
            "treatment": self._facts.treatment,
            "target": self.target,
            "direction": self.direction,
            "exposure": self.exposure,
            "design": self._facts.design,
            "notes": "\n".join(self.notes),
            "monotone": self.monotone,
            "joint": self.joint,
        }
        return pd.DataFrame([row]).astype({"variance_floor": float})

    def plot(self, kind: Picture = "outcomes", *, ax: Axes | None = None) -> Axes:
        """Draw the outcomes by exposure with the bound, or the ``"map"`` of who is exposed.
        Under `carryover` the map is over ``"time"``."""
        need_matplotlib()
        from .plots import maps, outcomes, times

        check_choice("kind", kind, get_args(Picture))
        if self._statement.experiment is None and kind != "outcomes":
            raise Refusal(
                f"plot({kind!r}) would need every row of a Dask DataFrame. Call plot() alone."
            )
        return {"outcomes": outcomes, "map": maps, "time": times}[kind].draw(self._statement, ax)


def statement_of(result: BoundResult) -> BoundStatement:
    """What scans, reports and R read of a bound."""
    return result._statement
