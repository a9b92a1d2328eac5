"""`event`, `gate` and `top`, and what reports and drawings show of them."""

import math

import pytest

import reldsl
from tests.running import result_of, results

EVENTS = "event a, b ~ probability(fails = [0.1, 0.2]); event relay[4] ~ probability(fails = 0.1)\n"


@pytest.mark.parametrize(
    ("model", "truth"),
    [
        ("top = a or b", 0.28),
        ("top = all(a, b)", 0.02),
        ("top = at_least(2, relay)", 0.0523),
        ("top = at_least(2, copies(a, 4))", 0.0523),
        ("top = at_least(3, relay, true, 1 > 2)", 0.0523),
        ("gate on = true; top = a and on or b and not on", 0.1),
        ("block pair = a | b; top = pair", 0.02),
        ("let both(x, y) = x and y; top = both(a, b)", 0.02),
        ("gate g[2] = [a and b, relay[1]]; top = any(g)", 0.118),
    ],
)
def test_probability(model, truth):
    assert result_of(f"{EVENTS}{model}\nexact at 1").get("probability", 1).value == pytest.approx(
        truth
    )


def test_a_gate_in_a_block_works_until_it_occurs():
    result = result_of(f"{EVENTS}gate g = a or b; system = g | relay[1]; exact at 1")
    assert result.get("unreliability", 1).value == pytest.approx(0.028)
    assert not result.rows("probability")


def test_a_small_unavailability_keeps_its_digits():
    result = result_of("event e[3] ~ exponential(1e-6) with mttr = 1; top = all(e); exact at 100")
    assert result.get("probability", 100).value == pytest.approx((1 + 1e6) ** -3, rel=1e-6, abs=0)


def test_the_new_words_are_still_names():
    result = result_of(
        "component top, gate, event ~ exponential(1); system = top & gate & event; exact"
    )
    assert result.get("mttf").value == pytest.approx(1 / 3)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ("top = a & b", "a and b"),
        ("top = a | b", "a or b"),
        ("top = 2 of relay", "at_least"),
        ("system = any(a, b)", "parallel"),
        ("system = a or b", "gate"),
        ("top = a or relay", "any(relay)"),
        ("top = a or 0.1", "probability"),
        ("top = at_least(5, relay)", "1 to 4"),
        ("random x ~ uniform(0, 1); top = a or x > 0.5", "before the runs"),
        ("top = a; system = b", "for top"),
    ],
)
def test_mistakes(model, words):
    with pytest.raises(reldsl.ReldslError) as caught:
        results(f"{EVENTS}{model}\nexact at 1")
    assert words in caught.value.diagnostics[0].hint


def test_cut_sets_by_order_and_share():
    result = result_of(
        f"{EVENTS}event e[8] ~ probability(fails = 0.01)\n"
        "top = a or at_least(2, e); exact at 1 cuts"
    )
    whole = 1 - 0.9 * (0.99**8 + 8 * 0.01 * 0.99**7)
    assert {row.of: row.value for row in result.rows("cut_sets_of_order")} == {"1": 1, "2": 28}
    assert result.get("cut_set_share", 1, "a").value == pytest.approx(0.1 / whole)
    assert result.get("cut_set_order", None, "a").value == 1


def test_sample_takes_the_top():
    lives = reldsl.compile("event a, b ~ constant([1, 2]); top = a and b").sample(3)
    assert lives.tolist() == [2, 2, 2]


def test_a_large_tree_gives_the_times_asked_for():
    report = results(
        "event e[300] ~ exponential(range(1, 300) * 1e-9)\n"
        "top = at_least(150, e); exact at 1e7; plot unreliability"
    )
    assert 0 < report[0].get("probability", 1e7).value <= 1
    assert not report[0].rows("mttf")
    assert "large tree" in " ".join(report[0].notes)
    assert "unreliability" in report[1].chart.sources[0].curves


def drawn(text):
    report = results(text)
    assert len(report.figures()) == 1
    return report[-1].chart.trees[0][0]


def test_the_drawing_has_each_gate():
    top = drawn(f"{EVENTS}gate g = at_least(2, relay); top = xor(a, g) or not b; plot diagram")
    either, negated = top.inputs
    assert (top.symbol, either.symbol, negated.symbol) == ("or", "xor", "not")
    vote = either.inputs[1]
    assert (vote.name, vote.rule, vote.probability) == ("g", "2/4", pytest.approx(0.0523))
    assert negated.probability == pytest.approx(0.8)


def test_a_large_drawing_is_folded():
    top = drawn("""event e[400] ~ exponential(1e-3)
        gate g[20] = [any(e[range(20 * n - 19, 20 * n)]) for n in range(1, 20)]
        top = all(g); plot diagram at 10""")
    assert top.inputs[-1].name == "14 more"
    assert top.inputs[-2].remark == "20 events"
    assert top.inputs[-2].probability == pytest.approx(-math.expm1(-0.2))


def test_a_drawing_of_a_repaired_group_has_only_the_top():
    top = drawn("""event a, b ~ exponential(1) with mttr = 1
        top = standby(a, b); plot diagram at 50""")
    # The states have the weights 1, 1 and 1/2. The top is simulated, with 1e4 runs.
    assert top.probability == pytest.approx(0.2, abs=4.5 * 0.004)
    assert [one.probability for one in top.inputs] == [None, None]
