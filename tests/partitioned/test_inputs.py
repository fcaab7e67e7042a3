"""What is read, what is doubted and what is refused."""

import tomllib
from pathlib import Path

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import causalbound as cb
from causalbound.inputs.tables.table import Column
from causalbound.partitioned.reading import users as reading
from causalbound.partitioned.reading.ids import IdType
from causalbound.partitioned.reading.request import OLDEST_DASK

from .worlds import cut, experiment, quietly, shrink

USERS, EDGES = experiment(300)
HALF = cb.bernoulli(0.5)


def fit(users=USERS, edges=EDGES, formula="sick ~ treat", design=HALF, **options):
    exposure = None if edges is None else cb.network(cut(edges, 1), share=0.5, id="user")
    return cb.bound(formula, cut(users, 2), exposure, design=design, draws=512, **options)


def changed(frame, column, value, at=-1):
    values = frame[column].astype(object).to_numpy(copy=True)
    values[at] = value
    return frame.assign(**{column: pd.Series(values, frame.index).infer_objects()})


FIRST, LAST = USERS.user.iloc[[0, -1]]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"users": changed(USERS, "user", FIRST)}, f"duplicated ids: {FIRST}\\."),
        ({"edges": changed(EDGES, "source", 5)}, r"column 'source'\) are not in .*: 5\."),
        ({"edges": changed(EDGES, "target", [6, 5, 5], [0, 1, -1])}, r"'target'.*: 5, 6\."),
        ({"edges": changed(EDGES, "target", None)}, "partition 0 of the edges.*is missing in row"),
        ({"edges": changed(EDGES.astype(str), "target", "x")}, "not a whole number.*'x'"),
        ({"edges": EDGES.assign(weight=0)}, "just two columns.*'weight'"),
        ({"users": changed(USERS, "sick", np.nan)}, f"partition 1 .*missing in row {LAST}\\."),
        ({"users": changed(USERS, "treat", 2)}, f"is not 0/1.* in row {LAST}\\."),
        ({"users": USERS.assign(treat=1)}, "one arm only"),
        ({"users": USERS.iloc[:0]}, "has no rows"),
        ({"users": USERS.assign(active=False), "subset": "active"}, "selects no rows"),
        ({"cap": 2}, r"above its cap \(2\)"),
        ({"design": cb.bernoulli(0.5, clusters="village")}, "varies inside the clusters 'v0', "),
    ],
)
def test_wrong_rows_are_named_whichever_partitions_they_lie_in(given, message, monkeypatch):
    shrink(monkeypatch, 2000)
    with pytest.raises(ValueError, match=message):
        fit(**given)


def test_a_cluster_is_checked_across_partitions():
    users = USERS.sort_values("treat").assign(pair=np.arange(300) % 299)
    with pytest.raises(ValueError, match="varies inside the clusters '0' of 'pair'"):
        fit(users, None, design=cb.bernoulli(0.5, clusters="pair"))


def test_ids_and_values_of_any_type_are_read_as_in_memory(monkeypatch):
    shrink(monkeypatch, 2000)
    exposure = cb.network(EDGES, share=0.5, id="user")
    wanted = cb.bound("sick ~ treat", USERS, exposure, design=HALF, method="guarded")
    arm = pd.Categorical(np.where(USERS.treat, "B", "A"))
    for users, edges, formula in [
        (
            USERS.astype({"user": "Int64", "sick": "int32[pyarrow]", "treat": "boolean"}),
            EDGES.astype({"source": str, "target": float}),
            "sick ~ treat",
        ),
        (
            USERS.assign(user="u" + USERS.user.astype(str), arm=arm).set_index("user"),
            ("u" + EDGES.astype(str)).astype({"source": "category"}),
            "sick ~ I(arm == 'B')",
        ),
    ]:
        found = fit(users, edges, formula)
        assert found.n_exposed == wanted.n_exposed
        assert found.estimate == pytest.approx(wanted.estimate, rel=1e-12)


BY_VILLAGE, _ = experiment(300, clustered=True)


@pytest.mark.parametrize(
    ("analysis", "formula", "users", "options", "words"),
    [
        (cb.bound, "sick ~ treat", USERS, {"design": cb.bernoulli(0.3)}, "where about 90 were"),
        (
            cb.bound,
            "sick ~ treat",
            USERS.assign(active=USERS.age < 18),
            {"subset": "active"},
            "normal",
        ),
        (cb.bound, "sick ~ treat", changed(USERS, "sick", -99), {}, "is -99 in 1 row"),
        (cb.effects, "sick ~ treat", BY_VILLAGE, {"exposure": cb.groups("village", 2)}, "share an"),
    ],
)
def test_doubts_are_raised_as_in_memory(analysis, formula, users, options, words):
    options = {"design": HALF} | options
    with pytest.warns(cb.CausalBoundWarning) as caught:
        analysis(formula, cut(users, 1), **options)
    (ours,) = (str(warning.message) for warning in caught if words in str(warning.message))
    assert ours.split("of data: ")[-1] in quietly(analysis, formula, users, **options).notes


