"""Data as people have it gives the clean frame's result."""

import decimal
import io

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import causalbound as cb


@pytest.fixture
def clean(schools):
    """Rounded to 0.03 degrees, so that points coincide and neighborhoods end in ties."""
    return schools.assign(
        lat=(schools.lat / 0.03).round().mul(0.03).round(2),
        lon=(schools.lon / 0.03).round().mul(0.03).round(2),
    )


def upper(data, formula="infections ~ treat", **options):
    return cb.bound(formula, data, cb.knn(6, 3, **options)).upper


def treat_as(yes, no):
    return lambda d: d.assign(treat=pd.Series([no, yes], dtype=object).iloc[d.treat].to_numpy())


FORMS = {
    "shuffled": lambda d: d.sample(frac=1, random_state=0),
    "sorted by treatment": lambda d: d.sort_values("treat"),
    "text index": lambda d: d.set_axis([f"s{i}" for i in d.school]),
    "duplicated index": lambda d: d.set_axis(d.school % 3),
    "two-level index": lambda d: d.set_index(["enrolled", "school"]),
    "nullable": lambda d: d.convert_dtypes(),
    "arrow": lambda d: d.convert_dtypes(dtype_backend="pyarrow"),
    "categorical": lambda d: d.astype("category"),
    "float32": lambda d: d.astype("float32"),
    "nullable float32": lambda d: d.astype("float32").astype("Float32"),
    "arrow float32": lambda d: d.astype("float32").astype("float32[pyarrow]"),
    "small integers": lambda d: d.astype({"infections": "uint8", "treat": "int8"}),
    "object": lambda d: d.astype(object),
    "decimal": lambda d: d.map(lambda v: decimal.Decimal(str(v))),
    "text": lambda d: d.astype(str),
    "padded text": lambda d: " " + d.astype("string") + "\xa0",
    "polars": pl.from_pandas,
    "polars text": lambda d: pl.from_pandas(d.astype(str)),
    "arrow table": pa.Table.from_pandas,
    "dict": lambda d: d.to_dict("list"),
    "booleans": lambda d: d.astype({"treat": bool}),
    "nullable booleans": lambda d: d.astype({"treat": "boolean"}),
    "yes/no": treat_as(" Yes", "NO "),
    "true/false": treat_as("TRUE", "false"),
    "treated/control": treat_as("Treated", "control"),
    "treatment/control": lambda d: treat_as("treatment", "Control")(d).astype(
        {"treat": "category"}
    ),
    "mixed": treat_as("1.0", False),
    "Latitude, LON": lambda d: d.rename(columns={"lat": "Latitude", "lon": "LON"}),
    "padded header": lambda d: d.rename(columns=" {} ".format),
    "lng first": lambda d: d.rename(columns={"lon": "lng"}).iloc[:, ::-1],
    "prefixed": lambda d: d.rename(columns={"lat": "gpsLatitude", "lon": "gpsLongitude"}),
    "date line": lambda d: d.assign(lon=(d.lon + 145.65 + 180) % 360 - 180),
    "0 to 360": lambda d: d.assign(lon=(d.lon - 34.35) % 360),
}


@pytest.mark.parametrize(
    "formula", ["infections ~ treat", "I(infections / enrolled) ~ treat + np.log(enrolled)"]
)
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.allows("missed")
def test_same_result(clean, form, formula):
    if form == "categorical":
        formula = formula.removesuffix(" + np.log(enrolled)")
    if form == "two-level index":
        formula = formula.replace("enrolled", "baseline")
    assert upper(FORMS[form](clean), formula) == pytest.approx(upper(clean, formula), rel=1e-12)


@pytest.mark.parametrize(
    ("names", "formula"),
    [
        (("worm count", "was treated?"), "`worm count` ~ `was treated?`"),
        (("worm.count", "is.treated"), "worm.count ~ is.treated"),
        (("worm.count", "is.treated"), "I(worm.count + 0) ~ I(is.treated > 0)"),
        (("infecções", "µ traité"), "I(infecções * 1) ~ I(`µ traité` == 1)"),
        (("worm count", "C"), 'Q("worm count") ~ C'),
        (("log", "class"), "log ~ C(`class`)"),
    ],
)
def test_names(clean, names, formula):
    renamed = clean.rename(columns=dict(zip(("infections", "treat"), names, strict=True)))
    assert upper(renamed, formula) == upper(clean)


@pytest.mark.parametrize("arms", [("drug", "placebo"), (" drug ", "placebo"), ("2", "1")])
@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_treatment_from_a_comparison(clean, arms, dtype):
    data = treat_as(*arms)(clean).astype({"treat": dtype})
    assert upper(data, f'infections ~ I(treat == "{arms[0].strip()}")') == upper(clean)


