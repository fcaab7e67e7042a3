"""However the partitions are cut, and each stores its labels, the numbers are those in memory."""

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import causalbound as cb

from ..inputs.relabelled import NAMINGS, Relabelling
from .worlds import cut, shrink

N = 400
ROW = np.arange(N)
TREAT = np.random.default_rng(1).integers(0, 2, N)
USERS = pd.DataFrame({"id": ROW, "treat": TREAT, "y": TREAT + np.sin(ROW)})
EDGES = pd.DataFrame({"a": ROW[::2], "b": ROW[1::2]})
HALF = cb.bernoulli(0.5)


def joined(pieces):
    """Partitions that keep their own dtypes, as files can."""
    with dask.config.set({"dataframe.convert-string": False}):
        return dd.from_delayed(
            list(map(dask.delayed, pieces)), meta=pieces[0].iloc[:0], verify_meta=False
        )


def scattered(frame, names, labels, rng):
    rows = np.split(rng.permutation(len(frame)), np.sort(rng.choice(len(frame) - 1, 2, False)) + 1)
    pieces = [frame.iloc[at].reset_index(drop=True) for at in rows]
    return joined([p.assign(**{name: labels.column(p[name]) for name in names}) for p in pieces])


def numbers(data, exposure=None, design=HALF, formula="y ~ treat"):
    fit = cb.effects(formula, data, exposure, design=design, probabilities="pair-free")
    return np.concatenate([fit.params, fit.bse])


@pytest.mark.parametrize("naming", NAMINGS)
def test_clusters_and_groups(naming, monkeypatch):
    shrink(monkeypatch, 1500)
    rng = np.random.default_rng(list(NAMINGS).index(naming))
    users = USERS.assign(cluster=ROW // 2, treat=TREAT[ROW // 2], home=ROW % 200)
    given = cb.groups("home"), cb.bernoulli(0.5, clusters="cluster")
    spread = scattered(users, ["cluster", "home"], Relabelling(naming, 200, rng), rng)
    np.testing.assert_allclose(numbers(spread, *given), numbers(users, *given), rtol=1e-8)


@pytest.mark.parametrize("naming", [naming for naming in NAMINGS if "doses" not in naming])
def test_ids(naming, monkeypatch):
    shrink(monkeypatch, 1500)
    rng = np.random.default_rng(list(NAMINGS).index(naming))
    labels = Relabelling(naming, N, rng)
    users, edges = scattered(USERS, ["id"], labels, rng), scattered(EDGES, ["a", "b"], labels, rng)
    wanted = numbers(USERS, cb.network(EDGES, id="id"))
    np.testing.assert_allclose(numbers(users, cb.network(edges, id="id")), wanted, rtol=1e-8)


def binary(k):
    return b"\xff" + int(k).to_bytes(2)


@pytest.mark.parametrize(
    ("ids", "edges"),
    [
        (pd.Categorical(ROW * 1.0), EDGES.astype("category")),
        ([f"{k:04}" for k in ROW], EDGES.astype("category")),
        ([f"u{k}  " for k in ROW], EDGES.map(" u{}".format)),
        (list(map(binary, ROW)), EDGES.map(binary)),
    ],
    ids=["categories", "zeros", "spaces", "bytes"],
)
def test_ids_that_match_in_memory(ids, edges):
    users, exposure = USERS.assign(id=ids), cb.network(edges, id="id")
    np.testing.assert_allclose(numbers(joined([users]), exposure), numbers(users, exposure))


def test_bytes_that_dask_cannot_make_text_of():
    users = cut(USERS.assign(id=list(map(binary, ROW))))
    with pytest.raises(ValueError, match=r"column of bytes.*convert-string"):
        numbers(users, cb.network(EDGES.map(binary), id="id"))


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        (pd.Timestamp("2024-01-01"), pd.Timestamp("2024-01-01", tz="UTC"), "or on the local clock"),
        (1, "01", "the label 1 or another"),
    ],
)
def test_partitions_whose_labels_have_two_readings(first, second, message):
    users = joined([USERS.assign(home=first), USERS.assign(home=second)])
    with pytest.raises(ValueError, match=message):
        numbers(users, cb.groups("home"))


def test_a_value_never_occurs_only_if_no_partition_has_it():
    users = USERS.assign(arm=np.where(TREAT, np.where(ROW % 2, "B", "C"), "A"))
    spread = cut(users.sort_values("arm"), 5)
    found = numbers(spread, formula="y ~ I(arm.isin(['B', 'C']))")
    np.testing.assert_allclose(found, numbers(USERS))
    with pytest.warns(cb.CausalBoundWarning, match=r"\", 'D' never occurs") as caught:
        numbers(spread, formula="y ~ I(arm.isin(['B', 'C', 'D']))")
    assert len(caught) == 1


def split_labels(first, second, monkeypatch):
    """Clusters whose halves lie in two partitions, which spell their labels in two ways."""
    shrink(monkeypatch, 150)
    users = USERS.assign(treat=TREAT[ROW % 40], region="r")
    halves = zip((users[:200], users[200:]), (first, second), strict=True)
    return [half.assign(v=[spell(k % 40) for k in half.id]) for half, spell in halves]


@pytest.mark.parametrize("clusters", ["v", ["region", "v"]])
@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        (str, "{:03}".format, "the same as numbers"),
        ("North{}".format, "north{}".format, "only in letter case"),
    ],
)
def test_twins_in_different_partitions_warn_once(first, second, message, clusters, monkeypatch):
    halves, design = (
        split_labels(first, second, monkeypatch),
        cb.bernoulli(0.5, clusters=clusters),
    )
    for data in (pd.concat(halves), joined(halves), joined([pd.concat(halves)])):
        with pytest.warns(cb.CausalBoundWarning, match=message) as caught:
            numbers(data, design=design)
        assert len(caught) == 1


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (lambda k: k / 10, lambda k: k * 0.1),
        (lambda k: k, lambda k: k * (0.1 + 0.2) / 0.3),
        (lambda k: k + 1 / 3, lambda k: np.float32(k + 1 / 3)),
    ],
)
def test_rounded_twins_in_different_partitions_are_refused(first, second, monkeypatch):
    halves = split_labels(first, second, monkeypatch)
    for data in (pd.concat(halves), joined(halves)):
        with pytest.raises(ValueError, match="differ only by rounding"):
            numbers(data, cb.groups("v"))
