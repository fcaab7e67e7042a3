"""Whether the covariates are as alike in the arms as randomization would leave them."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr

from .._messages import Note, first_few
from ..designs.mechanism import Mechanism
from ..exposures.neighborhoods import Neighborhoods
from ..inputs.experiment import Experiment
from ..inputs.formulas.covariates import Covariates
from ..numerics.arrays import Bools, Floats
from ..numerics.regression import cross
from ..variances.links import Drawn, find_links

_UNLIKELY = 1e-6
_SUSPECT = 3
"""Standard errors, ignoring the design, past which a covariate gets the real test."""


def balance_notes(experiment: Experiment, mechanism: Mechanism) -> list[Note]:
    """Warn of covariates that treatment must have caused, such as a dose or take-up."""
    if (covariates := experiment.covariates) is None:
        return []
    treated, p = experiment.treated, mechanism.p[mechanism.cell]
    used = experiment.subset & (p > 0) & (p < 1)
    if not (used & treated).any() or not (used & ~treated).any():
        return []
    x = _centered(covariates.values[used])
    caused = _suspects(x, (treated - p)[used]) | _same_within(x, treated[used])
    drawn = Drawn(mechanism, np.arange(len(p)), treated)
    for k in np.flatnonzero(caused):
        column = np.zeros(len(p))
        column[used] = x[:, k]
        caused[k] = ndtr(-abs(drawn.between_arms(used, column)[1])) < _UNLIKELY
    if (strata := mechanism.strata) is not None and strata.level is not None:
        caused |= _same_within(x, strata.level[strata.lot[mechanism.cell[used]]]) & (
            len(strata.level) >= 3 * (strata.level.max() + 1)
        )
    return _caused(covariates, caused, "the treatment", "a dose, take-up or the saturation")


def neighbor_balance_notes(
    experiment: Experiment, mechanism: Mechanism, hoods: Neighborhoods | None
) -> list[Note]:
    """Warn of covariates that the neighbors' treatment must have caused. Adjusting for one takes
    the spillover out of the outcome."""
    if (covariates := experiment.covariates) is None:
        return []
    order = np.arange(len(experiment.subset)) if hoods is None else hoods.order
    links = find_links(Drawn(mechanism, order, experiment.treated), hoods)
    if links is None or not (used := experiment.subset[order] & (links.others > 0)).any():
        return []
    x = _centered(covariates.values[order[used]])
    caused = _suspects(x, links.dose[used])
    for k in np.flatnonzero(caused):
        column = np.zeros(len(order))
        column[used] = x[:, k]
        caused[k] = ndtr(-abs(links.score(column).z)) < _UNLIKELY
    return _caused(covariates, caused, "the neighbors' treatment", "their take-up")


def _centered(x: Floats) -> Floats:
    spans = np.ptp(x, axis=0)
    return (x - x.mean(axis=0)) / np.where(spans > 0, spans, np.inf)


def _suspects(x: Floats, gap: Floats) -> Bools:
    return np.abs(cross(x, gap)) > _SUSPECT * np.sqrt(cross(x * x, gap * gap) + 1e-300)


def _caused(covariates: Covariates, caused: Bools, cause: str, example: str) -> list[Note]:
    names = [covariates.names[k] for k in np.flatnonzero(caused)]
    text = (
        f"The covariates {first_few(names, len(names))} follow {cause} more closely than "
        f"randomization could make them, as {example} does. Adjusting for them hides or distorts "
        "the effect. Take them out of the formula; if they were fixed before the draw, check the "
        "design."
    )
    return [Note(text, cause="caused covariates")] if names else []


def _same_within(x: Floats, group: Bools | Floats) -> Bools:
    """The columns that vary, but only with ``group``."""
    _, first, which = np.unique(group, return_index=True, return_inverse=True)
    return (np.abs(x - x[first][which]).max(axis=0) < 1e-6) & (np.ptp(x, axis=0) > 0)
