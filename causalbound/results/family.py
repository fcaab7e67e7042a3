"""Several results side by side: their rows, their adjusted p-values, and the words for them."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd

from .._messages import Note, Refusal, count, first_few, syntax
from ..inputs.tables.identity import label_text
from ..output.outline import Outline, Page, level
from .adjusting import holm
from .base import Findings, findings_of, outline_of
from .members import Key, name_of_some, varying
from .tables import is_adjusted, label, long_table, paper_table
from .term import Term

if TYPE_CHECKING:
    from statsmodels.iolib.summary import Summary

S = TypeVar("S", bound=str)
_NAMED = 6
_SAID_ELSEWHERE = ("dropped_outcomes", "lost_subgroup", "unequal_losses")


class Family:
    """The ``whole`` over which p-values are adjusted, of which the results at ``keys`` are shown.
    ``adjusted`` holds Westfall and Young's p-values, which take the place of Holm's."""

    def __init__(
        self,
        whole: dict[Key, Any],
        adjusted: dict[Key, float] | None = None,
        keys: Iterable[Key] | None = None,
    ) -> None:
        self.whole, self.adjusted = whole, adjusted
        self.members = {key: whole[key] for key in keys or whole}
        self.fields = [Key._fields[at] for at in varying([*self.members])]
        """Those of `Key` in which the members differ."""
        self.alpha: float = next(iter(whole.values())).alpha

    @cached_property
    def findings(self) -> list[Findings]:
        """Of each member."""
        return [findings_of(member) for member in self.members.values()]

    def _said(self, words: Callable[[Any], Iterable[S]]) -> list[tuple[S, str]]:
        """Each thing that some members say, with their names unless all do."""
        owners: dict[S, list[Key]] = {}
        for key, member in self.members.items():
            for text in filter(None, dict.fromkeys(words(member))):
                owners.setdefault(text, []).append(key)
        return [
            (text, "" if len(keys) == len(self.members) else name_of_some(keys, [*self.members]))
            for text, keys in owners.items()
        ]

    @cached_property
    def notes(self) -> list[Note]:
        """Notes of one cause give their advice once. Only the first is raised as a warning, so it
        says that there are more."""
        notes = [note.of(who) if who else note for note, who in self._said(lambda m: m.notes)]
        left = Counter(note.cause for note in notes if note.doubt)
        said: set[tuple[object, str]] = set()
        found = []
        for note in notes:
            text = re.sub(r" The notes have [\d,]+ more like this\.$", "", note)
            (first, *rest), kind = re.split(r"(?<=\.) ", text), (note.cause, note.doubt)
            fresh = [sentence for sentence in rest if (kind, sentence) not in said]
            said |= {(kind, sentence) for sentence in rest if not re.search(r"\d", sentence)}
            if note.doubt and (more := left.pop(note.cause, 1) - 1):
                fresh.append(f"The notes have {more:,} more like this.")
            found.append(note.but(" ".join([first, *fresh])))
        return found

    def stack(self, table: Callable[[Any], pd.DataFrame]) -> pd.DataFrame:
        """A table of each member, under its labels, with p-values adjusted over the whole."""
        frames = {key: table(member) for key, member in self.whole.items()}
        keys = [key for key, frame in frames.items() for _ in range(len(frame))]
        filled = [frame for frame in frames.values() if len(frame)] or [*frames.values()]
        frame = pd.concat(filled, ignore_index=True)
        frame = frame.drop(columns="pvalue_adjusted", errors="ignore")
        for at, name in reversed(list(enumerate(Key._fields))):
            if next(iter(frames))[at] is not None:
                labels = pd.Series([key[at] for key in keys], dtype=object).infer_objects()
                frame = frame.drop(columns=name, errors="ignore")
                frame.insert(0, name, labels)
        if "pvalue" in frame:
            families = frame.groupby([name for name in ("layer", "term") if name in frame])
            adjusted = families.pvalue.transform(lambda p: holm(p.to_numpy(float)))
            if self.adjusted is not None:
                adjusted = [self.adjusted[key] for key in keys]
            frame.insert(frame.columns.get_loc("pvalue") + 1, "pvalue_adjusted", adjusted)
        return frame[np.array([key in self.members for key in keys], bool)].reset_index(drop=True)

    @cached_property
    def terms(self) -> pd.DataFrame:
        """A row for each term of each member."""
        if self.findings[0].terms is None:
            raise Refusal(
                "These results are tables of their own, with no estimates to set side by side. Use "
                f"summary() or {syntax('to_frame()', 'as.data.frame()')}, or plot one of them, as "
                f"in {syntax('results.values()[0].plot()', 'plot(results[[1]])')}."
            )

        def table(member: Any) -> pd.DataFrame:
            found = findings_of(member)
            rows = [_row(term, self.alpha) for term in found.terms or ()]
            frame = pd.DataFrame(rows, columns=[*_row(Term(), self.alpha)])
            return frame.round({"reference": 12}).assign(pvalue_links=found.links_pvalue)

        return self.stack(table)

    @cached_property
    def lines(self) -> pd.DataFrame:
        """Those that are printed, with labels that can be read alone."""
        lines = self.terms[self.terms.shown.astype(bool)].reset_index(drop=True)
        if "arm" in lines:
            lines["arm"] = [x if isinstance(x, str) else f"arm {label_text(x)}" for x in lines.arm]
        if "group" in lines:
            lines["group"] = [f"{self.findings[0].facts.by}: {label_text(x)}" for x in lines.group]
        return lines

    @property
    def columns(self) -> list[str]:
        """Those that tell the lines apart."""
        return [*self.fields, "term"] if self.lines.term.nunique() > 1 else self.fields

    def table(self) -> Summary:
        """The `paper_page`, as users get it."""
        from ..output.summary import ResultSummary

        return ResultSummary(self.paper_page())

    def paper_page(self) -> Page:
        """A table for a paper, with a legend from which it can be read alone."""
        lines, control = self.lines, self.findings[0].facts.control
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
        legend += [f"Design: {self._design.rstrip('.')}.", f"All assume {self._assumed}"]
        return Page([paper_table(lines, self.columns)], [], [" ".join(legend + self._cautions())])

    @property
    def _assumed(self) -> str:
        """With any evidence against it. Of reports, only some may state a bound."""
        found = [f"{max((each.assumed for each in self.findings), key=len)}."]
        for clause, who in self._said(lambda member: [findings_of(member).against]):
            found.append(f"But for {who}, {clause}." if who else f"But {clause}.")
        return " ".join(found)

    def _cautions(self) -> list[str]:
        """What a reader of the table alone must know of the warnings."""
        facts, found = [each.facts for each in self.findings], []
        if max(lost := [each.dropped / (each.nobs + each.dropped) for each in facts]):
            shares = " to ".join(dict.fromkeys(f"{share:.1%}" for share in (min(lost), max(lost))))
            found.append(
                f"Units with no {facts[0].lacks} ({shares}) were dropped, which assumes that "
                "treatment did not affect who was lost."
            )
        notes = (note for member in self.members.values() for note in member.notes)
        if unplaced := next((note for note in notes if note.code == "lost_subgroup"), ""):
            found.append(unplaced.removesuffix(" Report them too."))

        def cautions(member: Any) -> list[str]:
            codes = {note.code for note in member.notes if note.doubt}
            moot = "The bound{} is only what the assumption gives, and no finding."
            applies = {
                moot: findings_of(member).moot,
                "Losses differ between the compared groups{}.": "unequal_losses" in codes,
                "The notes have a warning{}.": bool(codes.difference(_SAID_ELSEWHERE)),
            }
            return [text for text in applies if applies[text]]

        return found + [text.format(who and f" for {who}") for text, who in self._said(cautions)]

    @property
    def _design(self) -> str:
        first, *others = dict.fromkeys(each.facts.design for each in self.findings)
        return f"{first}; and likewise for the other comparisons" if others else first

    @property
    def _correction(self) -> str:
        if self.adjusted is not None:
            return "Westfall and Young's method across outcomes, and Holm's across arms"
        return "Holm's method, over the arms, outcomes and subgroups of each term"

    def outline(self) -> Outline:
        """The content of a set's summary."""
        keys, study = [*self.members], self.findings[0].facts
        outlines = {name_of_some([key], keys): outline_of(self.members[key]) for key in keys}
        first = next(iter(outlines.values()))
        common = [fact for fact in first.facts if all(fact in o.facts for o in outlines.values())]
        facts = [
            (
                f"{name.title()}s",
                ", ".join(dict.fromkeys(label_text(getattr(k, name)) for k in keys)),
            )
            for name in self.fields
        ]
        if "Arms" not in dict(common) and study.control:
            facts.append(("Control", study.control))
        if study.by:
            facts.append(("Groups by", study.by))
        facts += common
        if self.findings[0].terms is None:
            grids = []
            for name, outline in outlines.items():
                own = [fact for fact in outline.facts if fact not in common]
                grids += replace(outline, title=name, facts=own).page().grids
            finding = " ".join(f"{name}: {outline.finding}" for name, outline in outlines.items())
            return Outline(first.title, facts, [], [], self.notes, finding, tuple(grids))
        if "Design" not in dict(facts):
            facts.append(("Design", self._design))
        if self.lines.term.nunique() == 1:
            facts.append(("Term", self.lines.term.iloc[0]))
        grid = long_table(self.lines, self.columns, self.alpha)
        advice = self._said(lambda member: [findings_of(member).advice])
        closing = [self.finding(), *(f"{who}: {text}" if who else text for text, who in advice)]
        return Outline(first.title, facts, grid.header, grid.rows, self.notes, " ".join(closing))

    def finding(self) -> str:
        """Which comparisons are significant once adjusted, and what that assumes."""
        lines = self.lines
        if not (tested := lines.pvalue.notna()).any():
            return (
                f"Each interval holds with {level(self.alpha)} confidence on its own, assuming "
                f"{self._assumed} For all to hold at once, pass "
                f"alpha={self.alpha / len(self.members):.3g}."
            )

        def significant(adjusted: Any, how: str) -> str:
            clear = [
                label(row, self.columns) for _, row in lines[adjusted <= self.alpha].iterrows()
            ]
            which = f": {first_few(clear, len(clear), _NAMED)}" if clear else ""
            verb = "are" if len(clear) > 1 else "is"
            return f"{len(clear) or 'none'} {verb} significant at {self.alpha:g} {how}{which}."

        found = significant(lines.pvalue_adjusted, f"once adjusted by {self._correction}")
        if lines.pvalue_links.notna().any():
            links = significant(holm(lines.pvalue_links.to_numpy(float)), "once adjusted likewise")
            found = (
                f"by the focal test, {found} By the links test, whose unadjusted p-value is "
                f"links p, {links}"
            )
        return f"Of {count(tested.sum(), 'comparison')}, {found} That assumes {self._assumed}"


def _row(term: Term, alpha: float) -> dict[str, Any]:
    """A bound's margin is no multiple of its standard error, which then only sets the digits."""
    row = {"term": term.label, "kind": term.kind, "null": term.null} | term.row(alpha)
    return row | {
        "std_error": math.nan if term.kind == "bound" else term.se,
        "precision": term.se,
        "reference": term.means[1],
        "nobs": term.nobs or math.nan,
        "shown": term.shown,
    }
