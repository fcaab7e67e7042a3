"""No number depends on what the labels are called, or on how they are stored."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

import causalbound as cb
from causalbound.inputs.tables.identity import identify, key_text, label_key

from .relabelled import NAMINGS, Relabelling

N = 360
EVERY_NAMING = pytest.mark.parametrize(
    ("naming", "seed"), [(naming, seed) for naming in NAMINGS for seed in range(2)]
)


def trial():
    """Three arms, by cluster within blocks that bear on the outcome."""
    rng = np.random.default_rng(0)
    cluster = np.arange(N) // 3
    arm = np.concatenate([rng.permutation(30) % 3 for _ in range(4)])[cluster]
    data = pd.DataFrame({"cluster": cluster, "block": cluster // 30, "arm": arm})
    data["group"], data["kind"] = rng.integers(0, 2, N), rng.integers(0, 4, N)
    data["took"] = arm * (rng.random(N) < 0.8)
    data["y"] = data.took + data.block + data.kind**2 + rng.normal(size=N)
    return data


TRIAL = trial()


def numbers(result):
    return np.concatenate([result.params, result.bse, np.ravel(result.conf_int())])


@EVERY_NAMING
@pytest.mark.allows("partial_take_up")
def test_a_trial(naming, seed):
    def analyze(data, arm, group):
        shares = {arm(k): 1 / 3 for k in range(3)}
        design = cb.complete(blocks="block", clusters="cluster", share=shares)
        given = {"design": design, "control": arm(0), "arms": [arm(2), arm(1)]}
        adjusted = cb.effects("y ~ arm + C(kind)", data, received="took", **given)
        split = cb.effects("y ~ arm", data, by="group", **given)
        found = [adjusted[arm(k)] for k in (1, 2)]
        found += [split[arm(k), group(g)] for k in (1, 2) for g in (0, 1)]
        return np.concatenate([numbers(result) for result in found])

    rng = np.random.default_rng(seed)
    new = {name: Relabelling(naming, 120, rng) for name in TRIAL.columns.drop(["y", "took"])}
    new["took"] = new["arm"]
    data = TRIAL.assign(**{name: labels.any(TRIAL[name]) for name, labels in new.items()})
    found = analyze(data, new["arm"].one, new["group"].one)
    np.testing.assert_allclose(found, analyze(TRIAL, int, int), rtol=1e-8)


@EVERY_NAMING
def test_neighbors(naming, seed):
    rng = np.random.default_rng(seed)
    row, treat = np.arange(N), np.random.default_rng(3).integers(0, 2, N)
    data = pd.DataFrame({"id": row, "home": row // 2, "city": row // 60, "t": row % 60})
    data = data.assign(treat=treat, y=treat + np.sin(row))
    edges = pd.DataFrame({"a": row[::2], "b": row[1::2]})

    def analyze(data, edges):
        exposures = cb.network(edges, id="id"), cb.groups("home"), cb.carryover(1, "t", unit="city")
        fits = [cb.effects("y ~ treat", data, each, design=cb.bernoulli(0.5)) for each in exposures]
        return np.concatenate([numbers(fit) for fit in fits])

    labels = Relabelling(naming, N, rng)
    renamed = data.assign(**{name: labels.any(data[name]) for name in ("id", "home", "city")})
    found = analyze(renamed, pd.DataFrame({end: labels.any(edges[end]) for end in edges}))
    np.testing.assert_allclose(found, analyze(data, edges), rtol=1e-8)


@pytest.mark.parametrize("naming", NAMINGS)
def test_the_text_of_a_key_has_that_key(naming):
    keys = [label_key(make(k)) for make, _ in NAMINGS[naming] for k in range(200)]
    assert len(set(keys)) == len(set(map(key_text, keys))) == 200
    assert [label_key(key_text(key)) for key in keys] == keys


@pytest.mark.parametrize(
    "labels",
    [
        [2**53, 2**53 + 1, str(2**53 + 2), f"{2**53 + 3}.0"],
        ["01", "1", "001", "+1"],
        ["1.1", "1.10", "1.100000000000000000001"],
        [0.1, 0.1000001, 0.100000001, 0.1 + 1e-12],
        [1234567.2, 1234567.25],
        ["12e4", "120000", "1.2E+05"],
        [b"a", b"a ", "a"],
        [dt.datetime(2024, 10, 27, 2, 30, fold=fold) for fold in (0, 1)],
    ],
)
def test_what_differs_stays_apart(labels):
    assert identify(pd.Series(labels, dtype=object))[0].tolist() == list(range(len(labels)))


def with_arms(*labels, **options):
    """Any label past the third takes over half the rows of the last arm."""
    code = np.where((TRIAL.arm == 2) & (TRIAL.group == 1), len(labels) - 1, TRIAL.arm)
    data = TRIAL.assign(arm=pd.Series(labels, dtype=object).take(code).to_numpy())
    return cb.effects("y ~ arm", data, design=cb.complete(), **options)


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ((0, 1, 0.3, 0.1 + 0.2), "0.3 and 0.30000000000000004 .* one label or two"),
        ((0, 1, 1 / 3, np.float32(1 / 3)), "one label or two"),
        ((0, 1, "2024-01-01", "2024-01-01 00:00Z"), "in UTC or on the local clock"),
        ((0, 1, 2.0**60), "too large"),
        (("00", "000", "1"), "0 could be '00' or '000'"),
    ],
)
def test_labels_with_two_readings_are_refused(labels, message):
    with pytest.raises(ValueError, match=message):
        with_arms(*labels, control=0)


def test_codes_that_are_one_number_stay_apart_with_a_warning():
    with pytest.warns(cb.CausalBoundWarning, match=r"same as numbers \('1', '01'\)"):
        fits = with_arms("1", "01", "2", control="1")
    assert fits["01"].params.equals(with_arms(0, 1, 2, control=0)[1].params)
    exposure = cb.network(pd.DataFrame({"a": [1], "b": [2]}), id="id")
    with pytest.raises(ValueError, match=r"id 1 in the graph.* could be '1' or '01'"):
        cb.make_clusters({"id": ["01", "1", "2"]}, exposure, size=2)


def test_an_id_that_is_stored_twice_in_two_ways_is_a_duplicate():
    exposure = cb.network(pd.DataFrame({"a": [1], "b": [2]}), id="id")
    with pytest.raises(ValueError, match="duplicated ids in rows 0, 2"):
        cb.make_clusters({"id": [1, 2, "1"]}, exposure, size=2)


def test_single_precision_is_printed_as_it_was_typed():
    fits = with_arms(*np.float32([0.1, 0.2, 0.4]), control=0.1)
    assert fits.to_frame().arm.tolist() == [0.2, 0.4]
    assert "0.2000000" not in fits.summary().as_text() + fits.table().as_text()


@pytest.mark.parametrize(
    ("labels", "term"),
    [
        ([0.0, 0.1, float(np.float32(0.1))], "I(arm == 0.1)"),
        ([0.0, 0.1, float(np.float32(0.1))], "I(arm.isin([0.1]))"),
        ([0.2, 0.1, float(np.float32(0.1))], "I(arm <= 0.1)"),
        (["0", "1", "1.0"], "I(arm == '1')"),
    ],
)
def test_a_formula_finds_a_label_however_it_is_stored(labels, term):
    data = TRIAL.assign(arm=np.take(labels, TRIAL.arm))
    fit = cb.effects(f"y ~ {term}", data, design=cb.complete())
    gap = TRIAL.y[TRIAL.arm > 0].mean() - TRIAL.y[TRIAL.arm == 0].mean()
    assert fit.params.iloc[0] == pytest.approx(gap)


def test_codes_of_a_covariate_are_not_merged_as_numbers():
    data = TRIAL.assign(code=np.take(["1.1", "1.10", "1.2", "1.20"], TRIAL.kind))
    found, wanted = (
        cb.effects(f"y ~ I(arm > 0) + C({name})", data, design=cb.complete())
        for name in ("code", "kind")
    )
    np.testing.assert_allclose(numbers(found), numbers(wanted))
