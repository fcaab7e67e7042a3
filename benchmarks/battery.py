"""Running one measurement in many worlds, and finding the worst of them honestly."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable
from typing import Any

import joblib
import pandas as pd

import causalbound as cb
from causalbound.bounds.specification import Options, specify
from causalbound.bounds.target import Rehearsed
from causalbound.exposures.mapping import build_one
from causalbound.inputs.reading import read_study

ALPHA = 0.05
Measure = Callable[..., dict[str, float]]
"""From a world's key, a number of draws and a seed, to its figures."""


def rehearsed(
    formula: str, data: pd.DataFrame, layout: Any, *, negative: bool = True, **options: Any
) -> Rehearsed:
    """The package's own estimator, ready for many draws. Its outcomes may be ``negative``."""
    study = read_study(formula, data, None, "raise", treatment="optional")
    spec = specify(study, Options(layout.design, "guarded", **options), negative=negative)
    return Rehearsed(spec, build_one(layout.exposure, study.table))


def in_worlds(measure: Measure, keys: Iterable[tuple], reps: int, seed: int = 1) -> pd.DataFrame:
    keys = list(keys)
    rows = joblib.Parallel(-1)(joblib.delayed(_quietly)(measure, *k, reps, seed) for k in keys)
    return pd.DataFrame(rows, pd.MultiIndex.from_tuples(keys))


def worst_again(
    measure: Measure, figures: pd.Series, reps: int, count: int = 8, *, highest: bool = False
) -> pd.DataFrame:
    """The worst worlds, measured on five times as many fresh draws. The least of many noisy
    figures is too low, and these are not."""
    worst = figures.nlargest(count) if highest else figures.nsmallest(count)
    again = in_worlds(measure, worst.index, 5 * reps, seed=2)
    return again.assign(at_first=worst).sort_values(figures.name, ascending=not highest)


def show(title: str, table: pd.DataFrame | pd.Series) -> None:
    print(f"\n{title}\n{table.round(3).to_string()}", flush=True)


def _quietly(measure: Measure, *arguments: Any) -> dict[str, float]:
    warnings.simplefilter("ignore", cb.CausalBoundWarning)
    return measure(*arguments)
