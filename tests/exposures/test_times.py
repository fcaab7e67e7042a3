"""Whatever form the times take, a row's history is the periods before it."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

import causalbound as cb
from causalbound.exposures.mapping import build_one
from causalbound.inputs.tables.table import Table

N = 40
AUTUMN = pd.date_range("2024-10-26 12:00", periods=N, freq="h", tz="Europe/Paris")
SPRING = pd.date_range("2024-03-30 12:00", periods=N, freq="h", tz="Europe/Paris")
DAYS = pd.date_range("2024-03-01", periods=N)
SIX_HOURLY = pd.date_range("2024-03-28", periods=N, freq="6h").tz_localize("Europe/Paris")
MONTHS = pd.date_range("2023-07-01", periods=N, freq="MS")
TURNED = (np.arange(N) + 46) % 52 + 1
VISITS = [f"visit {k}" for k in range(N)]

CONSECUTIVE = {
    "integers": np.arange(N) - 7,
    "tenths": np.arange(N) * 0.1,
    "decimal years": np.round(2020 + np.arange(N) / 12, 3),
    "epoch nanoseconds": 1_700_000_000 * 10**9 + np.arange(N),
    "numbers as text": np.arange(N).astype(str),
    "yyyymmdd": DAYS.strftime("%Y%m%d").astype(int),
    "timedeltas": pd.to_timedelta(np.arange(N) * 30, "min"),
    "clocks go back": AUTUMN,
    "clocks go forward": SPRING,
    "mixed offsets": AUTUMN.astype(str),
    "compact offsets": SPRING.strftime("%Y-%m-%dT%H:%M%z"),
    "half-hour offset": [
        str(t.tz_convert("America/St_Johns") if t.hour % 2 else t) for t in AUTUMN
    ],
    "Z": AUTUMN.tz_convert("UTC").strftime("%Y-%m-%dT%H:%M:%SZ"),
    "objects in two zones": [t.tz_convert("Asia/Tokyo") if t.hour % 2 else t for t in AUTUMN],
    "datetime objects": pd.Series(list(AUTUMN.to_pydatetime()), dtype=object),
    "local midnights": DAYS.tz_localize("Europe/Paris"),
    "local midnights in UTC": DAYS.tz_localize("Europe/Paris").tz_convert("UTC"),
    "six-hourly by the local clock": SIX_HOURLY,
    "logged seconds late": SPRING + pd.to_timedelta(np.arange(N) % 7, "s"),
    "dates": list(DAYS.date),
    "day first": DAYS.strftime("%d/%m/%Y"),
    "month first": DAYS.strftime("%m/%d/%Y"),
    "with AM and PM": (DAYS[20] + (SPRING - SPRING[0])).strftime("%m/%d/%Y %I:%M %p"),
    "month names": DAYS.strftime("%d %b %Y"),
    "Stata": DAYS.strftime("%d%b%Y").str.lower(),
    "categorical text": pd.Categorical(DAYS.strftime("%d.%m.%Y")),
    "ordered labels": pd.Categorical(VISITS, VISITS, ordered=True),
    "numbered labels": VISITS,
    "numbered from below 0": [f"Day {k - 7}" for k in range(N)],
    "business days": pd.bdate_range("2024-03-01", periods=N),
    "ISO weeks": pd.date_range("2020-11-02", periods=N, freq="7D").strftime("%G-W%V"),
    **{
        form: pd.date_range("2020-11-02", periods=N, freq="7D").strftime(form)
        for form in ("%G W%V", "%GW%V", "%G week %V", "%G-W%V-3", "%G%V")
    },
    "yyyyww": pd.date_range("2023-11-06", periods=N, freq="7D").strftime("%G%V").astype(int),
    **{form: MONTHS.strftime(form) for form in ("%Y%m", "%Ym%m", "%m/%Y")},
    "yyyymm": MONTHS.strftime("%Y%m").astype(int),
    "quarter first": pd.period_range("2023-12", periods=N, freq="Q").strftime("Q%q %Y"),
    **{
        form: pd.date_range("2024-05-11", periods=N, freq="h").strftime(form)
        for form in ("%Y-%m-%d %I:%M %p", "%Y/%m/%d %I:%M:%S%p", "%Y-%m-%d %I %p")
    },
    "declared numbers": pd.Categorical(TURNED, TURNED, ordered=True),
    "declared numbers as text": pd.Categorical(TURNED.astype(str), TURNED.astype(str), True),
    "ordered dates": pd.Categorical(DAYS, ordered=True),
    "four weeks": pd.date_range("2024-01-01", periods=N, freq="28D"),
    **{f: pd.date_range("2001-01-01", periods=N, freq=f) for f in ("MS", "ME", "BME", "QS", "YS")},
    **{f"Period {f}": pd.period_range("2023-12-30", periods=N, freq=f) for f in "hDWMQY"},
    **{f"text {f}": pd.period_range("2023-12", periods=N, freq=f).astype(str) for f in "WMQ"},
}


def histories(data, periods=2, **options):
    """Each row's neighborhood, by the labels of the index; and the warnings."""
    data = pd.DataFrame(data).sample(frac=1, random_state=0)
    hoods = build_one(cb.carryover(periods, "t", **options), Table.of(data)).neighborhoods
    rows = hoods.by_rows().toarray() > 0
    found = {label: sorted(data.index[row]) for label, row in zip(data.index, rows, strict=True)}
    return [found[label] for label in sorted(found)], [n for n in hoods.notes if n.doubt]


