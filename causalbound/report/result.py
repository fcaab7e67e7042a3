"""The result of ``report``."""

from __future__ import annotations

import os
import platform
from importlib import metadata, util
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from .._messages import Note, attributed, check_choice
from .._version import __version__
from ..bounds.result import BoundResult
from ..contrasts.result import ContrastResult
from ..effects.result import EffectsResult
from ..output.files import write_whole
from ..output.outline import Grid, Outline, level
from ..output.result import Interval, Result
from ..randomization.result import RandomizationResult
from . import page
from .layers import Layers, Skipped
from .sections import write_sections

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LIBRARIES = ("numpy", "scipy", "pandas", "formulaic", "statsmodels")
_INTERVALS = ("Randomization", "Monotonicity", "Exposure")


class Report(Result):
    """A layered analysis as one HTML page. It displays in a notebook.

    A layer that was not computed is ``None``, and the page says why.

    Attributes
    ----------
    answers : pandas.DataFrame
        The opening table: ``question``, ``answer`` and ``assumes``.
    effect_test, spillover_test : RandomizationResult or None
        Of no effect, and of no spillover.
    contrast : ContrastResult or None
        Between the arms. It needs limits on the outcome.
    monotone, exposed : BoundResult or None
        The bound from each unit's own treatment, and with the exposure.
    guarded : dict of BoundResult
        Under ``"monotone"`` or ``"exposed"``, the guarded bound, where that one drew a warning.
    effects : EffectsResult or None
        What follows if the exposure is the whole story.
    html : str
        The whole page.
    notes : list of str
        Every warning, and remarks that are not warnings.
    """

    def __init__(self, layers: Layers, call: str) -> None:
        self.effect_test: RandomizationResult | None = _done(layers.effect_test)
        self.spillover_test: RandomizationResult | None = _done(layers.spillover_test)
        self.contrast: ContrastResult | None = _done(layers.contrast)
        self.monotone: BoundResult | None = _done(layers.monotone)
        self.exposed: BoundResult | None = _done(layers.exposed)
        self.effects: EffectsResult | None = _done(layers.effects)
        self.guarded, self._last, self._experiment = (
            layers.guarded,
            self.exposed or self.monotone,
            layers.experiment,
        )
        named = {
            "Effect test": layers.effect_test,
            "Randomization": layers.contrast,
            "Spillover test": layers.spillover_test,
            "Monotonicity": layers.monotone,
            "Exposure": layers.exposed,
            "Effects": layers.effects,
        }
        self._layers = {name: layer for name, layer in named.items() if isinstance(layer, Result)}
        notes = attributed([(name, layer._notes) for name, layer in self._layers.items()])
        for name, layer in named.items():
            if isinstance(layer, Skipped) and layer.failed:
                notes.append(
                    Note(f"{name} could not be computed. {layer.reason}", name in _INTERVALS[1:])
                )
        pictures = util.find_spec("matplotlib") is not None
        if not pictures:
            notes.append(Note("The report has no pictures, because matplotlib is not installed."))
        super().__init__(notes)
        sections = write_sections(layers, pictures=pictures)
        self.answers = pd.DataFrame(
            [(s.heading, s.answer, s.brief_assumption) for s in sections],
            columns=["question", "answer", "assumes"],
        )
        experiment = layers.experiment
        title = f"{experiment.outcome_name} and {experiment.treatment_name}: a layered analysis"
        lead = (
            "The steps assume more as they go, so a reader can stop where that stops being "
            f"credible. Each interval holds at {level(layers.alpha)} on its own; picking the "
            f"tightest afterward would not. Design: {layers.design.rstrip('.')}."
        )
        versions = [f"causalbound {__version__}", f"Python {platform.python_version()}"]
        versions += [f"{name} {metadata.version(name)}" for name in _LIBRARIES]
        the_map = self._map() if pictures else ""
        self._body = page.body(
            title, lead, sections, the_map, self.notes, call, ", ".join(versions) + "."
        )
        self.html = page.document(title, self._body)

    def _map(self) -> str:
        if self._last is None or self._last._layout is None:
            return ""
        return page.picture(
            lambda ax: self.plot("map", ax=ax), 6, "Map of the treated and the exposed units"
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the page. If that fails, an existing file stays as it was."""
        write_whole(path, self.html)

    def _repr_html_(self) -> str:
        return self._body

    def _outline(self) -> Outline:
        rows = [
            [f"{name}: {layer._term}", *layer._cells()]
            for name, layer in self._layers.items()
            if isinstance(layer, Interval)
        ]
        answers = [
            [f"{k}. {row.question}", ". Assumes: ".join(filter(None, row[1:]))]
            for k, row in enumerate(self.answers.itertuples(index=False), 1)
        ]
        more = (Grid("", [], [[label.rstrip("?"), text] for label, text in answers], facts=True),)
        last = (
            self._last._outline()
            if self._last
            else Outline(
                "", self._experiment.facts(), [], [], [], "There is no bound; the notes say why."
            )
        )
        header = last.header or (self.contrast._header() if self.contrast else [])
        return Outline("Layered analysis", last.facts, header, rows, self.notes, last.finding, more)

    def to_frame(self, layers: Literal["intervals", "all"] = "intervals") -> pd.DataFrame:
        """A row for the contrast and for each bound. ``"all"`` adds the tests, the effects and any
        guarded bounds. This is the way to keep the numbers."""
        check_choice("layers", layers, ("intervals", "all"))
        wanted = {
            name: layer
            for name, layer in self._layers.items()
            if layers == "all" or name in _INTERVALS
        }
        if layers == "all":
            names = {"monotone": "monotonicity", "exposed": "exposure"}
            wanted |= {f"{names[name]}, guarded": bound for name, bound in self.guarded.items()}
        return pd.DataFrame(
            [
                {"layer": name.lower()} | row
                for name, layer in wanted.items()
                for row in layer.to_frame().to_dict("records")
            ]
        )

    def plot(
        self, kind: Literal["outcomes", "map"] = "outcomes", *, ax: Axes | None = None
    ) -> Axes:
        """The plot of the last bound."""
        if self._last is None:
            raise ValueError(
                "This report has no bound to draw. Call plot() on its effects or its tests."
            )
        return self._last.plot(kind, ax=ax)

    def __repr__(self) -> str:
        return f"<Report of {len(self._layers)} analyses; save(path) writes the page>"


def _done(layer: Any) -> Any:
    return None if isinstance(layer, Skipped) else layer
