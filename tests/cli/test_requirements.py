"""`require` as a gate, and `--samples` after a search."""

import pytest


@pytest.mark.parametrize(("limit", "status"), [(0.5, 0), (2, 3)])
def test_the_exit_status_says_whether_the_requirements_are_met(reldsl, limit, status):
    assert reldsl("-e", f"exact for exponential(1) require mttf > {limit}").status == status


def test_samples_are_those_of_the_optimum(reldsl, tmp_path):
    script = "let s = 1; simulate 2 for constant(s) sweep s = [1, 2, 3] maximize mttf"
    reldsl("-e", script, "--samples", "runs.csv")
    lines = (tmp_path / "runs.csv").read_text().splitlines()
    assert [line.split(",")[-1] for line in lines] == ["value", "3.0", "3.0"]
