"""The statsmodels ``Summary`` of a result."""

from __future__ import annotations

from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from . import markup
from .outline import Outline


class ResultSummary(Summary):
    """statsmodels' own writers do not escape, so each format is written here."""

    def __init__(self, outline: Outline) -> None:
        super().__init__()
        self._outline = outline
        self.tables = [
            SimpleTable([list(fact) for fact in outline.facts], title=outline.title),
            SimpleTable(outline.rows, headers=outline.header),
        ]
        self.extra_txt = "\n".join([*outline.notes, outline.finding])

    def __repr__(self) -> str:
        return self.as_text()

    def __reduce__(self) -> tuple[type, tuple[Outline]]:
        return type(self), (self._outline,)

    def as_text(self) -> str:
        return markup.as_text(self._outline)

    def as_html(self) -> str:
        return markup.as_html(self._outline)

    def as_latex(self) -> str:
        return markup.as_latex(self._outline)

    def as_csv(self) -> str:
        return markup.as_csv(self._outline)
