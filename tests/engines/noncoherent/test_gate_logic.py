"""Gates against a sum over all states, and against closed forms."""

import itertools
import math
import random

import pytest

import reldsl
from tests.running import assert_near, result_of, results

NAMES = "abcde"
FAILS = dict(zip(NAMES, (0.1, 0.35, 0.6, 0.02, 0.8), strict=True))
EVENTS = f"event {', '.join(NAMES)} ~ probability(fails = {list(FAILS.values())})\n"
GATES = {"xor": lambda a, b: a != b, "at_least": lambda k, *inputs: sum(inputs) >= k}
STATES = [frozenset(some) for n in range(6) for some in itertools.combinations(NAMES, n)]


def formula(chance, depth):
    if not depth:
        return chance.choice([*NAMES * 4, "true", "false"])
    forms = ["({} and {})", "({} or {})", "(not {})", "xor({}, {})", "at_least(2, {}, {}, {})"]
    return chance.choice(forms).format(*(formula(chance, depth - 1) for _ in range(3)))


def holds(text, failed):
    return eval(text, {**GATES, "true": True, "false": False, **{n: n in failed for n in NAMES}})


def probability(text, **fixed):
    fails = FAILS | fixed
    return sum(
        math.prod(fails[n] if n in failed else 1 - fails[n] for n in NAMES)
        for failed in STATES
        if holds(text, failed)
    )


@pytest.mark.parametrize("seed", range(40))
def test_random_trees(seed):
    text = formula(random.Random(seed), 3)
    exact, simulated = results(
        f"{EVENTS}top = {text}\nexact at 1 importance cuts\nsimulate 4000 at 1"
    )
    whole = probability(text)
    assert exact.get("probability", 1).value == pytest.approx(whole, abs=1e-14)
    assert_near(simulated.get("probability", 1), min(whole, 1.0))
    for row in (row for row in exact.rows("birnbaum") if row.of in FAILS):
        bad, good = (probability(text, **{row.of: state}) for state in (1, 0))
        assert row.value == pytest.approx(bad - good, abs=1e-14)
        if whole:
            assert exact.get("raw", 1, row.of).value == pytest.approx(bad / whole)
            assert 1 / exact.get("rrw", 1, row.of).value == pytest.approx(good / whole)
    solutions = [failed for failed in STATES if holds(text, failed)]
    minimal = {one for one in solutions if not any(other < one for other in solutions)}
    if minimal and frozenset() not in minimal:
        assert {frozenset(row.of.split(", ")) for row in exact.rows("cut_set")} == minimal
        orders = {int(row.of): row.value for row in exact.rows("cut_sets_of_order")}
        assert orders == {n: sum(len(one) == n for one in minimal) for n in map(len, minimal)}


def test_xor_with_repair_and_tests():
    exact, simulated = results("""
        event c ~ exponential(1) with mttr = 1
        event d ~ exponential(0.5) with inspect_every = 1
        top = xor(c, d)
        exact at 0.5, 1, 1.75
        simulate 2e4 at 0.5, 1, 1.75""")
    for time in (0.5, 1, 1.75):
        c, d = -math.expm1(-2 * time) / 2, -math.expm1(-0.5 * (time % 1))
        assert exact.get("probability", time).value == pytest.approx(c + d - 2 * c * d)
        assert_near(simulated.get("probability", time), c + d - 2 * c * d)


def test_a_common_cause_makes_xor_rarer():
    exact, simulated = results("""
        event a, b ~ exponential(1); depend a, b ~ common_cause(0.4)
        top = xor(a, b); exact at 1; simulate 2e4 at 1""")
    truth = 2 * math.exp(-1) * -math.expm1(-0.6)
    assert exact.get("probability", 1).value == pytest.approx(truth)
    assert_near(simulated.get("probability", 1), truth)


def test_a_standby_group_under_not():
    result = result_of("""event a, b, c ~ exponential(1)
        top = c and not standby(a, b); simulate 2e4 at 1""")
    assert_near(result.get("probability", 1), -math.expm1(-1) * 2 * math.exp(-1))


@pytest.mark.parametrize(
    ("model", "truth"),
    [
        ("top = c and not priority_and(a, b)", lambda q: q * (1 - q * q / 2)),
        ("gate g = a or c; depend b ~ triggered(g); top = b and not g", lambda q: q * (1 - q) ** 2),
        ("depend b ~ triggered(a); top = c and not b", lambda q: q * (1 - q) ** 2),
    ],
)
def test_dynamic_gates_under_not(model, truth):
    result = result_of(f"event a, b, c ~ exponential(1); {model}; simulate 2e4 at 1")
    assert_near(result.get("probability", 1), truth(-math.expm1(-1)))


@pytest.mark.parametrize(
    "analysis",
    [
        "exact",
        "exact at 1 life 1%",
        "exact at 1 signature",
        "exact at 1 sil",
        "simulate 100 at 1 rare",
        "simulate 100 at 1 synchronized",
        "simulate 100 at 1 importance",
        "simulate 100 for top > 1",
        "plot reliability",
        "block s = standby(top, c); exact for s at 1",
    ],
)
def test_what_needs_a_lifetime_is_refused(analysis):
    with pytest.raises(reldsl.ReldslError, match="`not` or `xor`"):
        results(f"event a, b, c ~ exponential(1); top = a and not b; {analysis}")
