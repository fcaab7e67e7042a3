"""Reading ``by``."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._messages import Note, Refusal, count, first_few, show, syntax
from ..checks.balance import follows_treatment
from ..designs.mechanism import Mechanism
from ..inputs.experiment import Experiment, Study
from ..inputs.tables.categories import MOST, Categories, read_categories
from ..inputs.tables.labels import has_label, label_columns
from ..inputs.tables.table import Table, name_of
from ..numerics.arrays import Bools, Ints

_FEWER = f"For a measured trait, make a few classes first, as with {syntax('pd.qcut', 'cut()')}."


@dataclass(frozen=True)
class Subgroups:
    """The subgroups of a study, which are the same for all its arms and outcomes."""

    name: str
    code: Ints
    """Each row's place in ``labels``, or -1."""
    labels: list[Any]
    reference: Any
    """The label that differences are taken from."""
    notes: list[Note]

    def split(self, experiment: Experiment) -> tuple[dict[Any, Experiment], list[Note]]:
        """The experiment within each subgroup that has an outcome, and a warning of the others."""
        parts, empty = {}, []
        for code, label in enumerate(self.labels):
            part = experiment.among(self.code == code)
            if part.measured.any():
                parts[label] = replace(part, by=self.name, group=f"{self.name} is {show(label)}")
            else:
                empty.append(label)
        if not empty:
            return parts, []
        text = (
            f"There is no result where {self.name} is {first_few(empty, len(empty))}, as no unit "
            "there that is compared has an outcome. Report that, or merge it with another subgroup."
        )
        return parts, [Note(text, "empty_subgroup", cause="empty subgroup")]

    def unplaced_notes(self, experiment: Experiment) -> list[Note]:
        """For lost units whose subgroup is unknown, which no subgroup's losses can count."""
        unplaced, rows = experiment.lost & (self.code < 0), experiment.subset | experiment.lost
        text = (
            f"Another {count(unplaced.sum(), 'unit')} ({unplaced.sum() / rows.sum():.1%}) had "
            "neither an outcome nor a subgroup, and so are in no subgroup's losses. Report them "
            "too."
        )
        return [Note(text, "lost_subgroup", cause="unplaced")] if unplaced.any() else []

    def difference(self, label: Any) -> str:
        """The label of a subgroup less the reference."""
        return f"{label} - {self.reference}"


def read_subgroups(
    by: Any, studies: list[Study], mechanism: Mechanism, *, spillover: bool
) -> Subgroups:
    """For the units of every compared arm that are averaged over, and any lost ones whose subgroup
    is known. ``spillover`` says that levels differ within an arm."""
    wholes = [(study.all_arms or study).experiment for study in studies]
    arms, table, name = wholes[0].arms, studies[0].whole, name_of(by)
    arm = wholes[0].treated * 1 if arms is None else arms.code
    compared = [0, 1] if arms is None else [arms.control, *arms.wanted]
    averaged, measured, lost = (
        np.logical_or.reduce([getattr(whole, field) for whole in wholes]) & np.isin(arm, compared)
        for field in ("subset", "measured", "lost")
    )
    code, labels, notes = _read(by, table, averaged, lost)
    counts = np.array([np.bincount(code[measured & (arm == k)], None, MOST) for k in compared])
    first = _reference(counts, spillover=spillover)
    pair = studies[0].experiment
    code = code if pair.arms is None or pair.arms.kept is None else code[pair.arms.kept]
    found = Subgroups(name, code, labels, labels[first], list(notes))
    _check_names(found)
    used = np.logical_or.reduce([s.experiment.subset | s.experiment.lost for s in studies])
    members = (code[:, None] == np.arange(len(labels))) * np.float32(1)
    placed = replace(pair, subset=used & (code >= 0))
    if not notes and follows_treatment(members, placed, mechanism).any():
        text = (
            f"The subgroups of {name!r} follow the treatment more closely than randomization "
            "could make them, so comparisons within them are biased. Use a trait that was fixed "
            "before the draw; for take-up, pass received=."
        )
        found.notes.append(Note(text, "subgroups_follow_draw"))
    if first or counts[:, first].min() < 2:
        why = "the first that allows a comparison" if first else "which has few units in some arm"
        text = (
            f"Differences are taken from the subgroup {show(labels[first])}, {why}. To choose "
            f"another, make {name} a categorical with that one first."
        )
        found.notes.append(Note(text, "reference_subgroup", doubt=False))
    return found


def _read(by: Any, table: Table, averaged: Bools, lost: Bools) -> Categories:
    """With several columns, each combination is a subgroup."""
    known = has_label(table, by, "by")
    if unknown := int((averaged & ~known).sum()):
        raise Refusal(
            f"by={name_of(by)!r} is missing for {count(unknown, 'unit')}. Fill it in from before "
            'the draw, or give those a subgroup such as "unknown". Under missing="worst" and '
            '"trim", the lost units need a subgroup too.'
        )
    used = averaged | (lost & known)
    found, *others = (
        read_categories(column, used, _FEWER) for column in label_columns(table, by, "by")
    )
    for other in others:
        pairs, code = np.unique(
            found.code[used].astype(int) * MOST + other.code[used], return_inverse=True
        )
        labels = [f"{found.labels[pair // MOST]}, {other.labels[pair % MOST]}" for pair in pairs]
        found = Categories(np.full(len(used), -1), labels, found.notes + other.notes)
        found.code[used] = code
    if not 1 < len(found.labels) <= MOST:
        raise Refusal(
            f"by={name_of(by)!r} must make from 2 to {MOST} subgroups of the units that are "
            f"averaged over, not {len(found.labels)}."
        )
    return found


def _reference(counts: Ints, *, spillover: bool) -> int:
    """The first subgroup that can give an estimate. ``counts`` has a row for the control and then
    each arm, and a column for each subgroup."""
    usable = (counts[0] > 0) & counts[1:].any(axis=0)
    if spillover:
        usable |= (counts[0] > 1) | (counts[1:] > 1).all(axis=0)
    return int(np.argmax(usable))


def _check_names(found: Subgroups) -> None:
    """Results are named by pasting labels, so two could get one name."""
    differences = [found.difference(label) for label in found.labels if label != found.reference]
    name, times = Counter([*found.labels, *differences]).most_common(1)[0]
    if times > 1:
        raise Refusal(
            f"Two results of by={found.name!r} would both be called {show(name)}: combinations are "
            'named as "a, b", and differences as "b - a". Rename one of the subgroups.'
        )