def consecutive(n, periods=2):
    return [list(range(max(k - periods, 0), k + 1)) for k in range(n)]


@pytest.mark.parametrize("form", CONSECUTIVE)
def test_consecutive_periods(form):
    assert histories({"t": CONSECUTIVE[form]}) == (consecutive(N), [])


@pytest.mark.parametrize("form", CONSECUTIVE)
def test_a_missing_period_is_a_gap(form):
    found, doubts = histories(pd.DataFrame({"t": CONSECUTIVE[form]}).drop(11))
    assert found == [[j for j in row if j != 11] for row in consecutive(N) if row[-1] != 11]
    assert len(doubts) == 1
    assert "1 gap" in doubts[0]


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y"])
def test_of_two_orders_of_day_and_month_the_even_one_is_read_and_stated(form):
    data = pd.DataFrame({"t": MONTHS.strftime(form)})
    assert histories(data) == (consecutive(N), [])
    (note,) = build_one(cb.carryover(1, "t"), Table.of(data)).neighborhoods.notes
    assert f"were read as {form}" in note
    with pytest.raises(ValueError, match="%d/%m/%Y or as %m/%d/%Y"):
        histories(data.drop(5))


def test_hours_tell_the_order_of_day_and_month():
    hours = pd.date_range("2024-05-01", periods=72, freq="h").strftime("%d/%m/%Y %H:%M")
    assert histories({"t": hours}) == (consecutive(72), [])


def test_nights_are_kept_or_bridged_as_asked():
    hours = pd.date_range("2024-06-03", periods=72, freq="h")
    data = {"t": hours[(hours.hour >= 9) & (hours.hour < 13)]}
    kept = [[4 * day + j for j in row] for day in range(3) for row in consecutive(4)]
    found, (doubt,) = histories(data)
    assert found == kept
    assert "2 gaps in its steps of 1 hour, the first from 2024-06-03 12:00:00" in doubt
    assert histories(data, gaps="keep") == (kept, [])
    assert histories(data, gaps="bridge") == (consecutive(12), [])
    assert histories(data, 0) == (consecutive(12, 0), [])


def test_business_days_are_stated_and_can_be_calendar_days():
    data = pd.DataFrame({"t": pd.bdate_range("2024-06-03", periods=10)})
    (note,) = build_one(cb.carryover(1, "t"), Table.of(data)).neighborhoods.notes
    assert "Friday is the one before Monday" in note
    assert histories(data, 1, gaps="keep")[0][5] == [5]


def test_a_clock_change_without_a_zone_says_how_to_add_one():
    assert "tz_localize" in histories({"t": SPRING.tz_localize(None)})[1][0]
    with pytest.raises(ValueError, match=r'repeats.*ambiguous="infer"'):
        histories({"t": AUTUMN.tz_localize(None)})


def test_nothing_carries_over_between_units():
    data = {"t": [1, 2, 3, 3, 4, 5, 9], "city": list("aaabbbc")}
    assert histories(data, unit="city") == ([*consecutive(3), [3], [3, 4], [3, 4, 5], [6]], [])


def test_time_and_unit_can_be_in_the_index():
    index = pd.MultiIndex.from_product([["a", "b"], AUTUMN], names=["city", "t"])
    exposure = cb.carryover(1, "t", unit="city")
    assert cb.make_clusters(pd.DataFrame({"y": 0}, index), exposure, 20).tolist() == list(
        np.arange(2 * N) // 20
    )


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (["01/02/2024", "02/02/2024", "03/02/2024"], "%d/%m/%Y or as %m/%d/%Y"),
        (["13/01/24", "14/01/24", "15/01/24"], "%d/%m/%y or as %y/%m/%d"),
        (["13/01/2024", "01/14/2024", "15/01/2024"], "not a number or a date"),
        (["2024-01-12", "2024-13-01", "2024-01-14"], "not a number or a date"),
        (["2024-01-01 10:00+01:00", "2024-01-01 11:00", "2024-01-01 12:00Z"], "has no offset"),
        (["Jan 5 2024 10:00 EST", "Jan 5 2024 11:00 EST"], "not a number or a date"),
        (["2023 W52", "2023 W53"], "not a number or a date"),
        (["2024-05-11 01:00 PM", "2024-05-11 late"], "not a number or a date"),
        (pd.Categorical(["1", "2", "10"], ordered=True), "declared order.*of the values"),
        (pd.Categorical(DAYS.strftime("%d %b %Y"), ordered=True), "declared order.*of the values"),
        *(
            (pd.Categorical(labels, ordered=True), "declared order.*of the values")
            for labels in (
                VISITS,
                [f"{k} weeks" for k in range(12)],
                [f"Y1 W{k}" for k in range(12)],
                ["baseline", *VISITS],
                MONTHS[:12].strftime("%b"),
                MONTHS[:12].strftime("%B"),
                MONTHS[:6].strftime("%b-%y"),
                MONTHS.strftime("%b-%y"),
                ["Dec-22", "Feb-23", "Jan-23"],
                ["Apr-23", "Dec-22"],
                DAYS[:7].strftime("%a"),
            )
        ),
        (["Week 1", "Month 2"], "not a number or a date"),
        (["T-2", "T-1"], "not a number or a date"),
        (["lag 2", "lag 1"], "not a number or a date"),
        (["10:00", "11:00"], "not a number or a date"),
        ([dt.time(10), dt.time(11)], "not a number or a date"),
        (["Jan 5", "Jan 6"], "not a number or a date"),
        (["Mon", "Tue"], "not a number or a date"),
        ([1, None, 3], "is missing in row 1"),
        (["1", " ", "3"], "is missing in row 1"),
        ([1, np.inf, 3], "is infinite"),
        ([True, False], "true or false"),
        ([*range(30), 7.5], "evenly spaced"),
        ([1, 2, 2, 3], r"repeats in rows.*groupby\(\['t'\].*unit="),
    ],
)
def test_times_that_cannot_be_trusted_are_refused(times, message):
    with pytest.raises(ValueError, match=message):
        histories({"t": times})


