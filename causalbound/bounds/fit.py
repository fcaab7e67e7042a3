"""The bound on the observed draw, with all that a result reports about it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from .._messages import EFFECTS, Note
from ..checks.balance import neighbor_balance_notes
from ..checks.exposed import neighbor_notes
from ..checks.schedule import NOT_AS_DRAWN, schedule_notes
from ..exposures.mapping import ExposureMapping
from ..numerics.arrays import Bools, Floats
from .doubts.arm import arm_notes, thinness
from .doubts.guard_check import may_have_missed
from .doubts.monotonicity import Check, check_monotonicity
from .doubts.rivals import rival_notes
from .limit import Bound
from .mean import MeanBound, MeanEstimator
from .methods.registry import METHODS
from .request import BoundRequest
from .specification import Specification
from .stacked import ArmBound
from .statement import Sample
from .target import Bounds, Target, arm_bound

_FEW_CLUSTERS = 50


@dataclass(frozen=True)
class ArmFit:
    """One arm's bound as its method left it, and what it rests on."""

    arm: str
    alpha: float
    bound: MeanBound
    exposed: Bools
    """By row of the data, as is ``prob``."""
    prob: Floats
    n_exposed: int
    n_aside: int
    route: str
    notes: list[Note]
    effective: float | None
    """The effective count, if it is too small."""
    samples: list[Sample] | None = None
    """What a plot shows of each group, where the outcomes themselves are not at hand."""


@dataclass(frozen=True)
class Fitted:
    """The bound that was asked for, and the others that it is checked against."""

    arms: list[ArmFit]
    bounds: Bounds
    checks: list[Check]
    guarded: Bounds | None = None
    """For a check on the bound, unless that could not fire."""
    unboxed: Bound | None = None
    """With neither a cap nor a floor, if those may have set the margin."""
    notes: Sequence[Note] = ()
    """Those that belong to neither arm."""
    guarded_in_full: Fitted | None = None

    def part(self, k: int) -> Fitted:
        """One arm of an effect, as a fit of its own."""

        def alone(bounds: Bounds) -> Bounds:
            return Bounds(bounds.arms[k], [bounds.arms[k]], [bounds.fitted[k]])

        guarded = self.guarded and alone(self.guarded)
        return Fitted([self.arms[k]], alone(self.bounds), self.checks, guarded)


def fit_target(
    spec: Specification,
    mapping: ExposureMapping,
    alpha: float,
    *,
    keep_guarded: bool = False,
    checks: list[Check] | None = None,
) -> Fitted:
    """Bound the target on the observed draw, and run the checks on that. With ``keep_guarded``, a
    guarded bound that a check needs gets all that a result of its own would. ``checks`` are those
    of an earlier fit on the same neighborhoods: no rule bears on them."""
    fits, bounds, to_check = _fit_arms(spec, mapping, alpha)
    mechanism, hoods = spec.assignment.mechanism, mapping.neighborhoods
    gain = bounds.whole.value(alpha) - spec.free(spec.target)
    no_better = (gain <= 0) if bounds.whole.ends.rises else (gain >= 0)
    falls_back = no_better and (spec.target == "effect" or spec.guarantees_mean)
    leans = falls_back or any(map(_leans, fits)) or spec.method == "finite"
    doubted = any(note.cause == NOT_AS_DRAWN for fit in fits for note in fit.notes)
    check_draw = schedule_notes if doubted else neighbor_notes
    shared = Fitted(
        fits,
        bounds,
        check_monotonicity(spec, hoods) if checks is None else checks,
        notes=[
            *check_draw(hoods, mechanism, spec.experiment.treated),
            *neighbor_balance_notes(spec.experiment, mechanism, hoods),
            *rival_notes(spec, hoods, leans=leans),
            *_power_notes(spec),
        ],
    )
    guarded = in_full = unboxed = None
    if to_check and keep_guarded:
        arms, guarded, _ = _fit_arms(for_check(spec), mapping, alpha)
        in_full = replace(shared, arms=arms, bounds=guarded)
    elif to_check:
        guarded = _plain(for_check(spec), mapping)
    if limits_set_margin(spec, bounds, alpha):
        unboxed = _plain(for_check(spec.unboxed()), mapping).whole
        if in_full is not None and limits_set_margin(spec.guarded(), in_full.bounds, alpha):
            in_full = replace(in_full, unboxed=unboxed)
    return replace(shared, guarded=guarded, unboxed=unboxed, guarded_in_full=in_full)


