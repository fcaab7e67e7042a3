"""``bound``."""

from __future__ import annotations

from typing import Any

from .._messages import raise_warnings
from .._parameters import shared_parameters
from ..designs.base import Design
from ..exposures.base import Exposure
from ..exposures.mapping import ExposureMapping, build_one
from ..inputs.reading import MissingOrWorst
from ..inputs.tables.frames import is_dask
from ..probabilities.simulated.batches import Probabilities
from ..results.members import Key
from ..results.sets import OrResultSet, gathered
from ..runtime.progress import showing
from ..runtime.seeds import Rng
from .fit import fit_target, for_check
from .methods.registry import Method
from .on_dask.answer import bound_on_dask
from .result import BoundResult, statement_of
from .specification import Aim, Direction, Monotone, Options, Specification, or_guarded, specify


@shared_parameters
def bound(
    formula: str,
    data: Any,
    exposure: Exposure | None = None,
    *,
    design: Design | None = None,
    control: Any = None,
    arms: Any = None,
    weights: Any = None,
    method: Method | None = None,
    alpha: float = 0.05,
    target: Aim = "treated",
    direction: Direction = "decrease",
    cap: Any = None,
    joint: bool | None = None,
    monotone: Monotone = "unit",
    subset: Any = None,
    missing: MissingOrWorst = "raise",
    limits: tuple[float, float] | None = None,
    probabilities: Probabilities = "auto",
    draws: int | None = None,
    rng: Rng = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> BoundResult | OrResultSet:
    """Bound the mean outcome had everyone been treated, whatever the spillover.

    The one assumption is monotonicity: with ``direction="decrease"``, no unit's outcome under full
    treatment is above its observed one. The bound is then the mean of the exposed units, plus a
    margin. A poor exposure makes it loose, not wrong, provided that it was chosen without looking
    at the outcomes.

    Parameters
    ----------
    formula
    data
        ... A Dask DataFrame is analyzed where it lies, by ``"guarded"``.
    exposure
    design
        ... ``None`` assumes independent assignment at the observed treated share.
    control
        ... The bound is then for giving everyone that arm.
    arms
    weights
    method
        ``"guarded"`` is the one to publish: it allows for what the draw may have missed. ``"choi"``
        is the paper's bound. ``"centered"`` is the tightest. ``"finite"`` is proved for every
        sample size. ``None`` is ``"choi"``, or ``"centered"`` with covariates, or ``"guarded"``
        where those cannot serve: with no exact probabilities, no cap, negative outcomes,
        ``weights``, ``joint`` or ``monotone="average"``.
    alpha
    target
        The mean outcome if all were ``"treated"``, if all were ``"control"``, or the first minus
        the second, ``"effect"``.
    direction
        Whether treatment can only ``"decrease"`` or only ``"increase"`` outcomes.
    cap
        The largest possible outcome, as a number or a column. It is 1 if every outcome is 0 or 1.
        ``"guarded"`` needs none, and is usually tighter without. The other methods need it where
        the target's outcomes lie above the observed ones.
    joint
        For ``target="effect"``: whether to use one margin for the difference, which is much
        tighter, or to add the two arms' margins. ``None`` is ``True`` if there is no cap or some
        outcome is negative, and else ``False``. With few clusters it has less power than a plain
        one-sided interval, which assumes no spillover: 0.61 against 0.80 in simulated trials of
        30 villages.
    monotone
        ``"unit"`` assumes that full treatment would make no unit's outcome worse. ``"average"``
        assumes that only of each unit's expected outcome, such as its risk, and bounds the mean of
        those. Its margin is wider.
    subset
    missing
        ... ``"worst"`` counts a lost outcome as ``cap`` in an upper bound and as 0 in a lower one,
        which is valid whoever is lost.
    limits
        For ``missing="worst"``, the smallest and largest possible outcome, in place of those two.
    probabilities
        ``"auto"`` lets ``"guarded"`` take the quickest sound route: ``"exact"``, ``"simulated"``,
        or as a last resort ``"pair-free"``. ``"centered"`` can be asked for the first two.
    draws
    rng
    n_jobs
    progress

    Returns
    -------
    BoundResult
        Its ``upper`` is the bound, or its ``lower`` where the target lies above what was observed.
        Several arms give a `ResultSet` of these.

    Warns
    -----
    CausalBoundWarning
        If the data speak against monotonicity, if the draw may have missed units that carry much
        of the outcome, if few units are exposed or many set aside, if the cap spoils the bound, or
        if the assignment is wildly unlikely under the design.

    See Also
    --------
    scan : Several exposures, with a correction for picking the best.
    effects : Two-sided estimates, if the exposure can be trusted.
    contrast, randomization_test : What holds without monotonicity.

    Notes
    -----
    The far end of the interval is what is known anyway. Below, it is 0, or minus infinity if any
    outcome is negative. Above, it is the mean ``cap``, or infinity. Monotonicity alone makes the
    observed mean a bound, so the summary's last sentence gives that mean if the experiment does no
    better. That does not hold on average, or with several arms.

    With a cap, a bound on a rise works on ``cap`` less the outcome. So a cap far above the
    outcomes, or one that varies much between units, widens it. A floor of 0 does the same to
    outcomes far above it; subtracting a typical value removes the floor.

    With ``joint=False``, each arm's bound is at half of ``alpha``, and their standard errors are
    added. A joint bound is never on the wrong side of 0.

    Collinear covariates change nothing. If no exposed unit has some level of a covariate, the
    result says how that was handled. Blocks that are too small to serve as covariates are left out
    of them.

    The check of monotonicity warns at a one-sided p-value under 0.002, or 0.001 for the neighbors
    within one arm; a scan shares those among its exposures. Under 0.025 it adds a note, and a
    clause to the summary's last sentence. It uses any ``weights``. It looks at the exposure's
    neighbors, or under `two_stage` at a unit's cluster. With neither, or if all neighbors lie in
    the unit's own randomized cluster, it checks own treatment alone. It cannot see harm to a few
    units, or from beyond the neighborhoods. It can also fail where the bound holds, as when only
    untreated units are harmed by their neighbors' treatment.

    With several arms, the bound is on the mean over all units, and an exposure counts that arm
    alone. A stronger arm makes it false only if that arm spills over onto the exposed units, or if
    some units are set aside. The arms are checked against each other in those cases, though the
    first cannot be checked without an exposure.

    With ``weights``, the bound is about the units in the data. It does not allow for their being a
    sample of a larger population. ``"choi"`` takes no weights, and a unit of weight 0 stays as a
    neighbor.

    References
    ----------
    Choi (2018), "Using exposure mappings as side information in experiments with interference",
    arXiv:1806.11219.

    Examples
    --------
    >>> from causalbound import datasets, knn
    >>> schools = datasets.simulated_schools()
    >>> result = bound("infections ~ treat", schools, knn(6, 3), method="guarded")
    >>> print(f"{result.observed_mean:.1f}, {result.upper:.1f}")
    14.3, 9.4

    Schools had 14.3 infections on average. With 95% confidence, treating all of them would have
    left at most 9.4, if that would have made no school worse off.
    """
    options = Options(
        design,
        method,
        alpha,
        target,
        direction,
        cap,
        subset,
        missing,
        probabilities,
        draws,
        rng,
        n_jobs,
        joint,
        monotone,
        control,
        arms,
        weights,
        limits,
    )
    with showing(progress):
        result = (bound_on_dask if is_dask(data) else _in_memory)(formula, data, exposure, options)
    raise_warnings(result.notes)
    return result


def _in_memory(formula: str, data: Any, exposure: Any, options: Options) -> OrResultSet:
    (study,) = options.read(formula, data)
    specs = [specify(each, options) for each in study.compared]
    mapping = build_one(exposure, study.table, study.experiment.subset)
    return gathered({Key.of(spec.experiment): answer(spec, mapping)[0] for spec in specs})


def answer(
    spec: Specification, mapping: ExposureMapping, *, keep_guarded: bool = False
) -> tuple[BoundResult, BoundResult | None]:
    """The bound for one exposure, on data that has been read. With ``keep_guarded``, also the
    guarded bound, if the first draws the warning of a miss."""

    rows = spec.experiment.rows

    def run(used: Specification) -> tuple[BoundResult, BoundResult | None]:
        fitted = fit_target(used, mapping, used.alpha, keep_guarded=keep_guarded)
        result = BoundResult(used, mapping, fitted, rows)
        if not fitted.guarded_in_full or statement_of(result).guarded is None:
            return result, None
        return result, BoundResult(for_check(used), mapping, fitted.guarded_in_full, rows)

    return or_guarded(spec, run)
