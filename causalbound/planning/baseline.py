"""Doubts about a baseline that is taken as the outcome itself, and so may promise too much."""

from __future__ import annotations

import numpy as np

from .._messages import Note
from ..designs.mechanism import Mechanism
from ..inputs.experiment import Experiment, Study
from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.regression import less_means, residuals

_MOST_COLUMNS = 50
_LEAST_LEFT = 0.1


def noiseless_notes(study: Study, groupings: list[Ints]) -> list[Note]:
    """Warn of a baseline that is taken as the outcome, but looks like its expected value."""
    experiment = study.experiment
    why = None if experiment.binary else _why_noiseless(study, groupings)
    if why is None:
        return []
    text = (
        f"The baseline {experiment.outcome_name} {why}, as risks or fitted means do. It was taken "
        "as the outcome itself, with no noise, so the powers may be far too high. Pass "
        'outcome="binary" if it is a chance, or "count" if it is an expected count; or use a '
        'measured baseline. If it is one, outcome="continuous" says so.'
    )
    return [Note(text)]


def foretold_notes(study: Study, designs: dict[str, Mechanism]) -> list[Note]:
    """Warn of a baseline that is taken as the outcome, and that blocks or covariates give away.
    Real ones would foretell next year's outcome less well."""
    experiment, used = study.experiment, study.experiment.subset
    y, covariates = experiment.outcome[used], experiment.covariates
    culprits = [
        f"the blocks of {name}"
        for name, mechanism in designs.items()
        if _left_by_blocks(y, mechanism, used) < _LEAST_LEFT
    ]
    if covariates and np.ptp(y) and _settled(covariates.values[used], y):
        culprits.append("the covariates")
    text = (
        f"Nearly all of the baseline {experiment.outcome_name} is explained by "
        f"{' and '.join(culprits)}. If they were made from it, the powers are far too high, as no "
        "real outcome repeats its baseline so well. Plan with a second measurement as the "
        "baseline, or add to it the noise of a retest."
    )
    return [Note(text)] if culprits else []


def _left_by_blocks(y: Floats, mechanism: Mechanism, used: Bools) -> float:
    """The share of the variance between the units of assignment that lies within blocks."""
    if (strata := mechanism.strata) is None:
        return 1.0
    cells, cell = np.unique(mechanism.cell[used], return_inverse=True)
    means = np.bincount(cell, y) / np.bincount(cell)
    blocks, block = np.unique(strata.block[strata.lot[cells]], return_inverse=True)
    if len(blocks) == len(cells) or np.ptp(means) == 0:
        return 1.0
    within = less_means(means, block)
    return float((within**2).sum() / (len(cells) - len(blocks)) / means.var(ddof=1))


def _why_noiseless(study: Study, groupings: list[Ints]) -> str | None:
    experiment, used = study.experiment, study.experiment.subset
    y = experiment.outcome[used]
    if y.min() >= 0 and y.max() <= 1:
        return "lies between 0 and 1"
    if np.ptp(y) == 0:
        return "is the same for all units"
    for group in groupings:
        _, first, which = np.unique(group[used], return_index=True, return_inverse=True)
        if 2 * len(first) <= len(y) and (y == y[first][which]).all():
            return "is the same throughout each cluster or group"
    if experiment.covariates and _settled(experiment.covariates.values[used], y):
        return "follows exactly from the covariates"
    if (np.round(y, 2) == y).all():
        return None
    if 10 * len(np.unique(y)) <= len(y):
        return "takes only a few values, which are not round ones"
    others = _other_numbers(study, experiment)
    return "follows exactly from other columns" if others.size and _settled(others, y) else None


def _other_numbers(study: Study, experiment: Experiment) -> Floats:
    """The complete numeric columns that the formula does not use, less the baseline's copies and
    z-scores."""
    table, y = study.table, experiment.outcome[experiment.subset]
    frame = table.frame.select_dtypes("number").iloc[:, :_MOST_COLUMNS]
    frame = frame.loc[:, ~frame.columns.isin(list(table.formula_columns))]
    x = frame.to_numpy(float, na_value=np.nan)[experiment.subset]
    z = (y - y.mean()) / y.std()
    copy = (x == y[:, None]).all(axis=0) | np.isclose(x, z[:, None], 0.05, 0.01).all(axis=0)
    return x[:, np.isfinite(x).all(axis=0) & ~copy]


def _settled(x: Floats, y: Floats) -> bool:
    """Whether the columns give y, or its logarithm, to within rounding."""
    if 2 * x.shape[1] >= len(y):
        return False
    scales = [y, np.log(y)] if y.min() > 0 else [y]
    return any(e.std() < 0.01 * v.std() for e, v in zip(residuals(x, *scales), scales, strict=True))
