"""The design of an analysis: the one given, or the one assumed."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ..inputs.experiment import Experiment
from ..inputs.table import Table
from .base import Design, check_design
from .bernoulli import bernoulli
from .stratified import Draws, Mechanism

_IF_WRONG = "The result does not hold if assignment was clustered or had unequal probabilities."


@dataclass(frozen=True)
class Assignment:
    randomization: Mechanism
    name: str
    assumed: bool

    @property
    def words(self) -> str:
        return (
            f"{self.name} (assumed, as no design was given). {_IF_WRONG}"
            if self.assumed
            else self.name
        )

    @property
    def probabilities(self) -> str:
        if isinstance(self.randomization, Draws):
            n_draws = self.randomization.assignments.shape[1]
            return f"simulated, from {n_draws:,} draws with the observed one among them"
        return "exact"


def read_design(
    design: Any, table: Table, experiment: Experiment, default: Design | None = None
) -> Assignment:
    """Without a design or a ``default``: Bernoulli, at the observed treated share."""
    check_design(design)
    treated = experiment.treated
    chosen = design or default or bernoulli(float(treated.mean()))
    randomization, name = chosen._read(table, treated)
    return Assignment(randomization, name, assumed=design is None)
