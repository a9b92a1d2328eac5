"""`exact` for priority gates, shared and nested spares and triggers."""

import math
import re
from itertools import count
from random import Random

import pytest
from scipy import integrate, stats

import reldsl
from tests.engines.dynamic_oracle import Tree
from tests.engines.markov.test_against_the_kernel import assert_alike
from tests.running import result_of


def random_tree(seed, repaired, most_events):
    """A small tree of the oracle's, with lives that a chain can hold, and some tosses."""
    random = Random(seed)
    trees = (Tree(random, repaired) for _ in count())
    tree = next(t for t in trees if 3 < sum(p.kind == "event" for p in t.parts) <= most_events)

    def life(match):
        rare = [f"erlang(2, rate = 2 / {match[1]})"] + ["probability(fails = 0.4)"] * (not repaired)
        return random.choice([f"exponential(mean = {match[1]})"] * 8 + rare)

    text = re.sub(r"constant\((\d)\)", life, str(tree)).replace("repair =", "mttr =")
    toss = ["", "", ", probability = 0.6"]
    text = re.sub(r"triggered\(\w+", lambda match: match[0] + random.choice(toss), text)
    if random.random() < 0.3 and text.count("standby") < 3 and "gate" not in text:
        text = text.replace(", dormancy = 0)", ", switch = 0.7, dormancy = 0)")
    return text + "\n"


def value(script, measure, of=None):
    return [row.value for row in result_of(script).rows(measure) if row.of == of][-1]


@pytest.mark.parametrize("seed", range(16))
def test_random_trees_without_repair(seed):
    text = random_tree(seed, False, 9)
    exact, simulated = result_of(f"{text}exact at 4"), result_of(f"{text}simulate 2e4 at 4", seed)
    assert_alike(exact, simulated)


@pytest.mark.parametrize("analysis", ["exact", "simulate 100"])
@pytest.mark.parametrize(
    ("top", "cause"),
    [
        ("c or b or a", "a"),
        ("c and b and a", "c"),
        ("at_least(2, c, b, a)", "b"),
        ("a or surge", "surge"),
        ("surge and a", "a"),
        ("(a and c) or b", "b"),
    ],
)
def test_the_cause_follows_the_order_of_the_dependents(top, cause, analysis):
    script = f"""event surge ~ exponential(1); event a, b, c ~ exponential(1e-12)
        depend a, b, c ~ triggered(surge); top = {top}; {analysis} at 1"""
    assert value(script, "cause", cause) == pytest.approx(1)


@pytest.mark.parametrize(("top", "cause"), [("c or b or a", "a"), ("at_least(2, a, b, c)", "b")])
def test_separate_triggers_of_one_instant_go_in_the_order_written(top, cause):
    script = f"""event x, y ~ constant(1); event a, b, c ~ constant(9)
        depend a ~ triggered(x); depend b ~ triggered(y); depend c ~ triggered(x)
        top = {top}; simulate 100 at 1"""
    assert value(script, "cause", cause) == 1


@pytest.mark.parametrize("time", [1e-3, 1, 1e4])
def test_a_repaired_gate_keeps_the_digits_of_a_tiny_probability(time):
    script = f"""let fitter = crew(1)
        event a, b ~ exponential(1e-9) with mttr = 1, crew = fitter
        top = a and b; exact at {time}"""
    # To first order in the failure rate, P1' = 2 rate - P1 and P2' = rate P1 - P2.
    expected = 2e-18 * stats.gamma.cdf(time, 2)
    assert value(script, "probability") == pytest.approx(expected, rel=1e-7, abs=0)


@pytest.mark.parametrize("seed", range(6))
def test_random_trees_with_repair(seed):
    text = random_tree(seed, True, 6)
    exact = result_of(f"{text}exact at 3 until 9")
    assert_alike(exact, result_of(f"{text}simulate 5000 at 3 until 9", seed))


WEAR = "event a, b ~ weibull([150, 100], 2)\n"


@pytest.mark.parametrize("time", [1, 120, 2000])
def test_priority_gates_of_weibull_lives(time):
    # With one shape, both lives are exponential in the square of time.
    a, b = (time / 150) ** 2, (time / 100) ** 2
    first = a / (a + b) * -math.expm1(-a - b)
    both = first - math.exp(-b) * -math.expm1(-a)
    for gate, expected in (("priority_or", first), ("priority_and", both)):
        found = value(f"{WEAR}top = {gate}(a, b); exact at {time}", "probability")
        assert found == pytest.approx(expected, rel=1e-7, abs=0)


def test_like_lives_fail_in_every_order_equally_often():
    script = "event a[4] ~ weibull(10, 0.6); top = priority_and(a); exact at 7"
    fails = -math.expm1(-(0.7**0.6))
    assert value(script, "probability") == pytest.approx(fails**4 / 24, rel=1e-7)
    assert value(script, "never") == pytest.approx(23 / 24, rel=1e-7)


def test_a_priority_gate_over_gates_within_a_tree():
    script = """event a, b ~ weibull(8, 3); event c ~ uniform(2, 9); event d ~ exponential(0.01)
        top = d or priority_and(a and b, c); exact at 7"""
    both = stats.weibull_min(3, scale=8).cdf
    inner = integrate.quad(lambda t: both(t) ** 2 / 7, 2, 7)[0]
    assert value(script, "probability") == pytest.approx(1 - (1 - inner) * math.exp(-0.07))


