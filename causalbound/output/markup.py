"""An outline as text, HTML, LaTeX and CSV. Users' text stays text in each."""

from __future__ import annotations

import csv
import io
import re
import textwrap
from html import escape

from .outline import Outline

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


def as_text(outline: Outline) -> str:
    grid = [[_one_line(cell) for cell in row] for row in (outline.header, *outline.rows)]
    widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
    width = max(_WIDTH, sum(widths) + 2 * (len(widths) - 1))
    spare = (width - sum(widths)) // (len(widths) - 1)
    widths = [widths[0], *(each + spare for each in widths[1:])]
    widths[0] += width - sum(widths)
    table = [row[0].ljust(widths[0]) + "".join(map(str.rjust, row[1:], widths[1:])) for row in grid]

    def wrap(text: str, lead: str = "") -> str:
        return textwrap.fill(
            _one_line(text),
            width,
            initial_indent=lead,
            subsequent_indent=" " * len(lead),
            break_long_words=False,
            break_on_hyphens=False,
        )

    margin = max(len(label) for label, _ in outline.facts) + 3
    lines = [outline.title.center(width).rstrip(), "=" * width]
    lines += [wrap(value, f"{label}:".ljust(margin)) for label, value in outline.facts]
    lines += ["=" * width, table[0], "-" * width, *table[1:], "=" * width]
    if outline.notes:
        lines += ["Notes:", *(wrap(note, f"[{k}] ") for k, note in enumerate(outline.notes, 1))]
    return "\n".join([*lines, "", wrap(outline.finding)])


def facts_html(outline: Outline) -> str:
    rows = "\n".join(
        f'<tr><th scope="row" style="text-align:left">{escape(label)}</th>'
        f'<td style="text-align:left">{escape(value)}</td></tr>'
        for label, value in outline.facts
    )
    return (
        f'<table class="simpletable">\n<caption>{escape(outline.title)}</caption>\n{rows}\n</table>'
    )


def grid_html(header: list[str], rows: list[list[str]]) -> str:
    head = "".join(f'<th scope="col">{escape(cell)}</th>' for cell in header)
    body = "\n".join(
        "<tr>" + "".join(f"<td>{escape(cell)}</td>" for cell in row) + "</tr>" for row in rows
    )
    return f'<table class="simpletable">\n<tr>{head}</tr>\n{body}\n</table>'


def notes_html(notes: list[str]) -> str:
    return "<ol>" + "".join(f"<li>{escape(note)}</li>" for note in notes) + "</ol>" if notes else ""


def as_html(outline: Outline) -> str:
    tables = facts_html(outline), grid_html(outline.header, outline.rows)
    # The classes keep a notebook from reading text between dollar signs as mathematics.
    body = "\n".join([*tables, notes_html(outline.notes), f"<p>{escape(outline.finding)}</p>"])
    return f'<div class="tex2jax_ignore mathjax_ignore">\n{body}\n</div>'


def as_latex(outline: Outline) -> str:
    def text(value: str) -> str:
        return _one_line(value).translate(_LATEX)

    def row(cells: list[str] | tuple[str, ...]) -> str:
        # The braces keep a leading [ or * from being read as an option of the line break before.
        return "{}" + " & ".join(map(text, cells)) + r" \\"

    title = rf"\multicolumn{{2}}{{c}}{{\textbf{{{text(outline.title)}}}}} \\"
    lines = [r"\begin{center}", r"\begin{tabular}{lp{0.65\linewidth}}", title]
    lines += [r"\hline", *map(row, outline.facts), r"\hline"]
    lines += [
        r"\end{tabular}\par\smallskip",
        rf"\begin{{tabular}}{{l{'r' * (len(outline.header) - 1)}}}",
    ]
    lines += [r"\hline", row(outline.header), r"\hline", *map(row, outline.rows), r"\hline"]
    lines += [r"\end{tabular}", r"\end{center}"]
    paragraphs = [f"Note {k}. {note}" for k, note in enumerate(outline.notes, 1)] + [
        outline.finding
    ]
    return "\n\n".join(["\n".join(lines), *map(text, paragraphs)])


def as_csv(outline: Outline) -> str:
    rows = [[outline.title], *map(list, outline.facts), outline.header, *outline.rows]
    rows += [["Note", note] for note in outline.notes] + [["Finding", outline.finding]]
    width = max(map(len, rows))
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
