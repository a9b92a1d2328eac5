"""Priority gates, shared and nested spares and triggers, under `simulate`."""

import math
import random

import pytest

import reldsl
from tests.engines.dynamic_oracle import Run, Tree


def result_of(script):
    return reldsl.run(script, seed=1, threads=1)[0]


def row_of(result, measure, of=None):
    return [row for row in result.rows(measure) if row.of == of][-1]


def assert_near(script, measure, expected, of=None):
    row = row_of(result_of(script), measure, of)
    assert abs(row.value - expected) < 4 * row.stderr + 1e-9


@pytest.mark.parametrize("seed", range(60))
def test_lifetimes_equal_those_of_the_oracle(seed):
    tree = Tree(random.Random(seed), repaired=False)
    mttf = row_of(result_of(f"{tree}\nsimulate 2 at 1"), "mttf").value
    assert mttf == pytest.approx(Run(tree, 1e4).first_failure), tree


@pytest.mark.parametrize("seed", range(40))
def test_downtimes_equal_those_of_the_oracle(seed):
    tree = Tree(random.Random(seed), repaired=True)
    downtime = row_of(result_of(f"{tree}\nsimulate 2 until 25.1"), "downtime").value
    assert downtime == pytest.approx(Run(tree, 25.1).downtime, abs=1e-7), tree


WEAR = "event a, b ~ weibull([150, 100], 2)\n"


def test_priority_gates_of_weibull_lives():
    # With one shape, both lives are exponential in the square of time.
    a, b = (120 / 150) ** 2, (120 / 100) ** 2
    first = a / (a + b) * -math.expm1(-a - b)
    both = first - math.exp(-b) * -math.expm1(-a)
    assert_near(WEAR + "top = priority_or(a, b); simulate 2e4 at 120", "probability", first)
    assert_near(WEAR + "top = priority_and(a, b); simulate 2e4 at 120", "probability", both)


@pytest.mark.parametrize(
    ("hit", "gate", "occurs"),
    [("a, b", "a, b", 1), ("b, a", "a, b", 0), ("a", "surge, a", 1), ("a", "a, surge", 0)],
)
def test_triggered_failures_come_in_order_after_their_source(hit, gate, occurs):
    script = f"""event surge ~ constant(1); event a, b ~ constant(5)
        depend {hit} ~ triggered(surge); top = priority_and({gate}); simulate 8 at 1"""
    assert row_of(result_of(script), "probability").value == occurs


@pytest.mark.parametrize("keys", ["", "with repair_cost = 1"])
def test_each_dependent_has_a_toss_of_its_own(keys):
    script = f"""event surge ~ constant(1); component a, b ~ constant(5) {keys}
        depend a, b ~ triggered(surge, probability = 0.3); simulate 1e4 for a | b at 2"""
    assert_near(script, "reliability", 1 - 0.3**2)


@pytest.mark.parametrize("keys", ["", "with repair_cost = 1"])
def test_a_shared_spare_that_may_fail_to_start(keys):
    script = f"""component a, b, s ~ constant([1, 2, 9]) {keys}; component own ~ constant(9)
        simulate 1e4 for standby(a, s, switch = 0.7) & standby(b, own, s) at 3"""
    assert_near(script, "reliability", 0.7)


def test_a_shared_warm_spare():
    script = """component left, right ~ exponential([0.001, 0.002])
        component spare ~ exponential(0.003) with dormancy = 0.25
        system = standby(left, spare) & standby(right, spare); simulate 2e4"""
    # The first event comes at the rate 0.00375, and each leaves one way to go on.
    expected = (1 + 0.001 / 0.005 + 0.002 / 0.004 + 0.00075 / 0.003) / 0.00375
    assert_near(script, "mttf", expected)


LINES = """component left, right, spare ~ constant([1, 2, 9])
    block one = standby(left, spare); block two = standby(right, spare)
"""


def test_a_line_of_the_system_competes_with_the_others():
    result = result_of(LINES + "system = one | two; simulate 4 for two")
    assert row_of(result, "mttf").value == 2
    assert row_of(result, "cause", "right").value == 1


