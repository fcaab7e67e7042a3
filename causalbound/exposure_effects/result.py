"""The result of ``effects``."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._messages import Note, Refusal, check_alpha, raise_warnings, show
from ..designs.base import Assignment
from ..numerics.arrays import Bools
from ..output.outline import Grid, Outline, level, number, p_value
from ..output.result import Result, need_matplotlib
from ..result_sets.result import Tabled
from .diagnostics import level_notes, no_complier_note, one_arm_note, ruled_out_note, unlike_note
from .estimate import Estimate, name
from .levels import ByDistance, BySaturation, Level
from .sources import Difference, Source

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_METHODS = {"hajek": "Hájek (weighted means)", "ht": "Horvitz–Thompson (weighted totals)"}


class EffectsResult(Result, Tabled):
    """Comparisons between levels of exposure. They hold if the exposure is the whole story.

    Attributes
    ----------
    params, bse, tvalues, pvalues : pandas.Series
        For each comparison, as in statsmodels. NaN comes with its reason in ``notes``. Where lost
        outcomes leave only two ends, ``to_frame()`` has them as ``estimate_low`` and
        ``estimate_high``.
    means : pandas.DataFrame
        The mean at each level, indexed by ``treated`` and ``neighborhood``. ``nobs`` counts the
        units that it is about, and ``n_observed`` those that were at the level. Where
        ``comparable`` is false, it is about other units than some of the rest.
    comparable_means : pandas.DataFrame
        The same, over the units that could have been at any of the levels. The plot shows these.
    alpha, method, average, exposure, probabilities
        As used.
    nobs : int
        The units in ``subset``. A comparison may be about fewer; see ``to_frame()``.
    notes : list of str
        Every warning, and remarks that are not warnings.
    """

    def __init__(
        self,
        source: Source,
        assignment: Assignment,
        method: str,
        average: str,
        alpha: float,
        notes: list[Note],
    ) -> None:
        estimator, levels = source.estimator, source.estimator.levels
        self._source, self._estimator, self._experiment = source, estimator, source.experiment
        self._design, self.alpha, self.method, self.average = (
            assignment.words,
            alpha,
            method,
            average,
        )
        self.exposure, self.probabilities = levels.label, levels.route
        self.nobs = source.experiment.nobs
        wanted = levels.comparisons()
        self._estimates = _comparisons(source, wanted | levels.later_comparisons())
        self._means = [
            source.estimate(key)
            for key in levels.prob
            if key[0] is not None and source.kept(key).any()
        ]
        shown, common = _common(
            {
                mean.levels[0]: source.kept(*mean.levels)
                for mean in self._means
                if not levels.set_apart(mean.levels[0])
            }
        )
        self._comparable = [m.levels[0] in shown and m.nobs == common.sum() for m in self._means]
        alike = [
            mean if same else source.estimate(*mean.levels, among=common)
            for mean, same in zip(self._means, self._comparable, strict=True)
            if mean.levels[0] in shown
        ]
        frame = pd.DataFrame(
            [self._row(e) for e in self._estimates.values()],
            list(self._estimates),
            list(self._row(Estimate((), 0))),
            float,
        )
        self._frame = frame.astype({"nobs": int})
        self.params, self.bse, self.pvalues = (
            frame[c].rename(None) for c in ("estimate", "std_error", "pvalue")
        )
        self.tvalues = self.params / self.bse
        self.means = self._table(self._means).assign(comparable=self._comparable)
        self.comparable_means = self._table(alike)
        self._shown, self._shown_means, on_rows = self._estimates, self._means, []
        if ruled_out := [term for term in wanted if term not in self._estimates]:
            on_rows = [ruled_out_note(ruled_out, only=not self._estimates)]
        if within := self._within_one_arm():
            by_design = len(within) == len(self._estimates)
            self._shown, self._shown_means = within, [m for m in self._means if self._in_arm(m)]
            on_rows = [one_arm_note(self._experiment, [*within], by_design=by_design)]
            if not by_design and not self._experiment.group:
                # That note gives the cause of whatever else makes the draw look unlikely.
                notes = [note for note in notes if note.code != "unlikely_draw"]
        if source.received is not None and not self._has_compliers:
            on_rows.append(no_complier_note())
        super().__init__(
            [
                *notes,
                *estimator.notes,
                *level_notes(self._shown_means, levels),
                *source.notes(self._shown, alpha),
                *on_rows,
                *([] if all(self._comparable) else [unlike_note(self._means, alike, levels)]),
                *(() if within and isinstance(levels, ByDistance) else levels.notes),
            ]
        )

    def _in_arm(self, estimate: Estimate) -> bool:
        """Whether its levels are all of the one arm that the averaged units are in."""
        return all(own == (self._experiment.counts[1] > 0) for own, _ in estimate.levels)

    def _within_one_arm(self) -> dict[str, Estimate]:
        """The comparisons that are left if every averaged unit is in the same arm."""
        if 0 < self._experiment.counts[1] < self.nobs:
            return {}
        return {term: each for term, each in self._estimates.items() if self._in_arm(each)}

    @property
    def _has_compliers(self) -> bool:
        return any(term.startswith("complier") for term in self._shown)

    def _table(self, means: list[Estimate]) -> pd.DataFrame:
        rows = [self._row(mean) | {"n_observed": mean.seen[0]} for mean in means]
        columns = [*self._row(Estimate((), 0)), "n_observed"]
        index = _index([mean.levels[0] for mean in means])
        return pd.DataFrame(rows, index, columns).drop(columns="pvalue")

    @cached_property
    def levels(self) -> pd.DataFrame:
        """Each row's level, in the columns ``treated`` and ``neighborhood``."""
        found, rows = self._estimator.levels, self._experiment.rows
        values = np.array(found.values, object)[found.hoods.by_row(self._source.draw.place)]
        columns = (
            rows.series(self._experiment.treated * 1, "treated"),
            rows.series(values, "neighborhood", None),
        )
        return pd.DataFrame({c.name: c.array for c in columns}, rows.index).infer_objects()

    @cached_property
    def level_prob(self) -> pd.DataFrame:
        """Each row's chance of each level under the design."""
        found, rows = self._estimator.levels, self._experiment.rows
        keys = [key for key in found.prob if key[0] is not None]
        columns = [rows.expand(found.hoods.by_row(found.prob[key])) for key in keys]
        return pd.DataFrame(np.column_stack(columns), rows.index, _index(keys))

    def conf_int(self, alpha: float | None = None) -> pd.DataFrame:
        """The intervals in columns 0 and 1, at the result's alpha or another."""
        alpha = self.alpha if alpha is None else check_alpha(alpha)
        intervals = [estimate.interval(alpha) for estimate in self._estimates.values()]
        self._estimator.overlap.forget()
        return pd.DataFrame(intervals, list(self._estimates), [0, 1])

    def compare(self, first: tuple[int, Any], second: tuple[int, Any]) -> pd.Series:
        """Any two levels, the first minus the second, as in ``compare((1, "high"), (0, "high"))``.

        Returns
        -------
        pandas.Series
            ``term``, ``estimate``, ``std_error``, ``lower``, ``upper``, ``pvalue``, ``df`` and
            ``nobs``.
        """
        pair = self._level(first), self._level(second)
        term = " - ".join(map(name, pair))
        if pair[0] == pair[1] or not self._source.kept(*pair).any():
            raise Refusal(
                f"There is no comparison {term}: it needs two different levels, and units with a "
                f"real chance of both."
            )
        estimate = self._source.estimate(*pair)
        notes = self._source.notes({term: estimate}, self.alpha)
        self._estimator.overlap.forget()
        raise_warnings(notes)
        return pd.Series({"term": term} | self._row(estimate), name=term)

    def _level(self, given: Any) -> Level:
        known = [key for key in self._estimator.levels.prob if key[0] is not None]
        own, value = given if isinstance(given, tuple | list) and len(given) == 2 else (None, None)
        for key in known:
            close = (
                isinstance(value, float)
                and not isinstance(key[1], str)
                and math.isclose(key[1], value, abs_tol=1e-6)
            )
            if key[0] == own and (close or key[1] == value):
                return key
        raise Refusal(f"{show(given)} is not a level. They are {', '.join(map(name, known))}.")

    def _row(self, estimate: Estimate) -> dict[str, Any]:
        lower, upper = estimate.interval(self.alpha)
        low, high = estimate.ends
        bracketed = self._experiment.missing in ("worst", "trim")
        return {
            "estimate": estimate.value,
            **({"estimate_low": low.value, "estimate_high": high.value} if bracketed else {}),
            "std_error": estimate.se,
            "lower": lower,
            "upper": upper,
            "pvalue": estimate.pvalue,
            "df": estimate.df,
            "nobs": estimate.nobs,
        }

    def _assumption(self, outcome: str = "") -> str:
        """A clause that completes "assuming that ..."."""
        levels, source = self._estimator.levels, self._source
        text = f"a unit's {outcome or self._experiment.outcome_name} depends only on "
        if isinstance(levels, BySaturation):
            text += "treatments within its own cluster"
        elif len(levels.values) == 1:
            text += "its own treatment, with no spillover"
        else:
            text += f"its own treatment and its level under {levels.label}"
        if source.limits is not None:
            within = "{:g} and {:g}".format(*source.limits)
            text += f"; and that lost outcomes lie between {'their limits' if outcome else within}"
        elif self._experiment.missing == "trim":
            text += (
                "; and, of two levels, that the one with fewer losses lost only units that the "
                "other would have lost too. The effects are on the units that neither would lose"
            )
        if self._has_compliers:
            text += (
                "; and, for compliers, that a unit's own assignment matters only through its "
                "take-up, and never lowers that"
            )
            if self._estimator.mechanism.clusters is not None:
                text += ", and that its take-up does nothing to others in its cluster"
        return text

    def _assumed(self) -> str:
        return f"that {self._assumption('outcome')}"

    def _digest(self) -> pd.DataFrame:
        shown = [term in self._shown for term in self._estimates]
        return self.to_frame().assign(reference=self._references, shown=shown)

    @cached_property
    def _references(self) -> list[float]:
        """The mean at each comparison's second level, over the units that it compares."""
        source, means, found = self._source, {mean.levels: mean for mean in self._means}, []
        for first, second in (estimate.levels for estimate in self._estimates.values()):
            if isinstance(source, Difference) or (second,) not in means:
                found.append(math.nan)
            elif (among := source.compared(first, second)).sum() == means[second,].nobs:
                found.append(means[second,].value)
            else:
                found.append(source.estimate(second, among=among).value)
        self._estimator.overlap.forget()
        return found

    def _glossary(self) -> str:
        levels, kinds = self._estimator.levels, {term.split(" at ")[0] for term in self._shown}
        meanings = {
            "direct": "treated against untreated, with the least exposure",
            "spillover": "more exposure against the least, among the untreated",
            "total": "treated with more exposure, against untreated with the least",
            "overall": "whole clusters, against those at the lowest saturation",
            "complier": "the direct effect, over the change that it made in take-up",
        }
        if len(levels.values) == 1:
            meanings["direct"] = "treated against untreated"
        elif isinstance(levels, ByDistance):
            meanings["direct"] = (
                "treated units, with whatever spillover they got from one another, against "
                "untreated units far from any treated one"
            )
        return " ".join(
            f"{kind.capitalize()}: {words}." for kind, words in meanings.items() if kind in kinds
        )

    def _headlines(self) -> list[str]:
        found = {}
        levels = self._estimator.levels
        rings = isinstance(levels, ByDistance)
        for term, estimate in self._shown.items():
            if not term.startswith("complier") and any(map(levels.set_apart, estimate.levels)):
                continue
            words = "direct plus spillover on the treated" if rings and term == "direct" else term
            words += "," if words[-1].isdigit() else ""
            if not estimate.failure:
                value, _, lower, upper = self._cells(estimate)
                value = value if estimate.ends[0] is estimate else f"from {value}"
                found[term] = f"{words} {value} ({lower} to {upper})"
            elif not math.isnan(estimate.noisiest.value):
                found[term] = f"{words} {_value(estimate)} (no interval)"
        if "spillover" in found:
            found.pop("spillover on treated", None)
        return list(found.values())

    def _finding(self, *, short: bool = False) -> str:
        parts = self._headlines()
        if not parts:
            return "No comparison could be estimated; the notes say why."
        experiment = self._experiment
        where = f" where {experiment.group}" if experiment.group else ""
        if arms := experiment.arms:
            where += f", of {arms.name(arms.arm)} against {arms.name(arms.control)}"
        found = (
            f"Effects on {self._experiment.outcome_name}{where}, each with its {level(self.alpha)} "
            f"interval: {'; '.join(parts)}"
        )
        return f"{found}." if short else f"{found}, assuming that {self._assumption()}."

    def _cells(self, estimate: Estimate) -> list[str]:
        se = estimate.noisiest.se
        ends = (number(end, se) for end in estimate.interval(self.alpha))
        return [_value(estimate, se), number(estimate.se), *ends]

    def _outline(self) -> Outline:
        cells = self._cells
        experiment = self._experiment
        pairs = (
            f"{term} = {' - '.join(map(name, e.levels))}"
            for term, e in self._shown.items()
            if not term.startswith("complier")
        )
        facts = [
            *experiment.facts(),
            *self._estimator.levels.facts(),
            ("Design", self._design),
            ("Probabilities", self.probabilities),
            ("Method", f"{_METHODS[self.method]}, averaged over {self.average}"),
            *experiment.unit_facts(),
            ("Comparisons", f"{'; '.join(pairs) or 'none'}. {self._glossary()}"),
        ]
        columns = [
            "estimate",
            "std. error",
            f"{level(self.alpha)} lower",
            f"{level(self.alpha)} upper",
        ]
        rows = [
            [term, *cells(e), p_value(e.pvalue), f"{e.nobs:,}"] for term, e in self._shown.items()
        ]
        means = [
            [name(m.levels[0]), *cells(m), f"{m.seen[0]:,}", f"{m.nobs:,}{'' if same else '*'}"]
            for m, same in zip(self._means, self._comparable, strict=True)
            if m in self._shown_means
        ]
        if not all(self._comparable):
            words = (
                "Those marked * are about units that cannot all reach every level; see the notes"
            )
            facts.append(("Means", words))
        table = Grid("", ["Level (own, others)", "mean", *columns[1:], "seen", "units"], means)
        return Outline(
            "Direct and spillover effects",
            facts,
            ["", *columns, "p", "units"],
            rows,
            self.notes,
            self._finding(),
            (table,),
        )

    def to_frame(self) -> pd.DataFrame:
        """A row for each comparison. With ``means``, this is the way to keep a result."""
        experiment = self._experiment
        return (
            self._frame.rename_axis("term")
            .reset_index()
            .assign(
                alpha=self.alpha,
                method=self.method,
                average=self.average,
                outcome=experiment.outcome_name,
                treatment=experiment.treatment_name,
                exposure=self.exposure,
                design=self._design,
                notes="\n".join(self.notes),
            )
        )

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw ``comparable_means`` with their intervals, by own treatment."""
        need_matplotlib()
        from .plot import draw

        title = f"Means by level, with {level(self.alpha)} intervals\n{self.exposure}"
        if not all(self._comparable):
            title += (
                f"\nAmong the {self.comparable_means.nobs.iloc[0]:,} units that could be at each"
            )
        return draw(
            self.comparable_means,
            title,
            self._estimator.levels.axis,
            f"Mean {self._experiment.outcome_name}",
            ax,
        )

    def __repr__(self) -> str:
        found = [
            f"{term} {_value(e)}"
            for term, e in self._shown.items()
            if term != "spillover on treated" or len(self._shown) == 1
        ]
        return (
            f"<EffectsResult: "
            f"{', '.join([*found[:3], '...'] if len(found) > 3 else found) or 'no comparison'}>"
        )


def _comparisons(source: Source, pairs: dict[str, tuple[Level, Level]]) -> dict[str, Estimate]:
    """Those that the design allows; and then, with take-up, each direct one for compliers."""
    pairs = {term: pair for term, pair in pairs.items() if source.kept(*pair).any()}
    found = {term: source.estimate(*pair) for term, pair in pairs.items()}
    if source.received is None:
        return found
    if isinstance(source.estimator.levels, ByDistance):
        raise Refusal(
            'received= cannot be combined with rings(), whose "direct" includes spillover that '
            "take-up does not explain. Use radius() with counts=[1]."
        )
    return found | {
        term.replace("direct", "complier"): source.complier(*pair)
        for term, pair in pairs.items()
        if term.startswith("direct")
    }


def _common(possible: dict[Level, Bools]) -> tuple[set[Level], Bools]:
    """The units that have a real chance of all these levels. A level is passed over if it would
    leave fewer than a tenth of those of the widest."""
    if not possible:
        return set(), np.zeros(0, bool)
    widest, *others = sorted(possible, key=lambda level: -possible[level].sum())
    chosen, units = {widest}, possible[widest]
    for each in others:
        if 10 * (units & possible[each]).sum() >= possible[widest].sum():
            chosen, units = chosen | {each}, units & possible[each]
    return chosen, units


def _value(estimate: Estimate, precision: float = math.nan) -> str:
    """One number, or the two ends."""
    return " to ".join(dict.fromkeys(number(end.value, precision) for end in estimate.ends))


def _index(levels: list[Level]) -> pd.MultiIndex:
    return pd.MultiIndex.from_tuples(levels, names=["treated", "neighborhood"])