def test_a_comparison_that_misses_by_letter_case_warns(clean):
    data = treat_as("drug", "placebo")(clean)
    data.loc[data.treat.eq("drug").idxmax(), "treat"] = "Drug"
    with pytest.warns(cb.CausalBoundWarning, match="'Drug' in the column 'treat'"):
        upper(data, 'infections ~ I(treat == "drug")')


def test_metres_or_kilometres_on_a_lattice(schools):
    x, y = np.divmod(np.arange(200), 20)
    data = schools.drop(columns=["lat", "lon"])
    metres = data.assign(Easting=500_000 + 100 * x, Northing=9_000_000 + 100 * y)
    assert (
        upper(metres)
        == upper(data.assign(x=500 + 0.1 * x, y=9000 + 0.1 * y))
        == upper(data.assign(x=x, y=y))
    )


@pytest.mark.allows("missed")
def test_the_first_term_as_typed_is_the_treatment(clean):
    assert upper(clean, "infections ~ treat + enrolled:baseline") == pytest.approx(
        upper(clean.assign(product=clean.enrolled * clean.baseline), "infections ~ treat + product")
    )
    with pytest.raises(ValueError, match="treatment alone"):
        upper(clean, "infections ~ enrolled:baseline + treat")


def test_columns_with_several_levels_get_a_remedy_that_works(schools):
    data = schools.groupby("school").agg({"infections": ["sum"], "treat": ["max"]}).reset_index()
    with pytest.raises(ValueError, match="several levels") as refused:
        cb.effects("infections ~ treat", data)
    exec(str(refused.value).split("as in ")[1].rstrip("."), {"data": data})
    found = cb.effects("infections_sum ~ treat_max", data).params
    assert found.equals(cb.effects("infections ~ treat", schools).params)


@pytest.mark.allows("box", "dropped")
def test_the_callers_frame_is_not_changed(clean):
    data = clean.astype(float).assign(infections=lambda d: d.infections.where(d.school > 3))
    before = data.copy(deep=True)
    cb.bound(
        "infections ~ treat + baseline",
        data,
        cb.knn(6, 3),
        missing="drop",
        cap="enrolled",
        target="effect",
    )
    pd.testing.assert_frame_equal(data, before)


@pytest.mark.allows("missed")
def test_a_series_is_matched_by_its_index(clean):
    mask = clean.enrolled > 300
    shuffled = cb.bound("infections ~ treat", clean, subset=mask.sample(frac=1, random_state=0))
    assert (
        shuffled.upper
        == cb.bound(
            "infections ~ treat", clean[mask], design=cb.bernoulli(clean.treat.mean())
        ).upper
    )
    with pytest.raises(ValueError, match="index of subset does not match"):
        cb.bound("infections ~ treat", clean, subset=mask.set_axis(clean.school))


def spoiled(column, value):
    def spoil(data):
        data = data.astype({column: object if isinstance(value, str) else float})
        data.loc[["s3", "s7"], column] = value
        return data

    return spoil


def reread(**options):
    return lambda d: pd.read_csv(
        io.StringIO(d.to_csv(index=False, sep=";", decimal=",")), **options
    )


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (
            spoiled("infections", np.nan),
            r"'infections' is missing in rows 's3', 's7'.*missing=\"drop\"",
        ),
        (spoiled("infections", " "), "'infections' is missing in rows 's3', 's7'"),
        (spoiled("infections", np.inf), "'infections' is infinite in rows 's3', 's7'"),
        (spoiled("infections", "<5"), "'infections' is not a number in rows 's3', 's7'.*'<5'"),
        (
            spoiled("infections", "1,5"),
            "'infections' is not a number in rows 's3', 's7'.*decimal=','",
        ),
        (spoiled("treat", np.nan), "'treat' is missing in rows 's3', 's7'"),
        (spoiled("treat", np.inf), "'treat' is not 0/1.* in rows 's3', 's7'"),
        (spoiled("lat", np.nan), "'lat' is missing in rows 's3', 's7'.*location"),
        (spoiled("lon", -np.inf), "'lon' is infinite in rows 's3', 's7'"),
        (spoiled("lat", 91), "'lat' has a latitude past 90 in rows 's3', 's7'.*swapped"),
        (treat_as(2, 1), r"'treat' is not 0/1.*rows 's.*I\(treat == 2\)"),
        (treat_as("drug", "placebo"), r"'treat' is not 0/1.*'drug'.*I\(treat == "),
        (treat_as(1, 1), "'treat' has one arm only"),
        (reread(sep=";"), "'lon' is not a number.*decimal=','"),
        (reread(usecols=[0]), "single column.*sep=';'"),
        (
            lambda d: d.rename(columns={"infections": "Infection"}),
            "no column 'infections'.*mean 'Infection'",
        ),
        (
            lambda d: d.assign(x=1, y=2),
            r"more than one set.*coords=\['lon', 'lat'\] or coords=\['x', 'y'\]",
        ),
        (lambda d: d.drop(columns="lat"), "no coordinates.*coords="),
        (lambda d: d.assign(infections=pd.Timestamp(0)), "'infections' is not a number"),
        (lambda d: pd.concat([d, d.treat], axis=1), "several columns called 'treat'"),
        (lambda d: d.groupby("treat").head(2), "d=6 is more than the 4 rows"),
        (lambda d: d[:0], "no rows"),
        (lambda d: d.reindex([*d.index, "end"]), "like every other column, in row 'end'.*dropna"),
    ],
)
def test_bad_data_is_named(clean, spoil, message):
    with pytest.raises(ValueError, match=message):
        upper(spoil(clean.set_axis([f"s{i}" for i in range(200)])))


