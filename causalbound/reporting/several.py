"""The reports of several arms or outcomes, as one page."""

from __future__ import annotations

import os
from functools import cached_property
from html import escape
from importlib import util

from ..output import markup
from ..output.files import write_whole
from ..results.sets import ResultSet
from . import page


class ReportSet(ResultSet):
    """A `ResultSet` of reports. Its page opens with all their effects, side by side."""

    @cached_property
    def _title(self) -> str:
        facts = [each.facts for each in self._family.findings]
        outcomes = ", ".join(dict.fromkeys(each.outcome for each in facts))
        return f"{outcomes} and {facts[0].treatment}: layered analyses"

    @cached_property
    def _body(self) -> str:
        parts = [f"<h1>{escape(self._title)}</h1>"]
        if len(self._family.lines):
            table = self._family.paper_page()
            parts.append(f'<p class="finding">{escape(self._family.finding())}</p>')
            parts += [
                self._picture(outcome)
                for outcome in self._family.lines.outcome.unique()
                if util.find_spec("matplotlib")
            ]
            parts.append(f'<div class="scroll">{markup.grid_html(table.grids[0])}</div>')
            parts += [f"<p>{escape(text)}</p>" for text in table.paragraphs]
        parts.append("<p>Each comparison's own report follows, with no adjustment.</p>")
        return "\n".join([page.framed(parts), *(report._body for report in self.values())])

    def _picture(self, outcome: str) -> str:
        from ..results.forest import draw

        lines = self._family.lines[self._family.lines.outcome == outcome]
        columns = [name for name in self._family.columns if name != "outcome"] or ["term"]
        return page.picture(
            lambda ax: draw(lines, columns, self.alpha, ax),
            1.3 + 0.3 * len(lines),
            f"The effects on {outcome}, with their intervals",
        )

    @property
    def html(self) -> str:
        """The whole page."""
        return page.document(self._title, self._body)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the page. If that fails, an existing file stays as it was."""
        write_whole(path, self.html)

    def _repr_html_(self) -> str:
        return self._body
