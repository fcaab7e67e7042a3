"""One test, on data that has been read."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, get_args

import numpy as np

from .._messages import TRUE, Note, Refusal, check_choice, count
from .._parameters import Alternative
from ..checks.balance import neighbor_balance_notes
from ..checks.exposed import neighbor_notes
from ..checks.study import study_notes
from ..designs.assignment import count_notes, read_design
from ..designs.base import Assignment, Design
from ..designs.complete import complete
from ..designs.mechanism import Mechanism
from ..exposures.base import Exposure, as_exposure, neighborhood_words, unit_ids, wider_than
from ..exposures.carryover import Carryover
from ..exposures.mapping import find_neighborhoods, neighborhood_facts
from ..exposures.neighborhoods import Neighborhoods
from ..inputs.experiment import Experiment, Study
from ..inputs.reading import read_mask
from ..runtime.seeds import Seed
from . import links, nulls
from .distribution import Distribution
from .result import Hypothesis, RandomizationResult
from .seed_error import OtherSeeds
from .statistics import Function, UsersOwn

NullName = Literal["no_effect", "no_spillover"]
Method = Literal["focal", "links"]


def prepare_test(
    study: Study,
    exposure: Exposure | None,
    design: Design | None,
    null: str | None,
    reps: int,
    seed: Seed,
    n_jobs: int | None = None,
    beyond: Exposure | None = None,
    focal: Any = None,
    statistic: Function | None = None,
    alternative: str = "two-sided",
    method: str = "focal",
) -> Callable[[], RandomizationResult]:
    """Read and check all that a test needs. Returns the test itself, which reads the data no
    more."""
    check_choice("method", method, get_args(Method))
    anywhere = exposure is None and beyond is None and method == "focal"
    null = null or ("no_effect" if anywhere else "no_spillover")
    check_choice("null", null, get_args(NullName))
    check_choice("alternative", alternative, get_args(Alternative))
    built_in = focal is None and statistic is None
    if method == "links" and not (null == "no_spillover" and built_in):
        raise Refusal(
            'method="links" tests for spillover, on all units and with its own statistic. Leave '
            'out focal=, statistic= and null="no_effect"; subset= limits the outcomes used.'
        )
    experiment = study.experiment
    assignment = read_design(design, study, complete())
    mechanism = assignment.mechanism
    notes = study_notes(experiment, assignment)
    if focal is not None:
        focal, found = _read_focal(focal, study, mechanism)
        notes += found
    within = None if beyond is None else neighborhood_words(beyond)
    hypothesis = Hypothesis(null, alternative, within, method)
    job = _Redraws(experiment, assignment, notes, reps, seed, n_jobs, statistic, focal is None)
    if null == "no_effect":
        if beyond is not None:
            raise Refusal(
                'beyond= belongs to null="no_spillover". Leave it out, or change the null.'
            )
        tested = experiment.subset if focal is None else focal
        fixed = nulls.no_effect(experiment, mechanism, tested)
        if exposure is not None:
            text = "The exposure plays no part in the test of no effect."
            notes.append(Note(text, "exposure_unused", doubt=False))
        if isinstance(exposure, Carryover):
            hoods = find_neighborhoods(exposure, study.table, {})
            notes += neighbor_notes(hoods, mechanism, experiment.treated)
        return partial(job.run, hypothesis, fixed)
    exposure = wider_than(beyond) if exposure is None else exposure
    outer, inner = _neighborhoods(study, mechanism, exposure, beyond)
    notes += [note for hoods in (outer, inner) if hoods for note in hoods.notes]
    notes += neighbor_notes(outer, mechanism, experiment.treated) if outer else []
    notes += neighbor_balance_notes(experiment, mechanism, outer)
    hypothesis = hypothesis._replace(facts=_looks_at(exposure, outer))
    if method == "links":
        test = links.LinksTest.of(experiment, mechanism, outer, inner)
        hypothesis, notes = hypothesis._replace(statistic=links.NAME), notes + test.notes
        return partial(
            RandomizationResult, hypothesis, test, test.used, experiment, assignment, notes, test
        )
    ids = unit_ids(exposure or beyond, study.table)
    chooser = nulls.NoSpillover(experiment, mechanism, outer, inner, focal, ids)
    return partial(job.no_spillover, hypothesis, chooser, outer, inner)


@dataclass(frozen=True)
class _Redraws:
    """The draws of a test. ``picked`` says that the user named no focal units."""

    experiment: Experiment
    assignment: Assignment
    notes: list[Note]
    reps: int
    seed: Seed
    n_jobs: int | None
    statistic: Function | None
    picked: bool

    def no_spillover(
        self,
        hypothesis: Hypothesis,
        chooser: nulls.NoSpillover,
        outer: Neighborhoods | None,
        inner: Neighborhoods | None,
    ) -> RandomizationResult:
        """The links test is shown beside the focal one, wherever the design allows it."""
        fixed, by_links, others = chooser(self.seed.stream(3, 0)), None, None
        if self.picked and self.statistic is None:
            others = OtherSeeds(chooser, self.experiment.treated, self.seed)
        with suppress(links.NoLinksTest):
            by_links = links.LinksTest.of(self.experiment, self.assignment.mechanism, outer, inner)
        return self.run(hypothesis, fixed, by_links, others)

    def run(
        self,
        hypothesis: Hypothesis,
        fixed: nulls.Null,
        by_links: links.LinksTest | None = None,
        others: OtherSeeds | None = None,
    ) -> RandomizationResult:
        """Redraw what the null leaves free."""
        experiment, notes = self.experiment, list(self.notes)
        if self.statistic is not None:
            outcome = np.where(fixed.focal, experiment.outcome, np.nan)
            own = UsersOwn(self.statistic, outcome, fixed.mechanism.cell, experiment.rows)
            fixed = replace(fixed, statistic=own)
            picked = self.picked and hypothesis.null == "no_spillover"
            notes += _statistic_notes(experiment, picked=picked)
        hypothesis = hypothesis._replace(statistic=fixed.statistic.name)
        drawn = Distribution.of(fixed, experiment.treated, self.reps, self.seed, self.n_jobs)
        return RandomizationResult(
            hypothesis, drawn, fixed.focal, experiment, self.assignment, notes, by_links, others
        )


def _neighborhoods(
    study: Study, mechanism: Mechanism, exposure: Exposure | None, beyond: Exposure | None
) -> tuple[Neighborhoods | None, Neighborhoods | None]:
    if exposure is None and mechanism.saturations is None:
        raise Refusal(
            "A test of no spillover needs an exposure, to say where to look, as in knn(6)."
        )
    table, used = study.table, study.experiment.subset
    outer, inner = (
        None if given is None else find_neighborhoods(as_exposure(given), table, {}, used)
        for given in (exposure, beyond)
    )
    return outer, inner


def _looks_at(exposure: Exposure | None, outer: Neighborhoods | None) -> list[tuple[str, str]]:
    if exposure is None or outer is None:
        return [("Looks at", "a unit's own cluster")]
    words = f"{neighborhood_words(exposure)}, from {exposure!r}"
    return [("Looks at", words), *neighborhood_facts(outer)]


def _statistic_notes(experiment: Experiment, *, picked: bool) -> list[Note]:
    notes = []
    for what, present in (("covariates", experiment.covariates), ("weights", experiment.weight)):
        if present is not None:
            text = (
                f"Your statistic gets the outcomes as they are, so the {what} are unused. Apply "
                "them inside your statistic, or leave them out."
            )
            notes.append(Note(text, "own_statistic"))
    if picked:
        text = (
            "The simulation error is that of the draws alone. Another seed picks other focal "
            "units, and can move the p-value much further."
        )
        notes.append(Note(text, "simulation_error", doubt=False))
    return notes


def _read_focal(focal: Any, study: Study, mechanism: Mechanism) -> tuple[Any, list[Note]]:
    column, subset = study.table.argument(focal, "focal"), study.experiment.subset
    chosen, notes = read_mask(column), list(column.notes)
    used = chosen & subset
    if not used.any():
        raise Refusal(f"focal selects no unit with an outcome. Make it {TRUE} for those to test.")
    if outside := (chosen & ~subset).sum():
        text = f"Left out {count(outside, 'focal unit')} outside subset, or with no outcome."
        notes.append(Note(text, "focal_left_out", doubt=False))
    remedy = "The test holds only if focal was chosen without regard to the treatment."
    treated = study.experiment.treated
    return used, notes + count_notes(mechanism, treated, used, " among the focal units", remedy)
