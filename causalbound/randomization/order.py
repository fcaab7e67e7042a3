"""An order of the units that sorting the file, or changing its index, does not change.

A seed picks focal units by their places in it. Locations and ids come first. Units that have
neither are told apart by a hash of their data. Every order is as likely to be dealt any luck, so
the pick stays a fair one; the hash keeps a fixed seed from favoring high or low outcomes.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..designs.mechanism import Mechanism
from ..exposures.neighborhoods import Neighborhoods
from ..inputs.experiment import Experiment
from ..numerics.arrays import Floats, Ints, Sparse
from ..probabilities.events import digest, sum_runs

_ROUNDS = 3


def canonical_order(
    experiment: Experiment, mechanism: Mechanism, hoods: Neighborhoods | None, ids: pd.Index | None
) -> Ints:
    """The rows of the data. ``ids`` are those by which a graph or distances name the units."""
    places = [] if hoods is None or hoods.coordinates is None else list(hoods.coordinates.values.T)
    if ids is not None:
        return np.lexsort((pd.factorize(ids.to_flat_index(), sort=True)[0], *places))
    columns = [experiment.outcome, mechanism.p[mechanism.cell], experiment.subset * 1.0]
    columns += list(experiment.covariates.values.T) if experiment.covariates else []
    if (strata := mechanism.strata) is not None and strata.level is not None:
        columns.append(strata.level[strata.lot[mechanism.cell]])
    color = digest(experiment.treated, *map(_rounded, columns))
    groupings = _groupings(mechanism, hoods)
    graph = hoods.by_rows() if hoods and hoods.groups is None and not places else None
    for _ in range(_ROUNDS):
        color = digest(color, *(_total(group, color) for group in groupings))
        color = color if graph is None else _spread(graph, color)
    # Groups that are alike in everything can come in any order, provided that each stays whole.
    keys = [color, *(key for group in groupings for key in (group, _total(group, color)))]
    if graph is not None:
        shape = digest(np.zeros(len(color), int))
        for _ in range(_ROUNDS):
            shape = _spread(graph, shape)
        keys.append(shape)
    return np.lexsort((*keys, *places))


def _groupings(mechanism: Mechanism, hoods: Neighborhoods | None) -> list[Ints]:
    """By row, from the finest to the coarsest."""
    found = [mechanism.clusters, None if hoods is None else hoods.groups]
    if (strata := mechanism.strata) is not None:
        lot = strata.lot[mechanism.cell]
        found += [None if strata.level is None else lot, strata.block[lot]]
    return sorted((group for group in found if group is not None), key=lambda g: -g.max())


def _rounded(values: Floats) -> Ints:
    """Sums in another order differ in their last digits, as in a centered covariate."""
    return np.round(values / (np.abs(values).max() or 1) * 2**24).astype(np.int64)


def _total(group: Ints, color: Ints) -> Ints:
    totals = np.zeros(group.max() + 1, np.uint64)
    np.add.at(totals, group, color)
    return totals[group]


def _spread(graph: Sparse, color: Ints) -> Ints:
    """Each unit's hash, with those of its neighbors and of the units whose neighbor it is."""
    return digest(color, *(sum_runs(color[m.indices], m.indptr) for m in (graph, graph.T.tocsr())))
