import io

import pytest

import reldsl
from reldsl.estimates import Estimate
from reldsl.report.report import Report
from reldsl.report.terminal import print_report
from tests.report.samples import simulated

PUMPS = """
unit hours
let scale = 1000
component pump[3] ~ weibull(scale, 2)
block one = pump[1]
system = 2 of pump
"""


def lines(script):
    return [" ".join(line.split()) for line in reldsl.run(script, seed=1).to_text().splitlines()]


def test_a_lifetime_at_a_glance():
    assert Report([simulated()]).to_text().splitlines() == [
        "system  simulate · 100,000 runs · antithetic · seed 1 · 95% intervals",
        "",
        "                            95% interval",
        "  MTTF       0.7412 hours   0.7400 to 0.7425",
        "  B10 life   0.3117 hours   0.3097 to 0.3137",
        "",
        "  at (hours)   reliability",
        "         0.5   0.7407 (0.7387 to 0.7427)",
        "",
        "  Main causes of failure over the whole life",
        "  A   66.67% ± 0.20 █████████████",
        "  B   33.33% ± 0.20 ███████",
        "",
        "  Laws",
        "  A   weibull(scale=1, shape=2), mean 0.8862",
        "",
        "  - antithetic: MTTF is as precise as from 3 times as many plain runs",
    ]


def test_a_comparison_puts_each_difference_beside_its_target():
    # The mean of one pump is 886.227, and of two out of three 3 / sqrt(2) - 2 / sqrt(3) times that.
    shown = lines(PUMPS + "exact for one, system compare")
    assert "MTTF (hours) one 886.227" in shown
    assert "system 856.644 -29.5824 lower" in shown


def test_a_sweep_has_a_line_for_each_value():
    shown = lines(PUMPS + "exact for one sweep scale = [1, 10] at 1")
    assert [line.split()[:3] for line in shown if line.startswith(("1 0", "10 "))] == [
        ["1", "0.886227", "0.632121"],
        ["10", "8.86227", "0.00995017"],
    ]


def test_a_tiny_chance_of_failure_is_not_shown_as_certain_survival():
    assert "1 1 - 1e-20 1e-20" in lines("exact for exponential(1e-20) at 1")


def test_a_long_result_is_cut_short_and_says_so():
    rows = [Estimate("cause", None, f"c{n}", 1e-4) for n in range(10_000)]
    rows += [Estimate("reliability", float(n), None, 0.5) for n in range(1000)]
    text = Report([simulated(estimates=tuple(rows))]).to_text()
    assert len(text.splitlines()) < 40
    assert "984 more times" in text
    assert "9,995 others" in text


def test_an_interrupted_run_is_marked():
    report = Report([simulated(partial=True)])
    assert "PARTIAL" in report.to_text()
    assert "PARTIAL" in report.to_html()


@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "utf-8"])
def test_any_stream_can_take_a_report_and_gets_no_control_codes(encoding):
    stream = io.TextIOWrapper(io.BytesIO(), encoding)
    print_report(Report([simulated("泵\x1b[2J")]), stream)
    stream.seek(0)
    text = stream.read()
    assert "0.7412" in text
    assert "\x1b" not in text


def test_a_long_target_has_a_line_to_itself():
    first, second, *_ = Report([simulated("x" * 70)]).to_text().splitlines()
    assert (first, second.split()[0]) == ("x" * 70, "simulate")
