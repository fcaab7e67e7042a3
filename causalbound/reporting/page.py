"""The report's HTML: one page, with nothing to fetch."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

from ..output import markup
from ..output.outline import Grid, Outline

# Every rule is scoped, so that a notebook that shows the page keeps its own look.
_STYLE = """
.causalbound { max-width: 44rem; margin: 0 auto; padding: 1rem; color: #1a1a1a; background: #fff;
  font: 16px/1.5 system-ui, sans-serif; overflow-wrap: anywhere; }
.causalbound h1 { font-size: 1.5rem; line-height: 1.25; }
.causalbound h2 { font-size: 1.2rem; margin-top: 2.2rem; border-top: 1px solid #bbb;
  padding-top: .8rem; break-after: avoid; }
.causalbound .finding { background: #eef4f9; border-left: 4px solid #0060a0; padding: .6rem .9rem; }
.causalbound .caution { background: #fdf5e3; border-left: 4px solid #b07800; padding: .6rem .9rem; }
.causalbound .scroll { overflow-x: auto; }
.causalbound table { border-collapse: collapse; width: 100%; font-size: .9rem; margin: .8rem 0; }
.causalbound caption { display: none; }
.causalbound th, .causalbound td { padding: .3rem .4rem; border-bottom: 1px solid #ddd;
  vertical-align: top; }
.causalbound th, .causalbound .scroll td { overflow-wrap: normal; }
.causalbound .scroll tr > * { text-align: right; font-variant-numeric: tabular-nums; }
.causalbound .scroll tr > :first-child { text-align: left; }
.causalbound th[scope=row] { width: 8em; }
.causalbound img { display: block; max-width: 100%; width: 38rem; margin: 1rem auto; }
.causalbound pre { white-space: pre-wrap; background: #f5f5f5; padding: .8rem; font-size: .85rem; }
.causalbound li { margin-bottom: .4rem; }
.causalbound summary { color: #0060a0; cursor: pointer; font-size: .9rem; }
.causalbound .on-paper { display: none; }
.causalbound .answers tr > * { text-align: left; }
.causalbound .answers th[scope=row] { width: 32%; }
.causalbound .answers td:last-child { color: #555; width: 27%; }
@media (max-width: 30rem) {
  .causalbound .answers tr:first-child { display: none; }
  .causalbound .answers tr > :nth-child(n) { display: block; width: auto; border: 0; padding: 0;
    font-size: .95rem; }
  .causalbound .answers tr { display: block; border-bottom: 1px solid #ddd; padding: .4rem 0; }
  .causalbound .answers td:last-child:not(:empty)::before { content: "Assumes: "; }
  .causalbound { padding: .6rem; }
  .causalbound table { font-size: .8rem; }
}
@media print {
  .causalbound details { display: none; }
  .causalbound .on-paper { display: block; }
  .causalbound { font-size: 11pt; max-width: none; }
  .causalbound img { width: 13cm; }
  .causalbound img, .causalbound tr, .causalbound p, .causalbound pre { break-inside: avoid; }
}
"""


@dataclass(frozen=True)
class Part:
    """One analysis within a step."""

    finding: str = ""
    remark: str = ""
    outline: Outline | None = None
    picture: str = ""
    """An ``<img>`` element."""
    tabled: bool = True
    """Whether the outline's numbers stand in the open."""


@dataclass(frozen=True)
class Section:
    """One step: a question, its answer, and what that assumes."""

    heading: str
    answer: str
    brief_assumption: str
    assumption: str
    parts: list[Part]


def picture(draw: Callable[[Any], Any], height: float, description: str) -> str:
    """A plot as an inline image. It leaves pyplot's state alone."""
    from matplotlib.figure import Figure

    figure = Figure((5.8, height), layout="constrained")
    draw(figure.subplots())
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=170, bbox_inches="tight", metadata={"Software": None})
    data = base64.b64encode(buffer.getvalue()).decode()
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{data}">'


@dataclass(frozen=True)
class Opening:
    """What comes before the steps."""

    finding: str
    picture: str
    lead: str
    arms: list[Grid]


def body(
    title: str,
    opening: Opening,
    sections: list[Section],
    the_map: str,
    notes: Sequence[str],
    call: str,
    versions: str,
) -> str:
    """The report as an element, which a notebook can show."""
    parts = [
        f"<h1>{escape(title)}</h1>",
        f'<p class="finding">{escape(opening.finding)}</p>',
        opening.picture,
        f"<p>{escape(opening.lead)}</p>",
        _answers(sections),
    ]
    if notes:
        parts.append(
            f'<p class="caution">Read the {"note" if len(notes) == 1 else f"{len(notes)} notes"} '
            "under “Warnings and notes” before quoting a number.</p>"
        )
    parts.append("<h2>The two arms</h2>")
    parts += [f'<div class="scroll">{markup.grid_html(grid)}</div>' for grid in opening.arms]
    if len(opening.arms) == 1:
        parts.append("<p>To see the balance of covariates, add them to the formula.</p>")
    parts += [_section(k, section) for k, section in enumerate(sections, 1)]
    if the_map:
        parts.append(the_map)
    parts += ["<h2>Warnings and notes</h2>", markup.notes_html(notes) or "<p>None.</p>"]
    parts += [
        "<h2>To repeat this analysis</h2>",
        f"<pre>{escape(call)}</pre>",
        f"<p>{escape(versions)}</p>",
    ]
    return framed(parts)


def framed(parts: list[str]) -> str:
    """Elements, inside the one that carries the report's style."""
    content = "\n".join(parts)
    classes = "causalbound tex2jax_ignore mathjax_ignore"
    return f'<style>{_STYLE}</style>\n<div class="{classes}">\n{content}\n</div>'


def document(title: str, content: str) -> str:
    """A whole page around a body."""
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{escape(title)}</title>
</head>
<body>
{content}
</body>
</html>
"""


def _answers(sections: list[Section]) -> str:
    rows = "\n".join(
        f'<tr><th scope="row">{k}. {escape(s.heading)}</th><td>{escape(s.answer)}</td>'
        f"<td>{escape(s.brief_assumption)}</td></tr>"
        for k, s in enumerate(sections, 1)
    )
    head = "".join(f'<th scope="col">{name}</th>' for name in ("Question", "Answer", "Assumes"))
    return f'<table class="answers">\n<tr>{head}</tr>\n{rows}\n</table>'


def _section(number: int, section: Section) -> str:
    lines = [f"<h2>{number}. {escape(section.heading)}</h2>"]
    if section.assumption:
        lines.append(f"<p><strong>Assumption.</strong> {escape(section.assumption)}</p>")
    for part in section.parts:
        if part.finding:
            lines.append(f'<p class="finding">{escape(part.finding)}</p>')
        if part.remark:
            lines.append(f"<p>{escape(part.remark)}</p>")
        if part.outline is None:
            continue
        facts, numbers, *more = part.outline.page().grids
        # A lone row needs no label, and a phone has no room for one.
        skip = int(len(numbers.rows) == 1 and not more)
        numbers = Grid("", numbers.header[skip:], [row[skip:] for row in numbers.rows])
        tables = [
            f'<div class="scroll">{markup.grid_html(grid)}</div>' for grid in (numbers, *more)
        ]
        folded = "\n".join([*tables[part.tabled :], markup.grid_html(facts)])
        lines += [*tables[: part.tabled], part.picture]
        lines.append(f"<details><summary>Technical details</summary>\n{folded}\n</details>")
        # Older browsers cannot be told to print a closed fold, so paper gets a copy.
        lines.append(f'<div class="on-paper">\n{folded}\n</div>')
    return "\n".join(lines)