def test_a_covariate_that_no_exposed_unit_has():
    users = USERS.assign(rare=(USERS.treat == 0) & (USERS.age > 55))
    with pytest.raises(ValueError, match="the covariates 'rare' are constant"):
        quietly(fit, users, None, "spend ~ treat + rare", direction="increase")
    result = quietly(cb.effects, "spend ~ treat + rare", cut(users, 1), design=HALF)
    assert result.params.isna().all()
    assert any("levels cannot share one" in note for note in result.notes)


def test_a_partition_that_comes_back_in_another_order_is_noticed(monkeypatch):
    orders = iter([USERS, USERS[::-1]])
    users = dd.from_delayed([dask.delayed(lambda: next(orders))()], meta=USERS.iloc[:0])
    # Nothing is kept, as if every worker were lost.
    monkeypatch.setattr(reading, "keep", lambda pieces, label: pieces)
    with pytest.raises(RuntimeError, match="in another order"):
        cb.bound("sick ~ treat", users)


def unreadable(*_, **__):
    raise AssertionError("Rows were read.")


@pytest.mark.parametrize(
    ("analysis", "options", "message"),
    [
        (cb.bound, {"method": "choi"}, 'method="choi" cannot be used'),
        (cb.bound, {"monotone": "average"}, "monotone=.* cannot be used"),
        (cb.bound, {"weights": "age"}, "weights= cannot be used"),
        (cb.bound, {"control": 0}, "control= cannot be used"),
        (cb.bound, {"missing": "drop"}, "missing='drop' cannot be used"),
        (cb.bound, {"probabilities": "exact"}, "probabilities='exact' cannot be used"),
        (cb.bound, {"design": cb.complete()}, "only bernoulli"),
        (cb.bound, {"design": cb.bernoulli("age")}, "one number for p"),
        (cb.bound, {"subset": USERS.active}, "Put the values in a column"),
        (cb.bound, {"exposure": cb.knn(3, 2)}, "knn.* cannot be used"),
        (cb.bound, {"exposure": cb.network(EDGES)}, "without id="),
        (cb.bound, {"exposure": cb.network(EDGES, id="user", hops=2)}, "hops= cannot be used"),
        (cb.bound, {"exposure": cb.network(np.eye(300), id="user")}, "graph of type ndarray"),
        (cb.bound, {"exposure": cb.groups("home", rule=all)}, "rule= cannot be used"),
        (cb.bound, {"formula": "sick ~ treat + village"}, "column 'village', of type"),
        (cb.bound, {"formula": "sick ~ treat + C(home)"}, "Each partition is read alone"),
        (cb.bound, {"formula": "sick ~ treat + scale(age)"}, "Each partition is read alone"),
        (cb.bound, {"formula": "I(sick > sick.mean()) ~ treat"}, "Each partition is read alone"),
        (cb.effects, {"formula": "sick + spend ~ treat"}, "several outcomes"),
        (cb.effects, {"by": "active"}, "one call for each subgroup"),
        (cb.effects, {"received": "treat"}, "received= cannot be used"),
        (cb.effects, {"average": "clusters"}, "average=.* cannot be used"),
    ],
)
def test_refusals_come_before_any_row_is_read(analysis, options, message):
    options = {"formula": "sick ~ treat", "data": cut(USERS)} | options
    with dask.config.set(scheduler=unreadable), pytest.raises(ValueError, match=message):
        analysis(**options)


def test_nothing_else_collects_a_dask_frame():
    users, edges, formula = cut(USERS), cb.network(cut(EDGES), id="user"), "sick ~ treat"
    with dask.config.set(scheduler=unreadable):
        for call in (
            lambda: cb.scan(formula, users, [None]),
            lambda: cb.contrast(formula, users),
            lambda: cb.randomization_test(formula, users),
            lambda: cb.report(formula, users),
            lambda: cb.simulate(formula, users, [None]),
            lambda: cb.assign(users, HALF, rng=0),
            lambda: cb.bound(formula, USERS, edges),
            lambda: cb.scan(formula, USERS, [edges]),
            lambda: cb.make_clusters(USERS, edges, size=10),
            lambda: cb.bound(formula, USERS, subset=users.active),
        ):
            with pytest.raises(TypeError, match=r"Dask.*compute\(\)"):
                call()


def test_an_old_dask_is_refused(monkeypatch):
    monkeypatch.setattr(dask, "__version__", "2024.1.0")
    with pytest.raises(ImportError, match=r"need Dask 202.* this is 2024\.1\.0"):
        fit()


def test_the_oldest_dask_is_the_one_that_pip_allows():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
    (wanted,) = project["project"]["optional-dependencies"]["dask"]
    assert wanted.endswith(">={}.{}".format(*OLDEST_DASK))


def test_with_an_index_of_ids_what_is_lazy_joins_the_right_rows(tmp_path):
    cut(USERS[["treat", "sick"]].assign(key=np.arange(len(USERS))[::-1])).to_parquet(
        tmp_path, write_index=False
    )
    users = dd.read_parquet(tmp_path).set_index("key")
    result = cb.bound("sick ~ treat", users, design=cb.bernoulli(0.5), draws=512)
    joined = users.assign(exposed=result.exposed).compute()
    assert (joined.exposed == joined.treat).all()


def test_binary_ids_are_read_as_their_hex():
    ids = pd.Series([b"\x82\x00", b"\xff"])
    assert IdType.of(ids).read(Column(ids, "ids", ids.index)).tolist() == ["8200", "ff"]
