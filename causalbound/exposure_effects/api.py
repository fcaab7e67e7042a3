"""``effects``."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from .._messages import check_alpha, raise_warnings
from .._parameters import shared_parameters
from ..designs.base import Design
from ..exposures.base import Exposure
from ..inputs.reading import MissingOrBounded, read_studies
from ..inputs.tables.frames import is_dask
from ..partitioned.reading.request import refuse_given
from ..probabilities.simulated.batches import Probabilities, Settings
from ..results.members import Key
from ..results.sets import OrResultSet, gathered
from ..runtime.progress import showing
from ..runtime.seeds import Rng
from .analysis import estimate_effects
from .on_dask.answer import effects_on_dask
from .request import Average, EffectsRequest, Method
from .result import EffectsResult


@shared_parameters
def effects(
    formula: str,
    data: Any,
    exposure: Exposure | None = None,
    *,
    design: Design | None = None,
    control: Any = None,
    arms: Any = None,
    by: Any = None,
    weights: Any = None,
    received: Any = None,
    counts: Iterable[int] | None = None,
    shares: Iterable[float] | None = None,
    method: Method = "hajek",
    average: Average = "units",
    alpha: float = 0.05,
    subset: Any = None,
    missing: MissingOrBounded = "raise",
    limits: tuple[float, float] | Mapping[str, tuple[float, float]] | None = None,
    probabilities: Probabilities = "auto",
    draws: int | None = None,
    rng: Rng = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> EffectsResult | OrResultSet:
    """Estimate the direct and spillover effects, assuming that the exposure is the whole story.

    Each unit is at one *level*: its own treatment, 0 or 1, and what its neighborhood got. Levels
    are compared by weighting each unit with its chance of being where it is. Unlike `bound`, this
    is wrong if spillover reaches past the neighborhoods, or varies within a level.

    Parameters
    ----------
    formula
        ... Several outcomes are joined by ``+``, as in ``"y1 + y2 ~ treat"``.
    data
        ... A Dask DataFrame is analyzed where it lies, with the pair-free variance.
    exposure
        From `knn`, `radius`, `network` or `groups`: a neighborhood is ``"high"`` if its other
        members do what the exposure asks of them, else ``"low"``. Or `rings`, or `carryover`.
        ``None`` compares the saturations of `two_stage`, and under any other design the two arms.
    design
        ... ``None`` assumes independent assignment at the observed treated share.
    control
    arms
    by
        A column of subgroups, fixed before the draw. Each gets a result, and so does its difference
        from the first.
    weights
    received
        A column that says who took the treatment. Each direct effect then gets a row
        ``"complier"``, for those who take it only if assigned to it. With several arms, the label
        of the arm that each unit took, or a dict of columns by arm.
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
        ... ``"worst"`` gives the least and the most that each effect could be, whatever the lost
        outcomes. ``"trim"`` gives tighter ends, for the units that would be measured at both
        levels, if one level loses only units that the other would lose too.
    limits
        For ``missing="worst"``, the smallest and largest possible outcome, or a dict of such pairs
        by outcome. ``None`` means that outcomes are 0 or 1.
    probabilities
        How each unit's chance of each level is found. ``"auto"`` is exact where that is quick.
        ``"pair-free"`` is that, with a variance that visits no pairs of units, as is used anyway
        where hubs make those too many.
    draws
    rng
    n_jobs
    progress

    Returns
    -------
    EffectsResult
        Comparisons against the untreated with least exposure, and the table of levels.
        Several arms, outcomes or subgroups give a `ResultSet` of these.

    Warns
    -----
    CausalBoundWarning
        If a level has few effective units or clusters, or none; or many units are left out.

    See Also
    --------
    bound : What holds if the exposure is wrong.
    randomization_test : Exact tests for any spillover at all.

    Notes
    -----
    With more than two values of the neighborhood, a term names its own, as in ``"spillover at 2"``.
    Under `two_stage`, ``"direct at 0.8"`` is the direct effect at a higher saturation. A comparison
    is about the units whose chance of each of its levels is at least a twentieth of the average. A
    level with one unit or cluster, or a trial of four clusters, has an estimate but no interval.

    With several arms, the units of the other arms are left out of the average, and stay as
    untreated neighbors. So an effect is the one with the other arms' spillover as it fell. Where
    the arms' shares differ between blocks, each block is weighted back to its size, so that all
    arms are about the same population.

    The first subgroup is a categorical's first, or else the first in sorted order; one that can
    give no estimate is passed over. Losses are counted and tested in each subgroup.
    Subgroups, weights and losses break up matched pairs.
    ``C(pair)`` in the formula takes the pairs' levels out again, but leans the estimate toward
    pairs that are whole, or evenly weighted.

    Under ``missing="worst"`` and ``"trim"``, ``estimate`` is NaN, and ``lower`` and ``upper`` cover
    the effect wherever it lies between ``estimate_low`` and ``estimate_high``. The lost units need
    their covariates too. These make the two ends more precise, but do not bring them closer. Under
    ``"trim"``, ``means`` is about the units that have an outcome.

    The interval for compliers is Fieller's. Where clusters were assigned whole, their row needs
    that take-up has no effect on others in the cluster. With several arms, one 0/1 column serves as
    ``received`` only if no control took any. ``received`` cannot be combined with ``"worst"``,
    ``"trim"`` or `rings`.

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
    request = EffectsRequest(
        design, settings, check_alpha(alpha), counts, shares, method, average, limits, received, by
    )
    if is_dask(data):
        refuse_given(control=control, arms=arms, weights=weights, n_jobs=n_jobs)
        with showing(progress):
            found = effects_on_dask(formula, data, exposure, subset, missing, request)
        raise_warnings(found.notes)
        return found
    members: dict[Key, EffectsResult] = {}
    with showing(progress):
        studies = read_studies(
            formula,
            data,
            subset,
            missing,
            control=control,
            arms=arms,
            weights=weights,
            allowed=MissingOrBounded,
        )
        for same_arm in zip(*(study.compared for study in studies), strict=True):
            pairs = [study.two_arms(neighbors=exposure is not None) for study in same_arm]
            members |= estimate_effects(pairs, exposure, request)
    result = gathered(members)
    raise_warnings(result.notes)
    return result
