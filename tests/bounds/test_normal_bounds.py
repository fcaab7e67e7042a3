"""choi and centered against their dense transcriptions."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import causalbound as cb
from causalbound.probabilities.pairs import dependent_pairs, joint

from .. import reference
from ..cases import DESIGNS, EXPOSURES, half_grid, make_case, seed_of

seeds = st.integers(0, 2**32 - 1)
cases = st.builds(
    make_case, st.sampled_from(EXPOSURES), st.sampled_from(DESIGNS), seeds, st.just(12)
)
# Among random cases this small, each of these comes by chance, and the cases that a seed gives
# change with the version of Hypothesis.
chance_warnings = pytest.mark.allows(
    "against", "aside", "box", "few_draws", "missed", "no_bound", "origin"
)


@given(
    seeds,
    st.sampled_from([(1, 1), (2, 2), (3, 2), (4, 2), (4, 3)]),
    st.floats(0.35, 0.8),
    st.floats(0.01, 0.3),
)
@pytest.mark.allows("box", "missed", "unlikely")
def test_choi_is_the_papers_bound_where_the_condition_holds(seed, size, p, alpha):
    rng, (d, dmin) = np.random.default_rng(seed), size
    points = rng.random((20, 2))
    y, treated = rng.gamma(1, 5, 20) + rng.choice([0, 30]), rng.random(20) < p
    hoods = reference.nearest(points, d)
    z = reference.exposed(hoods, treated, dmin)[0]
    assume(z.sum() >= 2 and not treated.all())
    upper, condition, sigma = reference.paper_bound(
        y, z, reference.bernoulli_joint(hoods, p, dmin), alpha
    )
    data = {"out": y, "treat": treated, "x": points[:, 0], "y": points[:, 1]}
    result = cb.bound("out ~ treat", data, cb.knn(d, dmin), design=cb.bernoulli(p), alpha=alpha)
    assert result.condition_met == condition
    assert result.bse.iloc[0] == pytest.approx(np.sqrt(sigma) / z.sum(), rel=1e-9)
    quantile = (upper - result.estimate) / result.bse.iloc[0]
    assert result.variance_floor == pytest.approx(sigma / 20 * quantile**2 * alpha, rel=1e-9)
    assert (
        result.upper == pytest.approx(upper, rel=1e-9)
        if condition
        else result.upper >= upper - 1e-9
    )


@pytest.mark.parametrize(("exposure", "design"), half_grid(0))
@pytest.mark.allows("aside", "box", "few_draws", "missed", "no_bound")
def test_every_exposure_and_design_equals_the_dense_reference(exposure, design):
    case = make_case(exposure, design, seed_of(exposure, design), 12)
    y = case.data.out.to_numpy()
    for method in ("choi", "centered"):
        common = {
            "data": case.data,
            "exposure": case.exposure,
            "design": case.design,
            "method": method,
        }
        expected = reference.bound(y, case.z(), case.P(), case.sizes, method)[0]
        assert cb.bound("out ~ treat", **common).upper == pytest.approx(expected, rel=1e-9)
        expected = 99 - reference.bound(99 - y, case.z(True), case.P(True), case.sizes, method)[0]
        assert cb.bound("out ~ treat", **common, target="control", cap=99).lower == pytest.approx(
            expected, rel=1e-9
        )


@given(cases, st.booleans())
@chance_warnings
@pytest.mark.allows("caused")
def test_covariates_equal_the_dense_reference(case, far_off):
    z, P = case.z(), case.P()
    assume((z[reference.kept(np.diag(P), case.sizes)] == 1).sum() >= 4)
    # Unexposed units far from the exposed ones make some weights negative.
    data = case.data.assign(before=case.data.before + 3 * far_off * (1 - z))
    covariates = np.column_stack([data.before, data.before**2])
    expected = reference.bound(data.out.to_numpy(), z, P, case.sizes, "centered", covariates)[0]
    result = cb.bound(
        "out ~ treat + before + I(before**2)", data, case.exposure, design=case.design
    )
    assert result.method == "centered"
    assert result.upper == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("formula", ["out ~ treat", "out ~ treat + 0", "out ~ treat + before"])
@given(cases)
@chance_warnings
def test_never_below_the_maximum_over_the_corners(formula, case):
    z, P, y = case.z(), case.P(), case.data.out.to_numpy()
    method = "choi" if formula == "out ~ treat" else "centered"
    covariates = case.data[["before"]].to_numpy() if "before" in formula else None
    keep = reference.kept(np.diag(P), case.sizes)
    assume(z[keep].sum() >= 3 and reference.bound(y, z, P, case.sizes, method, covariates)[1])
    z, P = z[keep], P[np.ix_(keep, keep)]
    if method == "choi":
        form = reference.choi_form(z, P)
    else:
        form = reference.centered_form(z, P, None if covariates is None else covariates[keep])
    worst = (
        keep.sum() * reference.corner_maximum(y[keep][z == 1], *form[:3]) + y[~keep].sum()
    ) / len(y)
    result = cb.bound(formula, case.data, case.exposure, design=case.design, method=method)
    assert result.upper >= worst - 1e-9


@given(
    cases, st.lists(st.booleans(), min_size=12, max_size=12), st.sampled_from(["choi", "centered"])
)
@chance_warnings
@pytest.mark.allows("dropped")
def test_a_subset_is_averaged_over_while_the_rest_stay_neighbors(case, mask, method):
    mask = np.array(mask) | (np.arange(12) % 2 == 0)
    sizes, y = np.array(case.sizes)[mask], case.data.out.to_numpy()[mask]
    expected = reference.bound(y, case.z()[mask], case.P()[np.ix_(mask, mask)], sizes, method)[0]
    data = case.data.assign(out=case.data.out.where(mask))
    for option in ({"subset": mask}, {"missing": "drop"}):
        result = cb.bound(
            "out ~ treat", data, case.exposure, design=case.design, method=method, **option
        )
        assert result.upper == pytest.approx(expected, rel=1e-9)
        assert (result.nobs, result.observed_mean) == (mask.sum(), pytest.approx(y.mean()))


@given(
    st.sampled_from(["knn", "knn_all_ties", "radius", "groups"]),
    st.sampled_from(DESIGNS[:-1]),
    seeds,
    st.floats(1e-6, 1e6),
    st.sampled_from(["choi", "centered"]),
)
@pytest.mark.allows("aside", "missed", "no_bound")
def test_row_order_and_scale_change_nothing(exposure, design, seed, scale, method):
    case = make_case(exposure, design, seed, 12)
    moved = (
        case.data.sample(frac=1, random_state=seed)
        .sort_values("treat")
        .assign(out=lambda d: d.out * scale)
    )
    first, second = (
        cb.bound("out ~ treat", d, case.exposure, design=case.design, method=method)
        for d in (case.data, moved)
    )
    assert second.upper == pytest.approx(first.upper * scale, rel=1e-9)
    pd.testing.assert_series_equal(second.exposed.sort_index(), first.exposed)


@given(st.floats(-1e6, 1e6), st.sampled_from([1e-200, 1e-3, -1, 7, 1e6, 1e200]))
@pytest.mark.allows("missed")
def test_shifting_or_rescaling_a_covariate_changes_nothing(shift, scale):
    data = cb.datasets.simulated_schools(100)
    moved = data.assign(baseline=(data.baseline + shift) * scale)
    first, second = (
        cb.bound("infections ~ treat + baseline + enrolled", d, cb.knn(6, 3)) for d in (data, moved)
    )
    assert second.upper == pytest.approx(first.upper, rel=1e-9)


@pytest.mark.parametrize("method", ["choi", "centered"])
@pytest.mark.parametrize(
    "design",
    [cb.bernoulli(0.5), cb.complete(), cb.complete(blocks="north"), cb.bernoulli("p")],
    ids=repr,
)
@pytest.mark.allows("missed")
def test_streaming_in_many_strips_gives_the_stored_answer(schools, design, method, monkeypatch):
    data = schools.assign(north=schools.lat > 0.3, p=np.linspace(0.4, 0.6, 200))
    options = {"exposure": cb.radius(5, share=0.5), "design": design, "method": method}
    whole = cb.bound("infections ~ treat", data, **options)
    cut = dependent_pairs.chunks
    monkeypatch.setattr(dependent_pairs, "chunks", lambda cost, budget: cut(cost, 300))
    assert cb.bound("infections ~ treat", data, **options).upper == pytest.approx(
        whole.upper, rel=1e-12
    )
    monkeypatch.setattr(joint, "_SMALL", 0)
    assert cb.bound("infections ~ treat", data, **options).upper == pytest.approx(
        whole.upper, rel=1e-12
    )


def test_pairs_never_seen_together_with_a_positive_entry_move_to_the_diagonal():
    """Such entries are rare; this case was picked because it has one."""
    case = make_case("knn", "blocks", 12, 5)
    z, P = case.z(), case.P()
    result = cb.bound("out ~ treat", case.data, case.exposure, design=case.design)
    y = case.data.out.to_numpy()
    assert result.upper == pytest.approx(reference.bound(y, z, P, case.sizes)[0], rel=1e-9)
    as_if_seen = np.where((P == 0) & ~np.eye(5, dtype=bool), 1e-300, P)
    assert result.upper > reference.bound(y, z, as_if_seen, case.sizes)[0] + 1e-6