def test_units_that_repeat_a_time_or_have_only_one():
    with pytest.raises(ValueError, match=r"within one city.*groupby\(\['city', 't'\]"):
        histories({"t": [1, 2, 1, 1], "city": list("aabb")}, unit="city")
    with pytest.raises(ValueError, match="No unit has two periods"):
        histories({"t": [1, 2], "city": list("ab")}, unit="city")


@pytest.mark.parametrize(
    "options", [{"periods": -1}, {"periods": 1.5}, {"dmin": 4}, {"gaps": "skip"}]
)
def test_bad_arguments(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        cb.carryover(**{"periods": 2, "time": "t"} | options)


LABELLED = {
    "weeks": [f"Week {k}" for k in range(1, 13)],
    "every fourth week": [f"{4 * k} weeks" for k in range(12)],
    "after a baseline": ["baseline", *(f"Week {4 * k}" for k in range(1, 12))],
    "partly labelled": ["start", *range(2, 13)],
    "a countdown": list(range(12, 0, -1)),
    "July to June": list(MONTHS[:12].month),
    "hours past midnight": [f"{k % 24}h" for k in range(18, 30)],
    "fortnights": [f"Weeks {k}-{k + 1}" for k in range(1, 25, 2)],
    "month names": list(MONTHS[:12].strftime("%b")),
    "months and years": list(MONTHS[:12].strftime("%b-%y")),
    "months and days": list(pd.date_range("2023-02-23", periods=12).strftime("%b %d")),
    "weekdays": list(DAYS[:7].strftime("%A")),
}


def in_order(labels):
    return {"t": pd.Categorical(labels, labels, ordered=True)}


@pytest.mark.parametrize("gaps", [None, "keep", "bridge"])
@pytest.mark.parametrize("form", LABELLED)
def test_labels_that_skip_periods_have_the_gaps_of_integers(form, gaps):
    kept = [k for k in range(len(LABELLED[form])) if k not in (3, 4, 8)]
    found, doubts = histories(in_order([LABELLED[form][k] for k in kept]), gaps=gaps)
    wanted, expected = histories({"t": kept}, gaps=gaps)
    assert found == wanted
    assert [n.code for n in doubts if n.code != "time_labels"] == [n.code for n in expected]
    assert histories(in_order(LABELLED[form])) == (consecutive(len(LABELLED[form])), [])


def test_a_gap_is_named_by_its_labels():
    for data in (in_order(["Jan", "Feb", "May"]), {"t": ["Week 1", "Week 2", "Week 5"]}):
        assert "from {!r} to {!r}".format(*data["t"][1:]) in histories(data)[1][0]


@pytest.mark.parametrize(
    ("labels", "gaps", "codes"),
    [
        ([9, 10, 11, 1, 2], None, ["time_labels"]),
        ([9, 10, 11, 1, 2], "bridge", []),
        (["Jun-22", "Jul-22", "Aug-23"], None, ["time_labels"]),
        (["baseline", "midline", "endline"], None, []),
        (["baseline", "midline", "endline"], "keep", ["time_labels"]),
        (["baseline", "endline", "midline"], None, ["time_order"]),
        (["post", "pre"], "bridge", ["time_order"]),
        (["Baseline", "Week 1", "Week 2"], None, []),
        (["Phase A", "Phase B", "Phase C"], None, []),
    ],
)
def test_labels_that_do_not_tell_the_time_are_consecutive(labels, gaps, codes):
    found, doubts = histories(in_order(labels), gaps=gaps)
    assert (found, [note.code for note in doubts]) == (consecutive(len(labels)), codes)
