from collections import Counter

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import causalbound as cb
from causalbound.inputs.tables.table import Table

from ..cases import DESIGNS, make_case


@pytest.mark.parametrize("design", DESIGNS)
def test_draws_follow_the_design(design):
    case, rng = make_case("own", design, 1, 7), np.random.default_rng(0)
    mechanism = case.design._observe(Table(case.data), case.data.treat.to_numpy() == 1).mechanism
    drawn = Counter(tuple(mechanism.draw(rng)) for _ in range(6000))
    observed = [drawn[tuple(x == 1)] for x in case.assignments]
    assert sum(observed) == 6000
    assert stats.chisquare(observed, 6000 * case.weight).pvalue > 1e-3


@pytest.mark.allows("missed")
def test_block_labels_of_any_type_and_order(schools):
    block = schools.school % 4
    forms = [
        block,
        3 - block,
        block.map({0: "x", 1: 7, 2: (1, 2), 3: 2.5}),
        block.astype("category").cat.add_categories(9),
    ]
    uppers = [
        cb.bound(
            "infections ~ treat", schools.assign(b=b), cb.knn(4, 2), design=cb.complete(blocks="b")
        ).upper
        for b in forms
    ]
    assert uppers == pytest.approx([uppers[0]] * 4, rel=1e-12)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: cb.bernoulli(50), "between 0 and 1"),
        (lambda: cb.bernoulli(1), "between 0 and 1"),
        (lambda: cb.bernoulli("enrolled"), r"'enrolled' is outside \[0, 1\] in rows 0, "),
        (lambda: cb.bernoulli(np.zeros(200)), "observed treatment impossible"),
        (lambda: cb.bernoulli([0.5] * 3), "3 values, but data has 200 rows"),
        (lambda: cb.bernoulli("lat", clusters="treat"), "p varies inside the clusters"),
        (
            lambda: cb.bernoulli(0.5, clusters="village"),
            "Treatment varies inside the clusters '0', '1'.*rows 0, ",
        ),
        (lambda: cb.complete(clusters="treat", blocks="village"), "block varies inside"),
        (lambda: cb.complete(blocks="treat"), "one arm only.*clusters="),
        (lambda: cb.complete(blocks="vilage"), "mean 'village'"),
        (lambda: cb.from_draws(np.zeros((30, 200))), "units by draws. Transpose"),
        (lambda: cb.from_draws(np.full((200, 30), 2)), "not 0 or 1 in rows 0, "),
        (lambda: cb.from_draws(np.zeros(200)), "column for each"),
        (lambda: 0.5, r"bernoulli\(0.5\)"),
    ],
)
def test_bad_designs(schools, make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        cb.bound("infections ~ treat", schools.assign(village=schools.school // 20), design=make())


def test_draws_count_the_observed_assignment_and_warn_when_few(schools):
    draws = np.random.default_rng(0).random((200, 39)) < 0.5
    with pytest.warns(cb.CausalBoundWarning, match="40 draws are too few"):
        result = cb.bound("infections ~ treat", schools, design=cb.from_draws(draws))
    np.testing.assert_allclose(result.exposure_prob, (draws.sum(axis=1) + schools.treat) / 40)
    assert "simulated, from 40 draws" in str(result.summary())


@pytest.mark.allows("few_draws")
def test_a_frame_of_draws_is_matched_by_label_if_it_has_the_datas(schools):
    data, draws = schools.set_index("school"), np.random.default_rng(0).random((200, 50)) < 0.5
    forms = [draws, pd.DataFrame(draws), pd.DataFrame(draws, data.index)[::-1]]
    assert (
        len(
            {
                cb.bound("infections ~ treat", data, design=cb.from_draws(form)).upper
                for form in forms
            }
        )
        == 1
    )


@pytest.mark.allows("missed")
def test_many_draws_approach_the_exact_design(schools):
    draws = np.random.default_rng(0).random((200, 20_000)) < 0.5
    simulated, exact = (
        cb.bound("infections ~ treat", schools, cb.knn(6, 3), design=design, method="centered")
        for design in (cb.from_draws(draws), cb.bernoulli(0.5))
    )
    assert not any("too few" in note for note in simulated.notes)
    assert simulated.upper == pytest.approx(exact.upper, rel=0.01)


@pytest.mark.allows("few_draws")
def test_clipped_noise_warns_though_the_draws_are_many(schools):
    design = cb.from_draws(np.random.default_rng(0).random((200, 1500)) < 0.5)
    for method, warns in (("choi", True), ("centered", False)):
        notes = cb.bound("enrolled ~ treat", schools, design=design, method=method).notes
        assert any("draws are too few" in note for note in notes) == warns
    few = cb.from_draws(np.random.default_rng(0).random((200, 99)) < 0.5)
    with pytest.warns(cb.CausalBoundWarning, match="100 draws are too few"):
        cb.bound("enrolled ~ treat", schools, design=few, method="centered")


@pytest.mark.allows("few_draws", "unlikely")
def test_an_assignment_unlike_the_draws_warns(schools):
    design = cb.from_draws(np.random.default_rng(0).random((200, 500)) < 0.2)
    with pytest.warns(cb.CausalBoundWarning, match="96 units were treated where the draws have"):
        cb.bound("infections ~ treat", schools, design=design)


@pytest.mark.parametrize(
    ("size", "within"), [(2, "bernoulli"), (2, "complete"), (4, "bernoulli"), (10, "complete")]
)
@pytest.mark.allows("lacking")
def test_the_second_stage_is_read_from_the_counts_that_it_allows(size, within):
    data = pd.DataFrame({"v": np.arange(100 * size) // size, "out": np.arange(100 * size) % 7})
    data = data.join(cb.assign(data, cb.two_stage("v", [0, 0.5], within=within), rng=1))
    result = cb.effects("out ~ treat", data, design=cb.two_stage("v", "saturation"))
    assert f"({within})" in result.to_frame().design[0]


@pytest.mark.allows("unlikely")
def test_one_stray_count_does_not_turn_a_fixed_number_into_coins():
    data = pd.DataFrame({"v": np.arange(1000) // 10, "out": np.arange(1000) % 7})
    data = data.join(cb.assign(data, cb.two_stage("v", [0.2, 0.5]), rng=1))
    data.loc[data.treat.idxmax(), "treat"] = 0
    with pytest.warns(cb.CausalBoundWarning, match="In 1 cluster.*pass within="):
        result = cb.effects("out ~ treat", data, design=cb.two_stage("v", "saturation"))
    assert "(complete)" in result.to_frame().design[0]
