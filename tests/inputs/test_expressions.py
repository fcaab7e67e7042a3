import operator
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import causalbound as cb
from causalbound.inputs.reading import read_study

COIN = cb.bernoulli(0.5)


def fit(formula, data, **options):
    return cb.bound(formula, data, design=COIN, **options)


@pytest.fixture
def s(schools):
    return schools.assign(
        load=pd.cut(schools.infections, [-1, 5, 10, 999], labels=["low", "medium", "high"]),
        a=schools.infections > 8,
        c=schools.infections > 12,
        sick=pd.Categorical(
            np.where(schools.infections > 8, "Yes", "No"), ["No", "Yes"], ordered=True
        ),
        pop=schools.enrolled * 10**5,
    )


@pytest.mark.parametrize(
    ("expression", "upper"),
    [('load >= "medium"', 0.674), ("a + c", 0.731), ("infections**2", 108.7)],
)
@pytest.mark.allows("missed")
def test_right_values(s, expression, upper):
    assert fit(f"I({expression}) ~ treat", s).upper == pytest.approx(upper, rel=1e-3)


def test_large_integers_do_not_wrap(s):
    assert fit("I(pop**3) ~ treat", s).observed_mean == pytest.approx(
        (s["pop"].astype(float) ** 3).mean()
    )


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ('I(text >= "medium") ~ treat', "no order"),
        ("I(infections^2) ~ treat", r"\*\*"),
        ("I(infections^enrolled) ~ treat", r"\*\*"),
        ("I(sick == 1) ~ treat", "text is compared with a number"),
        ("I(sick.isin([1])) ~ treat", "text is compared with a number"),
        ("I((gappy > 5) | (died.fillna(0) > 0)) ~ treat", "missing in row 3"),
        ("infections ~ I((gappy > 5) & died.notna())", "missing in row 3"),
        ("I(infections / enrolled) ~ treat + infections + enrolled", "made from the outcome"),
        ("cbind(infections, enrolled) ~ treat", "one outcome"),
    ],
)
def test_refused(s, formula, message):
    data = s.assign(text=s.load.astype(str), gappy=s.infections.mask(s.index == 3), died=np.nan)
    with pytest.raises(ValueError, match=message) as error:
        fit(formula, data)
    assert "np.cbind" not in str(error.value)


@pytest.mark.allows("missed")
def test_fillna_excuses_its_own_column(s):
    data = s.assign(died=s.baseline.where(s.a))
    assert fit("I(died.fillna(0) + infections) ~ treat", data).observed_mean == pytest.approx(
        (s.baseline * s.a + s.infections).mean()
    )


@pytest.mark.allows("no_bound")
def test_a_value_that_never_occurs(s):
    with pytest.warns(cb.CausalBoundWarning, match="'Ill' never occurs"):
        fit('I(sick == "Ill") ~ treat', s)


NUMBERS = [
    "int8",
    "uint8",
    "int64",
    "float32",
    "float64",
    "Int64",
    "Float64",
    "object",
    "category",
    "str",
]
TRUTHS = ["bool", "boolean", "object", "int64", "category"]
OPERATORS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    ">": operator.gt,
    "<=": operator.le,
    "==": operator.eq,
    "!=": operator.ne,
}


def trees(leaves, symbols):
    return st.recursive(
        leaves, lambda inner: st.tuples(st.sampled_from(symbols), inner, inner), max_leaves=4
    )


VALUES = trees(st.sampled_from(["m", "n", "p", "q", 2]), list(OPERATORS))
TESTS = trees(
    st.sampled_from(["p", "q"]) | st.tuples(st.just(">"), st.just("m"), VALUES), ["&", "|"]
)


def written(tree):
    return (
        f"({written(tree[1])} {tree[0]} {written(tree[2])})"
        if isinstance(tree, tuple)
        else str(tree)
    )


def by_hand(tree, row):
    if not isinstance(tree, tuple):
        return row.get(tree, tree)
    left, right = by_hand(tree[1], row), by_hand(tree[2], row)
    if left is None or right is None:
        return None
    return int((OPERATORS | {"&": min, "|": max})[tree[0]](int(left), int(right)))


def stored(values, dtype):
    if None in values and dtype in ("int8", "uint8", "int64", "bool"):
        dtype = "object" if dtype == "bool" else "float64"
    if dtype == "str":
        return pd.Series([None if v is None else str(v) for v in values])
    return pd.Series(values, dtype=dtype)


@given(
    VALUES | TESTS,
    st.tuples(*[st.sampled_from(kinds) for kinds in (NUMBERS, NUMBERS, TRUTHS, TRUTHS)]),
    st.sets(st.sampled_from("mnpq")),
)
def test_every_dtype_means_what_the_rows_do(tree, dtypes, gappy):
    columns = {
        "m": [100, 3, 0, 127, 2, 9],
        "n": [100, 5, 1, 0, 2, 120],
        "p": [True, True, False, False, True, False],
        "q": [True, False, True, False, True, True],
    }
    for name in gappy:
        columns[name]["mnpq".index(name) + 1] = None
    data = pd.DataFrame(
        {name: stored(v, dtype) for (name, v), dtype in zip(columns.items(), dtypes, strict=True)}
    )
    tree = ("+", tree, "p")
    expected = [
        by_hand(tree, dict(zip(columns, row, strict=True)))
        for row in zip(*columns.values(), strict=True)
    ]
    with warnings.catch_warnings(action="error"):
        read = read_study(
            f"I({written(tree)}) ~ treat", data.assign(treat=[0, 1] * 3), None, "drop"
        ).experiment
    assert [
        y if used else None for y, used in zip(read.outcome, read.subset, strict=True)
    ] == expected
