"""The result of ``report``."""

from __future__ import annotations

import os
import platform
from dataclasses import replace
from importlib import metadata, util
from typing import TYPE_CHECKING, Literal

import pandas as pd

from .._messages import Note, attributed
from .._version import __version__
from ..bounds import wording
from ..bounds.result import BoundResult
from ..contrasts.result import ContrastResult
from ..output.files import write_whole
from ..output.outline import Outline, level
from ..output.result import Interval, Result
from . import page

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LIBRARIES = ("numpy", "scipy", "pandas", "formulaic", "statsmodels")


class Report(Result):
    """A layered analysis as one HTML page. It displays in a notebook."""

    contrast: ContrastResult | None
    """What the randomization alone shows; ``None`` if the outcome has no limits."""
    monotone: BoundResult
    """The bound from each unit's own treatment."""
    exposed: BoundResult | None
    """The bound with the exposure, if one was given."""
    html: str
    """The whole page."""

    def __init__(
        self,
        contrast: ContrastResult | str,
        monotone: BoundResult,
        exposed: BoundResult | None,
        call: str,
    ) -> None:
        self.contrast = None if isinstance(contrast, str) else contrast
        self.monotone, self.exposed = monotone, exposed
        self._last = exposed or monotone
        layers = {"Randomization": self.contrast, "Monotonicity": monotone, "Exposure": exposed}
        self._layers: dict[str, Interval] = {name: layer for name, layer in layers.items() if layer}
        self._pictures = util.find_spec("matplotlib") is not None
        notes = attributed([(name, layer._notes) for name, layer in self._layers.items()])
        if not self._pictures:
            notes.append(Note("The report has no pictures, because matplotlib is not installed."))
        super().__init__(notes)
        experiment = monotone._spec.experiment
        title = f"{experiment.outcome_name} and {experiment.treatment_name}: a layered analysis"
        lead = (
            "Each step below adds something to the one before, so a reader can stop where the "
            f"assumptions stop being credible. Each interval holds at {level(monotone.alpha)} on "
            "its own; picking the tightest afterward would not."
        )
        versions = [f"causalbound {__version__}", f"Python {platform.python_version()}"]
        versions += [f"{name} {metadata.version(name)}" for name in _LIBRARIES]
        sections = [self._randomization(contrast), *self._bounds(), *self._map()]
        self._body = page.body(title, lead, sections, self.notes, call, ", ".join(versions) + ".")
        self.html = page.document(title, self._body)

    def _randomization(self, contrast: ContrastResult | str) -> page.Section:
        heading = "1. What the randomization alone shows"
        if isinstance(contrast, str):
            return page.Section(heading, remark=contrast)
        picture = self._pictures and page.picture(
            lambda ax: contrast.plot(ax=ax), 2.3, "The contrast's interval against zero"
        )
        assumption = (
            "Treatment was assigned as the design below says; spillover may be of any kind."
        )
        return page.Section(
            heading, assumption, contrast._finding(), "", contrast._outline(), picture or ""
        )

    def _bounds(self) -> list[page.Section]:
        spec, monotone = self.monotone._spec, self.monotone
        assumed = wording.assumption(spec, spec.target)
        before = monotone._outline()
        picture = self._pictures and page.picture(
            lambda ax: self._last.plot(ax=ax),
            4.4,
            "Outcomes by exposure, with the bound and the observed mean",
        )
        sections = [
            page.Section(
                "2. What monotonicity adds",
                f"{assumed[0].upper()}{assumed[1:]}, which the data cannot test.",
                monotone._finding(short=True),
                f"The assumption by itself gives {monotone._side_words} {monotone._free_words}; "
                "the bound uses the randomization too.",
                before,
                "" if self.exposed else picture or "",
            )
        ]
        heading = "3. What the exposure adds"
        if self.exposed is None:
            return [*sections, page.Section(heading, remark="No exposure was given.")]
        gain = self.exposed._gain - monotone._gain
        change = (
            f"{'tighter' if gain > 0 else 'looser'} by {monotone._show(abs(gain))} than"
            if gain
            else "the same as"
        )
        outline = self.exposed._outline()
        new_facts = [fact for fact in outline.facts if fact not in before.facts]
        assumption = (
            "The exposure was chosen before the outcomes were seen; it is only a hint, and need "
            "not describe the real spillover."
        )
        remark = f"This bound is {change} that of step 2."
        last = page.Section(
            heading,
            assumption,
            self.exposed._finding(short=True),
            remark,
            replace(outline, facts=new_facts),
            picture or "",
        )
        return [*sections, last]

    def _map(self) -> list[page.Section]:
        if not self._pictures or self._last._layout is None:
            return []
        picture = page.picture(
            lambda ax: self._last.plot("map", ax=ax), 6, "Map of the treated and the exposed units"
        )
        return [page.Section("The map", picture=picture)]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the page. If that fails, an existing file stays as it was."""
        write_whole(path, self.html)

    def _repr_html_(self) -> str:
        return self._body

    def _outline(self) -> Outline:
        rows = [[f"{name}: {layer._term}", *layer._cells()] for name, layer in self._layers.items()]
        return replace(self._last._outline(), title="Layered analysis", rows=rows, notes=self.notes)

    def to_frame(self) -> pd.DataFrame:
        """A row for each layer. This is the way to keep the numbers."""
        rows = [
            {"layer": name.lower()} | layer.to_frame().iloc[0].to_dict()
            for name, layer in self._layers.items()
        ]
        return pd.DataFrame(rows)

    def plot(
        self, kind: Literal["outcomes", "map"] = "outcomes", *, ax: Axes | None = None
    ) -> Axes:
        """The plot of the last layer's bound."""
        return self._last.plot(kind, ax=ax)

    def __repr__(self) -> str:
        return f"<Report of {', '.join(self._layers).lower()}; save(path) writes the page>"
