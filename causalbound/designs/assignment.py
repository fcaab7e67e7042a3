"""The design of an analysis: the one given, or the one assumed."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._messages import Note, Refusal, show, syntax
from ..inputs.arms import Arms
from ..inputs.calls import as_typed
from ..inputs.experiment import Experiment, Study
from ..inputs.tables.categories import Categories
from ..inputs.tables.table import Table, follows_treatment
from ..numerics.arrays import Bools
from .arms import ArmMechanisms, check_labels, check_total, without_rows
from .base import SHARE_BY_ARM, Assignment, Design, check_design
from .bernoulli import bernoulli
from .checks import CHECK_P, unlikely_note
from .mechanism import Mechanism
from .stratified import Stratified

SUBSET_REMEDY = (
    "Which units are averaged over must not depend on the treatment. If some could not be treated, "
    "the design must give them a chance of 0."
)


def read_design(design: Any, study: Study, default: Design | None = None) -> Assignment:
    """Read the design against the data. Without one or a ``default`` it is Bernoulli, at the
    observed share of each arm."""
    check_design(design)
    experiment, arms = study.experiment, study.experiment.arms
    if arms is not None and (arms.several or (design and design._arms)):
        return replace(_of_arms(design or default, study, arms), assumed=design is None)
    if design and design._arms:
        raise Refusal(
            f"{as_typed(repr(design))} names arms. Say which of them is the control, as in "
            f"control{syntax('=', ' = ')}{show(next(iter(design._arms)))}."
        )
    if not experiment.treatment_name:
        if design is None:
            raise Refusal(
                "Without a treatment column, the design must say how treatment will be drawn. "
                "Pass one, such as design=bernoulli(0.5)."
            )
        return design._declare(study.table)
    chosen = design or default or bernoulli(float(experiment.treated.mean()))
    observed = study.table.once(chosen, lambda: chosen._observe(study.table, experiment.treated))
    return replace(observed, assumed=design is None)


def with_arms_drawn(
    study: Study, design: Any, control: Any, arms: Any, rng: np.random.Generator
) -> Study:
    """Before the draw, one that fixes the numbers in the arms that the design names."""
    if control is None or study.experiment.arms is not None:
        return study
    check_design(design)
    if design is None or not design._arms:
        raise Refusal(
            f"Before the draw, control= needs a design that names the arms, as in {SHARE_BY_ARM}."
        )
    labels, drawn = [*design._arms], design._assign(study.table, rng)[0]["treat"]
    found = Categories(pd.Index(labels).get_indexer(drawn), labels, ())
    # What was found for another draw of the arms does not hold for this one.
    return replace(study.having(arms=Arms.of(found, control, arms)), table=replace(study.table))


def _of_arms(design: Design | None, study: Study, arms: Arms) -> Assignment:
    table = study.whole
    each = table.once(("arms", design), lambda: _each_arm(design, table, arms))
    stratified = [one.mechanism for one in each if isinstance(one.mechanism, Stratified)]
    mechanisms, own = ArmMechanisms(stratified, arms.arm, arms.control), each[arms.arm]
    if not arms.several:
        return own
    name = f"{own.name}, for {arms.name(arms.arm)} among {len(each)} arms"
    notes = tuple(dict.fromkeys(own.notes + each[arms.control].notes))
    if not arms.held:
        return Assignment(own.mechanism, name, notes, arms=mechanisms)
    mechanism = mechanisms.between(arms.arm, arms.control, arms.others)
    if arms.kept is not None:
        mechanism = without_rows(mechanism, arms.kept)
    if not mechanism.random.any():
        raise Refusal(
            f"No block has both {arms.name(arms.arm)} and {arms.name(arms.control)}, so the two "
            "were not randomized against each other. Leave that arm out with arms=."
        )
    return Assignment(mechanism, name, notes)


def _each_arm(design: Design | None, table: Table, arms: Arms) -> list[Assignment]:
    if design is None:
        design = bernoulli(dict(zip(arms.labels, np.bincount(arms.code) / table.n, strict=True)))
    if design._arms:
        check_labels(design, [*design._arms], arms.labels)
    each = [
        design._for_arm(label)._observe(table, arms.code == k)
        for k, label in enumerate(arms.labels)
    ]
    check_total(np.sum([one.mechanism.p for one in each], axis=0))
    return each


def treated_notes(mechanism: Mechanism, experiment: Experiment) -> list[Note]:
    """Checks the number treated: overall, then among the units averaged over, and the others."""
    subset = experiment.subset
    scopes = [(np.ones(len(subset), bool), "", CHECK_P)]
    if not subset.all():
        scopes.append((subset, " among those averaged over", SUBSET_REMEDY))
    # A report that bounds the lost gives its tests a subset without them, and no list of them.
    lost_are_known = experiment.lost.any() or experiment.missing not in ("worst", "trim")
    if lost_are_known and (outside := ~subset & ~experiment.lost).any():
        why = (
            'If they were not randomized, give each its real chance, 0 or 1, as in bernoulli("p"). '
            "If they were, treatment must not decide who is in subset."
        )
        scopes.append((outside, " among those outside subset", why))
    for rows, where, remedy in scopes if experiment.treatment_name else []:
        notes = count_notes(mechanism, experiment.treated, rows, where, remedy)
        if notes:
            return [notes[0].but(cause=follows_treatment("subset"))] if where else notes
    return []


def count_notes(
    mechanism: Mechanism, treated: Bools, rows: Bools, where: str, remedy: str
) -> list[Note]:
    """Checks the number treated among ``rows``, which ``where`` describes."""
    found = mechanism.surprise(treated, rows)
    return [unlikely_note(found + where, remedy)] if found else []
