"""The result of ``report``."""

from __future__ import annotations

import os
import platform
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property, partial
from importlib import metadata, util
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np
import pandas as pd

from .._messages import TRUE, Note, Refusal, attributed, check_choice
from .._version import __version__
from ..bounds.result import BoundResult, Picture, statement_of
from ..contrasts.result import ContrastResult
from ..exposure_effects.result import EffectsResult
from ..output.files import write_whole
from ..output.layout import is_in_time
from ..output.outline import Grid, Outline, level
from ..randomization.result import RandomizationResult
from ..results.base import Findings, Result, findings_of, outline_of
from ..results.estimates import Estimates, Interval
from ..results.sets import ResultSet
from ..results.term import Term, headings
from . import arms, opening, page
from .layers import Layers, Skipped
from .sections import write_sections

if TYPE_CHECKING:
    from matplotlib.axes import Axes

WhichLayers = Literal["intervals", "all"]
_LIBRARIES = ("numpy", "scipy", "pandas", "formulaic", "statsmodels")
_INTERVALS = ("Randomization", "Monotonicity", "Exposure")
_GUARDED = {"Monotonicity": "monotone", "Exposure": "exposed"}
_EARLIER = ("Effect test", "Randomization", "Spillover test", "Monotonicity", "Exposure", "Effects")


