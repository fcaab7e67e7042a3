"""Doubts about a baseline that may have been misread, or may promise too much."""

from __future__ import annotations

import numpy as np
from scipy.special import fdtr

from .._messages import Note
from ..designs.mechanism import Mechanism
from ..inputs.experiment import Experiment, Study
from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.regression import less_means, residuals
from .counts import LARGE_MEAN, blocks_by_row, is_whole, why_not_counts
from .outcomes import Outcomes

_MOST_COLUMNS = 50
_LEAST_LEFT = 0.1
_NOISE_THAT_MATTERS = 0.05
_USUAL_ICC = 0.05
_NEGLIGIBLE_ICC = 0.005


def noiseless_notes(study: Study, groupings: list[Ints]) -> list[Note]:
    """Warn of a baseline that is taken as the outcome, but looks like its expected value."""
    experiment = study.experiment
    why = None if experiment.binary else _why_noiseless(study, groupings)
    if why is None:
        return []
    text = (
        f"The baseline {experiment.outcome_name} {why}, as risks or fitted means do. It was taken "
        "as the outcome itself, so the powers may be far too high. Pass "
        'outcome="binary" if it is a chance, or "count" if it is an expected count; or use a '
        'measured baseline. If it is one, outcome="continuous" says so.'
    )
    return [Note(text, "noiseless_baseline")]


def whole_number_notes(experiment: Experiment, outcomes: Outcomes) -> list[Note]:
    """Say how whole numbers were read, when the user has not said what they are. Warn if they are
    unlike counts, and yet would give other powers as counts."""
    y, name = experiment.outcome[experiment.subset], experiment.outcome_name
    if outcomes.kind == "measured_count":
        text = (
            f"The baseline {name} was read as measured counts, so treatment prevents or adds "
            'single events by chance. If it is a score or a price, pass outcome="continuous".'
        )
        return [Note(text, "count_baseline", doubt=False)]
    if outcomes.kind != "continuous" or not is_whole(y) or y.mean() >= LARGE_MEAN:
        return []
    noise = (abs(outcomes.direct) + abs(outcomes.spillover)) * y.mean()
    text = (
        f"The baseline {name} holds whole numbers that {why_not_counts(y)}, so it was scaled as a "
        'score or a price would be. Counts would have other powers. Pass outcome="measured_count" '
        'if it counts events, or "continuous" if not.'
    )
    return [Note(text, "count_baseline", doubt=bool(noise > _NOISE_THAT_MATTERS * y.var()))]


def noisy_twice_notes(study: Study, groupings: list[Ints]) -> list[Note]:
    """Warn of a baseline that is said to hold Poisson means, but looks like measured counts."""
    experiment = study.experiment
    y = experiment.outcome[experiment.subset]
    if not is_whole(y) or np.ptp(y) == 0:
        return []
    if not experiment.binary and (
        _why_noiseless(study, groupings) or (y.min() > 0 and why_not_counts(y))
    ):
        return []
    text = (
        f'The baseline {experiment.outcome_name} looks like measured counts, but outcome="count" '
        "takes it as expected counts and adds their noise a second time, so the powers are too "
        'low. If it was measured, pass outcome="measured_count".'
    )
    return [Note(text, "noise_twice")]


def alike_cluster_notes(study: Study, kind: str, designs: dict[str, Mechanism]) -> list[Note]:
    """Warn of a guessed baseline that leaves out the differences between a design's clusters."""
    experiment, sizes, notes = study.experiment, {}, []
    for name, mechanism in designs.items():
        cluster = mechanism.drawn_together
        if cluster is None:
            continue
        if (icc := _implied_icc(experiment, kind, cluster, mechanism)) < _NEGLIGIBLE_ICC:
            sizes[name] = np.bincount(cluster[experiment.subset])
        elif icc > 0:
            text = (
                f"The guessed baseline gives the clusters of {name} an intracluster correlation of "
                f"{icc:.2g}. If the real one is higher, the powers are too high."
            )
            notes.append(Note(text, "implied_icc", doubt=False))
    if not sizes:
        return notes
    size = max((each**2).sum() / each.sum() for each in sizes.values())
    text = (
        f"The baseline {experiment.outcome_name} hardly differs between the clusters of "
        f"{' and '.join(sizes)}, apart from any blocks and covariates. Real clusters differ, so "
        f"the powers may be far too high: at an intracluster correlation of {_USUAL_ICC}, "
        f"clusters of {size:,.0f} can need {1 + (size - 1) * _USUAL_ICC:.1f} times as many units. "
        "Use a measured baseline, or give each cluster its own guess, with a standard deviation "
        "between clusters of sqrt(correlation) times the outcome's."
    )
    return [Note(text, "alike_clusters"), *notes]


def _implied_icc(experiment: Experiment, kind: str, cluster: Ints, mechanism: Mechanism) -> float:
    """By the analysis of variance, within blocks. Risks and expected counts must differ between
    clusters by more than their mix of units explains. What is said to be measured gets NaN, or 0
    if its clusters are far more alike than chance would leave them."""
    used, block = experiment.subset, blocks_by_row(mechanism)
    y, cluster = experiment.outcome[used], np.unique(cluster[used], return_inverse=True)[1]
    block = np.zeros(len(y), int) if block is None else block[used]
    n, clusters, blocks = len(y), cluster.max() + 1, len(np.unique(block))
    if n == clusters or clusters <= blocks:
        return np.nan
    x = less_means(experiment.covariates.values[used], block) if experiment.covariates else None
    (e,) = residuals(x, less_means(y, block))
    inside, df = less_means(e, cluster), (clusters - blocks, n - clusters)
    between, within = ((e - inside) ** 2).sum() / df[0], (inside**2).sum() / df[1]
    noise = {"binary": y.mean() * (1 - y.mean()), "count": y.mean()}.get(kind)
    if np.ptp(y) == 0:
        return 0
    below = fdtr(*df, between / within) if within > 0 else float(between > 0)
    if noise is None:
        return 0 if between < 0.01 * within and below < 1e-4 else np.nan
    variance = between * clusters / n
    return 0 if below < 0.999 else variance / (noise + variance * (kind == "count"))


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
    return [Note(text, "foretold_baseline")] if culprits else []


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
    others = _other_numbers(study)
    return "follows exactly from other columns" if others.size and _settled(others, y) else None


def _other_numbers(study: Study) -> Floats:
    """The complete numeric columns that the formula does not use, less the baseline's copies and
    z-scores."""
    table, used = study.table, study.experiment.subset
    frame = table.frame.select_dtypes("number").iloc[:, :_MOST_COLUMNS]
    frame = frame.loc[:, ~frame.columns.isin(list(table.formula_columns))]
    x, y = frame.to_numpy(float, na_value=np.nan)[used], study.experiment.outcome[used]
    z = (y - y.mean()) / y.std()
    copy = (x == y[:, None]).all(axis=0) | np.isclose(x, z[:, None], 0.05, 0.01).all(axis=0)
    return x[:, np.isfinite(x).all(axis=0) & ~copy]


def _settled(x: Floats, y: Floats) -> bool:
    """Whether the columns give y, or its logarithm, to within rounding."""
    if 2 * x.shape[1] >= len(y):
        return False
    scales = [y, np.log(y)] if y.min() > 0 else [y]
    return any(e.std() < 0.01 * v.std() for e, v in zip(residuals(x, *scales), scales, strict=True))
