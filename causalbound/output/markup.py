"""A summary as text, HTML, LaTeX and CSV. Users' text stays text in each."""

from __future__ import annotations

import csv
import io
import re
import textwrap
from collections.abc import Sequence
from functools import partial
from html import escape

from .outline import Grid, Page

_WIDTH = 78
_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        '"': "''",
    }
)


def as_text(page: Page) -> str:
    """The page in aligned columns, for a terminal."""
    tables = [[list(map(_one_line, row)) for row in _all_rows(grid)] for grid in page.grids]
    widths = [[max(map(len, column)) for column in zip(*rows, strict=True)] for rows in tables]
    unwrapped = [w for w, grid in zip(widths, page.grids, strict=True) if not grid.facts]
    width = max([_WIDTH, *(sum(w) + 2 * len(w) - 2 for w in unwrapped)])
    fill = partial(textwrap.fill, width=width, break_long_words=False, break_on_hyphens=False)

    def wrap(text: str, lead: str = "") -> str:
        return fill(_one_line(text), initial_indent=lead, subsequent_indent=" " * len(lead))

    lines: list[str] = []
    for grid, rows, sizes in zip(page.grids, tables, widths, strict=True):
        if grid.title:
            lines += [_one_line(grid.title).center(width).rstrip(), "=" * width]
        elif not lines:
            lines.append("=" * width)
        if grid.facts:
            lines += [wrap(value, f"{label}:".ljust(sizes[0] + 3)) for label, value in rows]
        elif rows:
            spare = (width - sum(sizes)) // max(len(sizes) - 1, 1)
            rest = [each + spare for each in sizes[1:]]
            body = [
                row[0].ljust(width - sum(rest)) + "".join(map(str.rjust, row[1:], rest))
                for row in rows
            ]
            lines += [body[0], "-" * width, *body[1:]] if grid.header else body
        lines.append("=" * width)
    if page.notes:
        lines += ["Notes:", *(wrap(note, f"[{k}] ") for k, note in enumerate(page.notes, 1))]
    return "\n".join([*lines, "", *map(wrap, page.paragraphs)])


def _all_rows(grid: Grid) -> list[list[str]]:
    return [grid.header, *grid.rows] if grid.header else grid.rows


def grid_html(grid: Grid) -> str:
    """One table as HTML, with its text escaped."""
    left = ' style="text-align:left"'
    lines = [f"<caption>{escape(grid.title)}</caption>"] if grid.title else []
    if grid.header:
        cells = "".join(f'<th scope="col">{escape(cell)}</th>' for cell in grid.header)
        lines.append(f"<tr>{cells}</tr>")
    for row in grid.rows:
        if grid.facts:
            name, fact = escape(row[0]), escape(row[1])
            lines.append(f'<tr><th scope="row"{left}>{name}</th><td{left}>{fact}</td></tr>')
        else:
            lines.append("<tr>" + "".join(f"<td>{escape(cell)}</td>" for cell in row) + "</tr>")
    return "\n".join(['<table class="simpletable">', *lines, "</table>"])


def notes_html(notes: Sequence[str]) -> str:
    """The notes as a numbered HTML list; nothing if there are none."""
    return "<ol>" + "".join(f"<li>{escape(note)}</li>" for note in notes) + "</ol>" if notes else ""


def as_html(page: Page) -> str:
    """The page as an HTML fragment, for a notebook."""
    paragraphs = (f"<p>{escape(text)}</p>" for text in page.paragraphs)
    body = "\n".join([*map(grid_html, page.grids), notes_html(page.notes), *paragraphs])
    # The classes keep a notebook from reading text between dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">\n{body}\n</div>'


def as_latex(page: Page) -> str:
    """The page as LaTeX tables and paragraphs, to paste into a paper."""

    def text(value: str) -> str:
        return _one_line(value).translate(_LATEX)

    def row(cells: list[str] | tuple[str, ...]) -> str:
        # The braces keep a leading [ or * from being read as an option of the line break before.
        return "{}" + " & ".join(map(text, cells)) + r" \\"

    lines = [r"\begin{center}"]
    for grid in page.grids:
        width = max(map(len, _all_rows(grid)), default=1)
        columns = r"lp{0.65\linewidth}" if grid.facts else "l" + "r" * (width - 1)
        lines.append(rf"\begin{{tabular}}{{{columns}}}")
        if grid.title:
            lines.append(rf"\multicolumn{{{width}}}{{c}}{{\textbf{{{text(grid.title)}}}}} \\")
        if grid.header:
            lines += [r"\hline", row(grid.header)]
        lines += [r"\hline", *map(row, grid.rows), r"\hline", r"\end{tabular}\par\smallskip"]
    paragraphs = [f"Note {k}. {note}" for k, note in enumerate(page.notes, 1)] + page.paragraphs
    return "\n\n".join(["\n".join([*lines, r"\end{center}"]), *map(text, paragraphs)])


def as_csv(page: Page) -> str:
    """The page as rows for a spreadsheet, with no cell that would run as a formula."""
    rows = []
    for grid in page.grids:
        if grid.title:
            rows.append([grid.title])
        rows += _all_rows(grid)
    rows += [["Note", note] for note in page.notes]
    rows += [["Finding" if k == 0 else "", text] for k, text in enumerate(page.paragraphs)]
    width = max(map(len, rows), default=0)
    buffer = io.StringIO()
    # Quoting every cell keeps it whole in a spreadsheet that splits at semicolons.
    writer = csv.writer(buffer, lineterminator="\n", quoting=csv.QUOTE_ALL)
    writer.writerows([*map(_inert, row), *[""] * (width - len(row))] for row in rows)
    return buffer.getvalue()


def _inert(cell: str) -> str:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    cell = _one_line(cell)
    is_number = re.fullmatch(r"-(inf|[\d.]+(e[-+]\d+)?)", cell)
    return "'" + cell if cell.lstrip().startswith(("=", "+", "-", "@")) and not is_number else cell


def _one_line(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)
