"""Whether the covariates are as alike in the arms as randomization would leave them."""

from __future__ import annotations

from collections import Counter

import numpy as np
from scipy.special import ndtr

from .._messages import Note, first_few
from ..designs.mechanism import Mechanism
from ..exposures.neighborhoods import Neighborhoods
from ..inputs.arms import Arms
from ..inputs.experiment import Experiment
from ..inputs.formulas.covariates import Covariates
from ..numerics.arrays import Bools, Floats, Ints, dot
from ..numerics.regression import cross
from ..variances.links import Drawn, find_links
from .redrawn import beats_every_redraw

_UNLIKELY = 1e-6
"""One-sided, for a column whose test is not one of a few."""
_PER_CALL = 0.001
"""One-sided, for all the covariates together, against own or against neighbors' treatment."""
_SUSPECT = 2
"""Standard errors, ignoring the design, past which a covariate gets the real test."""
_MOST_DUMMIES = 8


def balance_notes(experiment: Experiment, mechanism: Mechanism) -> list[Note]:
    """Warn of covariates that treatment must have caused, such as a dose or take-up."""
    if (covariates := experiment.covariates) is None:
        return []
    p, names = mechanism.p[mechanism.cell], covariates.names
    used = experiment.subset & (p > 0) & (p < 1)
    values, at = _screened(covariates, np.flatnonzero(used), (experiment.treated - p)[used])
    under = thresholds(names, experiment.arms)[at]
    caused = follows_treatment(values, experiment, mechanism, under)
    return caused_notes([names[k] for k in at], caused, neighbors=False)


def weight_notes(experiment: Experiment, mechanism: Mechanism) -> list[Note]:
    """For weights that were not fixed before the draw, as those for the chance of one's arm."""
    if (weight := experiment.weight) is None or not experiment.treatment_name:
        return []
    p = mechanism.p[mechanism.cell]
    used = experiment.subset & (p > 0) & (p < 1)
    inverse = 1 / np.where(experiment.treated, p, 1 - p)[used]
    x = _centered(np.column_stack([weight[used], inverse])) if used.any() else np.zeros((1, 2))
    (ww, wi), (_, ii) = cross(x, x)
    undoes = np.ptp(inverse) > 1e-6 and wi > 0.95 * np.sqrt(ww * ii) if used.any() else False
    if not (undoes or follows_treatment(weight[:, None], experiment, mechanism)[0]):
        return []
    text = (
        f"The weights ({experiment.weight_name}) depend on the arm that a unit got. The design's "
        "chances are allowed for already, so weights for those would count them twice, and bias "
        "the result. Pass only weights that were fixed before the draw."
    )
    return [Note(text, "weights_follow_draw")]


def thresholds(names: list[str], compared: Arms | None = None) -> Floats:
    """The one-sided p-value under which each covariate is said to follow a treatment. The arms and
    the terms share the chance of a false alarm, and a category's columns share its part."""
    terms = [name.partition("[")[0] for name in names]
    widths, arms = Counter(terms), len(compared.wanted) if compared else 1
    shares = 1 / np.array([arms * len(widths) * widths[term] for term in terms], float)
    return np.maximum(_PER_CALL * shares, _UNLIKELY)


def follows_treatment(
    values: Floats, experiment: Experiment, mechanism: Mechanism, under: Floats | float = _UNLIKELY
) -> Bools:
    """Which columns differ between the arms with a one-sided p-value ``under`` their threshold."""
    under = np.broadcast_to(under, values.shape[1])
    treated, p = experiment.treated, mechanism.p[mechanism.cell]
    used = experiment.subset & (p > 0) & (p < 1)
    if not (used & treated).any() or not (used & ~treated).any():
        return np.zeros(values.shape[1], bool)
    x = _centered(values[used])
    caused = _suspects(x, (treated - p)[used]) | _same_within(x, treated[used])
    drawn = Drawn(mechanism, np.arange(len(p)), treated)
    for k in np.flatnonzero(caused):
        column = np.zeros(len(p))
        column[used] = x[:, k]
        caused[k] = is_caused(drawn.between_arms(used, column)[1], under[k])
    saturations = mechanism.saturations
    if saturations and len(saturations.dealt) >= 3 * len(saturations.shares):
        caused |= _same_within(x, saturations.dealt[saturations.cluster[used]])
    return caused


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
    values, at = _screened(covariates, order[used], links.excess_share[used])
    x, names = _centered(values[order[used]]), covariates.names
    caused, under = _suspects(x, links.excess_share[used]), thresholds(names, experiment.arms)[at]
    for k in np.flatnonzero(caused):
        column = np.zeros(len(order))
        column[used] = x[:, k]
        caused[k] = is_caused(links.score(column).z, under[k])
    if hoods is not None:
        rows = np.flatnonzero(used)
        caused |= beats_every_redraw(x, rows, hoods, mechanism, experiment.treated, under / 2)
    return caused_notes([names[k] for k in at], caused, neighbors=True)


def _screened(covariates: Covariates, rows: Ints, gap: Floats) -> tuple[Floats, Ints]:
    """The columns to test, and their places among the names. Of a category's many dummies, only
    those that go most closely with ``gap`` over these rows."""
    if covariates.category is None:
        return covariates.columns, np.arange(covariates.columns.shape[1])
    codes, n = covariates.category.codes[rows], len(covariates.category.names) + 1
    sizes, totals, squares = (np.bincount(codes, w, n)[1:] for w in (None, gap, gap**2))
    share = sizes / max(len(rows), 1)
    variance = squares * (1 - 2 * share) + share**2 * dot(gap, gap)
    z = np.abs(totals - share * gap.sum()) / np.sqrt(np.maximum(variance, 1e-300))
    return covariates.with_dummies(np.sort(np.argsort(-z, kind="stable")[:_MOST_DUMMIES]))


def _centered(x: Floats) -> Floats:
    spans = np.ptp(x, axis=0)
    return (x - x.mean(axis=0)) / np.where(spans > 0, spans, np.inf)


def _suspects(x: Floats, gap: Floats) -> Bools:
    return is_suspect(cross(x, gap), cross(x * x, gap * gap))


def is_suspect(total: Floats, squares: Floats) -> Bools:
    """Whether a sum is far enough from 0, for the squares of its terms, to get the real test."""
    return np.abs(total) > _SUSPECT * np.sqrt(squares + 1e-300)


def is_caused(z: float, under: float) -> bool:
    """Whether the real test finds that a covariate follows a treatment."""
    return bool(ndtr(-abs(z)) < under)


def caused_notes(covariates: list[str], caused: Bools, *, neighbors: bool) -> list[Note]:
    """The warning for the covariates that follow own treatment, or that of the ``neighbors``."""
    cause, example = "the treatment", "a dose, take-up or the saturation"
    if neighbors:
        cause, example = "the neighbors' treatment", "the number treated nearby"
    names = [covariates[k] for k in np.flatnonzero(caused)]
    text = (
        f"The covariates {first_few(names, len(names))} follow {cause} more closely than "
        f"randomization is likely to make them, as {example} does. Adjusting for them hides or "
        "distorts the effect. Take them out of the formula: spillover belongs in the exposure. If "
        "they were fixed before the draw, keep them, and check the design."
    )
    return [Note(text, "covariates_follow_draw", cause="caused covariates")] if names else []


def _same_within(x: Floats, group: Bools | Floats) -> Bools:
    """The columns that vary, but only with ``group``."""
    _, first, which = np.unique(group, return_index=True, return_inverse=True)
    return (np.abs(x - x[first][which]).max(axis=0) < 1e-6) & (np.ptp(x, axis=0) > 0)
