"""``effects``."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Literal, get_args

from .._messages import check_alpha, check_choice, raise_warnings, show
from .._parameters import shared_parameters
from ..designs.assignment import read_design
from ..designs.base import Design
from ..designs.mechanism import Mechanism
from ..exposures.base import Exposure, Searches
from ..exposures.mapping import ExposureMapping, build_one, find_neighborhoods
from ..exposures.rings import Rings, read_breaks
from ..inputs.experiment import Missing, Study, read_study
from ..numerics.arrays import Bools, Ints
from ..probabilities.simulated.batches import Settings
from ..runtime.progress import showing
from ..runtime.seeds import Rng
from .estimate import LevelEstimator
from .levels import ByDistance, ByOthers, BySaturation, Levels
from .result import EffectsResult

Method = Literal["hajek", "ht"]
Average = Literal["units", "clusters"]


@shared_parameters
def effects(
    formula: str,
    data: Any,
    exposure: Exposure | None = None,
    *,
    design: Design | None = None,
    counts: Iterable[int] | None = None,
    shares: Iterable[float] | None = None,
    method: Method = "hajek",
    average: Average = "units",
    alpha: float = 0.05,
    subset: Any = None,
    missing: Missing = "raise",
    probabilities: Literal["auto", "exact", "simulated"] = "auto",
    draws: int | None = None,
    rng: Rng = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> EffectsResult:
    """Estimate the direct and spillover effects, assuming that the exposure is the whole story.

    Each unit is at one *level*: its own treatment, 0 or 1, and what its neighborhood got. Levels
    are compared by weighting each unit with its chance of being where it is. Unlike `bound`, this
    is wrong if spillover reaches past the neighborhoods, or varies within a level.

    Parameters
    ----------
    formula
    data
    exposure
        From `knn`, `radius`, `network` or `groups`: a neighborhood is ``"high"`` if its other
        members do what the exposure asks of them, else ``"low"``. Or `rings`. ``None`` compares the
        saturations of `two_stage`, and under any other design the two arms.
    design
        ... ``None`` assumes independent assignment at the observed treated share.
    counts, shares
        In place of high and low, the lower ends of classes of the number, or the share, of other
        members treated. The first class starts at 0.
    method
        ``"hajek"`` divides by the sum of the weights. ``"ht"`` (Horvitz–Thompson) divides by the
        number of units: it is unbiased, but noisier, and takes no covariates.
    average
        Whether each unit or each cluster counts the same.
    alpha
    subset
    missing
    probabilities
        How each unit's chance of each level is found. ``"auto"`` is exact where that is quick.
    draws
    rng
    n_jobs
    progress

    Returns
    -------
    EffectsResult
        Comparisons against the untreated with least exposure, and the table of levels.

    Warns
    -----
    CausalBoundWarning
        If a level has few effective units or clusters, or none; or many units are left out.

    See Also
    --------
    bound : What holds if the exposure is wrong.
    randomization_test : Exact tests for any spillover at all.

    References
    ----------
    Aronow and Samii (2017), "Estimating average causal effects under general interference", Annals
    of Applied Statistics 11, 1912–1947.

    Leung (2022), "Causal inference under approximate neighborhood interference", Econometrica 90,
    267–293.

    Hudgens and Halloran (2008), "Toward causal inference with interference", JASA 103, 832–842.

    Examples
    --------
    >>> from causalbound import bernoulli, datasets, knn
    >>> schools = datasets.simulated_schools(1000)
    >>> result = effects("infections ~ treat", schools, knn(6, 4), design=bernoulli(0.5))
    >>> result.params.round().to_dict()
    {'direct': -11.0, 'spillover': -3.0, 'spillover on treated': -4.0, 'total': -15.0}

    Treating a school spared it about 11 infections. Treating three or more of its five neighbors
    spared it 3 or 4 more.
    """
    settings = Settings.checked(probabilities, draws, rng, n_jobs)
    with showing(progress):
        study = read_study(formula, data, subset, missing)
        result = estimate_effects(
            study, exposure, design, settings, check_alpha(alpha), counts, shares, method, average
        )
    raise_warnings(result._notes)
    return result


def estimate_effects(
    study: Study,
    exposure: Exposure | ExposureMapping | None,
    design: Design | None,
    settings: Settings,
    alpha: float,
    counts: Any = None,
    shares: Any = None,
    method: str = "hajek",
    average: str = "units",
) -> EffectsResult:
    """The effects, on data that has been read."""
    check_choice("method", method, get_args(Method))
    check_choice("average", average, get_args(Average))
    experiment, assignment = study.experiment, read_design(design, study)
    if method == "ht" and experiment.covariates:
        raise ValueError(
            'method="ht" takes no covariates. Pass "hajek", or take them out of the formula.'
        )
    mechanism = assignment.mechanism
    levels = find_levels(study, exposure, mechanism, experiment.treated, settings, counts, shares)
    cluster = cluster_of(mechanism, levels)
    if average == "clusters" and cluster is None:
        raise ValueError(
            'average="clusters" needs clusters in the design, or groups() as the exposure.'
        )
    estimator = LevelEstimator(levels, experiment, mechanism, method, average, cluster)
    return EffectsResult(estimator, experiment, assignment, method, average, alpha)


def find_levels(
    study: Study,
    exposure: Exposure | ExposureMapping | None,
    mechanism: Mechanism,
    treated: Bools | None,
    settings: Settings,
    counts: Any = None,
    shares: Any = None,
) -> Levels:
    """The levels that the exposure, or else the design, makes, with their chances."""
    table, used = study.table, study.experiment.subset
    if counts is not None and shares is not None:
        raise ValueError("Give counts or shares, not both.")
    if (counts is not None or shares is not None) and (
        exposure is None or isinstance(exposure, Rings)
    ):
        raise ValueError(
            "counts and shares need an exposure from knn(), radius(), network() or groups()."
        )
    if isinstance(exposure, Rings):
        searches: Searches = {}
        discs = [find_neighborhoods(disc, table, searches, used) for disc in exposure._discs]
        return ByDistance(repr(exposure), exposure._breaks, discs, mechanism, treated, settings)
    mapping = (
        exposure if isinstance(exposure, ExposureMapping) else build_one(exposure, table, used)
    )
    if mechanism.doses and not mapping.neighborhoods.measure:
        return BySaturation(mechanism.doses)
    return ByOthers(
        mapping,
        _classes("counts", counts),
        _classes("shares", shares),
        mechanism,
        treated,
        settings,
    )


def cluster_of(mechanism: Mechanism, levels: Levels) -> Ints | None:
    """By row: the design's clusters, else the exposure's groups."""
    clusters = mechanism.drawn_together
    return levels.hoods.groups if clusters is None else clusters


def _classes(name: str, given: Any) -> list[float] | None:
    if given is None:
        return None
    ends = [end for end in read_breaks(name, given) if end != 0]
    fine = all(isinstance(end, int) if name == "counts" else end <= 1 for end in ends)
    if not ends or ends[0] < 0 or not fine:
        wanted = "whole numbers above 0" if name == "counts" else "above 0 and at most 1"
        raise ValueError(f"{name}={show(given)} must be {wanted}.")
    return ends
