"""The result of ``plan``."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._messages import Note, attributed
from ..bounds.monte_carlo import falls_short
from ..exposures.mapping import ExposureMapping
from ..output.outline import Outline, level, number
from ..output.result import Result, need_matplotlib
from .clusters import share_inside
from .rehearsal import CERTIFIED, COVERED, EXPOSED, GAINS, NAIVE_ERROR, SPILLOVER, TOTAL, Rehearsal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MEANS = {
    "naive_bias": NAIVE_ERROR,
    "power_bound": GAINS,
    "power_total": TOTAL,
    "power_spillover": SPILLOVER,
    "coverage": COVERED,
}


class PlanResult(Result):
    """What each design and exposure would show, if the guessed effects are right.

    Attributes
    ----------
    best_for_bound, best_for_spillover : pandas.Series or None
        The rows of ``to_frame()`` with the greatest ``certified`` and ``power_spillover``.
    true_effect : float
        The mean outcome with everyone treated, less that with no one.
    alpha, reps, nobs
        As used.
    notes : list of str
        Every warning, and remarks that are not warnings.
    """

    def __init__(
        self,
        job: Rehearsal,
        designs: list[str],
        mappings: list[ExposureMapping],
        reach: ExposureMapping,
        record: Floats,
    ) -> None:
        outcomes, spec = job.outcomes, job.analyses[0][0].spec
        self._experiment = spec.experiment
        self.alpha, self.reps, self.true_effect = spec.alpha, len(record), outcomes.true_effect
        self.nobs = int(outcomes.subset.sum())
        self._facts = [
            (
                "Effects",
                f"direct {outcomes.direct:g} and spillover {outcomes.spillover:g}, as fractions "
                f"of the baseline; spillover follows {reach.label}",
            )
        ]
        rows, sources = [], []
        for i, (design, analyses) in enumerate(zip(designs, job.analyses, strict=True)):
            assignment = analyses[0].spec.assignment
            clusters = assignment.mechanism.clusters
            inside = math.nan if clusters is None else share_inside(reach.neighborhoods, clusters)
            links = (
                ""
                if math.isnan(inside)
                else f"; {inside:.0%} of neighbor links stay inside clusters"
            )
            self._facts.append((f"Design {i + 1}", f"{design}. {assignment.name}{links}"))
            for j, (mapping, each) in enumerate(zip(mappings, analyses, strict=True)):
                row: dict[str, Any] = {"design": design, "exposure": mapping.label} | self._tally(
                    record[:, i, j]
                )
                rows.append(
                    row | {"reps": self.reps, "alpha": self.alpha, "method": each.spec.method}
                )
                notes = [
                    *each.spec.notes,
                    *mapping.neighborhoods.notes,
                    *self._short(row["coverage"], each.spec.method),
                ]
                sources.append((f"{design} with {mapping.label}", notes))
        self._frame, self._designs = pd.DataFrame(rows), designs
        self.best_for_bound = self._best("certified", "power_bound")
        self.best_for_spillover = self._best("power_spillover", "power_total")
        super().__init__(attributed(sources))

    def _tally(self, draws: Floats) -> dict[str, Any]:
        row = {"true_effect": self.true_effect}
        for name, column in {"certified": CERTIFIED, **_MEANS}.items():
            values = draws[~np.isnan(draws[:, column]), column]
            row[name] = row[f"{name}_se"] = math.nan
            if len(values) and name == "certified":
                # The median's error, from the order statistics one standard error to each side.
                low, row[name], high = np.quantile(
                    values, 0.5 + np.array([-0.5, 0, 0.5]) / math.sqrt(len(values))
                )
                row["certified_se"] = (high - low) / 2
            elif len(values):
                row[name], row[f"{name}_se"] = values.mean(), values.std() / math.sqrt(len(values))
        return row | {"mean_exposed": draws[:, EXPOSED].mean()}

    def _short(self, coverage: float, method: str) -> list[Note]:
        if not falls_short(coverage, self.reps, self.alpha):
            return []
        remedy = (
            "Use more, smaller clusters." if method == "guarded" else 'Plan with method="guarded".'
        )
        return [Note(f"The bound covered less often than stated, so its row flatters it. {remedy}")]

    def _best(self, column: str, on_a_tie: str) -> pd.Series | None:
        ranked = self._frame.dropna(subset=column).sort_values([column, on_a_tie], ascending=False)
        return ranked.iloc[0] if len(ranked) else None

    def _finding(self) -> str:
        parts = []
        if (best := self.best_for_bound) is not None:
            amount = f"{best.certified:.0%}" if best.certified > 0 else "none"
            parts.append(
                f"{best.design} with {best.exposure} is best for the bound, which vouches for "
                f"{amount} of the true effect"
            )
        if (best := self.best_for_spillover) is not None:
            parts.append(
                f"{best.design} with {best.exposure} is best for detecting spillover, with power "
                f"{best.power_spillover:.0%}"
            )
        found = (
            "; and ".join(parts) or "there is no effect to vouch for, and no spillover to detect"
        )
        return f"If the effects are as guessed, {found}."

    def _outline(self) -> Outline:
        frame = self._frame

        def share(value: float) -> str:
            return "n/a" if math.isnan(value) else f"{value:.2f}"

        shown = ["certified", "power_bound", "power_total", "power_spillover", "coverage"]
        error = frame[[f"{name}_se" for name in shown]].max().max()
        facts = [
            ("Baseline", self._experiment.outcome_name),
            *self._experiment.facts()[2:],
            *self._experiment.unit_facts(),
            *self._facts,
            ("True effect", f"{number(self.true_effect)} (everyone treated, less no one)"),
            ("Method", f"{', '.join(frame.method.unique())}, at {level(self.alpha)}"),
            (
                "Draws",
                f"{self.reps:,}; the shares below have simulation errors of up to {error:.2g}",
            ),
            (
                "Columns",
                "bias is that of the plain difference of means. certified is the median share of "
                "the true effect that the bound vouches for. "
                "Then come the powers of the bound, and of the total and spillover effects; and "
                "the bound's coverage.",
            ),
        ]
        header = ["Design, exposure", "bias", "certified", "bound", "total", "spillover", "covers"]
        rows = [
            [
                f"{self._designs.index(row.design) + 1}, {row.exposure}",
                f"{row.naive_bias:.3g}",
                *map(share, row[shown]),
            ]
            for _, row in frame.iterrows()
        ]
        return Outline("Planned experiments", facts, header, rows, self.notes, self._finding())

    def to_frame(self) -> pd.DataFrame:
        """A row for each design and exposure. Columns that end in ``_se`` are simulation errors."""
        return self._frame.copy()

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw what the bound vouches for, beside the power to detect spillover."""
        need_matplotlib()
        from .plot import draw

        return draw(self._frame, ax)

    def __repr__(self) -> str:
        return f"<PlanResult of {len(self._frame)} rows, {self.reps:,} draws>"
