import json
from pathlib import Path

import pytest

from .released import calls, numbers

RECORD = json.loads((Path(__file__).parent / "released.json").read_text())
CALLS = {name: call for name, *call in calls()}


def test_every_recorded_call_is_made():
    assert list(CALLS) == list(RECORD)


@pytest.mark.parametrize("name", CALLS)
def test_the_numbers_of_the_first_release(name):
    assert numbers(*CALLS[name]) == pytest.approx(RECORD[name], rel=1e-10, abs=1e-13, nan_ok=True)
