"""`sensitivity`."""

import math

import pytest

import reldsl
from tests.running import codes, result_of


def moves(result):
    return {(row.of, row.at): row.value for row in result.rows("sensitivity")}


def test_counts_and_moves_out_of_range_are_skipped_and_named():
    result = result_of(
        "let r = 0.1; let n = 5; let p = 0.9; let other = 3; component V ~ probability(works = p)\n"
        "exact for V & series(copies(exponential(r), n)) at 1, 2 sensitivity 20%"
    )
    expected = {
        ("r", 0.8): 0.9 * math.exp(-0.8),
        ("r", 1.2): 0.9 * math.exp(-1.2),
        ("p", 0.8): 0.72 * math.exp(-1),
    }
    assert moves(result) == pytest.approx({key: 1 - one for key, one in expected.items()})
    assert "sizes, counts or switches: `n`" in result.notes[0]
    assert "`p` is not moved up" in result.notes[1]


def test_simulated_moves_have_common_random_numbers():
    result = result_of("let s = 2; simulate 1000 for weibull(s, 2) sensitivity 10%")
    mean = result["mttf"].value
    assert moves(result) == pytest.approx({("s", 0.9): 0.9 * mean, ("s", 1.1): 1.1 * mean})


def test_moves_start_from_the_swept_value():
    script = (
        "let a = 1; let b = 2 * a; exact for exponential(mean = b)"
        " sweep a = [1, 10] sensitivity 50%"
    )
    assert moves(reldsl.run(script)[1]) == pytest.approx(
        {("a", 0.5): 10, ("a", 1.5): 30, ("b", 0.5): 10, ("b", 1.5): 30}
    )


def test_a_coupling_is_an_input():
    model = "let beta = 0.1; component A[2] ~ exponential(1); depend A ~ common_cause(beta)\n"
    result = result_of(model + "exact for parallel(A) sensitivity 50%")
    assert moves(result)["beta", 1.5] == pytest.approx(2 - 1 / (2 - 0.15))


def test_a_maintained_model_shows_its_availability():
    result = result_of(
        "let m = 1; component A ~ exponential(mean = 9) with repair = m;"
        " exact for A sensitivity 50%"
    )
    assert moves(result) == pytest.approx({("m", 0.5): 9 / 9.5, ("m", 1.5): 9 / 10.5})


def test_a_model_without_inputs_is_warned_of():
    assert codes(reldsl.run("exact for exponential(1) sensitivity 20%")) == {"idle-sensitivity"}


def test_the_tornado_has_the_widest_bar_on_top():
    ax = (
        reldsl.run("let a = 1; let b = 3; plot tornado for exponential(mean = a + b)")
        .plot()
        .axes[0]
    )
    assert [label.get_text() for label in ax.get_yticklabels()] == ["b", "a"]
    assert [bar.get_width() for bar in ax.patches] == pytest.approx([-0.6, 0.6, -0.2, 0.2])
