"""The statsmodels ``Summary`` of a result."""

from __future__ import annotations

from typing import Any

from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from . import markup
from .outline import Grid, Page


class ResultSummary(Summary):
    """What ``summary()`` returns.

    It shows whatever ``tables`` and ``extra_txt`` hold. statsmodels' own writers do not escape, so
    each format is written here.
    """

    def __init__(self, page: Page) -> None:
        super().__init__()
        self.tables = [_table(grid) for grid in page.grids]
        self._notes = list(page.notes)
        self.extra_txt = self._numbered() + "\n".join(
            text.replace("\n", " ") for text in page.paragraphs
        )

    def __repr__(self) -> str:
        return self.as_text()

    def __reduce__(self) -> tuple[type, tuple[Page]]:
        return type(self), (self._page(),)

    def as_text(self) -> str:
        """Aligned columns, for a terminal."""
        return markup.as_text(self._page())

    def as_html(self) -> str:
        """An HTML fragment, with users' text escaped."""
        return markup.as_html(self._page())

    def as_latex(self) -> str:
        """LaTeX tables and paragraphs, with users' text escaped."""
        return markup.as_latex(self._page())

    def as_csv(self) -> str:
        """Rows for a spreadsheet, with no cell that would run as a formula."""
        return markup.as_csv(self._page())

    def _numbered(self) -> str:
        return "".join(f"[{k}] {note}\n" for k, note in enumerate(self._notes, 1))

    def _page(self) -> Page:
        text, notes = self.extra_txt or "", []
        if text.startswith(self._numbered()):
            text, notes = text.removeprefix(self._numbered()), self._notes
        return Page(
            [_grid(table) for table in self.tables],
            notes,
            [line for line in text.split("\n") if line],
        )


def _table(grid: Grid) -> SimpleTable:
    table = SimpleTable(grid.rows, headers=grid.header or None, title=grid.title)
    table.holds_facts = grid.facts
    return table


def _grid(table: SimpleTable) -> Grid:
    rows = [[_text(cell) for cell in row] for row in table]
    width = max(map(len, rows), default=0)
    rows = [row + [""] * (width - len(row)) for row in rows]
    header = rows.pop(0) if rows and table[0].datatype == "header" else []
    facts = getattr(table, "holds_facts", False) and width == 2 and not header
    return Grid(str(table.title or ""), header, rows, facts)


def _text(cell: Any) -> str:
    return str(cell.format(0, "txt")).strip() if hasattr(cell, "datatype") else str(cell)
