import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import causalbound as cb
from causalbound.exposures import space
from causalbound.inputs.neighbors.coordinates import Coordinates

from .. import reference
from ..cases import neighborhoods


def as_sets(hoods):
    return [set(hood) for hood in hoods]


@given(
    st.integers(0, 10**6),
    st.integers(1, 9),
    st.integers(1, 4),
    st.integers(1, 6),
    st.sampled_from(["break", "all"]),
)
def test_ties_and_coincident_points_follow_the_stated_order(seed, d, axes, side, ties):
    points = np.random.default_rng(seed).integers(0, side, (60, axes))
    data = pd.DataFrame(points * 0.1 + 7.3, columns=list("abcd")[:axes])
    found = neighborhoods(cb.knn(d, coords=list(data), ties=ties), data)
    assert found == as_sets(reference.nearest(points, d, ties))


@pytest.mark.parametrize("d", [2, 6, 11])
@pytest.mark.slow
def test_a_large_lattice_with_a_heap_of_points(d):
    """Large enough for spatial sorting and chunks."""
    rng = np.random.default_rng(0)
    points = rng.permutation(
        np.vstack([np.column_stack(np.divmod(np.arange(40_000), 200)), np.full((70, 2), 50)])
    )
    found = neighborhoods(cb.knn(d), pd.DataFrame(points / 3, columns=["x", "y"]))
    near_heap = np.flatnonzero(np.abs(points - 50).sum(axis=1) <= 2)
    for i in [*near_heap[::4], *range(0, len(points), 1000)]:
        local = np.flatnonzero(np.abs(points - points[i]).max(axis=1) <= 4)
        assert found[i] == set(local[reference.nearest(points[local], d)[list(local).index(i)]])


def test_great_circle_distances_over_the_whole_globe():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"lat": rng.uniform(-90, 90, 150), "lon": rng.uniform(-180, 180, 150)})
    km = reference.great_circle(data)
    assert neighborhoods(cb.knn(5, coords=["lat", "lon"]), data) == as_sets(
        km.argsort(axis=1)[:, :5]
    )
    for r in (2500, 30_000):
        assert neighborhoods(cb.radius(r), data) == as_sets(reference.from_matrix(km <= r))


def test_a_point_on_the_radius_is_inside():
    data = pd.DataFrame({"x": [0.1, 0.4, 0.7, 1.0001]})
    assert neighborhoods(cb.radius(0.3, coords="x"), data) == [{0, 1}, {0, 1, 2}, {1, 2}, {3}]


def test_radius_in_many_chunks():
    points = np.random.default_rng(0).random((6000, 2))
    found = neighborhoods(cb.radius(0.08), pd.DataFrame(points, columns=["x", "y"]))
    assert found[::50] == [set(np.flatnonzero(row <= 0.08)) for row in cdist(points[::50], points)]


@pytest.mark.parametrize("make", [lambda **o: cb.knn(6, 3, **o), lambda **o: cb.radius(6, 3, **o)])
@pytest.mark.allows("missed")
def test_distances_by_row_order_or_by_label(schools, make):
    km, expected = (
        reference.great_circle(schools),
        cb.bound("infections ~ treat", schools, make()).upper,
    )
    labelled = (
        pd.DataFrame(km, schools.school, schools.school.astype(str))
        .sample(frac=1, random_state=0)
        .iloc[:, ::-1]
    )
    for data, distances in ((schools, km), (schools.set_index("school"), labelled)):
        assert cb.bound(
            "infections ~ treat", data, make(distances=distances)
        ).upper == pytest.approx(expected)


def test_unreachable_units_are_not_neighbors():
    distances = np.array([[0, 1, np.inf], [1, 0, np.inf], [np.inf, np.inf, 0]])
    assert neighborhoods(cb.knn(2, distances=distances), {"a": range(3)}) == [{0, 1}, {0, 1}, {2}]


@pytest.mark.parametrize(
    ("distances", "message"),
    [
        (np.zeros((3, 4)), r"shape \(3, 4\).*\(3, 3\)"),
        (np.eye(3) - 1, "missing or negative in rows 0, 1, 2"),
        (np.eye(3), "not 0 from a unit to itself"),
        (pd.DataFrame(1 - np.eye(3), list("abc"), list("abc")), "'a', 'b', 'c' are not in it"),
    ],
)
def test_bad_distances(distances, message):
    with pytest.raises(ValueError, match=message):
        neighborhoods(cb.knn(2, distances=distances), {"a": range(3)})


