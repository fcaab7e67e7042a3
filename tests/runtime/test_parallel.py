import os
import signal
import subprocess
import sys
import textwrap
import time
from contextlib import contextmanager

import joblib
import numpy as np
import pandas as pd
import pytest

import causalbound as cb

EXPOSURES = [None, cb.knn(4, 2), cb.knn(3, rule=lambda x: x.sum(axis=1) > 1)]


def tables(schools, n_jobs, **options):
    simulated = cb.simulate(
        "infections ~ treat", schools, EXPOSURES, **{"reps": 60, "rng": 7} | options, n_jobs=n_jobs
    )
    return pd.concat(
        [
            simulated.to_frame(),
            cb.scan("infections ~ treat", schools, EXPOSURES, n_jobs=n_jobs).to_frame(),
        ]
    )


@pytest.mark.parametrize("backend", ["loky", "threading", "multiprocessing"])
@pytest.mark.allows("missed")
def test_the_same_table_on_any_backend(schools, backend):
    with joblib.parallel_config(backend):
        parallel = tables(schools, 2)
    pd.testing.assert_frame_equal(parallel, tables(schools, 1), check_exact=True)
    assert not parallel.equals(tables(schools, 1, rng=8))


@contextmanager
def on_a_local_cluster():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        distributed.Client(cluster),
        joblib.parallel_config("dask"),
    ):
        yield cluster


def test_one_fit_spreads_its_draws_over_dask_and_a_failed_job_leaves_nothing(schools):

    class Unloadable:
        def __reduce__(self):
            return int, ("not a number",)

        def __call__(self, treatment, rng):
            return treatment

    def fit():
        return cb.bound(
            "infections ~ treat", schools, cb.knn(4, 2), probabilities="simulated", draws=8000
        ).upper

    with on_a_local_cluster() as cluster:
        spread = fit()
        assert cluster.scheduler.n_tasks >= 8
        with pytest.raises(ValueError, match="not a number"):
            cb.simulate("infections ~ treat", schools, None, scenarios=Unloadable(), n_jobs=-1)
        assert not [name for name in cluster.scheduler.worker_plugins if "causalbound" in name]
    assert spread == fit()


@pytest.mark.allows("missed")
@pytest.mark.slow
def test_dask_survives_a_killed_worker_and_sends_the_map_once(schools, tmp_path):
    theta, home = schools.infections_if_all_treated.to_numpy(), os.getpid()
    arrivals, killed = tmp_path / "arrivals", tmp_path / "killed"

    class World:
        calls = 0

        def __getstate__(self):
            return True

        def __setstate__(self, state):
            with arrivals.open("a") as log:
                print(os.getpid(), file=log)

        def __call__(self, treatment, rng):
            self.calls += 1
            if os.getpid() != home and self.calls == 150:
                try:
                    killed.touch(exist_ok=False)
                    os.kill(os.getpid(), signal.SIGKILL)
                except FileExistsError:
                    pass
            return theta + rng.poisson(2, 200) * (1 - treatment)

    options = {"scenarios": {"world": World()}, "reps": 600}
    with on_a_local_cluster():
        on_dask = tables(schools, -1, **options)
    assert killed.exists()
    workers = arrivals.read_text().split()
    assert 2 <= len(workers) == len(set(workers)) <= 3
    pd.testing.assert_frame_equal(on_dask, tables(schools, 1, **options), check_exact=True)


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.slow
def test_an_interrupt_stops_a_simulation(tmp_path, n_jobs):
    """Left alone the job would run for hours; the wait below only guards against a hang."""
    started = tmp_path / "started"
    script = f"""
        import pathlib, signal, sys, time
        import causalbound as cb
        signal.signal(signal.SIGINT, signal.default_int_handler)
        def world(treatment, rng):
            pathlib.Path({str(started)!r}).touch()
            time.sleep(0.01)
            return rng.random(200)
        try:
            cb.simulate("infections ~ treat", cb.datasets.simulated_schools(), [None],
                        scenarios=world, reps=10**6, n_jobs={n_jobs})
        except KeyboardInterrupt:
            sys.exit(42)
    """
    with subprocess.Popen([sys.executable, "-c", textwrap.dedent(script)]) as process:
        try:
            while not started.exists() and process.poll() is None:
                time.sleep(0.05)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 42
        finally:
            process.kill()


@pytest.mark.parametrize("method", ["choi", "centered"])
def test_results_do_not_depend_on_the_number_of_threads(monkeypatch, method):
    data, results = cb.datasets.simulated_schools(120_000), set()
    for threads in ("1", "3"):
        monkeypatch.setenv("CAUSALBOUND_THREADS", threads)
        result = cb.bound(
            "infections ~ treat", data, cb.radius(10, 3), design=cb.complete(), method=method
        )
        results.add((result.upper, result.bse.iloc[0], np.asarray(result.exposure_prob).tobytes()))
    assert len(results) == 1


@pytest.mark.parametrize(("progress", "shown"), [(True, True), (None, False), (False, False)])
def test_progress(schools, capsys, progress, shown):
    cb.simulate("infections ~ treat", schools, [None], reps=5, progress=progress)
    cb.bound(
        "infections ~ treat", cb.datasets.simulated_schools(50_000), cb.knn(6), progress=progress
    )
    bars = capsys.readouterr().err
    assert ("Draws" in bars, "Finding neighbors" in bars) == (shown, shown)
