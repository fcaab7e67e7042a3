"""The result of ``simulate``."""

from __future__ import annotations

import math
from itertools import product
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np
import pandas as pd

from .._messages import Note, check_choice
from ..bounds import wording
from ..bounds.methods.registry import METHODS
from ..bounds.specification import Specification
from ..exposures.mapping import ExposureMapping
from ..numerics.arrays import Floats
from ..output.outline import Outline, level, number
from ..results.base import Result, need_matplotlib
from .monte_carlo import BROKEN, CONDITION, COVERED, EXPOSED, MARGIN, NO_BOUND, falls_short

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PlotKind = Literal["both", "coverage", "width"]


class SimulationResult(Result):
    """How often a bound covered the truth, and by how much, over re-randomizations.

    Attributes
    ----------
    alpha, reps, method, nobs
        As used.
    notes : list of str
        Every warning, and remarks that are not warnings.
    """

    alpha: float
    reps: int
    method: str

    def __init__(
        self,
        spec: Specification,
        scenarios: list[str],
        mappings: list[ExposureMapping],
        routes: list[str],
        record: Floats,
    ) -> None:
        self._spec, self._routes = spec, routes
        exposures = [mapping.label for mapping in mappings]
        self.alpha, self.reps, self.method = spec.alpha, len(record), spec.method
        cells = product(enumerate(scenarios), enumerate(exposures))
        self._frame = pd.DataFrame(
            [
                {"scenario": s, "exposure": e} | self._tally(record[:, i, j])
                for (i, s), (j, e) in cells
            ]
        )
        notes = [
            *spec.notes,
            *(note for mapping in mappings for note in mapping.neighborhoods.notes),
        ]
        for name, broken in zip(scenarios, record[:, :, 0, BROKEN].sum(axis=0), strict=True):
            if broken:
                text = (
                    f"The scenario {name!r} breaks monotonicity in {broken:,.0f} of {self.reps:,} "
                    f"draws: it is not true there that {wording.assumption(spec, spec.target)}. "
                    "The bound promises no coverage in such a world: change the scenario, or "
                    "direction."
                )
                notes.append(Note(text, "scenario_not_monotone"))
        if record[..., NO_BOUND].any():
            text = (
                f"In up to {record[..., NO_BOUND].sum(axis=0).max():,.0f} of {self.reps:,} draws "
                "of a row, too few units were exposed or their outcomes had no variance. Those "
                "draws are counted, with the observed mean as their bound; see the column "
                "no_normal_bound."
            )
            notes.append(Note(text, "no_normal_bound", doubt=False))
        super().__init__(spec.facts, notes)

    def _tally(self, draws: Floats) -> dict[str, Any]:
        coverage = float(draws[:, COVERED].mean())
        met = draws[:, CONDITION] == 1
        return {
            "coverage": coverage,
            "coverage_se": math.sqrt(coverage * (1 - coverage) / self.reps),
            "condition_met": met.mean() if METHODS[self.method].has_condition else np.nan,
            "coverage_when_met": draws[met, COVERED].mean() if met.any() else np.nan,
            "mean_exposed": draws[:, EXPOSED].mean(),
            "median_margin": np.median(draws[:, MARGIN]),
            "no_normal_bound": int(draws[:, NO_BOUND].sum()),
            "monotonicity_broken": int(draws[:, BROKEN].sum()),
            "reps": self.reps,
            "alpha": self.alpha,
            "method": self.method,
        }

    def _outline(self) -> Outline:
        spec, frame = self._spec, self._frame
        facts = wording.specification_facts(spec, self._routes)
        facts += [
            ("Target", wording.quantity(spec.target, wording.outcome_words(spec))),
            ("Draws", f"{self.reps:,}"),
            ("Margin", "the median distance from the truth to the bound"),
        ]

        def share(value: float) -> str:
            return "n/a" if math.isnan(value) else f"{value:.3f}"

        header = ["Scenario", "exposure", "coverage", "s.e.", "exposed", "margin"]
        rows = [
            [
                r.scenario,
                r.exposure,
                *map(share, (r.coverage, r.coverage_se)),
                f"{r.mean_exposed:.1f}",
                number(r.median_margin),
            ]
            for r in frame.itertuples()
        ]
        short = sum(falls_short(share, self.reps, self.alpha) for share in frame.coverage)
        worst = frame.loc[frame.coverage.idxmin()]
        finding = (
            "In these simulated worlds, which need not resemble the real one, the "
            f"{level(self.alpha)} bound covered the truth least often ({worst.coverage:.1%}) for "
            f"{worst.exposure} under {worst.scenario}; {short or 'none'} of the {len(frame)} rows "
            "fell short by more than chance would explain."
        )
        return Outline("Simulated coverage", facts, header, rows, self.notes, finding)

    def to_frame(self) -> pd.DataFrame:
        """A row for each scenario and exposure. This is the way to keep a result."""
        return self._frame.copy()

    def plot(self, kind: PlotKind = "both", *, ax: Axes | None = None) -> Axes:
        """Draw coverage against the nominal level, with the width beside it, or either alone."""
        need_matplotlib()
        from .plot import draw

        check_choice("kind", kind, get_args(PlotKind))
        return draw(self._frame, self._facts.outcome, kind, ax)

    def __repr__(self) -> str:
        coverage = self._frame.coverage
        span = f"coverage {coverage.min():.3f} to {coverage.max():.3f}"
        return f"<SimulationResult of {len(coverage)} rows, {self.reps:,} draws: {span}>"
