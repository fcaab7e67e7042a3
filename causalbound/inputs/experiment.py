"""The checked arrays of one experiment."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._messages import Note, Refusal
from ..numerics.arrays import Bools, Floats, dot
from .arms import Arms
from .formulas.covariates import Covariates
from .tables.table import Column, Table


@dataclass(frozen=True)
class Rows:
    """The way back to the user's rows, some of which may never have been assigned."""

    index: pd.Index
    assigned: Bools | None = None

    def expand(self, values: Any, fill: Any = 0) -> Any:
        """From a value for each assigned row to one for each of the user's."""
        if self.assigned is None:
            return values
        whole = np.full(len(self.index), fill, values.dtype)
        whole[self.assigned] = values
        return whole

    def reduce(self, values: Any) -> Any:
        """From a value for each of the user's rows to one for each that was assigned."""
        return values if self.assigned is None else values[self.assigned]

    def series(self, values: Any, name: str, fill: Any = 0) -> pd.Series:
        """For a result's attribute, on the user's index."""
        return pd.Series(self.expand(values, fill), self.index, name=name, copy=True)


@dataclass(frozen=True)
class Experiment:
    """One outcome and two arms, with an entry for each row that was assigned, in its order."""

    outcome: Floats
    """Y. It is 0 where it is lost, and outside ``subset``."""
    treated: Bools
    """X. Before the draw, no one is."""
    subset: Bools
    """The units to average over."""
    covariates: Covariates | None
    outcome_name: str
    treatment_name: str
    """Empty before the draw."""
    rows: Rows
    notes: tuple[Note, ...]
    lost: Bools
    """The units that should have an outcome, and have none. They are outside ``subset`` only if
    ``missing`` is "drop"."""
    missing: str = "raise"
    weight: Floats | None = None
    """How much each unit counts in an average: above 0 in ``subset``, and at most 1."""
    weight_name: str = ""
    arms: Arms | None = None
    by: str = ""
    """The name of the column of subgroups."""
    group: str = ""
    """The subgroup that ``subset`` has been cut down to, in words."""
    unmeasured: Bools | None = None
    """Under "worst" and "trim": the units with no outcome that are not ``lost``, since their weight
    of 0, or the user's subset, has left them out."""
    lacks: str = "outcome"
    """What the ``lost`` units have none of, in words."""

    @property
    def binary(self) -> bool:
        """Whether every outcome is 0 or 1."""
        return bool(((self.outcome == 0) | (self.outcome == 1)).all())

    @property
    def nobs(self) -> int:
        """The number of units in ``subset``."""
        return int(self.subset.sum())

    @property
    def adjusted_for(self) -> str:
        """The covariates' part of the formula."""
        return self.covariates.terms if self.covariates else ""

    @property
    def measured(self) -> Bools:
        """The units in ``subset`` that have an outcome."""
        return self.subset & ~self.lost

    @property
    def control(self) -> Bools:
        """Who is in the control arm, or counts as untreated."""
        arms = self.arms
        return ~self.treated if arms is None or arms.held else arms.code == arms.control

    def total(self, units: Any, values: Floats | None = None) -> float:
        """The weighted sum of ``values`` over some rows, or else their weight."""
        if self.weight is None:
            return float(self.subset[units].sum() if values is None else values[units].sum())
        weight = self.weight[units]
        return float(weight.sum()) if values is None else dot(weight, values[units])

    def mean(self, values: Floats) -> float:
        """Over ``subset``, with the weights."""
        return self.total(self.subset, values) / self.total(self.subset)

    def among(self, units: Bools) -> Experiment:
        """With only these rows averaged over. The others stay as neighbors."""
        subset = self.subset & units
        return replace(
            self,
            outcome=self.outcome * subset,
            subset=subset,
            lost=self.lost & units,
            unmeasured=None if self.unmeasured is None else self.unmeasured & units,
        )

    def only(self, rows: Bools) -> Experiment:
        """Without the other rows, as if they had never been assigned."""
        covariates = self.covariates
        return replace(
            self,
            outcome=self.outcome[rows],
            treated=self.treated[rows],
            subset=self.subset[rows],
            covariates=covariates and covariates.only(rows),
            rows=Rows(self.rows.index, self.rows.expand(rows)),
            lost=self.lost[rows],
            weight=None if self.weight is None else self.weight[rows],
            unmeasured=None if self.unmeasured is None else self.unmeasured[rows],
        )

    def without_lost(self) -> Experiment:
        """As ``missing="drop"`` would have read it."""
        return replace(self, subset=self.measured, missing="drop")


@dataclass(frozen=True)
class Study:
    """An experiment, with what is needed to read further arguments against its data."""

    experiment: Experiment
    table: Table
    outcome: Column
    """For complaints about its range."""
    all_arms: Study | None = None
    """The study that this one was cut from, if it averages over only two of several arms."""

    @property
    def whole(self) -> Table:
        """Every row that was assigned. ``table`` may lack those of some arms."""
        return (self.all_arms or self).table

    @property
    def compared(self) -> list[Study]:
        """For each arm that is compared with the control, the study in which that arm is the
        treatment and every other is not."""
        experiment = self.experiment
        if (arms := experiment.arms) is None:
            return [self]
        drawn = bool(experiment.treatment_name)
        return [
            self.having(arms=replace(arms, arm=k), treated=(arms.code == k) & drawn)
            for k in arms.wanted
        ]

    def two_arms(self, *, neighbors: bool) -> Study:
        """Given which units got any other arm. Those stay only if they can be ``neighbors``."""
        if (arms := self.experiment.arms) is None or not arms.several:
            return self
        kept = ~arms.others
        experiment = replace(self.experiment.among(kept), arms=replace(arms, held=True))
        if not experiment.measured.any():
            raise Refusal(
                f"No unit in {arms.name(arms.arm)} or {arms.name(arms.control)} is left to average "
                "over. Check subset, and the outcome."
            )
        if neighbors:
            return replace(self, experiment=experiment, all_arms=self)
        experiment = replace(experiment.only(kept), arms=replace(arms, held=True, kept=kept))
        root, assigned = self.table.source or self.table, experiment.rows.assigned
        assert assigned is not None
        table = self.table.once(("two arms", arms.arm), lambda: root.only(assigned))
        return Study(experiment, table, self.outcome.only(kept), self)

    def having(self, **changes: Any) -> Study:
        """With some fields of the experiment replaced."""
        return replace(self, experiment=replace(self.experiment, **changes))

    def with_stand_ins(self) -> Study:
        """For a simulation under ``missing="worst"``: each lost unit gets another unit's outcome as
        its true one."""
        experiment = self.experiment
        lost, outcome = experiment.subset & experiment.lost, experiment.outcome.copy()
        outcome[lost] = np.random.default_rng(0).choice(outcome[experiment.measured], lost.sum())
        return self.having(outcome=outcome)
