"""A Poisson process whose count at the horizon is drawn first."""

import numpy as np
import pytest
from scipy import stats

from reldsl.processes.count_first import CountFirst
from reldsl.processes.poisson import Homogeneous
from reldsl.sampling import streams
from reldsl.sampling.streams import Draws
from tests.processes.helpers import assert_near, event_times
from tests.running import result_of, results


@pytest.mark.parametrize("mean", [1e-9, 0.3, 10, 777.7, 1e5])
def test_the_count_is_the_poisson_quantile_of_its_uniform(mean, monkeypatch):
    tails = 2.0 ** -np.arange(11.5, 40)
    uniforms = np.concatenate([np.random.default_rng(1).random(3000), tails, 1 - tails])
    monkeypatch.setattr(streams._WholeStream, "uniforms", lambda _: uniforms.copy())
    stream = Draws(1, len(uniforms)).stream("any")
    [counts] = CountFirst(Homogeneous(mean), 1.0).count(stream, np.ones(1)).events
    assert counts.tolist() == stats.poisson(mean).ppf(uniforms).tolist()


def test_counts_in_separate_periods_are_poisson_and_independent():
    runs = event_times("power_law(1, 2)", 3, 4000)
    early, late = np.array([np.histogram(one, [0, 2, 3])[0] for one in runs]).T
    for counts, mean in ((early, 4), (late, 5)):
        assert abs(counts.mean() - mean) < 4 * np.sqrt(mean / 4000)
        assert abs(counts.var() - mean) < 4 * np.sqrt((mean + 2 * mean**2) / 4000)
    assert abs(np.corrcoef(early, late)[0, 1]) < 4 / np.sqrt(4000)


def test_earlier_times_leave_the_count_at_the_horizon_as_it_is():
    alone, timed = (
        result_of(f"simulate 9000 for hpp(2) {at} until 3 seed 1") for at in ("", "at 1")
    )
    assert timed.rows("count")[0].value == alone["count"].value
    assert_near(timed.rows("count")[1], 2)


def test_a_process_with_no_events():
    result = result_of("simulate 5000 for hpp(0) at 0, 1")
    assert [row.value for row in result.rows("count")] == [0, 0]


@pytest.mark.parametrize(
    "script",
    [
        "simulate 3000 for hpp(2), renewal(weibull(0.5, 1)) until 3 compare",
        "let p = hpp(2)\nsimulate 3000 for p until 3 sweep p = [hpp(2), renewal(weibull(0.5, 1))]",
    ],
)
def test_a_poisson_process_keeps_in_step_with_another_kind_beside_it(script):
    poisson, renewal, *_ = results(script)
    assert poisson["count"].value == renewal["count"].value
