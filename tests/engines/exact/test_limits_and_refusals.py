"""Large diagrams, and what `exact` says when it cannot give something."""

import itertools
import math
import random
from concurrent.futures import ThreadPoolExecutor

import pytest

import reldsl
from reldsl import limits
from tests.engines.exact.structures import values


def crossed_pairs(count):
    """Written so that the first orders tried put all of `a` before all of `b`."""
    pairs = " & ".join(f"(a[{i}] | b[{i}])" for i in range(1, count + 1))
    return (
        f"component a[{count}], b[{count}] ~ probability(fails = 0.1)\n"
        f"system = {count - 3} of a & {pairs}\nexact at 1 cuts"
    )


def tangle(count):
    rng = random.Random(1)
    picks = (rng.sample(range(1, count + 1), 3) for _ in range(3 * count))
    gates = ("(c[{}] | c[{}] | c[{}])".format(*pick) for pick in picks)
    return f"component c[{count}] ~ exponential(1)\nsystem = {' & '.join(gates)}\n"


@pytest.mark.parametrize("count", [5, 40, 300])
def test_a_good_order_is_found(count):
    found = values(crossed_pairs(count))
    expected = sum(math.comb(count, k) * 0.09**k * 0.9 ** (count - k) for k in range(4))
    assert found["reliability", 1, None] == pytest.approx(expected, rel=1e-11)
    assert found["cut_set_count", None, None] == math.comb(count, 4) + count


def test_threads_get_the_same_numbers():
    scripts = [crossed_pairs(count) for count in (5, 6, 7, 20)] * 2
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(values, scripts)) == list(map(values, scripts))


@pytest.mark.parametrize("limit", ["DIAGRAM_NODES", "DIAGRAM_NODES_MADE"])
def test_a_diagram_past_its_limit_is_refused(monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1000)
    with pytest.raises(reldsl.ReldslError, match=r"(?s)limit of .*1,000.*`simulate`"):
        reldsl.run(tangle(36) + "exact")


def test_too_many_ties_leave_out_only_the_causes():
    gates = (f"(c[{i}] | c[{j}])" for i, j in itertools.pairwise(range(1, 31)))
    script = f"component c[30] ~ probability(fails = 0.5)\nsystem = {' & '.join(gates)}\n"
    for result in reldsl.run(script + "exact at 1\nsimulate 1000 synchronized at 1", seed=1):
        assert not result.rows("cause")
        assert any("left out `cause`" in note for note in result.notes)
    fibonacci = 2_178_309  # Rows of 30 with no two failures side by side.
    assert values(script + "exact at 1")["reliability", 1, None] == pytest.approx(fibonacci / 2**30)


def test_a_measure_that_was_asked_for_warns_when_it_is_left_out():
    report = reldsl.run("exact for 5 of copies(exponential(1), 2000) at 1 signature")
    assert report[0].rows("mttf")
    assert [one["code"] for one in report.to_dict()["diagnostics"]] == ["left-out"]


def test_ratios_are_left_out_where_nothing_can_have_failed():
    result = reldsl.run("component A, B ~ exponential(1)\nexact for A & B at 0, 1 importance")[0]
    assert {row.at for row in result.rows("birnbaum")} == {0, 1}
    assert {row.at for row in result.rows("raw")} == {1}
    assert any("unreliability of 0" in note for note in result.notes)


@pytest.mark.parametrize("analysis", ["exact", "simulate 100 synchronized"])
@pytest.mark.parametrize(
    ("model", "named"),
    [
        ("system = standby(A, B, dormancy = 0.5)", "standby"),
        ("system = sharing(A, B)", "sharing"),
        ("system = A | B; depend A, B ~ gaussian(0.5)", "gaussian"),
        ("system = A | B; random b ~ uniform(0, 1); depend A, B ~ common_cause(b)", "random"),
        ("random r ~ uniform(1, 2); component C ~ exponential(r); system = A | C", "random"),
    ],
)
def test_refusals_name_the_part_at_fault(model, named, analysis):
    with pytest.raises(reldsl.ReldslError) as caught:
        reldsl.run(f"\ncomponent A, B ~ weibull(1, 2); {model}\n{analysis}")
    fault = caught.value.diagnostics[-1]
    assert named in fault.message
    assert "simulate" in fault.hint
    assert fault.line == 2


def test_a_large_tree_of_fixed_probabilities_gives_its_causes_only_when_asked():
    tree = "event e[101] ~ probability(fails = 0.01)\ntop = any(e)\n"
    brief, whole = reldsl.run(tree + "exact at 1\nexact at 1 life 0.1")
    assert brief["probability"].value == pytest.approx(1 - 0.99**101, rel=1e-13)
    assert "cause" not in brief
    assert any("fixed probability" in note and "add `life`" in note for note in brief.notes)
    assert whole.get("cause", of="e[7]").value == pytest.approx(1 / 101)
