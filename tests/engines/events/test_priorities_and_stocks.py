"""Crew priorities, planned spares and the costs of a stock, on histories that are easy to trace."""

import pytest

import reldsl


def value(text, measure, of=None):
    [row] = [row for row in reldsl.run(text, seed=1)[0].rows(measure) if row.of == of]
    return row.value


def test_a_priority_passes_the_queue_but_breaks_off_no_repair():
    text = """let fitter = crew(1)
        component door ~ constant(10) with repair = 20, crew = fitter
        component lamp ~ constant(15) with repair = 5, crew = fitter
        component pump ~ constant(20) with repair = 2, crew = fitter, priority = 1
        simulate 4 for pump until 39"""
    assert value(text, "downtime") == pytest.approx(32 - 20)


def test_of_failures_that_one_inspection_finds_the_most_urgent_goes_first():
    text = """let fitter = crew(1)
        component lamp ~ constant(6) with inspect_every = 10, repair = 5, crew = fitter
        component pump ~ constant(8) with inspect_every = 10, repair = 2, crew = fitter,
            priority = 1
        simulate 4 for lamp | pump until 18"""
    assert value(text, "downtime") == pytest.approx(12 - 8)


def test_a_component_runs_on_while_its_renewal_waits():
    text = """let shelf = stock(2, holding_cost = 3)
        component belt ~ constant(250) with repair = 1, spares = shelf, replace_at_age = 100,
            planned_spares = shelf
        simulate 4 for belt until 500"""
    assert value(text, "downtime") == value(text, "mdt") == pytest.approx(50)
    assert value(text, "mtbf") == pytest.approx(450)
    assert value(text, "fill_rate", "shelf") == pytest.approx(2 / 4)
    assert value(text, "cost_by_kind", "holding") == pytest.approx(3 * (100 + 200))
    assert value(text, "cost_rate") == pytest.approx(900 / 500)


def test_a_repair_takes_the_part_that_its_renewal_ordered():
    text = """let shelf = stock(0, lead = 30, holding_cost = 1)
        component belt ~ constant(110) with repair = 1, spares = shelf, replace_at_age = 100,
            planned_spares = shelf
        simulate 4 for belt until 200"""
    assert value(text, "downtime") == pytest.approx(131 - 110)
    assert value(text, "cost") == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("keys", "needed"), [("priority = 1", "crew"), ("planned_spares = shelf", "replace_at_age")]
)
def test_a_key_that_would_do_nothing_is_an_error(keys, needed):
    with pytest.raises(reldsl.ReldslError, match=f"no effect without `{needed}`"):
        reldsl.run(f"let shelf = stock(1); component A ~ constant(1) with repair = 1, {keys}")
