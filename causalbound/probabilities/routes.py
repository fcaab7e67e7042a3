"""Which way of finding probabilities suits a design: exact, simulated, or with no pairs."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TypeVar

import numpy as np

from .. import _limits
from .._messages import Refusal
from ..designs.draws import Draws
from ..designs.mechanism import Mechanism
from ..designs.stratified import Stratified
from ..exposures.neighborhoods import Neighborhoods
from ..exposures.rule import RuleTable
from ..numerics.arrays import Bools, Floats, Ints, take
from .budget import Budget, TooLarge
from .dependence import PAIR_FREE, Dependence, EveryPair, ExposedPairs, Find, PairFree
from .events import Events
from .exact.general import GeneralModel
from .exact.uniform import UniformModel
from .model import ExposureModel
from .pairs.dependent_pairs import count_overlaps, regrouped
from .pairs.joint import JointProb
from .simulated.batches import Settings, affordable_draws, exposure_bits
from .simulated.bits import BitMatrix
from .simulated.frequencies import SimulatedModel

SMALL = 4e7
"""Steps that are always worth taking, to have every pair."""
QUICK = 2e8
"""Steps that take a few seconds. Larger data gets more."""
_PAIRS_SEEN = 2000
"""The number of draws, if affordable, in which a typical pair is to be exposed."""

D = TypeVar("D", bound=Dependence)
Keep = Callable[[Floats], Bools]
"""From π to the units that an estimator uses."""


@dataclass(frozen=True)
class Problem:
    """All that decides how exposure probabilities are found, and what they are."""

    neighborhoods: Neighborhoods
    rule: RuleTable
    mechanism: Mechanism
    treated: Bools | None
    """The real assignment, by row. ``None`` if the result is to serve many draws."""
    settings: Settings

    @property
    def quick(self) -> float:
        """The steps that count as quick for these neighborhoods."""
        return quick_steps(self.neighborhoods)

    @cached_property
    def events(self) -> tuple[Events, Ints | None]:
        """The distinct exposure events, and which is each unit's if they are pooled."""
        return Events.of(self.neighborhoods, self.rule, self.mechanism).pooled(self.mechanism)

    @cached_property
    def typical(self) -> Bools:
        """Who is exposed in some draw, for sizing up the work."""
        return self.exposed(self.mechanism.draw(np.random.default_rng(0)))

    def exposed(self, treated: Bools) -> Bools:
        """Who is exposed, by position, under a treatment by row."""
        by_position = take(treated, self.neighborhoods.order)
        return self.rule.apply(by_position, self.neighborhoods.count(by_position))

    def bits(
        self, events: Events, wanted: float, rules: Sequence[RuleTable] = ()
    ) -> list[BitMatrix]:
        """Simulate exposure under each rule, in about ``wanted`` draws or the user's number."""
        mechanism, settings, rules = self.mechanism, self.settings, rules or [self.rule]
        n_draws = settings.draws or affordable_draws(events, mechanism, wanted)
        return exposure_bits(events, rules, mechanism, self.treated, n_draws, settings)


def quick_steps(hoods: Neighborhoods) -> float:
    """What counts as quick for neighborhoods of this size."""
    return max(QUICK, 150 * len(hoods.order) + 10 * hoods.members.nnz)


def has_exact(mechanism: Mechanism) -> bool:
    """Whether the design is one whose probabilities can be worked out without draws."""
    return isinstance(mechanism, Stratified)


def is_given(mechanism: Mechanism) -> bool:
    """Whether the design is the user's own draws."""
    return isinstance(mechanism, Draws)


def check_settings(settings: Settings, mechanism: Mechanism) -> None:
    """Refuse a ``probabilities=`` or ``draws=`` that this design cannot honor."""
    if settings.probabilities == "exact" and not has_exact(mechanism):
        raise Refusal(
            'Only bernoulli() and complete() have exact probabilities. Pass probabilities="auto".'
        )
    if settings.draws is not None and is_given(mechanism):
        raise Refusal("from_draws() brings its own draws, and all are used. Leave draws= out.")


def exact_model(
    neighborhoods: Neighborhoods, rule: RuleTable, mechanism: Mechanism, budget: Budget
) -> ExposureModel:
    """The exact model that suits the design. Raises `TooLarge` if there is none."""
    if not isinstance(mechanism, Stratified):
        raise TooLarge(f"This design has no exact probabilities. {_limits.TRY_GUARDED}")
    if mechanism.uniform:
        return UniformModel(neighborhoods, rule, mechanism)
    return GeneralModel(neighborhoods, rule, mechanism, budget)


