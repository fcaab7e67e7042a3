"""The facts of a study that summaries and reports print."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ..inputs.experiment import Experiment

Lines = list[tuple[str, str]]
"""Rows of a summary: a label, and its text."""


@dataclass(frozen=True, kw_only=True)
class StudyFacts:
    """Names and counts, for one outcome and two arms. It holds nothing for each unit."""

    outcome: str
    treatment: str
    """Empty before the draw."""
    design: str
    n_rows: int
    nobs: int
    """The units that are averaged over, of which ``n_treated`` were treated."""
    n_treated: int
    binary: bool
    covariates: str = ""
    weights: str = ""
    missing: str = "raise"
    lacks: str = "outcome"
    lost: tuple[int, int] = (0, 0)
    """The treated and the other units with none of what ``lacks`` names."""
    limits: tuple[float, float] | None = None
    """Of the outcome, if effects take lost ones at their worst."""
    clustered: bool = False
    """For effects: whether clusters were assigned whole."""
    arm: str = ""
    """The arm that is compared with ``control``, as a sentence has them, if arms were named."""
    control: str = ""
    control_label: Any = None
    arms: str = ""
    """What became of every arm."""
    several_arms: bool = False
    by: str = ""
    group: str = ""
    """The subgroup, in words."""

    @classmethod
    def of(cls, experiment: Experiment, design: str) -> StudyFacts:
        """From an experiment in memory, and its design in words."""
        arms, treated = experiment.arms, experiment.treated
        return cls(
            outcome=experiment.outcome_name,
            treatment=experiment.treatment_name,
            design=design,
            n_rows=len(treated),
            nobs=experiment.nobs,
            n_treated=int((treated & experiment.subset).sum()),
            binary=experiment.binary,
            covariates=experiment.adjusted_for,
            weights=experiment.weight_name,
            missing=experiment.missing,
            lacks=experiment.lacks,
            lost=(int((experiment.lost & treated).sum()), int((experiment.lost & ~treated).sum())),
            arm=arms.name(arms.arm) if arms else "",
            control=arms.name(arms.control) if arms else "",
            control_label=arms.labels[arms.control] if arms else None,
            arms=arms.words(neighbors=arms.kept is None) if arms else "",
            several_arms=bool(arms and arms.several),
            by=experiment.by,
            group=experiment.group,
        )

    @property
    def dropped(self) -> int:
        """The lost units that are no part of the average."""
        return sum(self.lost) if self.missing == "drop" else 0

    def lines(self, treatment_remark: str = "") -> Lines:
        """The opening lines of a summary."""
        lines = {
            "Outcome": self.outcome,
            "Treatment": (self.treatment or "to be drawn") + treatment_remark,
            "Covariates": self.covariates,
            "Arms": self.arms,
            "Subgroup": self.group,
            "Weights": self.weights,
        }
        return [(name, words) for name, words in lines.items() if words]

    def unit_lines(self) -> Lines:
        """The lines of a summary that count the units."""
        more = {
            f"with no {self.lacks}": self.dropped,
            "more that are only part of the draw": self.n_rows - self.nobs - self.dropped,
        }
        others = " averaged over" + "".join(f", and {k:,} {what}" for what, k in more.items() if k)
        lines = [("Units", f"{self.nobs:,}{others if self.n_rows > self.nobs else ''}")]
        return [*lines, ("Treated", f"{self.n_treated:,}")] if self.treatment else lines