@pytest.mark.allows("missed")
def test_geodataframes_mind_the_crs(schools):
    points = gpd.GeoDataFrame(
        schools, geometry=gpd.points_from_xy(schools.lon, schools.lat), crs=4326
    )
    expected = neighborhoods(cb.radius(5), schools)
    assert neighborhoods(cb.radius(5), points) == expected
    utm = points.drop(columns=["lon", "lat"]).to_crs(32636)
    in_metres = as_sets(reference.from_matrix(cdist(*[utm.get_coordinates()] * 2) <= 5000))
    assert neighborhoods(cb.radius(5000), utm) == in_metres
    assert neighborhoods(cb.radius(5000), utm.set_geometry(utm.buffer(900))) == in_metres
    with pytest.raises(ValueError, match="more than one set"):
        neighborhoods(cb.radius(5), points.to_crs(32636))
    for doubtful, message in (
        (utm.to_crs(3857), "Mercator"),
        (utm.set_crs(None, allow_override=True), "no CRS"),
    ):
        with pytest.warns(cb.CausalBoundWarning, match=message):
            cb.bound("infections ~ treat", doubtful, cb.knn(3))
    utm.loc[4, "geometry"] = None
    with pytest.raises(ValueError, match="missing or empty in row 4"):
        neighborhoods(cb.knn(3), utm)


@pytest.mark.allows("missed")
def test_a_radius_in_the_wrong_units_warns(schools):
    with pytest.warns(cb.CausalBoundWarning, match="No unit has a neighbor.*km"):
        cb.bound("infections ~ treat", schools, cb.radius(0.001))


def test_the_summary_counts_ties():
    data = {"x": [0, 1, 2, 10], "out": [1, 2, 3, 4], "treat": [1, 1, 0, 1]}
    text = str(cb.bound("out ~ treat", data, cb.knn(2, coords="x")).summary())
    assert "in 1, units at equal distances" in " ".join(text.split())


@pytest.mark.allows("missed")
def test_one_search_serves_a_scan(schools, monkeypatch):
    searches, nearest = [], space.Points.nearest
    monkeypatch.setattr(
        space.Points, "nearest", lambda self, *a: searches.append(a) or nearest(self, *a)
    )
    cb.scan("infections ~ treat", schools, cb.knn_grid([3, 10, 6], [2, 3]))
    assert len(searches) == 1


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: cb.knn(3, 4), "dmin=4 is more than d=3"),
        (lambda: cb.knn(0), "whole number"),
        (lambda: cb.knn(2.5), "whole number"),
        (lambda: cb.knn(6, 0.5), "share=0.5"),
        (lambda: cb.knn(6, share=50), r"outside \(0, 1\]"),
        (lambda: cb.knn(6, 3, share=0.5), "only one of"),
        (lambda: cb.knn(6, ties="first"), "not one of"),
        (lambda: cb.knn(6, coords=np.zeros((5, 2))), "must name columns"),
        (lambda: cb.knn(6, coords="x", distances=np.eye(2)), "not both"),
        (lambda: cb.radius(-1), "negative"),
        (lambda: cb.knn_grid(2, 3), "grid is empty"),
    ],
)
def test_bad_arguments(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()


@pytest.mark.parametrize("heap", [0, 2990])
def test_a_search_that_guesses_how_far_to_look_misses_no_one(heap):
    """Outliers lie far past the guess. With nearly all points in pairs, the guess is 0."""
    rng = np.random.default_rng(0)
    points = rng.standard_cauchy((3000, 2))
    points[1:heap:2] = points[0:heap:2]
    tree = space.Points(Coordinates(points, ("x", "y"), geographic=False))
    gaps = cdist(points, points)
    for k in (1, 2, 7):
        distance, found = tree.nearest(slice(None), k)
        np.testing.assert_allclose(distance, np.sort(gaps)[:, :k], rtol=1e-12)
        np.testing.assert_allclose(np.take_along_axis(gaps, found, 1), distance, rtol=1e-12)
