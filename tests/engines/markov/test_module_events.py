"""Cut sets and importances of a dynamic tree, in which each dynamic module is one event."""

import math

import pytest

import reldsl

EVENTS = "event a, b, c, d ~ exponential([1, 1, 0.5, 0.1])\n"
COLD_PAIR, C, D = 1 - 2 * math.exp(-1), -math.expm1(-0.5), -math.expm1(-0.1)
IN_ORDER = math.expm1(-1) ** 2 / 2


@pytest.mark.parametrize(
    ("tree", "name", "probability"),
    [
        ("block pair = standby(a, b)\ntop = pair and c or d", "pair", COLD_PAIR),
        ("top = standby(a, b) and c or d", "module(a + b)", COLD_PAIR),
        ("gate order = priority_and(a, b)\ntop = order and c or d", "order", IN_ORDER),
    ],
)
def test_a_module_is_one_event(tree, name, probability):
    [result] = reldsl.run(f"{EVENTS}{tree}\nexact at 1 cuts importance")
    cuts = sorted(row.value for row in result.rows("cut_set"))
    assert cuts == pytest.approx(sorted([probability * C, D]))
    birnbaum = {row.of: row.value for row in result.rows("birnbaum")}
    expected = {name: C * (1 - D), "c": probability * (1 - D), "d": 1 - probability * C}
    assert birnbaum == pytest.approx(expected)
    assert any(note.endswith(f"one event: {name}") for note in result.notes)
    assert {row.of for row in result.rows("cause")} <= {"a", "b", "c", "d"}


@pytest.mark.parametrize(
    "script",
    [
        "system = standby(a, b)\nexact at 1 cuts",
        "system = standby(a, b) & c\nexact signature",
        "event e ~ exponential(1) with mttr = 1\nsystem = standby(a, e) & c\nexact at 1 importance",
    ],
)
def test_what_has_no_independent_events_is_refused(script):
    with pytest.raises(reldsl.ReldslError, match="does not combine with `standby`"):
        reldsl.run(EVENTS + script)