class Report(Estimates):
    """A layered analysis as one HTML page. It displays in a notebook.

    A layer that was not computed is ``None``, and the page says why.

    Attributes
    ----------
    answers : pandas.DataFrame
        The table of the steps: ``question``, ``answer`` and ``assumes``.
    everyone : BoundResult or None
        The guarded bound on the effect of treating everyone, with which the page opens.
    bound_applies : bool
        False if there is no bound, or the data speak against monotonicity. The bounds below then
        keep their numbers, but the page does not state them. Weaker evidence leaves this true, and
        adds a clause wherever a bound is stated.
    losses, balance : pandas.DataFrame
        The units of each arm, and the covariates' means in each.
    effect_test, links_test : RandomizationResult or None
        Of no effect, and of no spillover.
    contrast : ContrastResult or None
        Between the arms. It needs limits on the outcome.
    monotone, exposed : BoundResult or None
        The bound from each unit's own treatment, and with the exposure.
    guarded : dict of BoundResult
        Under ``"monotone"`` or ``"exposed"``, the guarded bound, where that one drew a warning.
    effects : EffectsResult or None
        What follows if the exposure is the whole story.
    subgroups : ResultSet or None
        The same for each subgroup of ``by``.
    params, bse, pvalues : pandas.Series
        The rows of ``effects``, after one for ``everyone``, which has only a ``conf_int``.
    notes : list of str
        Every warning, and remarks that are not warnings.
    """

    def __init__(self, layers: Layers, call: str) -> None:
        self.effect_test: RandomizationResult | None = _done(layers.effect_test)
        self._source = layers
        self.contrast: ContrastResult | None = _done(layers.contrast)
        self.monotone: BoundResult | None = _done(layers.monotone)
        self.exposed: BoundResult | None = _done(layers.exposed)
        self.effects: EffectsResult | None = _done(layers.effects)
        self.guarded, self._last = layers.guarded, self.exposed or self.monotone
        self.links_test: RandomizationResult | None = _done(layers.links_test)
        self.subgroups: ResultSet | None = _done(layers.subgroups)
        self.everyone: BoundResult | None = _done(layers.everyone)
        self._evidence, self._opening = layers.evidence, opening.sentence(layers)
        self.bound_applies = self._last is not None and layers.objection is None
        self.losses = arms.losses(layers.experiment)
        self.balance = arms.balance(layers.experiment, layers.mechanism)
        weighted = bool(np.ptp(layers.mechanism.p) > 1e-9)
        self._arms = arms.grids(self.losses, self.balance, weighted=weighted)
        named = {
            "Effect test": layers.effect_test,
            "Randomization": layers.contrast,
            "Spillover test": layers.spillover_test if layers.only_focal else None,
            "Monotonicity": layers.monotone,
            "Exposure": layers.exposed,
            "Effects": layers.effects,
            "Links test": layers.links_test,
            "Everyone": layers.everyone,
            "Subgroups": layers.subgroups,
        }
        self._layers = {name: layer for name, layer in named.items() if isinstance(layer, Result)}
        notes = _notes(layers, named)
        self._has_pictures = util.find_spec("matplotlib") is not None
        if not self._has_pictures:
            notes.append(
                Note(
                    "The report has no pictures, because matplotlib is not installed.",
                    "no_pictures",
                )
            )
        self._stated = self.everyone if self.bound_applies else None
        terms = self._with_effects(
            [replace(statement_of(self._stated).term, se=np.nan)] if self._stated else []
        )
        super().__init__(layers.facts, notes, terms, layers.alpha)
        self.pvalues = self._by_term("pvalue")
        sections = write_sections(layers, pictures=False)
        self.answers = pd.DataFrame(
            [(s.heading, s.answer, s.brief_assumption) for s in sections],
            columns=["question", "answer", "assumes"],
        )
        facts, self._call = layers.facts, call
        treatment = f"{facts.arm} against {facts.control}" if facts.arm else facts.treatment
        self._title = f"{facts.outcome} and {treatment}: a layered analysis"

    @cached_property
    def html(self) -> str:
        """The whole page. Its pictures are drawn when it is first read, saved or displayed."""
        return page.document(self._title, self._body)

    @cached_property
    def _body(self) -> str:
        """The page's content. Its pictures take most of a small report's time."""
        layers, pictures = self._source, self._has_pictures
        sections = write_sections(layers, pictures=pictures)
        lead = (
            "The steps assume more as they go, so a reader can stop where that stops being "
            f"credible. Each interval holds at {level(layers.alpha)} on its own; picking the "
            f"tightest afterward would not. Design: {layers.facts.design.rstrip('.')}."
        )
        versions = [f"causalbound {__version__}", f"Python {platform.python_version()}"]
        versions += [f"{name} {metadata.version(name)}" for name in _LIBRARIES]
        the_map = self._map() if pictures else ""
        image, bars = "", opening.bars(layers)
        if pictures and bars:
            draw = partial(opening.draw, bars, layers.facts.outcome, layers.alpha)
            image = page.picture(draw, 1.3 + 0.6 * len(bars), "The effect of treating everyone")
        first = page.Opening(self._opening, image, lead, self._arms)
        return page.body(
            self._title, first, sections, the_map, self.notes, self._call, ", ".join(versions) + "."
        )

    def __getstate__(self) -> dict[str, Any]:
        # A pickle holds the page, because it may be opened with no matplotlib, or with other
        # versions than those that the page must name.
        return vars(self) | {"_body": self._body}

    @property
    def spillover_test(self) -> RandomizationResult | None:
        """The test of no spillover by focal units. It is run when first asked for."""
        return _done(self._source.spillover_test)

    def _map(self) -> str:
        if self._last is None or (layout := statement_of(self._last).layout) is None:
            return ""
        name = "Schedule" if is_in_time(layout) else "Map"
        return f"<h2>The {name.lower()}</h2>\n" + page.picture(
            lambda ax: self.plot("map", ax=ax), 6, f"{name} of the treated and the exposed units"
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the page. If that fails, an existing file stays as it was."""
        write_whole(path, self.html)

    def _repr_html_(self) -> str:
        return self._body

    def _outline(self) -> Outline:
        rows = []
        for name, layer in self._layers.items():
            shown = self.guarded.get(_GUARDED.get(name, ""), layer)
            if isinstance(shown, Interval) and (self.bound_applies or shown is self.contrast):
                label = f"{name}: {shown.params.index[0]}{'' if shown is layer else ', guarded'}"
                rows.append([label, *outline_of(shown).rows[0][1:]])
        answers = [
            [f"{k}. {row.question}", ". Assumes: ".join(filter(None, row[1:]))]
            for k, row in enumerate(self.answers.itertuples(index=False), 1)
        ]
        steps = Grid("", [], [[label.rstrip("?"), text] for label, text in answers], facts=True)
        facts, finding = self._facts.lines(), self._opening
        if self._last and self.bound_applies:
            facts, finding = self._closing(self._last)
        return Outline(
            "Layered analysis",
            [("In brief", self._opening), *facts],
            headings(self.alpha) if rows else [],
            rows,
            self.notes,
            finding,
            (steps, *self._arms),
        )

    def _closing(self, last: BoundResult) -> tuple[list[tuple[str, str]], str]:
        """The facts of the last bound, and the sentence that ends a summary."""
        facts = dict(outline_of(last).facts)
        finding = statement_of(last).finding(against=self._evidence)
        before = statement_of(self.monotone or last)
        if facts.pop("Guarded bound", None):
            facts["Method"] = f"guarded, in place of {last.method}, which drew a warning"
        if last.target == "effect":
            finding = self._opening
        elif statement_of(last).moot and not before.moot:
            finding += f" Step 3, with no exposure, gives {before.quote(before.stated)}."
        return list(facts.items()), finding

    def to_frame(self, layers: WhichLayers = "intervals") -> pd.DataFrame:
        """A row for the contrast and for each bound. ``"all"`` adds the tests, the effects, any
        guarded bounds and the opening one. This is the way to keep the numbers."""
        check_choice("layers", layers, get_args(WhichLayers))
        wanted = {name: self._layers[name] for name in _INTERVALS if name in self._layers}
        if self.effects and self._facts.missing == "trim":
            wanted["Effects"] = self.effects
        if layers == "all":
            # The rows of earlier releases keep their places.
            found = self._layers | {"Spillover test": self.spillover_test}
            wanted = {name: layer for name in _EARLIER if (layer := found.get(name))}
            for name, key in _GUARDED.items():
                wanted |= {f"{name}, guarded": self.guarded[key]} if key in self.guarded else {}
            wanted |= self._layers
        rows = [
            {"layer": name.lower()} | row
            for name, layer in wanted.items()
            for row in layer.to_frame().to_dict("records")
        ]
        later = {t.label for t in self._terms if t.kind == "direct"} - {"direct"}
        return pd.DataFrame(sorted(rows, key=lambda row: row["term"] in later))

    def _with_effects(self, everyone: Iterable[Term]) -> list[Term]:
        """The bound's estimate and count would pass for those of the effect, so it has none."""
        first = [replace(t, label="everyone", value=np.nan, nobs=0) for t in everyone]
        return [*first, *((findings_of(self.effects).terms or ()) if self.effects else ())]

    @cached_property
    def _findings(self) -> Findings:
        named = {"the effects": self.effects, "the bound on treating everyone": self._stated}
        assumed = [f"for {k}, {findings_of(layer).assumed}" for k, layer in named.items() if layer]
        bound = findings_of(self._stated) if self._stated else Findings(self._facts)
        terms = tuple(self._with_effects(bound.terms or ()))
        against = self._evidence.clause() if self._evidence else ""
        return Findings(self._facts, terms, "; and, ".join(assumed), against, bound.moot)

    def plot(self, kind: Picture = "outcomes", *, ax: Axes | None = None) -> Axes:
        """The plot of the last bound."""
        if self._last is None:
            raise Refusal(
                "This report has no bound to draw. Call plot() on its effects or its tests."
            )
        return self._last.plot(kind, ax=ax)

    def __repr__(self) -> str:
        return f"<Report of {len(self._layers)} analyses; save(path) writes the page>"


def is_focal_pending(report: Report) -> bool:
    """Whether the focal test is yet to be run, as the page has the links test in its place."""
    return report.links_test is not None and callable(report._source.focal_test)


def _notes(layers: Layers, named: dict[str, Any]) -> list[Note]:
    """Those of the layers that the page states. The last bound's come first, as it closes a
    summary."""
    unstated = {"Links test" if layers.only_focal else "Spillover test"}
    if layers.objection:
        unstated |= {*_GUARDED, "Everyone"}
    order = sorted(
        named.keys() - unstated, key=lambda name: (name != "Exposure", list(named).index(name))
    )
    done = [(name, named[name].notes) for name in order if isinstance(named[name], Result)]
    notes = [layers.evidence.note] if layers.evidence else []
    notes += [note for note in attributed(done) if note.code != "monotonicity"]
    step, everyone = layers.monotone, layers.everyone
    if isinstance(step, BoundResult) and isinstance(everyone, BoundResult):
        text = (
            "Steps 3 and 4 give each arm a margin of its own, so they differ from the opening "
            f"bound, which has one for both. joint={TRUE} uses that throughout."
        )
        if step.target == "effect" and everyone.joint > step.joint and not layers.objection:
            notes.append(Note(text, "separate_margins", doubt=False))
    needed = [*_GUARDED, "Subgroups", *(["Effects"] if layers.facts.missing == "worst" else [])]
    for name in order:
        if isinstance(layer := named[name], Skipped) and layer.failed:
            text = f"{name} could not be computed. {layer.reason}"
            notes.append(Note(text, "not_computed", doubt=name in needed, cause=layer.reason))
    return notes


def _done(layer: Any) -> Any:
    return None if isinstance(layer, Skipped) else layer
