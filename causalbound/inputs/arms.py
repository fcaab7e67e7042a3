"""A treatment column that holds the names of arms."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._messages import Note, Refusal, count, first_few, show
from ..numerics.arrays import Bools, Ints
from .tables.categories import Categories, read_categories
from .tables.identity import label_key, locate
from .tables.table import Column


@dataclass(frozen=True)
class Arms:
    """The arms of a trial, and which of them is being compared with the control."""

    code: Ints
    """For each row that was assigned: its place in ``labels``."""
    labels: list[Any]
    control: int
    wanted: list[int]
    """All that are to be compared with the control."""
    arm: int
    held: bool = False
    """Whether the analysis takes as given which units got any other arm."""
    kept: Bools | None = None
    """The rows that the analysis has, if the other arms' are no part of it."""

    @classmethod
    def of(cls, found: Categories, control: Any, arms: Any) -> Arms:
        """With ``control`` and ``arms`` as the user gave them."""
        base = found.find(control, "control")
        wanted = [k for k in range(len(found.labels)) if k != base]
        if arms is not None:
            named = [found.find(arm, "arms") for arm in _listed(arms)]
            wanted = [k for k in dict.fromkeys(named) if k != base]
        if not wanted:
            raise Refusal(
                f"There is no arm to compare with the control, {show(found.labels[base])}. Pass "
                "all the rows of the experiment, and name some other arm in arms=."
            )
        return cls(found.code, found.labels, base, wanted, wanted[0])

    @property
    def several(self) -> bool:
        """Whether some units are in neither of the two arms that are compared."""
        return len(self.labels) > 2

    @property
    def others(self) -> Bools:
        """The assigned rows that are in neither of them."""
        return (self.code != self.arm) & (self.code != self.control)

    def name(self, code: int) -> str:
        """An arm as a sentence has it."""
        label = self.labels[code]
        return show(label) if isinstance(label, str) else f"arm {label}"

    def words(self, *, neighbors: bool) -> str:
        """For a summary."""
        text = f"{self.name(self.arm)} against {self.name(self.control)}"
        if not self.several:
            return text
        rest = [x for k, x in enumerate(self.labels) if k not in (self.arm, self.control)]
        role = "are part of the population that is bounded"
        if self.held:
            role = "stay as they fell, as untreated neighbors" if neighbors else "are left out"
        units = count(self.others.sum(), "unit")
        return f"{text}. The {units} in {first_few(rest, len(rest), 8)} {role}"


def read_arms(column: Column, control: Any, arms: Any) -> tuple[Arms, tuple[Note, ...]]:
    """From a column with an arm in every row."""
    remedy = "With control=, the treatment is each unit's arm; group doses into a few arms first."
    rows, named = np.ones(len(column.values), bool), [control, *_listed(arms)]
    found = read_categories(column, rows, remedy, named)
    return Arms.of(found, control, arms), found.notes


def check_control(control: Any, arms: Any) -> None:
    """Refuse ``arms`` with nothing to compare them with."""
    if control is None and arms is not None:
        raise Refusal("arms= needs control=, the arm to compare them with.")


def of_arm(name: str, given: Any, arm: Any) -> Any:
    """An argument's entry for one arm, if it is a dict by arm."""
    if not isinstance(given, Mapping):
        return given
    if arm is None:
        raise Refusal(f"{name}= gives a value for each arm, so it needs control=.")
    if len(set(map(label_key, given))) < len(given):
        raise Refusal(f"{name}= names an arm twice, in {show(list(given))}. Keep one entry.")
    if (at := locate([arm], list(given), f"{name}=")[0]) >= 0:
        return list(given.values())[at]
    raise Refusal(
        f"{name}= has no entry for the arm {show(arm)}, only for {show(list(given))}. It needs one "
        "for each arm that is compared."
    )


def _listed(arms: Any) -> list[Any]:
    if arms is None:
        return []
    return list(arms) if isinstance(arms, Iterable) and not isinstance(arms, str) else [arms]