def simulated_model(problem: Problem, most: float = math.inf) -> SimulatedModel:
    """A model from enough draws to see typical pairs exposed, up to about ``most``."""
    hoods, (events, event_of) = problem.neighborhoods, problem.events
    wanted = max(4096, _PAIRS_SEEN / max(float(problem.typical.mean()), 0.01) ** 2)
    (bits,) = problem.bits(events, min(wanted, most))
    return SimulatedModel(hoods, problem.rule, problem.mechanism, events, event_of, bits)


def whole_model(problem: Problem, budget: Budget, *, may_simulate: bool) -> ExposureModel:
    """The model for a method that visits every dependent pair. Time never changes its route."""
    mechanism, n = problem.mechanism, len(problem.neighborhoods.order)
    if is_given(mechanism) and n > _limits.DRAW_UNITS:
        raise TooLarge(
            f"from_draws() has a limit of {_limits.DRAW_UNITS:,} units for this method, because "
            f"any pair of them may be dependent; data has {n:,}. {_limits.TRY_GUARDED}"
        )
    asked = problem.settings.probabilities == "simulated" or not has_exact(mechanism)
    if is_given(mechanism) or (asked and may_simulate):
        return simulated_model(problem)
    return exact_model(problem.neighborhoods, problem.rule, mechanism, budget)


def every_pair(problem: Problem, model: ExposureModel, units: Bools, budget: Budget) -> EveryPair:
    """The dependence among all ``units``. Its pairs are found when first needed."""
    mechanism, overlapping = model.mechanism, None
    find = partial(model.joint, units, budget)
    if isinstance(model, SimulatedModel) and not is_given(mechanism):
        find = partial(_simulated_joint, model, units, Budget(QUICK), Budget(50 * QUICK))
        if not mechanism.independent:
            overlapping = partial(model.overlapping, mechanism.linked)
    return _named(EveryPair(model, units, lambda: _stored(problem, find()), overlapping))


def quickest(problem: Problem, keep: Keep, budget: Budget) -> Dependence:
    """The cheapest sound route that the settings allow. Only a forced exact one can be refused."""
    asked = problem.settings.probabilities
    if asked == "exact":
        return _exact(problem, keep, budget)
    if asked == "auto":
        with suppress(TooLarge):
            mechanism = problem.mechanism
            plain = mechanism.uniform or (mechanism.independent and mechanism.clusters is None)
            # Steps under blocks and clusters are the slower ones.
            return _exact(problem, keep, Budget(problem.quick / (1 if plain else 2.5)))
    most = 4096 if asked == "pair-free" else _draws_for_pairs(problem)
    if problem.mechanism.uniform and (asked == "pair-free" or not most):
        return _pair_free_with_exact_chances(problem, keep)
    model = simulated_model(problem, most or 4096)
    units = keep(model.prob)
    if asked != "pair-free":
        with suppress(TooLarge):
            return _named(_simulated(problem, model, units))

    def find(wanted: Bools) -> tuple[BitMatrix, Ints]:
        rows, row = model.pools(wanted)
        return model.bits.take(rows), row

    return _named(PairFree(model, units, find, mapped=not is_given(problem.mechanism)))


def _exact(problem: Problem, keep: Keep, budget: Budget) -> Dependence:
    model = exact_model(problem.neighborhoods, problem.rule, problem.mechanism, budget)
    units = keep(model.prob)
    if not units.any():
        return every_pair(problem, model, units, budget)
    if not model.never_apart():
        return _whole(problem, model, units, model.joint(units, budget))
    ample = problem.quick if problem.treated is None or not budget.limited else SMALL
    if units.sum() < ample / 400:
        with suppress(TooLarge):
            return _whole(problem, model, units, model.joint(units, Budget(ample)))
    return _among_exposed(problem, model, units, model.joint, budget)


