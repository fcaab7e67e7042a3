"""What each null fixes, what it leaves to redraw, and its statistic."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._arrays import Bools, Floats, Ints, Sparse, pattern
from .._regression import Regression, cross, standardized, times
from ..designs.mechanism import Mechanism
from ..designs.saturations import Saturations
from ..exposures.neighborhoods import Neighborhoods
from ..inputs.experiment import Experiment
from ..probabilities.dependent_pairs import regrouped
from .focal import by_row, canonical_order, choose_focal
from .statistics import Slope, Statistic, Studentized


@dataclass(frozen=True)
class Null:
    focal: Bools
    """The rows whose outcomes are fixed, and are used."""
    mechanism: Mechanism
    """Given what is held."""
    statistic: Statistic


def no_effect(experiment: Experiment, mechanism: Mechanism, focal: Bools) -> Null:
    if not mechanism.random[mechanism.cell[focal]].any():
        raise ValueError(
            "Nothing is left to redraw: the design fixes the treatment of every unit that is used. "
            "Check subset."
        )
    cells = mechanism.cell[focal]
    residual = _residuals(experiment, focal, [], [experiment.outcome[focal]])[0]
    totals, sizes = (
        np.bincount(cells, x, len(mechanism.p)) for x in (residual, np.ones(len(cells)))
    )
    return Null(focal, mechanism, Studentized(totals, sizes, mechanism.p))


def no_spillover(
    experiment: Experiment,
    mechanism: Mechanism,
    outer: Neighborhoods | None,
    inner: Neighborhoods | None,
    focal: Bools | None,
    ids: pd.Index,
    rng: np.random.Generator,
) -> Null:
    """Without ``outer`` the design must have two stages, and a unit looks at its own cluster."""
    treated, n = mechanism.by_cell(experiment.treated), len(experiment.treated)
    holds = by_row(inner or Neighborhoods.alone(n))
    given: Mechanism | None = None
    if isinstance(mechanism, Saturations) and inner is None and focal is None:
        picked, given = mechanism.one_untreated(mechanism.by_cell(experiment.subset), treated, rng)
        focal = picked[mechanism.cell]
    members = by_row(outer) if outer else _own_cluster(mechanism, focal)
    others = Sparse(members - members.multiply(holds))
    others.eliminate_zeros()
    holds, links = regrouped(holds, mechanism.cell), regrouped(others, mechanism.cell)
    if focal is None:
        order = canonical_order(outer or inner or Neighborhoods.alone(n), ids)
        focal = choose_focal(
            holds,
            Sparse(links.multiply(mechanism.random)),
            experiment.subset,
            order,
            mechanism,
            rng,
        )
    if given is None:
        free = np.ones(len(treated), bool)
        free[holds[focal].indices] = False
        given = mechanism.given(free, treated)
    if given is None:
        raise ValueError(
            "Under from_draws() only the null of no effect can be tested: the draws do not say how "
            'to redraw some units with the others held. Pass null="no_effect", or the design '
            "itself."
        )
    shares = Sparse(
        links[focal].multiply(1 / np.maximum(np.diff(others.indptr)[focal], 1)[:, None])
    )
    _check_varies(shares, given)
    share, centered = shares @ (treated * 1.0), shares @ (treated - given.p)
    y, s, d = _residuals(
        experiment,
        focal,
        [experiment.treated[focal] * 1.0],
        [experiment.outcome[focal], share, centered],
    )
    weights = shares.T @ np.column_stack([y, s]) / (float((d * d).sum()) or 1)
    return Null(focal, given, Slope(weights, given.p))


def _own_cluster(mechanism: Mechanism, focal: Bools | None) -> Sparse:
    """Rows by rows, filled in only where needed."""
    assert isinstance(mechanism, Saturations)
    n, cluster = len(mechanism.cell), mechanism.cluster
    rows: Ints = np.argsort(mechanism.cell)
    wanted = np.ones(n, bool) if focal is None else focal
    members = pattern(rows, mechanism.sizes, n)[cluster[wanted]]
    sizes = mechanism.sizes[cluster] * wanted
    return pattern(members.indices, sizes, n, np.ones(members.nnz, np.int32))


def _check_varies(shares: Sparse, given: Mechanism) -> None:
    some = shares[np.flatnonzero(shares @ (given.random * 1.0))[:2000]]
    used = np.unique(some.indices)
    doses = some[:, used] @ (given.sample(np.random.default_rng(0), 128)[used] * 1.0)
    if len(doses) == 0 or np.ptp(doses, axis=1).max() < 1e-12:
        raise ValueError(
            "Nothing is left to redraw: once the focal units' treatments are held, so is the share "
            "of their neighbors treated. That happens when neighborhoods lie inside the clusters, "
            "fill a block, or reach no further than beyond=; or when every unit is focal. Use "
            "wider neighborhoods, or fewer focal units."
        )


def _residuals(
    experiment: Experiment, rows: Bools, regressors: list[Floats], columns: list[Floats]
) -> list[Floats]:
    """After least squares on a constant, the regressors and the covariates. It is rounding error
    alone that is left of a perfect fit, and that is made 0."""
    x = np.column_stack(
        [
            np.zeros(rows.sum()),
            *regressors,
            *([experiment.covariates.values[rows]] if experiment.covariates else []),
        ]
    )
    fit = Regression.of(standardized(x)[0], np.ones(len(x)))
    found = [y - times(fit.u, cross(fit.v, y)) for y in columns]
    return [
        e * (np.abs(e).max() > 1e-12 * np.abs(y).max()) for e, y in zip(found, columns, strict=True)
    ]
