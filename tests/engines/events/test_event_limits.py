"""Runs that would never end are refused, long ones are not, and any can be stopped."""

import re

import pytest

import reldsl
from reldsl.engines.events import event_limits
from reldsl.engines.events.event_sampler import maintained_sampler
from reldsl.model.analyses import Options
from reldsl.sampling.streams import Draws
from tests.engines.events.scripts import target_of
from tests.running import assert_near, result_of

PAIR = "with repair = 0; system = parallel(A); simulate 1e5"


@pytest.fixture
def impatient(monkeypatch):
    for name in ("_PATIENCE", "_EVENTS_IN_A_CHUNK", "_EVENTS_TO_A_FAILURE"):
        monkeypatch.setattr(event_limits, name, getattr(event_limits, name) // 50)


@pytest.mark.usefixtures("impatient")
@pytest.mark.parametrize(
    ("script", "message", "hint"),
    [
        (f"component A[2] ~ exponential(1) {PAIR}", "seldom or never", "`until"),
        (f"random r ~ uniform(1, 2); component A[2] ~ exponential(r) {PAIR}", "or never", "`until"),
        (
            f"component A[2] ~ gamma(2, 1) {PAIR}".replace("= 0", "= 5e-5"),
            "so seldom",
            "fewer runs",
        ),
        (f"component A[2] ~ constant(0) {PAIR} until 1", "time stands still at 0", "above 0"),
        (f"component A[2] ~ exponential(1e9) {PAIR} until 9", "too many events", "shorten"),
        (
            "component A ~ uniform(0, 1) with repair = 0, restoration = 0\n"
            "system = A; simulate 2 until 2",
            "time stands still at 1|too many events",
            "`restoration`|shorten",
        ),
        (
            "component A, B ~ exponential(1) with repair = 0\n"
            "system = standby(A, B, switch = 0); simulate 9 until 99",
            "time stands still",
            "`switch`",
        ),
        (
            "let s = stock(1e6, lead = 1e9)\n"
            "component A ~ exponential(1) with repair = 0, spares = s\n"
            "system = A; simulate 2 until 1e6",
            "on order at once",
            "drop `spares`",
        ),
    ],
)
def test_an_endless_run_is_refused(script, message, hint):
    with pytest.raises(reldsl.ReldslError, match=message) as refusal:
        result_of(script)
    assert re.search(hint, refusal.value.diagnostics[-1].hint)
    assert refusal.value.diagnostics[-1].line


@pytest.mark.usefixtures("impatient")
def test_long_runs_that_all_end_together_are_not_refused():
    script = (
        "random r ~ uniform(1, 1.001); component A ~ exponential(r) with repair = 0\n"
        "component B ~ constant(500)\n"
        "system = (A | B) & B; simulate 2000"
    )
    assert_near(result_of(script)["mttf"], 500)


@pytest.mark.usefixtures("impatient")
def test_the_longest_of_many_runs_is_not_refused():
    # A constant hazard has no memory, so the pair's Markov chain gives (3 + 100) / 2.
    script = "component A[2] ~ hazard(1) with repair = exponential(100), restoration = 0.5"
    assert_near(result_of(f"{script}; system = parallel(A); simulate 1000")["mttf"], 51.5)


def test_a_time_limit_stops_a_run_midway():
    script = "component A ~ exponential(1) with repair = 0; system = A; simulate 1e4 until 1e7"
    with pytest.raises(reldsl.ReldslError, match="time limit"):
        reldsl.run(script, timeout=0.2)


def test_a_timeline_too_long_to_draw_is_refused():
    target = target_of("component A ~ exponential(1) with repair = 0; system = A")
    with pytest.raises(reldsl.ReldslError, match="recorded changes"):
        maintained_sampler(target, Options(until=1e7)).timeline(Draws(1, 2))
