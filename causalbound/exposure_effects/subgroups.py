"""Reading ``by``."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._messages import Note, count, show
from ..checks.balance import follows_treatment
from ..checks.study import UNPLACED
from ..designs.mechanism import Mechanism
from ..inputs.experiment import Experiment, Study
from ..inputs.tables.categories import MOST, Categories, read_categories
from ..inputs.tables.labels import has_label, label_columns
from ..inputs.tables.table import name_of
from ..numerics.arrays import Bools

_FEWER = "For a measured trait, make a few classes first, as with pd.qcut."


def read_subgroups(by: Any, study: Study, lost: Bools, mechanism: Mechanism) -> Categories:
    """For the units that are averaged over, and any ``lost`` ones whose subgroup is known. With
    several columns, each combination is a subgroup."""
    known = has_label(study.table, by, "by")
    if unknown := int((study.experiment.subset & ~known).sum()):
        raise ValueError(
            f"by={name_of(by)!r} is missing for {count(unknown, 'unit')}. Fill it in from before "
            'the draw, or give those a subgroup such as "unknown". Under missing="worst" and '
            '"trim", the lost units need a subgroup too.'
        )
    used = study.experiment.subset | (lost & known)
    found, *others = (
        read_categories(column, used, _FEWER) for column in label_columns(study.table, by, "by")
    )
    for other in others:
        pairs, code = np.unique(
            found.code[used].astype(int) * MOST + other.code[used], return_inverse=True
        )
        labels = [f"{found.labels[pair // MOST]}, {other.labels[pair % MOST]}" for pair in pairs]
        found = Categories(np.full(len(used), -1), labels, found.notes + other.notes)
        found.code[used] = code
    if not 1 < len(found.labels) <= MOST:
        raise ValueError(
            f"by={name_of(by)!r} must make from 2 to {MOST} subgroups of the units that are "
            f"averaged over, not {len(found.labels)}."
        )
    members = (found.code[:, None] == np.arange(len(found.labels))) * np.float32(1)
    if (
        found.notes
        or not follows_treatment(members, replace(study.experiment, subset=used), mechanism).any()
    ):
        return found
    text = (
        f"The subgroups of {name_of(by)!r} follow the treatment more closely than randomization "
        "could make them, so comparisons within them are biased. Use a trait that was fixed before "
        "the draw; for take-up, pass received=."
    )
    return found._replace(notes=(Note(text),))


def unplaced_notes(experiment: Experiment, by: Categories | None) -> list[Note]:
    """For lost units whose subgroup is unknown, which no subgroup's losses can count."""
    if by is None:
        return []
    unplaced, rows = experiment.lost & (by.code < 0), experiment.subset | experiment.lost
    text = (
        f"Another {count(unplaced.sum(), 'unit')} ({unplaced.sum() / rows.sum():.1%}) had neither "
        "an outcome nor a subgroup, and so are in no subgroup's losses. Report them too."
    )
    return [Note(text, cause=UNPLACED)]


def split(experiment: Experiment, by: Categories, name: str) -> dict[Any, Experiment]:
    """The experiment within each subgroup, by its label."""
    parts = {}
    for code, label in enumerate(by.labels):
        part = replace(experiment.among(by.code == code), by=name, group=f"{name} is {show(label)}")
        if not part.measured.any():
            raise ValueError(
                f"No unit whose {part.group} has an outcome for {experiment.outcome_name}. Leave "
                "that subgroup out with subset=, or merge it with another."
            )
        parts[label] = part
    return parts
