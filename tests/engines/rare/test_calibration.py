"""95% intervals under `rare` cover the truth in about 95% of seeds."""

import pytest

import reldsl
from reldsl.engines.rare import pilot_runs
from tests.engines.rare.test_rare import CASES

SEEDS = 240


@pytest.mark.parametrize(
    ("case", "design"), [("bridge", ""), ("bridge", "latin"), ("either order", "antithetic")]
)
def test_coverage(case, design, monkeypatch):
    # A short pilot saves time, and can only make the intervals harder to get right.
    monkeypatch.setattr(pilot_runs, "_FIRST_RUNS", 1024)
    model, time, truth = CASES[case]
    analyses = [f"simulate 1024 rare {design} at {time} seed {seed}" for seed in range(SEEDS)]
    report = reldsl.run("\n".join([model, *analyses]), threads=1)
    rows = [result.get("unreliability", at=time) for result in report]
    assert 0.91 <= sum(row.low <= truth <= row.high for row in rows) / SEEDS <= 0.985
