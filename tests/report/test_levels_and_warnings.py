"""A report says what its intervals hold, and shows each warning once in every view."""

import math
import subprocess
import sys

import pytest

from tests.running import results

LIVES = "[10, 20, 30, 40]"
WARNED = "simulate 1000 for lomax(1, 1.5)"


@pytest.mark.parametrize("analysis", ["simulate 100", "exact"])
@pytest.mark.parametrize(("level", "z"), [(80, 1.2815516), (95, 1.959964), (99, 2.5758293)])
def test_the_parameters_of_a_fit_are_at_the_level_asked_for(analysis, level, z):
    report = results(
        f'let life = fit(exponential, {LIVES}, bounds = "fisher")\n'
        f"{analysis} for life confidence {level}%"
    )
    row = report.to_dict()["results"][0]["fits"][0]["estimates"][0]
    # The logarithm of a rate from four failures has the standard error 1/2.
    assert row["low"] == pytest.approx(0.04 * math.exp(-z / 2), rel=1e-4)
    assert row["high"] == pytest.approx(0.04 * math.exp(z / 2), rel=1e-4)
    assert f"0 censored; {level}% confidence bounds" in report.to_text()


def test_drawn_parameters_are_not_passed_off_as_confidence_bounds():
    report = results(f"simulate 1000 for fit(weibull, {LIVES}, uncertainty = true)")
    assert "are not confidence bounds from the data" in " ".join(report.to_text().split())


def test_each_text_of_a_report_has_its_warning_once():
    report = results(WARNED)
    for text in (str(report), report.to_text(), report._repr_mimebundle_()["text/plain"]):
        assert text.count("warning[heavy-tail]") == 1
        assert "MTTF" in text


def test_the_command_line_warns_once_and_not_among_the_results(tmp_path):
    (tmp_path / "a.rel").write_text(WARNED)
    command = [sys.executable, "-m", "reldsl", "run", str(tmp_path / "a.rel")]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=True)
    assert (done.stderr.count("heavy-tail"), done.stdout.count("heavy-tail")) == (1, 0)