def _power_notes(spec: Specification) -> list[Note]:
    """The remark on what the guard costs a joint bound, if few clusters were assigned."""
    mechanism = spec.assignment.mechanism
    if not spec.joint or mechanism.clusters is None or len(mechanism.p) > _FEW_CLUSTERS:
        return []
    text = (
        f"With {len(mechanism.p)} clusters, the joint bound has less power than a plain interval, "
        "as it allows for clusters that the draw may have missed. If nothing spills between "
        f"clusters, {EFFECTS} with no exposure is sharper. Choose before seeing the outcomes."
    )
    return [Note(text, "few_clusters", doubt=False)]


def _leans(fit: ArmFit) -> bool:
    """Whether units that were not exposed stand for themselves."""
    return bool(fit.n_aside or fit.bound.failed or fit.bound.fit.unlike is not None)


def _fit_arms(
    spec: Specification, mapping: ExposureMapping, alpha: float
) -> tuple[list[ArmFit], Bounds, bool]:
    fits, sides, to_check = zip(
        *(_fit(spec, mapping, name, alpha / len(spec.arms)) for name in spec.arms), strict=True
    )
    return list(fits), _combined(spec, mapping, list(sides)), any(to_check)


def limits_set_margin(spec: BoundRequest, bounds: Bounds, alpha: float) -> bool:
    """Whether the worst case over the box, and not the draw, may have set the margin."""
    whole, side = bounds.whole, 1 if bounds.whole.ends.rises else -1
    if spec.facts.binary or whole.failed or not any(map(spec.boxed, spec.arms)):
        return False
    if spec.leans_on_cap and side * (whole.value(alpha) - spec.free(spec.target)) < 0:
        return True
    if not spec.leans_on_cap and not spec.far_from_zero:
        return False
    margin = abs(whole.limit(alpha) - whole.estimate) - whole.allowance(alpha)
    unsure = METHODS[spec.method].has_condition and not all(
        arm.fit.condition_met(alpha) for arm in bounds.fitted
    )
    promising = side * (whole.estimate - spec.free(spec.target)) > 0
    return promising and (unsure or margin > -2 * ndtri(alpha) * whole.se)


def for_check(spec: Specification) -> Specification:
    """The guarded bound, by a route that is never refused."""
    return replace(spec.guarded(), settings=spec.settings.without("exact"))


def _fit(
    spec: Specification, mapping: ExposureMapping, name: str, alpha: float
) -> tuple[ArmFit, ArmBound, bool]:
    experiment, by_row = spec.experiment, mapping.neighborhoods.by_row
    arm, exposed, bound = _observed(spec, mapping, name)
    notes = arm_notes(spec, arm, exposed, bound, alpha)
    fit = ArmFit(
        name,
        alpha,
        bound,
        by_row(exposed),
        by_row(arm.model.prob),
        int((exposed & arm.averaged).sum()),
        len(arm.aside_rows),
        arm.dependence.route,
        notes,
        thinness(arm, exposed, bound),
    )
    checked = not METHODS[spec.method].guards and not bound.fit.failure
    doubtful = checked and (
        experiment.weight is not None
        or may_have_missed(arm, exposed, bound.outcome, bound.fit, alpha)
    )
    return fit, arm_bound(arm, exposed, bound), doubtful


def _observed(
    spec: Specification, mapping: ExposureMapping, name: str
) -> tuple[MeanEstimator, Bools, MeanBound]:
    arm = MeanEstimator(spec, name, mapping.neighborhoods, mapping.rule)
    exposed = arm.exposed(spec.experiment.treated, spec.experiment.control)
    return arm, exposed, arm.given(exposed)(spec.experiment.outcome)


def _plain(spec: Specification, mapping: ExposureMapping) -> Bounds:
    """With no diagnostics."""
    return _combined(
        spec, mapping, [arm_bound(*_observed(spec, mapping, name)) for name in spec.arms]
    )


def _combined(spec: Specification, mapping: ExposureMapping, sides: list[ArmBound]) -> Bounds:
    among = np.zeros(len(spec.experiment.treated), bool)
    for side in sides:
        among[side.exposed] = True
        if spec.on_average:
            among[side.averaged if side.bound.failed else side.aside] = True
    experiment = spec.experiment
    return Target(spec, mapping, among).bounds(sides, experiment.treated, experiment.control)
