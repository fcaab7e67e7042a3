"""How the data is cut, and who works on it, changes nothing."""

import os
import signal

import dask
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import causalbound as cb
from causalbound.bounds.on_dask import answer, chances
from causalbound.bounds.set_aside import _undiluted
from causalbound.partitioned import squares
from causalbound.partitioned.coins import CoinTable
from causalbound.partitioned.listed import Keyed, ListedCells
from causalbound.partitioned.sums import Tally
from causalbound.probabilities.events import digest
from causalbound.runtime.seeds import Seed

from .worlds import cut, experiment, shrink

USERS, EDGES = experiment()
OPTIONS = {"design": cb.bernoulli(0.5), "method": "guarded", "draws": 1024}


def fit(users, edges, **options):
    exposure = cb.network(edges, share=0.6, id="user")
    return cb.bound("sick ~ treat + before", users, exposure, **OPTIONS | options)


@pytest.fixture(scope="module")
def whole():
    with dask.config.set(scheduler="synchronous"):
        return fit(cut(USERS, 1), EDGES)


def test_the_margin_is_within_simulation_error_of_the_one_in_memory(whole):
    wanted = fit(USERS, EDGES, probabilities="pair-free")
    assert whole.estimate == pytest.approx(wanted.estimate, rel=1e-12)
    # A standard error from R draws is off by 1/√(2R), and there are two.
    margins = [result.upper - result.estimate for result in (whole, wanted)]
    assert margins[0] == pytest.approx(margins[1], rel=3 / np.sqrt(1024))
    assert fit(cut(USERS, 1), EDGES, rng=1).upper != whole.upper


def test_the_cut_and_the_order_of_rows_change_nothing(whole, monkeypatch):
    shrink(monkeypatch, rows=7000, slab=700)
    found = fit(cut(USERS.sort_values("treat"), 2), cut(EDGES[::-1], 2))
    assert found.upper == pytest.approx(whole.upper, rel=1e-12)
    pd.testing.assert_frame_equal(found.monotonicity, whole.monotonicity, rtol=1e-9, atol=0)


def test_a_hub_with_more_neighbors_than_a_partition_has_rows(monkeypatch):
    users = pd.DataFrame({"user": range(5), "treat": [1, 1, 0, 1, 1], "y": [3, 1, 9, 2, 4]})
    star = pd.DataFrame({"a": 0, "b": range(1, 5)})
    shrink(monkeypatch, rows=4)
    exposure, options = cb.network(star, 2, id="user"), {"design": cb.bernoulli(0.7)}
    found, wanted = (
        cb.bound("y ~ treat", data, exposure, method="guarded", draws=256, **options)
        for data in (cut(users, 2), users)
    )
    assert found.estimate == pytest.approx(wanted.estimate, rel=1e-12)


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs SIGKILL")
@pytest.mark.slow
def test_a_worker_is_killed_in_the_middle_of_a_fit(whole, monkeypatch, capsys):
    shrink(monkeypatch, rows=7000)
    fit_arm, killed = answer.fit_arm, []

    def after_a_death(*given):
        holders = [at[0] for key, at in client.who_has().items() if "tile-" in str(key)]
        killed.append(client.run(os.getpid)[holders[0]])
        os.kill(killed[0], signal.SIGKILL)
        return fit_arm(*given)

    monkeypatch.setattr(answer, "fit_arm", after_a_death)
    options = {"threads_per_worker": 1, "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        dask.config.set({"dataframe.shuffle.method": "p2p"}),
        dask.config.set({"distributed.worker.profile.enabled": False}),
        LocalCluster(n_workers=2, **options) as cluster,
        Client(cluster) as client,
    ):
        assert set(client.run(lambda: cb.__file__).values()) == {cb.__file__}
        found = fit(cut(USERS, 2), cut(EDGES, 1), progress=True)
    assert len(killed) == 1
    assert found.upper == pytest.approx(whole.upper, rel=1e-12)
    assert "Joining edges" in capsys.readouterr().err


def test_what_is_by_unit_is_lazy_and_in_the_order_of_data(monkeypatch):
    shrink(monkeypatch, rows=7000)
    exposure = cb.groups("home", share=0.5)
    for analysis, names in (
        (cb.bound, ("exposed", "exposure_prob")),
        (cb.effects, ("levels", "level_prob")),
    ):
        found, wanted = (analysis("sick ~ treat", d, exposure) for d in (cut(USERS, 2), USERS))
        for name in names:
            with pytest.warns(cb.CausalBoundWarning, match="index of data may repeat"):
                lazy = getattr(found, name)
            assert dask.is_dask_collection(lazy)
            ours, theirs = pd.DataFrame(lazy.compute()), pd.DataFrame(getattr(wanted, name))
            pd.testing.assert_frame_equal(ours, theirs, rtol=1e-12)
        labels = [
            [text.get_text() for text in result.plot().get_xticklabels()]
            for result in (found, wanted)
        ]
        assert labels[0] == labels[1]
        assert "95%" in found.table().as_text()


def test_there_is_no_map(whole):
    with pytest.raises(ValueError, match="would need every row"):
        whole.plot("map")


def test_the_sampled_degrees_of_freedom_do_not_depend_on_the_cut(monkeypatch):
    monkeypatch.setattr(squares, "_FEW", 100)
    monkeypatch.setattr(squares, "SAMPLE", 99)
    options = {"target": "control", "draws": 512}
    first = fit(cut(USERS, 1), EDGES, **options)
    shrink(monkeypatch, rows=7000)
    assert fit(cut(USERS[::-1], 1), EDGES, **options).lower == pytest.approx(first.lower, rel=1e-12)


def test_sums_by_key_come_back_in_place_through_a_shuffle(monkeypatch):
    shrink(monkeypatch, rows=150)
    rng = np.random.default_rng(0)
    parts = [Keyed(digest(rng.integers(20, size=n)), rng.random((n, 2))) for n in (70, 0, 30)]
    pieces = [dask.delayed(part, traverse=False) for part in parts]
    found = dask.compute(*ListedCells([], spanning=True)._added(pieces, 2))
    keys, values = np.concatenate([p.keys for p in parts]), np.vstack([p.values for p in parts])
    assert np.vstack(found) == pytest.approx((keys[:, None] == keys) @ values, rel=1e-12)


@pytest.mark.parametrize("spread", [0.1, 3, 10])
def test_the_largest_diluted_load_is_found_without_sorting(spread):
    loads = 1 + np.round(np.random.default_rng(0).lognormal(1, spread, 2000))
    pieces = [dask.delayed(Tally.of(x, x), traverse=False) for x in np.split(loads, 2)]
    assert chances._largest_diluted(pieces) == loads[~_undiluted(loads)].max()


@pytest.mark.parametrize("p", [0.5, 0.013, 0.70001])
def test_the_hashed_coins_are_fair_and_independent(p):
    n, table = 4000, CoinTable(Seed.of(0), p, 1024)
    every = np.unpackbits(table.words[:-1].view(np.uint8), axis=1)
    assert every.mean(axis=0) == pytest.approx(p, abs=1e-4 * min(p, 1 - p))
    counts = every[table.picks(digest(np.arange(n)))].sum(axis=0)
    assert counts.var() == pytest.approx(n * p * (1 - p), rel=4 * np.sqrt(2 / 1024))
