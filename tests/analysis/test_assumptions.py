"""Notes on what a target's figures take for granted."""

import pytest

import reldsl


@pytest.mark.parametrize(
    ("keys", "noted"),
    [
        ("spares = shelf, replace_at_age = 50", True),
        ("spares = shelf, replace_every = 50", True),
        ("spares = shelf, replace_every = 50, planned_spares = shelf", False),
        ("spares = shelf", False),
    ],
)
def test_a_stock_that_planned_replacements_do_not_use_is_noted(keys, noted):
    report = reldsl.run(
        f"""
        let shelf = stock(1, lead = 10)
        component belt ~ weibull(100, 3) with repair = 1, {keys}
        simulate 100 for belt until 200 seed 1
        """
    )
    assert ("planned replacements take no part" in report.to_text()) == noted
