"""The report's five questions, and how each is answered in words."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from .._messages import Note
from ..bounds import wording
from ..bounds.doubts.evidence import Evidence
from ..bounds.result import BoundResult, statement_of
from ..exposure_effects.result import EffectsResult, effects_findings
from ..exposure_effects.wording import claim
from ..output.outline import Outline, level, p_words
from ..randomization.result import RandomizationResult, words_of
from ..results.base import outline_of
from ..results.sets import ResultSet, family_of
from .layers import Layers, Skipped
from .page import Part, Section, picture

Painter = Callable[[Callable[[Any], Any], float, str], str]

_DESIGN = "Treatment was assigned as the design says. Spillover may be of any kind."


def write_sections(layers: Layers, *, pictures: bool) -> list[Section]:
    """The five steps, in order."""
    draw: Painter = picture if pictures else lambda *_: ""
    first = _test("Did treatment do anything?", layers.effect_test, layers, draw)
    contrast = layers.contrast
    if isinstance(contrast, Skipped):
        more = Part(remark=contrast.reason)
    else:
        image = draw(lambda ax: contrast.plot(ax=ax), 2.3, "The contrast's interval against zero")
        outline = outline_of(contrast)
        more = Part(remark=outline.finding, outline=outline, picture=image)
    last = _effects(layers.effects, draw)
    return [
        replace(first, parts=[*first.parts, more]),
        _test(
            "Does it spill over?",
            layers.spillover_test if layers.only_focal else layers.links_test,
            layers,
            draw,
        ),
        _monotone(layers, draw),
        _exposed(layers, draw),
        replace(last, parts=[*last.parts, *_subgroups(layers.subgroups, draw)]),
    ]


def _subgroups(results: ResultSet | Skipped | None, draw: Painter) -> list[Part]:
    if not isinstance(results, ResultSet):
        return [] if results is None else [Part(remark=results.reason)]
    height = 1.3 + 0.3 * len(family_of(results).lines)
    image = draw(lambda ax: results.plot(ax=ax), height, "The effects in each subgroup")
    remark = "By subgroup. To tell whether two subgroups differ, read the rows of their difference."
    return [Part(family_of(results).finding(), remark, outline_of(results), image)]


def _skipped(heading: str, layer: Skipped) -> Section:
    return Section(
        heading,
        "Could not be computed; see below." if layer.failed else layer.reason,
        "",
        "",
        [Part(remark=layer.reason)],
    )


def _test(
    heading: str, test: RandomizationResult | Skipped, layers: Layers, draw: Painter
) -> Section:
    if isinstance(test, Skipped):
        return _skipped(heading, test)
    image = draw(
        lambda ax: test.plot(ax=ax), 3.2, "The statistic in other assignments, and as observed"
    )
    null, finding = words_of(test, layers.alpha)
    remark = f"If {null}, redrawing the treatment would give the grey results."
    if test.method == "links":
        remark = f"If {null}, the slope would follow about the grey curve."
    verdict = "Yes" if test.pvalue <= layers.alpha else "No clear evidence"
    if verdict == "Yes" and any(layers.facts.lost):
        verdict = "Yes, on the outcome or on who was lost"
        finding += " The test sees only units with an outcome, so it may show who was lost."
    part = Part(finding, remark if image else "", outline_of(test), image, tabled=False)
    return Section(
        heading, f"{verdict} ({p_words(test.pvalue)})", "The randomization alone", _DESIGN, [part]
    )


def _does_not_apply(heading: str, objection: Note) -> Section:
    answer = "The bound does not apply: the data speak against monotonicity"
    return Section(heading, answer, "", "", [Part(f"{answer}.", objection)])


def _monotone(layers: Layers, draw: Painter) -> Section:
    heading, bound = "What monotonicity adds", layers.monotone
    if isinstance(bound, Skipped):
        return _skipped(heading, bound)
    if layers.objection:
        return _does_not_apply(heading, layers.objection)
    said = statement_of(bound)
    assumed = wording.assumption(said.request, bound.target)
    remark = (
        f"The assumption by itself gives {said.quote(said.free_words)}; the bound uses the "
        "randomization too."
    )
    if said.request.on_average and bound.target != "effect":
        remark = "The margin allows for the noise in the outcomes, as well as for the draw."
    answer, parts = _bound(
        bound,
        layers.guarded.get("monotone"),
        layers.evidence,
        remark,
        draw if isinstance(layers.exposed, Skipped) else None,
    )
    verb = "lower" if bound.direction == "decrease" else "raise"
    brief = f"Treatment can only {verb} the {'expected ' if said.request.on_average else ''}outcome"
    return Section(
        heading,
        answer,
        brief,
        f"{assumed[0].upper()}{assumed[1:]}, which the data can speak against, but never prove.",
        parts,
    )


def _exposed(layers: Layers, draw: Painter) -> Section:
    heading, bound, before = "What the exposure adds as a hint", layers.exposed, layers.monotone
    if isinstance(bound, Skipped):
        return _skipped(heading, bound)
    if layers.objection:
        return _does_not_apply(heading, layers.objection)
    remark = ""
    if isinstance(before, BoundResult):
        # Where a guarded bound is the one to publish, it is the one to compare.
        gains = [statement_of(each).gain(safe=True) for each in (bound, before)]
        gain = (
            gains[0] - gains[1]
            if bound.monotone == "average"
            else max(gains[0], 0) - max(gains[1], 0)
        )
        change = (
            f"{'tighter' if gain > 0 else 'looser'} by {statement_of(before).show(abs(gain))} than"
            if gain
            else "the same as"
        )
        remark = f"The bound is {change} that of step 3."
    answer, parts = _bound(bound, layers.guarded.get("exposed"), layers.evidence, remark, draw)
    assumption = (
        "As in step 3, and the exposure was chosen before the outcomes were seen. It need not "
        "describe the real spillover."
    )
    return Section(
        heading, answer, "The same, with the exposure fixed in advance", assumption, parts
    )


def _bound(
    bound: BoundResult,
    guarded: BoundResult | None,
    against: Evidence | None,
    remark: str,
    draw: Painter | None,
) -> tuple[str, list[Part]]:
    said = statement_of(bound)
    outline, finding = outline_of(bound), said.finding(short=True, against=against)
    answer = f"{wording.ROW[bound.target]}: {said.quote(said.stated)}"
    if guarded:
        if not said.moot:
            answer = f"{wording.ROW[bound.target]}: guarded, {said.quote(said.stated)}"
        finding += (
            f' method="{bound.method}" gives {said.quote(said.bound)}, but '
            "this draw may have missed units that carry much of the outcome, and only the guarded "
            "bound allows for that."
        )
        rows = [
            ["guarded", *outline_of(guarded).rows[0][1:]],
            [bound.method, *outline.rows[0][1:]],
            *outline.rows[1:],
        ]
        outline = replace(outline, rows=rows)
    if against:
        answer += f"; but the data {against.verb} monotonicity"
    description = "Outcomes by exposure, with the bound and the observed mean"
    image = draw(lambda ax: bound.plot(ax=ax), 4.4, description) if draw else ""
    return answer, [Part(finding, remark, outline, image)]


def _effects(effects: EffectsResult | Skipped, draw: Painter) -> Section:
    heading = "If the exposure is the whole story"
    if isinstance(effects, Skipped):
        return _skipped(heading, effects)
    found = effects_findings(effects)
    answers = [words[0].upper() + words[1:] for words in found.headlines]
    assumed, whole = found.assumption, outline_of(effects)
    # A phone has no room for every column; the standard errors and p-values fold away with the
    # rest.
    narrow = [[row[0], row[1], *row[3:5]] for row in (whole.header, *whole.rows)]
    outline: Outline = replace(
        whole, header=narrow[0], rows=narrow[1:], more=(whole.page().grids[1], *whole.more)
    )
    image = draw(
        lambda ax: effects.plot(ax=ax),
        4,
        f"The mean at each level, with {level(effects.alpha)} intervals",
    )
    part = Part(claim(found.headlines, found.facts, effects.alpha), found.glossary, outline, image)
    brief = "No spillover beyond the exposure" if found.spills else "No spillover"
    return Section(
        heading,
        "; ".join(answers) or "No comparison could be estimated",
        brief,
        f"{assumed[0].upper()}{assumed[1:]}. This needs no monotonicity.",
        [part],
    )
