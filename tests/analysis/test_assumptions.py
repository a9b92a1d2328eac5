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


MODEL = """process seen ~ observed([1, 3, 4, 8, 9], until = 10)
process fleet ~ mcf([1, 3, 4], until = [5, 10])
process shocks ~ hpp(0.1)
process both ~ superpose(seen, shocks)
"""


@pytest.mark.parametrize(
    ("analysis", "words"),
    [
        ("exact for seen at 5", None),
        ("exact for shocks at 5", None),
        ("explain both", None),
        ("simulate 100 for seen at 5", "`observed`"),
        ("exact for superpose(copies(fleet, 3)) at 5", "`mcf`"),
        ("exact for superpose(seen, fleet) at 5", "`observed` and `mcf`"),
        ("exact for both at 5", "`observed`"),
    ],
)
def test_an_estimate_without_bounds_has_a_note(analysis, words):
    text = " ".join(reldsl.run(MODEL + analysis, seed=1).to_text().split())
    assert f"estimate of {words} as certain" in text if words else "as certain" not in text
