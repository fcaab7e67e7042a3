"""The names of a set's members, and finding members by them."""

from __future__ import annotations

from itertools import combinations
from typing import Any, NamedTuple

from .._messages import first_few, show
from ..inputs.experiment import Experiment
from ..inputs.tables.identity import label_text, locate


class Key(NamedTuple):
    """What one result is about. The arm and the group are ``None`` if the call names none."""

    outcome: str
    arm: Any = None
    group: Any = None

    @classmethod
    def of(cls, experiment: Experiment) -> Key:
        """For all of an experiment's units."""
        arms = experiment.arms
        return cls(experiment.outcome_name, None if arms is None else arms.labels[arms.arm])


def varying(keys: list[Key]) -> tuple[int, ...]:
    """The fields in which the keys differ."""
    return tuple(at for at, labels in enumerate(zip(*keys, strict=True)) if len(set(labels)) > 1)


def short(key: Key, fields: tuple[int, ...]) -> Any:
    """A key as a user writes it: one label, or a tuple of them."""
    return key[fields[0]] if len(fields) == 1 else tuple(key[at] for at in fields)


def matching(keys: list[Key], given: Any) -> list[Key]:
    """The keys that have the given labels, which come in the order outcome, arm, group."""
    parts, fields = given if isinstance(given, tuple) else (given,), varying(keys)
    found = {
        at: matches
        for at in combinations(range(len(Key._fields)), len(parts))
        if (matches := _having(keys, dict(zip(at, parts, strict=True))))
    }
    if fields in found:
        return found[fields]
    if len({tuple(matches) for matches in found.values()}) == 1:
        return next(iter(found.values()))
    problem = "could be an arm or a group" if found else "is not among the results"
    known = first_few((short(key, fields) for key in keys), len(keys), 8)
    raise KeyError(f"{show(given)} {problem}. They are {known}.")


def _having(keys: list[Key], wanted: dict[int, Any]) -> list[Key]:
    """The keys with the wanted label in each of some fields."""
    found = keys
    for field, label in wanted.items():
        labels = list(dict.fromkeys(key[field] for key in keys if key[field] is not None))
        at = locate([label], labels, "the key")[0]
        found = [key for key in found if at >= 0 and key[field] == labels[at]]
    return found


def name_of_some(some: list[Key], keys: list[Key]) -> str:
    """Some of the keys in words: by the labels that they share, if no other has those."""
    fields = varying(keys)
    shared = tuple(at for at in fields if at not in varying(some))
    if shared and sum(short(key, shared) == short(some[0], shared) for key in keys) == len(some):
        fields, some = shared, some[:1]
    return "; ".join(", ".join(label_text(key[at]) for at in fields) for key in some)
