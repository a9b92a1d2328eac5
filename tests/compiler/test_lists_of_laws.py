"""A law that is given lists of numbers checks them whole, and gives what single calls give."""

import pytest

from tests.compiler.scripts import error_log, laws, target, warning_codes

BOTH = "\nexact for A & B"


@pytest.mark.parametrize(
    ("listed", "first", "second"),
    [
        ("weibull([10, 20], 2)", "weibull(10, 2)", "weibull(20, 2)"),
        ("weibull(shape = [1, 3], scale = [5, 6])", "weibull(5, 1)", "weibull(6, 3)"),
        ("exponential(mean = [1, 2] days)", "exponential(mean = 24)", "exponential(mean = 48)"),
        ("probability(fails = [0, 1])", "probability(fails = 0)", "probability(fails = 1)"),
    ],
)
def test_a_list_gives_the_laws_of_single_calls(listed, first, second):
    single = laws(f"unit hours; component A ~ {first}; component B ~ {second}{BOTH}")
    assert laws(f"unit hours; component A, B ~ {listed}{BOTH}") == single


def test_equal_items_share_one_law():
    first, second = target(f"component A, B ~ weibull([7, 7], 2){BOTH}").components
    assert first.law is second.law


def test_an_error_names_the_item_that_is_out_of_range():
    (found,) = error_log("component A, B, C ~ probability(fails = [0.1, -3, 7])")
    assert found.code == "out-of-range"
    assert found.message.startswith("`fails` of `probability` must be")
    assert found.message.endswith("but is -3")


@pytest.mark.parametrize("law", ["weibull(2, [2, 9000])", "lognormal([1, 500], 1)"])
def test_a_slip_in_one_item_gets_its_warning(law):
    assert "likely-mix-up" in warning_codes(f"component A, B ~ {law}")
