"""The result of a call with several arms, outcomes or subgroups."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from .._messages import Note, Refusal, count, first_few
from ..inputs.experiment import Experiment
from ..output.outline import Outline, Page, level
from ..output.result import Result, need_matplotlib
from .adjusting import holm
from .members import Key, matching, name_of_some, short, varying
from .tables import is_adjusted, label, long_table, paper_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from statsmodels.iolib.summary import Summary

OrResultSet: TypeAlias = Any
"""For a function that returns a `ResultSet` only if it is asked for several comparisons. A plain
union would make every caller check which it got."""

_NUMBERS = ["estimate", "estimate_low", "estimate_high", "std_error", "lower", "upper", "pvalue"]
_NAMED = 6


class ResultSet(Result):
    """The results for several arms, outcomes or subgroups.

    ``results["A"]``, or ``results["y1", "A"]``, is the ordinary result. Labels come in the order
    outcome, arm, group. Fewer labels give the part of the set that has them, with its p-values
    still adjusted for the whole. As with a dict, there are ``keys()``, ``values()`` and
    ``items()``.

    Attributes
    ----------
    alpha : float
        Each interval holds at this level on its own.
    notes : list of str
        Every warning, and remarks that are not warnings. Each says which results it is about.

    Notes
    -----
    ``pvalue_adjusted`` keeps the chance of any false finding at ``alpha`` among the rows of one
    term, such as all the direct effects. It is Holm's correction. Tests of no effect use Westfall
    and Young's across outcomes, which loses less when outcomes go together. To have m intervals or
    bounds hold at once, pass ``alpha / m``.
    """

    def __init__(self, members: dict[Key, Any], adjusted: dict[Key, float] | None = None) -> None:
        """``adjusted`` holds Westfall and Young's p-values, which take the place of Holm's."""
        self._family, self._adjusted = members, adjusted
        self._hold(members)

    def _hold(self, members: dict[Key, Any]) -> None:
        self._members, self._fields = members, varying([*members])
        self._first = next(iter(members.values()))
        self.alpha: float = getattr(self._first, "alpha", 0.05)
        owners: dict[Note, list[Key]] = {}
        for key, each in members.items():
            for note in each.notes:
                owners.setdefault(note, []).append(key)
        notes = [
            note if len(keys) == len(members) else note.of(name_of_some(keys, [*members]))
            for note, keys in owners.items()
        ]
        super().__init__(_condensed(notes))

    def __getitem__(self, labels: Any) -> Any:
        keys = matching([*self._members], labels)
        if len(keys) == 1:
            return self._members[keys[0]]
        part = object.__new__(type(self))
        part._family, part._adjusted = self._family, self._adjusted
        part._hold({key: self._members[key] for key in keys})
        return part

    def __contains__(self, labels: Any) -> bool:
        try:
            return bool(matching([*self._members], labels))
        except KeyError:
            return False

    def __len__(self) -> int:
        return len(self._members)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.keys())

    def keys(self) -> list[Any]:
        """The labels of each result."""
        return [short(key, self._fields) for key in self._members]

    def values(self) -> list[Any]:
        """The ordinary results."""
        return list(self._members.values())

    def items(self) -> list[tuple[Any, Any]]:
        """Each result, after its labels."""
        return list(zip(self.keys(), self.values(), strict=True))

    def to_frame(self, *which: Any) -> pd.DataFrame:
        """The results' own tables, stacked under the columns ``outcome``, ``arm`` and ``group``.

        Where there are p-values, ``pvalue_adjusted`` is Holm's among the rows of one term; for
        tests of no effect it is Westfall and Young's. This is the way to keep the results.
        """
        return self._stack({key: each.to_frame(*which) for key, each in self._family.items()})

    def _stack(self, frames: dict[Key, pd.DataFrame]) -> pd.DataFrame:
        keys = [key for key, frame in frames.items() for _ in range(len(frame))]
        filled = [frame for frame in frames.values() if len(frame)] or [*frames.values()]
        frame = pd.concat(filled, ignore_index=True).drop(
            columns="pvalue_adjusted", errors="ignore"
        )
        for at, name in reversed(list(enumerate(Key._fields))):
            if next(iter(frames))[at] is not None:
                frame = frame.drop(columns=name, errors="ignore")
                frame.insert(
                    0, name, pd.Series([key[at] for key in keys], dtype=object).infer_objects()
                )
        if "pvalue" in frame:
            families = frame.groupby([name for name in ("layer", "term") if name in frame])
            adjusted = families.pvalue.transform(lambda p: holm(p.to_numpy(float)))
            if self._adjusted is not None:
                adjusted = [self._adjusted[key] for key in keys]
            frame.insert(frame.columns.get_loc("pvalue") + 1, "pvalue_adjusted", adjusted)
        return frame[np.array([key in self._members for key in keys], bool)].reset_index(drop=True)

    @cached_property
    def _digests(self) -> pd.DataFrame:
        """The members' rows, with every column that the tables and the plot read."""
        digests = {key: each._digest() for key, each in self._family.items()}
        if any(digest is None for digest in digests.values()):
            raise Refusal(
                "These results are tables of their own, with no estimates to set side by side. Use "
                "summary() or to_frame(), or plot one of them, as in "
                f"results[{self.keys()[0]!r}].plot()."
            )
        wanted = ["term", *_NUMBERS, "precision", "reference", "nobs", "pvalue_links", "shown"]
        return self._stack(
            {
                key: frame.reindex(columns=wanted).round({"reference": 12})
                for key, frame in digests.items()
            }
        )

    @cached_property
    def _lines(self) -> pd.DataFrame:
        """Those that are printed, with labels that can be read alone."""
        lines = self._digests[self._digests.shown.ne(False)].drop(columns="shown")
        lines = lines.reset_index(drop=True)
        if "arm" in lines:
            lines["arm"] = [arm if isinstance(arm, str) else f"arm {arm}" for arm in lines.arm]
        if "group" in lines:
            lines["group"] = [f"{self._first._experiment.by}: {group}" for group in lines.group]
        return lines

    @property
    def _columns(self) -> list[str]:
        """Those that tell the lines apart."""
        names = [Key._fields[at] for at in self._fields]
        return [*names, "term"] if self._lines.term.nunique() > 1 else names

    @property
    def params(self) -> pd.Series:
        """The estimates, indexed by the results' labels and ``term``."""
        return self._indexed(self._digests).estimate.rename(None)

    def conf_int(self, alpha: float | None = None) -> pd.DataFrame:
        """Each result's intervals, in columns 0 and 1. To have m of them hold all at once, pass
        ``alpha / m``."""
        given = () if alpha is None else (alpha,)
        found = {key: each.conf_int(*given).rename_axis("term") for key, each in self.items()}
        return pd.concat(found, names=[Key._fields[at] for at in self._fields])

    def _indexed(self, frame: pd.DataFrame) -> pd.DataFrame:
        return frame.set_index([*(Key._fields[at] for at in self._fields), "term"])

    def table(self) -> Summary:
        """A table for a paper, with a column for each outcome. It has ``as_latex``, ``as_html``,
        ``as_csv`` and ``as_text``."""
        from ..output.summary import ResultSummary

        return ResultSummary(self._paper_page())

    def _paper_page(self) -> Page:
        lines, control = self._lines, self._control
        legend = [f"Each arm is compared with {control}."] if control else []
        if lines.std_error.notna().any():
            legend.append("Standard errors are in parentheses.")
        if lines.lower.notna().any():
            legend.append(
                f"Intervals are in brackets, and each holds at {level(self.alpha)} alone."
            )
        if is_adjusted(lines):
            legend.append(f"P-values are adjusted by {self._correction}.")
        if lines.reference.notna().any():
            legend.append(
                "The reference mean (ref.) is that of the units that each is compared with."
            )
        legend += [f"Design: {self._design.rstrip('.')}.", f"All assume {self._assumed()}."]
        legend += [*self._against(), *self._cautions()]
        return Page([paper_table(lines, self._columns)], [], [" ".join(legend)])

    def _assumed(self) -> str:
        return str(self._first._assumed())

    def _against(self) -> list[str]:
        """A sentence for each grade of evidence against the assumption of the members' bounds."""
        owners: dict[str, list[Key]] = {}
        for key, each in self._members.items():
            if evidence := getattr(each, "_evidence", None):
                owners.setdefault(evidence.clause(), []).append(key)
        found = []
        for clause, keys in owners.items():
            which = "" if len(keys) == len(self) else f" for {name_of_some(keys, [*self._members])}"
            found.append(f"But{which}{',' if which else ''} {clause}.")
        return found

    def _cautions(self) -> list[str]:
        """What a reader of the table alone must know of the warnings."""
        experiments, found = [each._experiment for each in self.values()], []
        lost = [e.lost.sum() / (e.subset | e.lost).sum() for e in experiments]
        if max(lost) and experiments[0].missing == "drop":
            shares = " to ".join(dict.fromkeys(f"{share:.1%}" for share in (min(lost), max(lost))))
            found.append(
                f"Units with no {experiments[0].lacks} ({shares}) were dropped, which assumes that "
                "treatment did not affect who was lost."
            )
        notes = (note for each in self.values() for note in each.notes)
        if unplaced := next((note for note in notes if note.code == "lost_subgroup"), ""):
            found.append(unplaced.removesuffix(" Report them too."))
        moot = [key for key, each in self._members.items() if getattr(each, "_assumed_only", False)]
        if moot:
            which = "" if len(moot) == len(self) else f" for {name_of_some(moot, [*self._members])}"
            found.append(f"The bound{which} is only what the assumption gives, and no finding.")
        doubts = {
            key: {n.code for n in each.notes if n.doubt} - {"dropped_outcomes", "lost_subgroup"}
            for key, each in self._members.items()
        }
        for words, keys in (
            (
                "Losses differ between the compared groups",
                [k for k in doubts if "unequal_losses" in doubts[k]],
            ),
            ("The notes have a warning", [k for k in doubts if doubts[k] - {"unequal_losses"}]),
        ):
            if keys:
                which = "" if len(keys) == len(self) else f" for {name_of_some(keys, [*doubts])}"
                found.append(f"{words}{which}.")
        return found

    @property
    def _design(self) -> str:
        designs = list(dict.fromkeys(each._design for each in self.values()))
        return (
            designs[0]
            if len(designs) == 1
            else f"{designs[0]}; and likewise for the other comparisons"
        )

    @property
    def _control(self) -> str:
        arms = self._first._experiment.arms
        return "" if arms is None else arms.name(arms.control)

    @property
    def _correction(self) -> str:
        if self._adjusted is not None:
            return "Westfall and Young's method across outcomes, and Holm's across arms"
        return "Holm's method, over the arms, outcomes and subgroups of each term"

    def _outline(self) -> Outline:
        outlines = {
            name_of_some([key], [*self._members]): each._outline()
            for key, each in self._members.items()
        }
        first = next(iter(outlines.values()))
        common = [fact for fact in first.facts if all(fact in o.facts for o in outlines.values())]
        facts = [
            (f"{name.title()}s", ", ".join(map(str, dict.fromkeys(labels))))
            for at, (name, labels) in enumerate(
                zip(Key._fields, zip(*self._members, strict=True), strict=True)
            )
            if at in self._fields
        ]
        if "Arms" not in dict(common) and (control := self._control):
            facts.append(("Control", control))
        if self._first._experiment.by:
            facts.append(("Groups by", self._first._experiment.by))
        facts += common
        if self._first._digest() is None:
            grids = []
            for name, outline in outlines.items():
                own = [fact for fact in outline.facts if fact not in common]
                grids += replace(outline, title=name, facts=own).page().grids
            finding = " ".join(f"{name}: {outline.finding}" for name, outline in outlines.items())
            return Outline(first.title, facts, [], [], self.notes, finding, tuple(grids))
        if "Design" not in dict(facts):
            facts.append(("Design", self._design))
        if self._lines.term.nunique() == 1:
            facts.append(("Term", self._lines.term.iloc[0]))
        grid = long_table(self._lines, self._columns, self.alpha)
        finding = " ".join([self._finding(), *self._advice()])
        return Outline(first.title, facts, grid.header, grid.rows, self.notes, finding)

    def _advice(self) -> list[str]:
        """For focal tests: whether to report them or the links tests, whose p-values are shown."""
        owners: dict[str, list[Key]] = {}
        for key, each in self._members.items():
            if advice := getattr(each, "_advice", str)():
                owners.setdefault(advice, []).append(key)
        found = [
            text if len(keys) == len(self) else f"{name_of_some(keys, [*self._members])}: {text}"
            for text, keys in owners.items()
        ]
        if self._lines.pvalue_links.notna().any():
            found.insert(0, "That is by the focal test; links p is the links test's, unadjusted.")
        return found

    def _finding(self) -> str:
        lines, assumed = self._lines, " ".join([f"{self._assumed()}.", *self._against()])
        if not (tested := lines.pvalue.notna()).any():
            return (
                f"Each interval holds with {level(self.alpha)} confidence on its own, assuming "
                f"{assumed} For all to hold at once, pass alpha={self.alpha / len(self):.3g}."
            )
        clear = [
            label(row, self._columns)
            for _, row in lines[lines.pvalue_adjusted <= self.alpha].iterrows()
        ]
        which = f": {first_few(clear, len(clear), _NAMED)}" if clear else ""
        return (
            f"Of {count(tested.sum(), 'comparison')}, {len(clear) or 'none'} "
            f"{'are' if len(clear) > 1 else 'is'} significant at {self.alpha:g} once adjusted by "
            f"{self._correction}{which}. That assumes {assumed}"
        )

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw a forest plot, with a panel for each outcome unless ``ax`` is given. Tests of no
        effect have no interval, and show their adjusted p-values."""
        need_matplotlib()
        from .plot import draw

        return draw(self._lines, self._columns, self.alpha, ax)

    def __repr__(self) -> str:
        kind = type(self._first).__name__
        return f"<ResultSet of {len(self)} {kind}s: {first_few(self.keys(), len(self), 3)}>"


class Tabled:
    """Gives one result the table that a set of them has."""

    _experiment: Experiment

    def table(self) -> Summary:
        """A table for a paper. It has ``as_latex``, ``as_html``, ``as_csv`` and ``as_text``."""
        return ResultSet({Key.of(self._experiment): self}).table()


def gathered(members: dict[Key, Any], adjusted: dict[Key, float] | None = None) -> Any:
    """What an analysis returns: its one result, or a set of them, outcome by outcome."""
    if len(members) == 1:
        return next(iter(members.values()))
    return ResultSet(by_outcome(members), adjusted)


def by_outcome(members: dict[Key, Any]) -> dict[Key, Any]:
    """With each outcome's results together, and otherwise in the same order."""
    outcomes = list(dict.fromkeys(key.outcome for key in members))
    return dict(sorted(members.items(), key=lambda item: outcomes.index(item[0].outcome)))


def _condensed(notes: list[Note]) -> list[Note]:
    """Notes of one cause give their advice once. Only the first is raised as a warning, so it says
    that there are more."""
    left = Counter(note.cause for note in notes if note.doubt)
    said: set[tuple[object, str]] = set()
    found = []
    for note in notes:
        first, *rest = re.split(
            r"(?<=\.) ", re.sub(r" The notes have [\d,]+ more like this\.$", "", note)
        )
        kind = note.cause, note.doubt
        fresh = [sentence for sentence in rest if (kind, sentence) not in said]
        said |= {(kind, sentence) for sentence in rest if not re.search(r"\d", sentence)}
        if note.doubt and (more := left.pop(note.cause, 1) - 1):
            fresh.append(f"The notes have {more:,} more like this.")
        found.append(note.but(" ".join([first, *fresh])))
    return found