def _simulated(problem: Problem, model: SimulatedModel, units: Bools) -> Dependence:
    mechanism, quick = problem.mechanism, Budget(2 * problem.quick)
    if not units.any():
        return every_pair(problem, model, units, quick)
    if is_given(mechanism):
        return _whole(problem, model, units, model.joint(units, Budget(4 * QUICK)))
    overlapping, wide = partial(model.overlapping, mechanism.linked), Budget(QUICK / 2)
    if mechanism.linked is None and problem.rule.monotone:
        with suppress(TooLarge):
            whole = _simulated_joint(model, units, wide, Budget(QUICK / 2))
            for_loads = None if mechanism.independent else overlapping
            return _whole(problem, model, units, whole, for_loads)
        return _among_exposed(problem, model, units, overlapping, quick)
    return _whole(problem, model, units, _simulated_joint(model, units, wide, quick), overlapping)


def _simulated_joint(model: SimulatedModel, units: Bools, wide: Budget, close: Budget) -> JointProb:
    """Every pair that can be dependent, if the first budget allows; else those that overlap."""
    mechanism = model.mechanism
    if not mechanism.independent:
        if isinstance(mechanism, Stratified) and len(mechanism.block_size) > 8:
            with suppress(TooLarge):
                return model.overlapping(mechanism.block, units, wide)
        with suppress(TooLarge):
            return model.joint(units, wide)
    return model.overlapping(mechanism.linked, units, close)


def _whole(
    problem: Problem,
    model: ExposureModel,
    units: Bools,
    joint: JointProb,
    overlapping: Find | None = None,
) -> EveryPair:
    return EveryPair(model, units, partial(_stored, problem, joint), overlapping)


def _among_exposed(
    problem: Problem, model: ExposureModel, units: Bools, find: Find, budget: Budget
) -> Dependence:
    treated = problem.treated
    exposed = units & (problem.typical if treated is None else problem.exposed(treated))
    exposed[units.argmax()] |= not exposed.any()
    return ExposedPairs(model, units, find, (exposed, find(exposed, budget)))


def _draws_for_pairs(problem: Problem) -> float:
    """The most draws at which the overlapping pairs stay affordable; 0 if at no useful number."""
    if is_given(problem.mechanism):
        return math.inf
    if problem.mechanism.uniform:
        reach = problem.neighborhoods.members[problem.typical]
    else:
        events, event_of = problem.events
        at = problem.typical if event_of is None else np.unique(event_of[problem.typical])
        reach = regrouped(events.weights[at], problem.mechanism.linked)
    try:
        pairs, _ = count_overlaps(reach.astype(bool), Budget(problem.quick))
    except TooLarge:
        return 0
    return max(1024, 500 * QUICK / 2 / max(pairs, 1) - 1024)


def _pair_free_with_exact_chances(problem: Problem, keep: Keep) -> Dependence:
    """Only the exposed units then need draws."""
    hoods, mechanism = problem.neighborhoods, problem.mechanism
    model = exact_model(hoods, problem.rule, mechanism, Budget())
    units = keep(model.prob)
    drawn = units if problem.treated is None else units & problem.exposed(problem.treated)
    members, cell = hoods.members[drawn], mechanism.cell[hoods.order].astype(np.int32)
    members.indices = cell[members.indices]
    members.has_sorted_indices = False
    fixed = np.zeros(members.shape[0], np.int32)
    (bits,) = problem.bits(Events(members, fixed, cell[drawn], problem.rule.kind[drawn]), 4096)

    def find(wanted: Bools) -> tuple[BitMatrix, Ints]:
        return bits.take(wanted[drawn]), np.arange(wanted.sum())

    return _named(PairFree(model, units, find, mapped=True), bits.n_draws)


def _stored(problem: Problem, joint: JointProb) -> JointProb:
    return joint.stored(only_if_small=problem.treated is not None)


def _named(dependence: D, n_draws: int | None = None) -> D:
    if isinstance(dependence.model, SimulatedModel):
        n_draws = dependence.model.n_draws
    if n_draws:
        dependence.n_draws = n_draws
        dependence.route = simulated_words(n_draws, dependence.model.mechanism)
    if isinstance(dependence, PairFree):
        dependence.route = f"{PAIR_FREE}, {dependence.route}"
    return dependence


def simulated_words(n_draws: int, mechanism: Mechanism | None = None) -> str:
    """The simulated route in words, for a summary."""
    words = f"simulated, from {n_draws:,} draws"
    if isinstance(mechanism, Draws) and mechanism.observed is not None:
        words += " with the observed one among them"
    return words
