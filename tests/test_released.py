import json
from pathlib import Path

import pytest

from .released import calls, columns, later_calls, numbers, third_calls

RECORD = json.loads((Path(__file__).parent / "released.json").read_text())
CALLS = {name: call for name, *call in calls()}
LATER_RECORD = json.loads((Path(__file__).parent / "released-0.2.0.json").read_text())
LATER_CALLS = dict(later_calls())
THIRD_RECORD = json.loads((Path(__file__).parent / "released-0.3.0.json").read_text())
THIRD_CALLS = dict(third_calls())

# The changelog gives the reasons. Other tests hold these to the textbook.
BLOCKED = ("std_error", "lower", "upper", "pvalue", "df")
CORRECTED = dict.fromkeys(
    ("effects own blocks", "effects own both", "effects groups both"), BLOCKED
)


def test_every_recorded_call_is_made():
    assert list(CALLS) == list(RECORD)
    assert list(LATER_CALLS) == list(LATER_RECORD)
    assert list(THIRD_CALLS) == list(THIRD_RECORD)


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.allows("against", "aside", "box", "caused", "few_draws", "missed", "unlikely")
def test_the_numbers_of_the_first_release(name):
    assert numbers(*CALLS[name]) == pytest.approx(RECORD[name], rel=1e-10, abs=1e-13, nan_ok=True)


@pytest.mark.parametrize("name", LATER_RECORD)
@pytest.mark.allows(
    "against",
    "aside",
    "box",
    "few_draws",
    "left_out",
    "no_estimate",
    "stories",
    "tails",
    "unlike",
    "unlikely",
    "very_few",
)
def test_the_numbers_of_the_second_release(name):
    found = columns(LATER_CALLS[name]())
    for column, values in LATER_RECORD[name].items():
        if name.startswith("stages effects"):
            # The direct effects at higher saturations come after the released rows.
            found[column] = found[column][: len(values)]
        if column in CORRECTED.get(name, ()):
            assert found[column] != pytest.approx(values, rel=1e-9), column
            continue
        assert found[column] == pytest.approx(values, rel=1e-9, abs=1e-13, nan_ok=True), column


@pytest.mark.parametrize("name", THIRD_RECORD)
@pytest.mark.filterwarnings("ignore::causalbound.CausalBoundWarning")
def test_the_numbers_of_the_third_release(name):
    found = columns(THIRD_CALLS[name]())
    for column, values in THIRD_RECORD[name].items():
        assert found[column] == pytest.approx(values, rel=1e-9, abs=1e-13, nan_ok=True), column
