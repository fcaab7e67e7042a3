"""What each null fixes, what it leaves to redraw, and its statistic."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._messages import Refusal
from ..designs.mechanism import Mechanism
from ..exposures.neighborhoods import Neighborhoods
from ..inputs.experiment import Experiment
from ..numerics.arrays import Bools, Floats, Sparse, dot, pattern
from ..numerics.regression import residuals
from ..probabilities.pairs.dependent_pairs import regrouped
from .focal import choose_focal
from .order import canonical_order
from .statistics import Slope, Statistic, Studentized

NOTHING_VARIES = (
    "That happens when neighborhoods lie inside the clusters, fill a block, or reach no further "
    "than beyond="
)


@dataclass(frozen=True)
class Null:
    """One way to redraw the treatment with some outcomes fixed, and what to compute each time."""

    focal: Bools
    """The rows whose outcomes are fixed, and are used."""
    mechanism: Mechanism
    """Given what is held."""
    statistic: Statistic


def no_effect(experiment: Experiment, mechanism: Mechanism, focal: Bools) -> Null:
    """Every treatment is redrawn, as none changes any outcome."""
    if not mechanism.random[mechanism.cell[focal]].any():
        raise Refusal(
            "Nothing is left to redraw: the design fixes the treatment of every unit that is used. "
            "Check subset."
        )
    cells = mechanism.cell[focal]
    (residual,) = _residuals(experiment, focal, [], experiment.outcome[focal])
    weight = _weight(experiment, focal)
    totals, sizes = (np.bincount(cells, x, len(mechanism.p)) for x in (residual * weight, weight))
    return Null(focal, mechanism, Studentized(totals, sizes, mechanism.p))


class NoSpillover:
    """The null for any choice of focal units. Without ``outer`` the design must have saturations,
    and a unit looks at its own cluster. ``focal`` is the user's own choice, if there is one."""

    def __init__(
        self,
        experiment: Experiment,
        mechanism: Mechanism,
        outer: Neighborhoods | None,
        inner: Neighborhoods | None,
        focal: Bools | None,
        ids: pd.Index | None,
    ) -> None:
        self._experiment, self._focal, hoods = experiment, focal, outer or inner
        self._members = None if outer is None else outer.by_rows()
        self._holds = (inner or Neighborhoods.alone(len(experiment.treated))).by_rows()
        self._one_each = mechanism.saturations is not None and inner is None and focal is None
        if focal is None:
            self._order = canonical_order(experiment, mechanism, hoods, ids)
            if self._one_each or (ids is None and (hoods is None or hoods.coordinates is None)):
                mechanism = mechanism.renumbered(self._order)
        self._mechanism = mechanism

    def __call__(self, rng: np.random.Generator) -> Null:
        experiment, mechanism, focal = self._experiment, self._mechanism, self._focal
        treated = mechanism.by_cell(experiment.treated)
        given: Mechanism | None = None
        eligible = mechanism.by_cell(experiment.subset)
        if self._one_each and (picked := mechanism.one_untreated(eligible, treated, rng)):
            focal, given = picked[0][mechanism.cell], picked[1]
        members = _own_cluster(mechanism, focal) if self._members is None else self._members
        others = Sparse(members - members.multiply(self._holds))
        others.eliminate_zeros()
        holds, links = regrouped(self._holds, mechanism.cell), regrouped(others, mechanism.cell)
        if focal is None:
            looks = Sparse(links.multiply(mechanism.random))
            focal = choose_focal(holds, looks, experiment.subset, self._order, mechanism, rng)
        if given is None:
            free = np.ones(len(treated), bool)
            free[holds[focal].indices] = False
            given = mechanism.given(free, treated)
        if given is None:
            raise Refusal(
                "Under from_draws() the focal test can take only the null of no effect: the draws "
                'do not say how to redraw some units with the others held. Pass method="links", or '
                "the design itself."
            )
        n_others = np.maximum(np.diff(others.indptr)[focal], 1)
        shares = Sparse(links[focal].multiply(1 / n_others[:, None]))
        _check_varies(shares, given)
        share, centered = shares @ (treated * 1.0), shares @ (treated - given.p)
        own = experiment.treated[focal] * 1.0
        y, s, d = _residuals(experiment, focal, [own], experiment.outcome[focal], share, centered)
        weight = _weight(experiment, focal)
        weights = shares.T @ np.column_stack([y * weight, s * weight]) / (dot(d * d, weight) or 1)
        return Null(focal, given, Slope(weights, given.p))


def _own_cluster(mechanism: Mechanism, focal: Bools | None) -> Sparse:
    """Rows by rows, filled in only where needed."""
    assert mechanism.saturations is not None
    n, cluster = len(mechanism.cell), mechanism.saturations.cluster
    rows, counts = np.lexsort((mechanism.cell, cluster)), np.bincount(cluster)
    wanted = np.ones(n, bool) if focal is None else focal
    members, sizes = pattern(rows, counts, n)[cluster[wanted]], counts[cluster] * wanted
    return pattern(members.indices, sizes, n, np.ones(members.nnz, np.int32))


class NothingToRedraw(Refusal):
    """These focal units leave none of their neighbors free."""


def _check_varies(shares: Sparse, given: Mechanism) -> None:
    some = shares[np.flatnonzero(shares @ (given.random * 1.0))[:2000]]
    used = np.unique(some.indices)
    saturations = some[:, used] @ (given.sample(np.random.default_rng(0), 128)[used] * 1.0)
    if len(saturations) == 0 or np.ptp(saturations, axis=1).max() < 1e-12:
        raise NothingToRedraw(
            "Nothing is left to redraw: once the focal units' treatments are held, so is the share "
            f"of their neighbors treated. {NOTHING_VARIES}; or when every unit is focal. Use wider "
            "neighborhoods, or fewer focal units."
        )


def _residuals(
    experiment: Experiment, rows: Bools, regressors: list[Floats], *columns: Floats
) -> list[Floats]:
    """On the regressors and the covariates."""
    covariates = [experiment.covariates.values[rows]] if experiment.covariates else []
    x = np.column_stack([np.zeros(rows.sum()), *regressors, *covariates])
    return residuals(x, *columns, weight=_weight(experiment, rows))


def _weight(experiment: Experiment, rows: Bools) -> Floats:
    """The least is 1, so that a total under that means no unit."""
    if experiment.weight is None:
        return np.ones(rows.sum())
    return experiment.weight[rows] / experiment.weight[rows].min(initial=1)
