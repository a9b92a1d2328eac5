"""`markov(...)` written out, as a process and as a law."""

import math

import numpy as np
import pytest
from scipy.linalg import expm

import reldsl
from reldsl.syntax.formatter import format_script

CHAIN = (
    "markov(ok -> worn: 0.001, worn -> failed: 0.01, worn -> ok: 0.02, failed -> ok: 1 / 8, "
    "down = [failed])"
)
GENERATOR = np.array([[-1e-3, 1e-3, 0], [0.02, -0.03, 0.01], [0.125, 0, -0.125]])
STATES = dict(zip(("ok", "worn", "failed"), expm(500 * GENERATOR)[0], strict=True))
RELIABILITY = expm(500 * GENERATOR[:2, :2])[0].sum()


def test_exact_process():
    report = reldsl.run(f"process p ~ {CHAIN}\nexact for p at 500\nexact for p")
    timed, timeless = report
    for state, share in STATES.items():
        assert timed.get("state_probability", 500, state).value == pytest.approx(share)
    assert timed["reliability"].value == pytest.approx(RELIABILITY)
    assert timeless["mttf"].value == pytest.approx(3100)
    assert timeless["steady_availability"].value == pytest.approx(3100 / 3108)
    assert "Probability of each state" in str(report)


def test_simulated_process():
    [result] = reldsl.run(f"process p ~ {CHAIN}\nsimulate 2e4 for p at 500 seed 1")
    wanted = [(result.get("state_probability", 500, state), p) for state, p in STATES.items()]
    for row, value in [*wanted, (result["reliability"], RELIABILITY)]:
        assert abs(row.value - value) < 4 * row.stderr


def test_as_a_law_it_warns_of_its_repair():
    report = reldsl.run(f"component A, B ~ {CHAIN}\nexact for A | B at 500")
    assert report[0]["unreliability"].value == pytest.approx((1 - RELIABILITY) ** 2)
    assert "with repair" in str(report.diagnostics[0].hint)


def test_units_and_states_that_are_numbers_text_or_declared_names():
    [result] = reldsl.run(
        'unit days\nlet a = 3\nlet m = markov(0 -> a: 1/day, a -> "no flow": 1 / (24 hours), '
        'down = "no flow")\nexact for m at 1'
    )
    assert result["reliability"].value == pytest.approx(2 / math.e)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("a -> b, down = [b]", "no rate"),
        ("a <-> b: 1, down = [b]", "one arrow"),
        ("a -> b: -1, down = [b]", "rate of `a -> b`"),
        ("a -> b: 8 hours, down = [b]", "must be a rate"),
        ("a -> a: 1, a -> b: 1, down = [b]", "does not change"),
        ("a -> b: 1, a -> b: 2, down = [b]", "twice"),
        ("a -> b: 1", "needs `down`"),
        ("a -> b: 1, down = [c]", "in no transition"),
        ("a -> b: 1, down = [a]", "is down"),
        ("a -> b: 1, c -> a: 1, down = [c]", "no transitions lead"),
    ],
)
def test_errors(arguments, words):
    with pytest.raises(reldsl.ReldslError, match=words):
        reldsl.run(f"unit hours\nprocess p ~ markov({arguments})\nexact for p")


def test_a_misspelt_state_warns():
    report = reldsl.run("process p ~ markov(a -> b: 1, bb -> a: 1, down = [b])\nexact for p")
    assert "never reaches `bb`" in report.diagnostics[0].message


def test_the_formatter_keeps_the_colon_by_its_state():
    assert format_script("let m=markov(a->b : -1,down=[b])") == (
        "let m = markov(a -> b: -1, down = [b])\n"
    )


def test_the_diagram_names_states_and_rates():
    from reldsl.report.plots.figures import draw

    [result] = reldsl.run(f"process p ~ {CHAIN}\nplot diagram for p")
    texts = {text.get_text() for text in draw(result.chart, None).axes[0].texts}
    assert texts >= {*STATES, "0.001", "0.01", "0.02", "0.125"}