@pytest.mark.parametrize(
    ("formula", "column", "value", "message"),
    [
        ("infections ~ I(treat == 1)", "treat", np.nan, "is missing in rows 's3', 's7'"),
        ("I(infections > 3) ~ treat", "infections", np.nan, "is missing in rows 's3', 's7'"),
        ("I(infections / enrolled) ~ treat", "enrolled", 0, "is infinite in rows 's3', 's7'"),
        (
            "I(infections / enrolled) ~ treat",
            "enrolled",
            "1,5",
            "'enrolled' is not a number.*decimal",
        ),
        (
            "infections ~ treat + baseline",
            "baseline",
            np.nan,
            "'baseline' is missing in rows 's3', 's7'",
        ),
        (
            "infections ~ treat + C(baseline)",
            "baseline",
            np.nan,
            "'baseline' is missing in rows 's3', 's7'",
        ),
        ("infections ~ treat + baseline", "baseline", "unknown", "'baseline' is not a number"),
        (
            "infections ~ treat + log(enrolled)",
            "enrolled",
            0,
            r"'log\(enrolled\)' is missing or infinite",
        ),
    ],
)
def test_expressions_hide_nothing(clean, formula, column, value, message):
    data = spoiled(column, value)(
        clean.set_axis([f"s{i}" for i in range(200)]).assign(infections=lambda d: d.infections + 1)
    )
    with pytest.raises(ValueError, match=message):
        upper(data, formula)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("infections", "needs one ~"),
        ("infections ~ 1", "treatment alone"),
        ("infections ~ treat | school", r"no \|"),
        ("infections / enrolled ~ treat", r"inside I\(\)"),
        ("infections ~ treat +", "Could not read"),
        ("infections ~ treat * baseline", "involves the treatment"),
        ("infections ~ treat + I(treat * baseline)", "involves the treatment"),
        ("infections ~ treat + log(infections + 1)", "made from the outcome"),
        ("sqrt(infections) ~ treat", "np.sqrt"),
        ("I(infections / enroled) ~ treat", "mean 'enrolled'"),
        ("lat ~ treat", "no coordinates"),
    ],
)
def test_bad_formulas(clean, formula, message):
    with pytest.raises(ValueError, match=message):
        upper(clean, formula)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (lambda d: {"exposure": cb.knn(6, 3, coords="infections")}, "coordinate .* the outcome"),
        (lambda d: {"exposure": cb.radius(1, coords=["lat", "treat"])}, "'treat' .* the treatment"),
        (lambda d: {"exposure": cb.groups("infections", 2)}, "'infections' is also the outcome"),
        (lambda d: {"design": cb.complete(clusters="treat")}, "'treat' is also the treatment"),
        (lambda d: {"design": cb.complete(blocks=d.infections)}, "is also the outcome"),
        (lambda d: {"cap": "infections", "target": "control"}, "cap column .* the outcome"),
        (lambda d: {"subset": d.treat}, "subset column 'treat' is also the treatment"),
    ],
)
@pytest.mark.allows("aside", "degrees", "missed", "no_bound", "unlikely")
def test_what_the_draw_decided_cannot_pass_for_fixed(schools, options, message):
    with pytest.warns(cb.CausalBoundWarning, match=message):
        cb.bound("infections ~ treat", schools, **options(schools))


def test_an_expression_may_read_what_is_fixed(schools):
    data = schools.assign(village=schools.school // 2)
    result = cb.bound(
        "I(100 * infections / enrolled) ~ I(village % 2)",
        data,
        design=cb.complete(clusters="village"),
        cap="enrolled",
        subset=data.infections.notna(),
    )
    assert not [note for note in result.notes if "is also the" in note]
