"""Keys of upkeep that probably do something other than their writer meant."""

import pytest

import reldsl
from tests.running import codes, results

BOTH = "inspect_every = 1, replace_every = 10"


def codes_of(keys):
    return codes(results(f"component A ~ weibull(12, 3) with {keys}; simulate 10 for A until 9"))


@pytest.mark.parametrize(
    ("keys", "warns"),
    [
        ("replace_at_age = 5", True),
        ("replace_at_age = 5, repair = 0", False),
        ("replace_at_age = 5, inspect_every = 1", False),
        ("replace_at_age = 5, replace_every = 7", False),
    ],
)
def test_age_replacement_of_a_unit_that_nothing_brings_back(keys, warns):
    assert ("final-failure" in codes_of(keys)) == warns


@pytest.mark.parametrize(
    ("keys", "warns"),
    [
        (f"{BOTH}, offset = 0.5", True),
        (f"{BOTH}, offset = 0", False),
        (f"{BOTH}, inspect_offset = 0.5", False),
        (f"{BOTH}, offset = 0.5, replace_offset = 0", False),
        ("inspect_every = 1, offset = 0.5", False),
    ],
)
def test_an_offset_that_moves_two_calendars(keys, warns):
    assert ("offset-moves-both" in codes_of(keys)) == warns


@pytest.mark.parametrize(
    "keys",
    [
        "inspect_every = 1, replace_offset = 2",
        "replace_every = 1, inspect_offset = 2",
        "inspect_every = 1, inspect_offset = 2, offset = 3",
    ],
)
def test_an_offset_that_moves_nothing_is_refused(keys):
    with pytest.raises(reldsl.ReldslError, match="no effect"):
        codes_of(keys)