def test_groups_that_no_system_joins_are_separate_designs():
    report = reldsl.run(LINES + "simulate 4 for two", seed=1)
    assert row_of(report[0], "mttf").value == 11
    assert "shared-spare" in [one.code for one in report.diagnostics]


def test_a_spare_that_is_a_source_ages_as_in_its_group():
    script = """component main, spare, alarm ~ constant([1, 2, 9]); depend alarm ~ triggered(spare)
        system = standby(main, spare) | alarm; simulate 4 for alarm"""
    assert row_of(result_of(script), "mttf").value == 3


def test_a_priority_gate_under_not():
    script = "event a, b, c ~ exponential(1); top = priority_or(a, b) and not c; simulate 1e4 at 1"
    assert_near(script, "probability", -math.expm1(-2) / 2 / math.e)


def test_a_planned_stop_triggers_nothing():
    script = """component supply ~ constant(50) with replace_every = 2, maintenance = 1
        component pump ~ constant(50) with repair = 1; depend pump ~ triggered(supply)
        simulate 4 for pump until 10"""
    assert row_of(result_of(script), "downtime").value == 0


def test_a_component_that_never_fails_by_itself_can_be_triggered():
    script = """event surge ~ exponential(2) with repair = 0
        component pump ~ constant(inf) with repair = 1
        depend pump ~ triggered(surge, probability = 0.25); simulate 4000 for pump"""
    assert_near(script, "mttf", 2)


def test_a_trigger_combines_with_a_common_cause():
    script = """event surge ~ exponential(0.5); component a, b ~ exponential(1)
        depend a, b ~ common_cause(0.2); depend a, b ~ triggered(surge)
        simulate 2e4 for a | b at 1"""
    expected = math.exp(-0.7) * (1 - math.expm1(-0.8) ** 2)
    assert_near(script, "reliability", expected)
    assert_near(script.replace("(1)", "(1) with repair_cost = 1"), "reliability", expected)


def test_each_copy_of_a_block_has_its_triggers():
    script = """component seal, pump ~ exponential([1, 0.5]); event flood ~ exponential(0.25)
        depend pump ~ triggered(seal); depend pump ~ triggered(flood)
        block train = pump | seal & pump
        simulate 2e4 for parallel(copies(train, 2)) at 1"""
    assert_near(script, "reliability", math.exp(-0.25) * (1 - math.expm1(-1.5) ** 2))


def test_named_copies_can_be_triggered():
    script = """let disk = copies(constant(9), 3); event surge ~ constant(1)
        depend disk ~ triggered(surge, probability = 0.5); simulate 1e4 for 2 of disk at 2"""
    assert_near(script, "reliability", 0.5)


def test_a_triggered_lifetime_in_an_expression():
    script = """component a, b, c ~ exponential(1); depend a ~ triggered(c)
        simulate 1e4 for a < b"""
    assert_near(script, "probability", 2 / 3)


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("component r ~ constant(1) with repair = 1; top = priority_and(a, r)", "a priority gate"),
        ("system = priority_and(a, b)", "belongs in a gate"),
        ("top = priority_and(a, not b)", "cannot hold `not`"),
        ("system = standby(a, c) & standby(b, c, dormancy = 1)", "differ in `dormancy`"),
        ("system = standby(a, c) & standby(c, b)", "in more than one"),
        ("system = standby(a, b & c) & sharing(c, d)", "in more than one"),
        ("system = standby(a, standby(b, c)) & b", "outside its group"),
        ("depend a ~ triggered(a); system = a", "cannot trigger itself"),
        ("depend a ~ triggered(b); system = parallel(copies(a, 2))", "on the original"),
        ("depend a ~ triggered(b); system = a & parallel(copies(b | c, 2))", "on the original"),
    ],
)
def test_refusals(script, words):
    with pytest.raises(reldsl.ReldslError) as caught:
        result_of(f"component a, b, c, d ~ exponential(1)\n{script}\nsimulate 4 at 1")
    assert words in str(caught.value)
