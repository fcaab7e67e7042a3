import io

import numpy as np
import pandas as pd
import pytest

import causalbound as cb

COIN, KNN, PLAIN = cb.bernoulli(0.5), cb.knn(6, 3), "infections ~ treat"


def upper(data, formula=PLAIN, exposure=None, **options):
    return pytest.approx(cb.bound(formula, data, exposure, **{"design": COIN} | options).upper)


def through_stata(data, labels=None, **options):
    file = io.BytesIO()
    data.to_stata(file, write_index=False, value_labels=labels)
    return pd.read_stata(io.BytesIO(file.getvalue()), **options)


@pytest.mark.parametrize("form", [lambda d: d, lambda d: d.dt.date, lambda d: d.astype(str)])
@pytest.mark.allows("missed")
def test_a_date_is_a_number(schools, form):
    data = schools.assign(
        day=form(pd.Timestamp("2020-01-01") + pd.to_timedelta(schools.baseline, "D"))
    )
    assert upper(data, f"{PLAIN} + day").expected == upper(data, f"{PLAIN} + baseline")


@pytest.mark.allows("missed")
def test_codes_with_leading_zeros_are_labels(schools):
    data = schools.assign(zone=schools.school % 4, code=lambda d: "0" + d.zone.astype(str))
    assert upper(data, f"{PLAIN} + code").expected == upper(data, f"{PLAIN} + C(zone)")


def test_partly_labelled_stata_columns(schools):
    data = schools.assign(baseline=schools.baseline.clip(upper=60))
    with pytest.raises(ValueError, match="convert_categoricals=False"):
        upper(through_stata(data, {"baseline": {60: "60 or more"}}), f"{PLAIN} + baseline")
    with pytest.raises(ValueError, match="convert_categoricals=False"):
        upper(through_stata(data, {"infections": {0: "None"}}), missing="drop")


@pytest.mark.allows("dropped", "missed")
def test_stata_missing_values(schools):
    data = schools.assign(infections=schools.infections.mask(schools.school < 5))
    read = through_stata(data, convert_missing=True)
    assert upper(read, missing="drop").expected == upper(data, missing="drop")


