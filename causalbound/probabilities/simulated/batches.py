"""Drawing from a design in batches, and recording who is exposed in each draw."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

import numpy as np

from ... import _limits
from ..._messages import NONE, Refusal, check_choice, check_count
from ...designs.draws import Draws
from ...designs.mechanism import Mechanism
from ...exposures.rule import RuleTable
from ...numerics.arrays import Bools, Ints, row_slice
from ...runtime import memory
from ...runtime.chunks import slices
from ...runtime.seeds import Seed
from ...runtime.threads import thread_map
from ...runtime.workers import check_jobs, run_batches
from ..events import Events
from .bits import BitMatrix, pack
from .counting import can_count, exposed_words

Probabilities = Literal["auto", "exact", "simulated", "pair-free"]

_FEWEST = 100


@dataclass(frozen=True)
class Settings:
    """The arguments that say how probabilities are found."""

    probabilities: str
    draws: int | None
    seed: Seed
    n_jobs: int | None

    @classmethod
    def checked(cls, probabilities: Any, draws: Any, rng: Any, n_jobs: Any) -> Settings:
        """From the user's arguments, with the seed fixed once for the whole analysis."""
        check_choice("probabilities", probabilities, get_args(Probabilities))
        check_jobs(n_jobs)
        if draws is not None:
            draws = check_count("draws", draws)
            if probabilities == "exact":
                raise Refusal('draws= is for simulated probabilities. Leave it out with "exact".')
            if draws < _FEWEST:
                raise Refusal(f"draws={draws} is too few. Pass {_FEWEST} or more, or {NONE}.")
        return cls(probabilities, draws, Seed.of(rng), n_jobs)

    def without(self, route: str) -> Settings:
        """With ``"auto"`` in place of a route that some analysis cannot take."""
        return replace(self, probabilities="auto") if self.probabilities == route else self


def affordable_draws(events: Events, mechanism: Mechanism, wanted: float) -> int:
    """As many as are wanted, if that takes about a second; a multiple of 1,024."""
    per_cell = 3 if mechanism.independent else 15
    per_draw = events.weights.nnz + 3 * len(events) + per_cell * len(mechanism.p)
    return 1024 * int(np.clip(min(np.ceil(wanted / 1024), 4e9 / per_draw / 1024), 1, 32))


def exposure_bits(
    events: Events,
    rules: Sequence[RuleTable],
    mechanism: Mechanism,
    treated: Bools | None,
    n_draws: int,
    settings: Settings,
) -> list[BitMatrix]:
    """Draw from the design, and record which events happen in each draw.

    One matrix for each rule. The real assignment ``treated``, by row, is among the draws.
    """
    observed = None if treated is None else 0
    if isinstance(mechanism, Draws):
        n_draws, observed, treated = mechanism.assignments.shape[1], mechanism.observed, None
    rows, room = max(len(events) * len(rules), 1), memory.most_bytes()
    by_size = min(_limits.DRAW_BITS, room / _limits.BYTES_PER_DRAW_BIT) / rows
    most = int(min(max(by_size, _limits.DRAWS_PER_UNIT), room / _limits.BYTES_PER_DRAW))
    if n_draws > most:
        raise Refusal(
            f"{n_draws:,} draws for {len(events):,} units are past the limit of {most:,}, as they "
            "would take too much memory. Use fewer draws."
        )
    width = 64 * int(np.clip(2**25 // (64 * len(mechanism.p)), 1, 16))
    by_words = can_count(events, rules)
    if not by_words:
        dtype = np.min_scalar_type(int(rules[0].sizes[-1]) + 1)
        events = replace(events, weights=events.weights.astype(dtype))
    observed_cells = None if treated is None else mechanism.by_cell(treated)
    sampler = ExposureSampler(events, rules, mechanism, observed_cells, settings.seed, width)
    run = ExposureSampler.by_words if by_words else ExposureSampler.by_products
    step = width * -(-1024 // width) if by_words else width
    batches = run_batches(run, sampler, slices(n_draws, step), settings.n_jobs, "Draws")
    joined = batches[0] if len(batches) == 1 else map(np.hstack, zip(*batches, strict=True))
    return [BitMatrix(packed, n_draws, observed) for packed in joined]


@dataclass(frozen=True)
class ExposureSampler:
    """All that a worker needs to simulate exposure for a batch of draws."""

    events: Events
    rules: Sequence[RuleTable]
    mechanism: Mechanism
    observed: Bools | None
    seed: Seed
    width: int
    """The draws that share a random stream."""

    def _sample(self, draws: slice) -> Bools:
        if isinstance(self.mechanism, Draws):
            treated = np.ascontiguousarray(self.mechanism.assignments[:, draws])
        else:
            rng = self.seed.stream(0, draws.start)
            treated = self.mechanism.sample(rng, draws.stop - draws.start)
        if self.observed is not None and draws.start == 0:
            treated[:, 0] = self.observed
        return treated

    def by_words(self, draws: slice) -> list[Ints]:
        """The packed bits of these draws, for each rule."""
        count = draws.stop - draws.start
        treated = np.zeros((len(self.mechanism.p) + 1, -(-count // 64)), np.uint64)

        def draw(part: slice) -> None:
            some = slice(draws.start + part.start, draws.start + part.stop)
            words = pack(self._sample(some)).view(np.uint64)
            treated[:-1, part.start // 64 : part.start // 64 + words.shape[1]] = words

        thread_map(draw, slices(count, self.width))
        found = exposed_words(self.events, self.rules, treated)
        if count % 64:
            for words in found:
                words &= pack(np.ones((1, count), bool)).view(np.uint64)
        return [words.view(np.uint8) for words in found]

    def by_products(self, draws: slice) -> list[Ints]:
        """The same for any weights and rules, but several times slower."""
        events, width, treated = self.events, draws.stop - draws.start, self._sample(draws)
        dtype = events.weights.dtype
        numbers = treated.view(np.uint8).astype(dtype, copy=False)
        bits = [np.empty((len(events), -(-width // 64) * 8), np.uint8) for _ in self.rules]
        for rows in slices(len(events), 2**19 // width):
            counts = row_slice(events.weights, rows) @ numbers
            counts += events.fixed[rows, None].astype(dtype)
            own = treated[events.own[rows]]
            for packed, rule in zip(bits, self.rules, strict=True):
                packed[rows] = pack(_apply(rule, events.kind[rows], own, counts))
        return bits


def _apply(rule: RuleTable, kind: Ints, own: Bools, counts: Ints) -> Bools:
    if rule.spans is None:
        return rule.indicator[own.view(np.uint8), rule.starts[kind, None] + counts]
    exposed = np.zeros(own.shape, bool)
    for value in rule.own_values:
        low, high = rule.spans[value][kind].astype(counts.dtype).T[:, :, None]
        exposed |= (counts >= low) & (counts <= high) & (own if value else ~own)
    return exposed
