"""Random structures with shared components, against enumeration of their states."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reldsl.engines.nonrepairable.gate_lifetimes import OrderStatistic
from tests.engines.models import THREE
from tests.running import assert_near, results

NAMES = "ABCDE"


def gates(members):
    return st.lists(members, min_size=2, max_size=4, unique=True).flatmap(
        lambda chosen: st.tuples(st.integers(1, len(chosen)), st.just(tuple(chosen)))
    )


structures = gates(st.recursive(st.sampled_from(NAMES), gates, max_leaves=6))


def text_of(structure):
    if isinstance(structure, str):
        return structure
    return f"{structure[0]} of ({', '.join(map(text_of, structure[1]))})"


def works(structure, working):
    if isinstance(structure, str):
        return structure in working
    return sum(works(member, working) for member in structure[1]) >= structure[0]


def reliability(structure, survivals):
    total = 0.0
    for states in itertools.product((False, True), repeat=len(NAMES)):
        if works(structure, set(itertools.compress(NAMES, states))):
            total += math.prod(s if up else 1 - s for s, up in zip(survivals, states, strict=True))
    return total


def causes(structure, rates):
    """Exponential units fail in a given order with a probability that has a closed form."""
    shares = Counter()
    for order in itertools.permutations(NAMES):
        chance = math.prod(rates[n] / sum(map(rates.get, order[i:])) for i, n in enumerate(order))
        shares[next(n for i, n in enumerate(order) if not works(structure, order[i + 1 :]))] += (
            chance
        )
    return shares


# The same law by inversion, as a table, and by another method takes each of the engine's scales.
SPELLINGS = ("exponential({})", "gamma(1, rate = {})", 'erlang(1, {}, method = "special")')


@settings(max_examples=60)
@given(
    structures,
    st.lists(
        st.tuples(st.sampled_from([1, 2]), st.sampled_from(SPELLINGS)), min_size=5, max_size=5
    ),
    st.sampled_from(["", "antithetic", "sobol", "latin"]),
)
def test_reliability_and_causes_match_enumeration(structure, laws, design):
    rates = {name: rate for name, (rate, _) in zip(NAMES, laws, strict=True)}
    units = [f"component {n} ~ {law.format(r)}" for n, (r, law) in zip(NAMES, laws, strict=True)]
    script = f"{';'.join(units)}; system = {text_of(structure)}; simulate 8192 {design} at 0.4"
    [result] = results(script)
    survivals = [math.exp(-0.4 * rate) for rate in rates.values()]
    assert_near(result["reliability"], reliability(structure, survivals), errors=5)
    shares = causes(structure, rates)
    for row in result.rows("cause"):
        assert_near(row, shares[row.of], errors=5)


@settings(max_examples=20)
@given(structures, st.sampled_from(["", "antithetic", "sobol", "latin"]), st.integers(0, 10**9))
def test_threads_do_not_change_the_numbers(structure, design, seed):
    units = "component A, B, C ~ weibull(1, 2); component D, E ~ lognormal(0, 1)"
    script = f"{units}; system = {text_of(structure)}; simulate 2e4 {design}"
    one, two = (results(script, seed, threads=threads).to_dict() for threads in (1, 2))
    assert one == two


@pytest.mark.parametrize("count", [1, 2, 3, 5, 8, 30])
def test_selection_is_an_order_statistic_and_leaves_its_members_alone(count):
    members = np.random.default_rng(count).random((count, 50))
    before = members.copy()
    for need in range(1, count + 1):
        selection = OrderStatistic(need, count)
        for member in members:
            selection.add(member)
        assert (selection.result() == np.sort(before, axis=0)[count - need]).all()
    assert (members == before).all()


def test_a_tie_is_shared_equally_however_often_a_unit_appears():
    [result] = results("component A, B, C ~ constant(3); simulate 3e4 for A & B | A & C at 3")
    assert result["unreliability"].value == 1
    for row in result.rows("cause"):
        assert_near(row, 1 / 3)


def test_a_unit_that_fails_at_the_same_time_to_no_effect_takes_no_blame():
    script = "component A, B ~ constant(3); component C ~ constant(5); simulate 100 for A & (B | C)"
    assert results(script)[0].get("cause", of="A").value == 1


def test_a_common_cause_shares_its_blame():
    script = "component A, B ~ exponential(1); depend A, B ~ common_cause(0.8);"
    [result] = results(script + "simulate 4e4 for A | B")
    assert_near(result.get("cause", of="A"), 0.5)
    assert_near(result["mttf"], 2 - 1 / 1.2)


def test_a_system_equals_the_lifetime_of_its_cause_to_the_last_bit():
    assert_near(results(THREE + "simulate 2e4 for system == A")[0]["probability"], 2 / 3)


def test_an_aged_unit_has_its_remaining_life():
    [result] = results("component A ~ weibull(1, 2) with age = 30; simulate 2e4 for A at 0.01")
    assert_near(result["reliability"], math.exp(30**2 - 30.01**2))


def test_structures_deeper_than_the_stack_run():
    blocks = [f"block b{i} = c[{i}] {'&|'[i % 2]} b{i - 1}" for i in range(2, 1501)]
    script = f"component c[1500] ~ probability(works = 0.5); block b1 = c[1]; {';'.join(blocks)}"
    # Far up the chain, r = (1 + r) / 4.
    assert_near(results(script + "; simulate 2000 for b1500 at 1")[0]["reliability"], 1 / 3)


@pytest.mark.parametrize("count", [40, 4100])
def test_wide_gates_share_their_ties_equally(count):
    script = f"component c[{count}] ~ constant(2); component d ~ constant(2);"
    [result] = results(script + "simulate 2048 for parallel(c) & d")
    shares = [row.value for row in result.rows("cause")]
    assert sum(shares[: count // 2]) == pytest.approx(0.5, abs=4.5 * 0.5 / math.sqrt(2048))
