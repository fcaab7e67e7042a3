"""The report's HTML: one page, with nothing to fetch."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable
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
@media (max-width: 30rem) {
  .causalbound { padding: .6rem; }
  .causalbound table { font-size: .8rem; }
}
@media print {
  .causalbound { font-size: 11pt; max-width: none; }
  .causalbound img { width: 13cm; }
  .causalbound img, .causalbound tr, .causalbound p, .causalbound pre { break-inside: avoid; }
}
"""


@dataclass(frozen=True)
class Section:
    heading: str
    assumption: str = ""
    finding: str = ""
    remark: str = ""
    outline: Outline | None = None
    picture: str = ""
    """An ``<img>`` element."""


def picture(draw: Callable[[Any], Any], height: float, description: str) -> str:
    """A plot as an inline image. It leaves pyplot's state alone."""
    from matplotlib.figure import Figure

    figure = Figure((5.8, height), layout="constrained")
    draw(figure.subplots())
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=170, bbox_inches="tight", metadata={"Software": None})
    data = base64.b64encode(buffer.getvalue()).decode()
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{data}">'


def body(
    title: str, lead: str, sections: list[Section], notes: list[str], call: str, versions: str
) -> str:
    parts = [f"<h1>{escape(title)}</h1>", f"<p>{escape(lead)}</p>"]
    if notes:
        parts.append(
            f'<p class="caution">Read the {"note" if len(notes) == 1 else f"{len(notes)} notes"} '
            "under “Warnings and notes” before quoting a number.</p>"
        )
    parts += map(_section, sections)
    parts += ["<h2>Warnings and notes</h2>", markup.notes_html(notes) or "<p>None.</p>"]
    parts += [
        "<h2>To repeat this analysis</h2>",
        f"<pre>{escape(call)}</pre>",
        f"<p>{escape(versions)}</p>",
    ]
    content = "\n".join(parts)
    classes = "causalbound tex2jax_ignore mathjax_ignore"
    return f'<style>{_STYLE}</style>\n<div class="{classes}">\n{content}\n</div>'


def document(title: str, content: str) -> str:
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


def _section(section: Section) -> str:
    parts = [f"<h2>{escape(section.heading)}</h2>"]
    if section.assumption:
        parts.append(f"<p><strong>Assumption.</strong> {escape(section.assumption)}</p>")
    if section.finding:
        parts.append(f'<p class="finding">{escape(section.finding)}</p>')
    if section.remark:
        parts.append(f"<p>{escape(section.remark)}</p>")
    if section.outline:
        # A lone row needs no label, and a phone has no room for one.
        skip = int(len(section.outline.rows) == 1)
        rows = [row[skip:] for row in section.outline.rows]
        grid = markup.grid_html(Grid("", section.outline.header[skip:], rows))
        parts.append(f'<div class="scroll">{grid}</div>')
    parts.append(section.picture)
    if section.outline and section.outline.facts:
        parts.append(markup.grid_html(section.outline.page().grids[0]))
    return "\n".join(parts)
