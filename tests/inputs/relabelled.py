"""Ways to name and to store the labels 0, 1, 2 and so on."""

import datetime as dt
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

PARIS = ZoneInfo("Europe/Paris")


def _hour(k):
    """The first two are the same hour on a clock in Paris."""
    return dt.datetime(2024, 10, 27, tzinfo=dt.UTC) + dt.timedelta(hours=k)


def _day(k):
    return dt.date(2024, 1, 1) + dt.timedelta(days=k)


# For each naming, the ways to store a label: a function of k, and the dtype of its column.
NAMINGS = {
    "whole": [
        (lambda k: 10**5 * (k + 1), "int64"),
        (lambda k: 10**5 * (k + 1), "UInt32"),
        (lambda k: 10**5 * (k + 1), "float64"),
        (lambda k: f" {10**5 * (k + 1)}.0", object),
        (lambda k: np.format_float_scientific(1e5 * (k + 1), trim="-"), "string"),
        (lambda k: Decimal(f"{10**5 * (k + 1)}.00"), object),
    ],
    "long": [
        (lambda k: 2**60 + k, "int64"),
        (lambda k: 2**60 + k, "uint64"),
        (lambda k: str(2**60 + k), object),
    ],
    "doses": [
        (lambda k: (k + 1) / 10, "float64"),
        (lambda k: (k + 1) / 10, "float32"),
        (lambda k: float(np.float32((k + 1) / 10)), "float64"),
        (lambda k: str((k + 1) / 10), object),
    ],
    "close doses": [(lambda k: (10**9 + k) / 10**10, "float64")],
    "words": [
        (lambda k: f"école {k}, north", object),
        (lambda k: f"e\u0301cole {k}, north\u00a0", "string"),
    ],
    "codes": [(lambda k: f"{k:05}", object), (lambda k: f"{k:05} ", "string")],
    "days": [
        (_day, object),
        (_day, "datetime64[ns]"),
        (_day, "datetime64[us]"),
        (lambda k: str(_day(k)), object),
    ],
    "hours": [
        (_hour, "datetime64[ns, UTC]"),
        (_hour, "datetime64[us, Europe/Paris]"),
        (lambda k: _hour(k).astimezone(PARIS), object),
        (lambda k: _hour(k).astimezone(PARIS).isoformat(), object),
    ],
}


class Relabelling:
    """New names in a random order, which are stored in a random way each time."""

    def __init__(self, naming, n, rng):
        self._ways, self._order, self._rng = NAMINGS[naming], rng.permutation(n), rng

    def column(self, codes):
        """In one dtype, which may be a categorical."""
        make, dtype = self._ways[self._rng.integers(len(self._ways))]
        values = pd.Series([make(int(self._order[k])) for k in codes], dtype=object).astype(dtype)
        # pandas itself merges the repeated hour, if it makes categories of Python's datetimes.
        plain = dtype is object and isinstance(values[0], dt.datetime)
        return values if plain or self._rng.random() < 0.7 else values.astype("category")

    def mixed(self, codes):
        """As if the rows had come from three files."""
        parts = [self.column(part) for part in np.array_split(np.asarray(codes), 3)]
        return pd.Series([value for part in parts for value in part.array], dtype=object)

    def any(self, codes):
        return self.column(codes) if self._rng.random() < 0.5 else self.mixed(codes)

    def one(self, code):
        """As a user might name it in an argument."""
        return self.column([code]).array[0]
