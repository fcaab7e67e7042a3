"""Whether the covariates are as alike in the arms as randomization would leave them."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr

from .._arrays import Bools, Floats
from .._messages import Note, first_few
from .._regression import cross
from ..designs.mechanism import Mechanism
from ..inputs.experiment import Experiment
from .links import Drawn

_UNLIKELY = 1e-6
_SUSPECT = 3
"""Standard errors, ignoring the design, past which a covariate gets the real test."""


def balance_notes(experiment: Experiment, mechanism: Mechanism) -> list[Note]:
    """For covariates that treatment must have caused, such as a dose, take-up or the saturation."""
    covariates, treated = experiment.covariates, experiment.treated
    p = mechanism.p[mechanism.cell]
    used = experiment.subset & (p > 0) & (p < 1)
    if covariates is None or not (used & treated).any() or not (used & ~treated).any():
        return []
    x = covariates.values[used]
    x = (x - x.mean(axis=0)) / np.maximum(np.ptp(x, axis=0), 1e-300)
    gap: Floats = (treated - p)[used]
    naive = np.abs(cross(x, gap)) / np.sqrt(cross(x * x, gap * gap) + 1e-300)
    suspects = np.flatnonzero((naive > _SUSPECT) | _same_within(x, treated[used]))
    drawn = Drawn(mechanism, np.arange(len(p)), treated) if len(suspects) else None
    caused = np.zeros(x.shape[1], bool)
    for k in suspects:
        assert drawn is not None
        column = np.zeros(len(p))
        column[used] = x[:, k]
        caused[k] = ndtr(-abs(drawn.between_arms(used, column)[1])) < _UNLIKELY
    if (strata := mechanism.strata) is not None and strata.level is not None:
        caused |= _same_within(x, strata.level[strata.lot[mechanism.cell[used]]]) & (
            len(strata.level) >= 3 * (strata.level.max() + 1)
        )
    names = [covariates.names[k] for k in np.flatnonzero(caused)]
    if not names:
        return []
    text = (
        f"The covariates {first_few(names, len(names))} follow the treatment more closely than "
        "randomization could make them, as a dose, take-up or the saturation does. Adjusting for "
        "them hides or distorts the effect. Take them out of the formula; if they were fixed "
        "before the draw, check the design."
    )
    return [Note(text)]


def _same_within(x: Floats, group: Bools | Floats) -> Bools:
    """The columns that vary, but only with ``group``."""
    _, first, which = np.unique(group, return_index=True, return_inverse=True)
    return (np.abs(x - x[first][which]).max(axis=0) < 1e-6) & (np.ptp(x, axis=0) > 0)