@pytest.mark.parametrize(
    "use",
    [
        {"design": cb.complete(blocks="big")},
        {"design": cb.bernoulli(0.5, clusters="big")},
        {"exposure": cb.groups("big")},
    ],
)
def test_float32_labels_that_have_merged(schools, use):
    with pytest.raises(ValueError, match="too large to be told apart"):
        upper(schools.assign(big=(2**27 + schools.school // 2).astype("float32")), **use)


@pytest.mark.allows("missed")
def test_failed_gps_fixes(schools):
    schools.loc[:7, ["lon", "lat"]] = 0
    with pytest.warns(cb.CausalBoundWarning, match=r"8 units are at exactly \(0, 0\)"):
        upper(schools, exposure=KNN)


@pytest.mark.parametrize(
    ("names", "options"),
    [
        (("LONGNUM", "LATNUM"), {"coords": ["LONGNUM", "LATNUM"]}),
        (("gpslongitude", "gpslatitude"), {}),
        (("a", "b"), {"coords": ["a", "b"], "degrees": True}),
    ],
)
@pytest.mark.allows("missed")
def test_degrees_by_other_names(schools, names, options):
    north = schools.assign(lat=schools.lat + 60)
    renamed = north.rename(columns=dict(zip(("lon", "lat"), names, strict=True)))
    assert upper(renamed, exposure=cb.radius(6, 2, **options)).expected == upper(
        north, exposure=cb.radius(6, 2)
    )


@pytest.mark.allows("degrees", "missed")
def test_degrees_can_be_denied(schools):
    planar = schools.rename(columns={"lon": "x", "lat": "y"})
    assert upper(schools, exposure=cb.radius(0.05, 2, degrees=False)).expected == upper(
        planar, exposure=cb.radius(0.05, 2)
    )


@pytest.mark.parametrize("words", [("No", "Yes"), ("false", "TRUE")])
def test_outcomes_and_arms_in_words(schools, words):
    data = schools.assign(
        sick=np.take(words, schools.infections > 8),
        arm=np.take(["Control", "Intervention"], schools.treat),
    )
    assert upper(data, "sick ~ arm").expected == upper(data, "I(infections > 8) ~ treat")


@pytest.mark.allows("missed")
def test_several_columns_as_one_label(schools):
    data = schools.assign(a=schools.school % 5, b=schools.school % 4, both=schools.school % 20)
    for make in (
        lambda c: {"design": cb.complete(blocks=c)},
        lambda c: {"exposure": cb.groups(c, 3)},
    ):
        assert upper(data, **make(["a", "b"])).expected == upper(data, **make("both"))
    data["treat"] = data.both % 3 == 0
    one, two = (upper(data, design=cb.complete(clusters=c)) for c in ("both", ["a", "b"]))
    assert one.expected == two


@pytest.mark.parametrize("exposure", [None, KNN, cb.groups("zone", 2)], ids=repr)
@pytest.mark.parametrize("design", [None, cb.complete(blocks="zone")], ids=repr)
@pytest.mark.allows("missed")
def test_rows_that_were_never_assigned(schools, exposure, design):
    trial = schools.assign(zone=schools.school % 10, inside=True)
    others = pd.DataFrame({"lon": [np.nan, 50], "lat": [np.nan, 9], "inside": False}, [900, 901])
    data = pd.concat([others, trial])
    result = cb.bound(PLAIN, data, exposure, design=design, subset="inside")
    expected = cb.bound(PLAIN, trial, exposure, design=design)
    assert result.upper == pytest.approx(expected.upper)
    assert result.exposed.tolist() == [False, False, *expected.exposed]
    assert "Left out 2 rows with no treatment" in result.notes[0]
    simulated = cb.simulate(
        PLAIN,
        data,
        exposure,
        design=design,
        subset="inside",
        scenarios=lambda x, rng: data.infections,
        reps=2,
        rng=0,
    )
    assert simulated.to_frame().monotonicity_broken[0] == 0


def test_an_unassigned_neighbor_is_refused(schools):
    data = schools.assign(treat=schools.treat.mask(schools.school == 8))
    with pytest.raises(ValueError, match="missing in rows 7, which are neighbors"):
        upper(data, exposure=KNN, subset=schools.school != 8)


def test_advice_that_does_not_guess(schools):
    with pytest.raises(ValueError, match="stray '-'") as error:
        upper(schools.assign(treat=schools.treat.astype(str).mask(schools.school == 3, "-")))
    assert "I(treat ==" not in str(error.value)
    with pytest.raises(ValueError, match=r"With 3 arms, name the control arm with control="):
        upper(schools.assign(treat=np.take(list("xyz"), schools.school % 3)))
    with pytest.raises(ValueError, match="skiprows=1 and sep=';'"):
        upper(pd.read_csv(io.StringIO("sep=;\n" + schools.to_csv(sep=";", index=False))))


def test_counts_with_clusters_are_refused():
    villages = {
        "village": range(40),
        "treat": [0, 1] * 20,
        "out": [0, 1, 1, 1] * 10,
        "n": [200] * 40,
    }
    for design in (cb.complete(clusters="village"), cb.bernoulli(0.5, clusters="village")):
        with pytest.raises(ValueError, match="a row for each unit"):
            cb.contrast("out ~ treat", villages, design=design, freq_weights="n")


@pytest.mark.allows("missed")
def test_a_scan_keeps_its_correction_at_another_level(schools):
    at_5, at_10 = (
        cb.scan(PLAIN, schools, cb.knn_grid([3, 6], [2, 3]), alpha=a) for a in (0.05, 0.1)
    )
    assert at_5.conf_int().iloc[0].tolist() == [at_5.lower, at_5.upper]
    assert at_5.conf_int(0.1).iloc[0, 1] == pytest.approx(at_10.upper)
    with pytest.warns(cb.CausalBoundWarning, match="not corrected"):
        at_5.best.conf_int(0.05)