@pytest.mark.parametrize(
    ("gate", "laws", "expected"),
    [
        ("priority_and", ("constant(2)", "constant(2)"), 1),
        ("priority_and", ("constant(3)", "constant(2)"), 0),
        ("priority_or", ("constant(2)", "constant(2)"), 1),
        ("priority_or", ("uniform(0, 4)", "constant(1)"), 0.25),
        ("priority_and", ("uniform(0, 4)", "constant(1)"), 0.25),
        ("priority_and", ("constant(1)", "uniform(0, 4)"), 0.75),
        ("priority_and", ("probability(fails = 0.3)", "uniform(0, 4)"), 0.3),
        ("priority_and", ("uniform(0, 4)", "probability(fails = 0.3)"), 0),
        ("priority_or", ("probability(fails = 0.3)", "uniform(0, 4)"), 0.3),
        ("priority_and", ("probability(fails = 0.3)", "probability(fails = 0.5)"), 0.15),
    ],
)
def test_ties_count_as_in_order(gate, laws, expected):
    script = f"event a ~ {laws[0]}; event b ~ {laws[1]}; top = {gate}(a, b); exact at 5"
    assert value(script, "probability") == pytest.approx(expected, abs=1e-9)


def test_members_that_share_an_event_need_a_chain():
    script = WEAR + "event c ~ exponential(1); top = priority_and(a or c, b or c); exact at 1"
    with pytest.raises(reldsl.ReldslError, match=r"not exponential.*a priority gate"):
        result_of(script)


def test_a_priority_gate_under_repair_is_refused():
    script = "event a, b ~ exponential(1) with mttr = 1; top = priority_and(a, b); exact until 1"
    with pytest.raises(reldsl.ReldslError, match="a priority gate"):
        result_of(script)


def test_triggers_of_plain_gates_take_any_laws():
    script = """event a, b, relay, surge ~ weibull([1, 2, 3, 4], 2)
        depend a, b ~ triggered(relay, probability = 0.5); depend relay ~ triggered(surge)
        top = a and b; exact at 1"""
    a, b, quiet = math.exp(-1), math.exp(-1 / 4), math.exp(-1 / 9 - 1 / 16)
    expected = quiet * (1 - a) * (1 - b) + (1 - quiet) * (1 - a / 2) * (1 - b / 2)
    assert value(script, "probability") == pytest.approx(expected)


def test_a_common_supply_does_not_tie_channels_together():
    lines = [f"component a{k}, b{k} ~ exponential({k})" for k in range(1, 21)]
    channels = ", ".join(f"supply & standby(a{k}, b{k})" for k in range(1, 21))
    lines += ["component supply ~ exponential(0.1)", f"exact for parallel({channels}) at 1"]
    lost = math.prod(1 - (1 + k) * math.exp(-k) for k in range(1, 21))
    assert value("\n".join(lines), "reliability") == pytest.approx(math.exp(-0.1) * (1 - lost))


def test_like_lines_that_share_a_spare_are_only_counted():
    lines = ", ".join(f"standby(unit[{k}], spare)" for k in range(1, 25))
    script = f"component unit[24], spare ~ exponential(1); exact for parallel({lines})"
    # The spare takes the place of the first to fail, so all 24 run until the second failure.
    assert value(script, "mttf") == pytest.approx(1 / 24 + sum(1 / k for k in range(1, 25)))


def test_a_shared_spare_is_given_back():
    script = """component left, right, spare ~ exponential(1e-3) with mttr = 10
        system = standby(left, spare) & standby(right, spare); exact"""
    # Two run while two work, and one while one does, so this is a birth and death chain.
    weights = [1, 0.02, 0.02 * 0.01, 0.02 * 0.01 * 0.01 / 3]
    assert value(script, "steady_availability") == pytest.approx(1.02 / sum(weights), rel=1e-10)


def test_modules_of_one_form_keep_their_own_rates_and_causes():
    # The first two are symmetric, and the last three are not. The last two are the same.
    rates = [(1, 1, 2), (3, 3, 0.5), (1, 2, 4), (0.5, 3, 1), (0.5, 3, 1)]
    lines, works = [], 1.0
    for k, (a, b, c) in enumerate(rates):
        lines += [f"event a{k}, b{k}, c{k} ~ exponential([{a}, {b}, {c}])"]
        lines += [f"gate g{k} = priority_and(a{k} or b{k}, c{k})"]
        works *= 1 + math.expm1(-c) - c / (a + b + c) * math.expm1(-a - b - c)
    script = "\n".join([*lines, "top = g0 or g1 or g2 or g3 or g4", "exact at 1"])
    result = result_of(script)
    assert result.rows("probability")[0].value == pytest.approx(1 - works, rel=1e-12)
    causes = {row.of: row.value for row in result.rows("cause") if row.value}
    assert set(causes) == {f"c{k}" for k in range(5)}
    assert causes["c3"] == pytest.approx(causes["c4"])


def test_a_rate_at_the_end_of_floating_point_is_refused():
    script = "event a, b, c ~ exponential([1, 1e308, 1]); top = standby(a, b) or c; exact at 1"
    with pytest.raises(reldsl.ReldslError, match="too large for floating point"):
        result_of(script)
