"""Small summaries of a partition, which add up to those of the whole in any order."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._messages import show
from ..numerics.arrays import Floats, Ints
from ..numerics.regression import cross

_NAMED = 5
_STEPS = 2**11
"""Of the grid, in each doubling of a value."""


def added(first: Any, second: Any) -> Any:
    """The sum of two summaries: numbers, arrays, those below, or dicts or tuples of them."""
    if isinstance(first, dict):
        return {key: added(value, second[key]) for key, value in first.items()}
    if isinstance(first, tuple):
        return tuple(map(added, first, second))
    return first + second


@dataclass(frozen=True)
class Span:
    """The least and the most of some values, or of each of their columns."""

    low: Any
    high: Any

    @classmethod
    def of(cls, values: Floats) -> Span:
        """With no values, it runs from infinity down to minus infinity."""
        values = np.asarray(values, float)
        return cls(values.min(axis=0, initial=np.inf), values.max(axis=0, initial=-np.inf))

    def __add__(self, other: Span) -> Span:
        return Span(np.minimum(self.low, other.low), np.maximum(self.high, other.high))


@dataclass(frozen=True)
class Moments:
    """Weighted means of some columns, and sums of products about those means."""

    n: int
    weight: float
    mean: Floats
    scatter: Floats
    span: Span

    @classmethod
    def of(cls, x: Floats, weight: Floats | None = None) -> Moments:
        """Rows of weight 0 are not counted."""
        if weight is None:
            weight = np.ones(len(x))
        x, weight = x[weight > 0], weight[weight > 0]
        mean = cross(x, weight / weight.sum())
        centered = x - mean
        scatter = cross(centered, weight[:, None] * centered)
        return cls(len(x), float(weight.sum()), mean, scatter, Span.of(x))

    def __add__(self, other: Moments) -> Moments:
        if not (self.n and other.n):
            return self if self.n else other
        weight, gap = self.weight + other.weight, other.mean - self.mean
        share = other.weight / weight
        scatter = self.scatter + other.scatter + np.outer(gap, gap) * self.weight * share
        mean = self.mean + gap * share
        return Moments(self.n + other.n, weight, mean, scatter, self.span + other.span)

    @property
    def covariance(self) -> Floats:
        """The scatter for each unit of weight."""
        return self.scatter / self.weight


@dataclass(frozen=True)
class Products:
    """A few rows whose columns have the same inner products as those of many."""

    rows: Floats

    @classmethod
    def of(cls, *columns: Floats) -> Products:
        """For matrices that have the same rows, side by side."""
        x = np.hstack(columns)
        return cls(np.asarray(np.linalg.qr(x, mode="r")) if x.size else x[:0])

    def __add__(self, other: Products) -> Products:
        return Products.of(np.vstack([self.rows, other.rows]))


@dataclass(frozen=True)
class Tally:
    """Sums of some columns for each distinct key."""

    keys: Any
    sums: Floats

    @classmethod
    def of(cls, keys: Any, *columns: Floats) -> Tally:
        """From a key and the columns' values for each row."""
        distinct, which = np.unique(keys, return_inverse=True)
        sums = [np.bincount(which, column, len(distinct)) for column in columns]
        return cls(distinct, np.column_stack(sums).astype(float))

    def __add__(self, other: Tally) -> Tally:
        return Tally.of(np.append(self.keys, other.keys), *np.vstack([self.sums, other.sums]).T)


def on_grid(values: Floats) -> tuple[Floats, Floats]:
    """The points on either side of each value, of a grid whose steps are under a part in 2,000.
    A `Tally` by those has a size that does not grow with the number of units."""
    fraction, power = np.frexp(values)
    below = np.floor(fraction * 2 * _STEPS)
    return np.ldexp(below / (2 * _STEPS), power), np.ldexp((below + 1) / (2 * _STEPS), power)


@dataclass(frozen=True)
class Lowest:
    """The values with the lowest few keys: a random sample, if the keys are hashes."""

    keys: Ints
    values: Floats
    size: int

    @classmethod
    def of(cls, keys: Ints, values: Floats, size: int) -> Lowest:
        """At most ``size`` of the values."""
        at = np.argpartition(keys, size)[:size] if len(keys) > size else np.arange(len(keys))
        at = at[np.argsort(keys[at])]
        return cls(keys[at], values[at], size)

    def __add__(self, other: Lowest) -> Lowest:
        """A key that both have is kept once."""
        keys, at = np.unique(np.append(self.keys, other.keys), return_index=True)
        values = np.append(self.values, other.values)[at]
        return Lowest(keys[: self.size], values[: self.size], self.size)


@dataclass(frozen=True)
class Offenders:
    """How many values are wrong, and the first few in sorted order, for a message."""

    n: int = 0
    first: tuple[Any, ...] = ()

    @classmethod
    def of(cls, values: Any) -> Offenders:
        """From a pandas Series, in which each distinct value counts once."""
        distinct = values.drop_duplicates().sort_values()
        return cls(len(distinct), tuple(distinct.iloc[:_NAMED].tolist()))

    def __add__(self, other: Offenders) -> Offenders:
        return Offenders(self.n + other.n, tuple(sorted({*self.first, *other.first})[:_NAMED]))

    def __str__(self) -> str:
        more = self.n - len(self.first)
        return ", ".join(map(show, self.first)) + (f" and {more:,} more" if more else "")
