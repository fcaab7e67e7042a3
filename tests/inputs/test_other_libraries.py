"""Columns of Polars and Arrow keep their time zone and their order, however they are passed."""

import numpy as np
import pandas as pd
import pytest

import causalbound as cb

pl, pa = pytest.importorskip("polars"), pytest.importorskip("pyarrow")

N = 400
TREAT = np.random.default_rng(0).integers(0, 2, N)
HALF = cb.bernoulli(0.5)
FRAMES = {
    "Polars": pl.from_pandas,
    "Arrow": pa.Table.from_pandas,
    "a dict of Polars": lambda data: pl.from_pandas(data).to_dict(),
    "a dict of Arrow": lambda data: {name: pa.array(values) for name, values in data.items()},
}


def trial(times):
    return pd.DataFrame({"t": times, "z": TREAT, "y": TREAT + np.sin(np.arange(N))})


def table(formula, data, exposure=None, **options):
    return (
        cb.effects(formula, data, exposure, design=HALF, **options)
        .to_frame()
        .drop(columns=["exposure", "notes"])
    )


@pytest.mark.parametrize("convert", FRAMES.values(), ids=FRAMES)
def test_the_clock_is_the_local_one(convert):
    data = trial(pd.date_range("2024-05-01", periods=N, freq="h", tz="America/New_York"))
    formula = "I(y * (t.dt.hour >= 17)) ~ z"
    pd.testing.assert_frame_equal(table(formula, convert(data)), table(formula, data))
    data = trial(pd.date_range("2024-05-01", periods=2, tz="Europe/Berlin").repeat(N // 2))
    days = cb.effects("y ~ z", convert(data), design=HALF, by="t")
    assert [str(day)[:10] for day in list(days)[:2]] == ["2024-05-01", "2024-05-02"]


@pytest.mark.parametrize("convert", FRAMES.values(), ids=FRAMES)
def test_local_weekdays_have_no_gaps(convert):
    data = trial(pd.bdate_range("2024-01-01", periods=N, tz="Europe/Berlin"))
    wanted, other = table("y ~ z", data, cb.carryover(1, np.arange(N))), convert(data)
    pd.testing.assert_frame_equal(table("y ~ z", other, cb.carryover(1, "t")), wanted)
    pd.testing.assert_frame_equal(table("y ~ z", data, cb.carryover(1, other["t"])), wanted)


def test_an_enum_passed_as_values_keeps_its_order():
    arms = pl.Series(["low", "high"] * (N // 2), dtype=pl.Enum(["low", "high"]))
    assert list(cb.effects("y ~ z", trial(0), design=HALF, by=arms))[:2] == ["low", "high"]
