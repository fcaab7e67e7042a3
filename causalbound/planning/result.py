"""The result of ``plan``."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._messages import EFFECTS, FALSE, TRUE, Note, attributed
from ..exposure_effects.levels import ByDistance
from ..exposures.mapping import ExposureMapping
from ..numerics.arrays import Floats
from ..output.outline import Grid, Outline, level, number
from ..results.base import Result, need_matplotlib
from ..simulation.monte_carlo import falls_short
from .clusters import share_inside
from .rehearsal import Record, Rehearsal
from .verdict import verdict

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = (
    "certified",
    "naive_bias",
    "power_bound",
    "power_total",
    "power_spillover",
    "coverage",
    "power_effect",
    "certified_effect",
)
_FIRST = {
    "power_effect": "bound",
    "certified_effect": "vouches for",
    "power_total": "total",
    "power_spillover": "spillover",
}
_FIRST_WORDS = (
    "bound is how often the joint bound on the effect of treating everyone is beyond 0, and "
    "vouches for is the median share of the true effect that it shows. total and spillover are "
    f"the powers of {EFFECTS}; under rings, total is the direct effect"
)
_SECOND = {"certified": "certified", "power_bound": "beats", "coverage": "covers"}
_SECOND_WORDS = (
    "bias is that of the plain difference of means. The rest is about the bound on the mean with "
    "everyone treated. certified and beats compare it with the true mean with no one treated, "
    "which no analyst sees, so they are not powers"
)


class PlanResult(Result):
    """What each design and exposure would show, if the guessed effects are right.

    Attributes
    ----------
    best_for_effect, best_for_spillover, best_for_bound : pandas.Series or None
        The rows of ``to_frame()`` with the greatest ``certified_effect``, ``power_spillover`` and
        ``certified``; ``None`` if there is no such effect. The summary says whether the lead is
        more than simulation error.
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
        notes: list[Note],
    ) -> None:
        outcomes, spec = job.outcomes, job.analyses[0][0].spec
        self._outcomes = outcomes
        self.alpha, self.reps, self.true_effect = (
            spec.alpha,
            len(record),
            outcomes.true_effect(spec.experiment),
        )
        self._lines = [
            (
                "Effects",
                f"direct {outcomes.direct:g} and spillover {outcomes.spillover:g}, as fractions "
                f"of the baseline; spillover follows {reach.label}",
            )
        ]
        if bounds := next((a.bounds for a in job.analyses[0] if a.bounds), None):
            joint = TRUE if bounds[1].joint else FALSE
            call = f'target="effect", method="guarded", joint={joint}, direction="{spec.direction}"'
            self._lines.append(("Analyze by", f"report(), or bound() with {call}"))
        if spec.worst:
            words = "the bounds count them at their worst, and total and spillover leave them out"
            self._lines.append(("Lost units", f"{spec.experiment.lost.sum():,}: {words}"))
        self._by_rings = any(isinstance(a.effects[0].levels, ByDistance) for a in job.analyses[0])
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
            self._lines.append((f"Design {i + 1}", f"{design}. {assignment.name}{links}"))
            for j, (mapping, each) in enumerate(zip(mappings, analyses, strict=True)):
                row: dict[str, Any] = {"design": design, "exposure": mapping.label} | self._tally(
                    record[:, i, j]
                )
                rows.append(
                    row | {"reps": self.reps, "alpha": self.alpha, "method": each.spec.method}
                )
                found = [
                    *each.spec.notes,
                    *mapping.neighborhoods.notes,
                    *self._short(row["coverage"], each.spec.method),
                ]
                sources.append((f"{design} with {mapping.label}", found))
        frame = pd.DataFrame(rows)
        # The columns of earlier releases keep their places.
        later = frame.columns.str.contains("_effect") & (frame.columns != "true_effect")
        self._frame, self._designs = frame[[*frame.columns[~later], *frame.columns[later]]], designs
        self.best_for_bound = self._best("certified", "power_bound")
        self.best_for_effect = self._best("certified_effect", "power_effect")
        self.best_for_spillover = None
        if outcomes.spillover:
            self.best_for_spillover = self._best("power_spillover", "power_total")
        super().__init__(spec.facts, [*notes, *attributed(sources)])
        self.nobs = int(outcomes.subset.sum())

    def _tally(self, draws: Floats) -> dict[str, Any]:
        row = {"true_effect": self.true_effect}
        by_name = dict(zip(Record._fields, draws.T, strict=True))
        for name in _COLUMNS:
            values = by_name[name][~np.isnan(by_name[name])]
            row[name] = row[f"{name}_se"] = math.nan
            if len(values) and name.startswith("certified"):
                # The median's error, from the order statistics one standard error to each side.
                low, row[name], high = np.quantile(
                    values, 0.5 + np.array([-0.5, 0, 0.5]) / math.sqrt(len(values))
                )
                row[f"{name}_se"] = (high - low) / 2
            elif len(values):
                row[name], row[f"{name}_se"] = values.mean(), values.std() / math.sqrt(len(values))
        return row | {"mean_exposed": by_name["mean_exposed"].mean()}

    def _short(self, coverage: float, method: str) -> list[Note]:
        if math.isnan(coverage) or not falls_short(coverage, self.reps, self.alpha):
            return []
        remedy = (
            "Use more, smaller clusters." if method == "guarded" else 'Plan with method="guarded".'
        )
        return [
            Note(
                f"The bound covered less often than stated, so its row flatters it. {remedy}",
                "low_coverage",
            )
        ]

    def _best(self, column: str, on_a_tie: str) -> pd.Series | None:
        ranked = self._frame.dropna(subset=column).sort_values([column, on_a_tie], ascending=False)
        return ranked.iloc[0] if len(ranked) else None

    def _outline(self) -> Outline:
        frame = self._frame

        def share(value: float) -> str:
            return "n/a" if math.isnan(value) else f"{value:z.2f}"

        def label(row: pd.Series) -> str:
            return f"{self._designs.index(row.design) + 1}, {row.exposure}"

        facts = [
            ("Baseline", f"{self._facts.outcome}: {self._outcomes.words}"),
            *self._facts.lines()[2:],
            *self._facts.unit_lines(),
            *self._lines,
            ("True effect", f"{number(self.true_effect)} (everyone treated, less no one)"),
            (
                "Draws",
                f"{self.reps:,}, at {level(self.alpha)}; a power's simulation error is at most "
                f"{0.5 / math.sqrt(self.reps):.2g}",
            ),
            ("First table", _FIRST_WORDS),
            ("Second table", f"{_SECOND_WORDS}. Its method is {', '.join(frame.method.unique())}"),
        ]
        rows = [[label(row), *map(share, row[list(_FIRST)])] for _, row in frame.iterrows()]
        second = Grid(
            "",
            ["Design, exposure", "bias", *_SECOND.values()],
            [
                [label(row), f"{row.naive_bias:.3g}", *map(share, row[list(_SECOND)])]
                for _, row in frame.iterrows()
            ],
        )
        return Outline(
            "Planned experiments",
            facts,
            ["Design, exposure", *_FIRST.values()],
            rows,
            self.notes,
            verdict(frame, self._outcomes, self.alpha, by_rings=self._by_rings),
            (second,),
        )

    def to_frame(self) -> pd.DataFrame:
        """A row for each design and exposure. Columns that end in ``_se`` are simulation errors."""
        return self._frame.copy()

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw the powers of the bound and of the effects, and what the bound vouches for."""
        need_matplotlib()
        from .plot import draw

        return draw(self._frame, ax)

    def __repr__(self) -> str:
        return f"<PlanResult of {len(self._frame)} rows, {self.reps:,} draws>"
