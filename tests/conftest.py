import gc
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import settings

from causalbound.datasets import simulated_schools

from .doubts import DOUBTS

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")

REAL_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def pytest_configure():
    # Workers inherit this. Each has one core, on which BLAS's threads would only wait for each
    # other.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_modifyitems(items):
    for item in items:
        for name in [name for mark in item.iter_markers("allows") for name in mark.args]:
            allowed = f"ignore:.*({DOUBTS[name]}):causalbound.CausalBoundWarning"
            item.add_marker(pytest.mark.filterwarnings(allowed))
    # The libraries and the tests live to the end, so the collector need not visit them again.
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture
def schools():
    return simulated_schools()


@pytest.fixture
def printed_in():
    """What a script prints for a user of some language, which is fixed when the package loads."""

    def run(language, script):
        environment = os.environ | {"CAUSALBOUND_SYNTAX": language}
        return subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)

    return run


@pytest.fixture
def real_path():
    def path(name):
        if not (REAL_DATA / name).exists():
            pytest.skip(f"{name} is not distributed with the project; it belongs in ../shared/data")
        return REAL_DATA / name

    return path


@pytest.fixture
def real(real_path):
    return lambda name: pd.read_csv(real_path(f"{name}.csv"))
