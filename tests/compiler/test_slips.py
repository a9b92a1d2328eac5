"""Valid scripts that probably say something else than was meant, and their ordinary neighbours."""

import math

import pytest

import reldsl
from tests.compiler.scripts import compiled, warning_codes

PUMP = "component A ~ exponential(1e-4) with repair = 8; system = A; "
SHOCKS = "process shocks ~ hpp(0.001); "
RATE = "random rate ~ discrete([1e-4, 1e-2], [0.9, 0.1]); "
MENDED = "component A ~ exponential(1e-4) with "

# Each slip, with a part of the hint that it must get.
SLIPS = {
    "mixed-units": [
        ("exact for triangular(1, 2, 6 days)", "`1 days` and `2 days`; or `1 hours`"),
        ("exact for triangular(1, 2 days, 60)", "`1 days`"),
        ("exact for uniform(7, 7 * week)", "`7 weeks`"),
        ("exact for normal(mean = 5 years, sd = 1)", "`1 years`"),
        ("exact for truncated(weibull(99, 2), low = 1, high = 5 days)", "`1 days`"),
        ("exact for exponential(1e-5) at 1, 2, 5 years", "`1 years` and `2 years`"),
        ("exact for exponential(1e-5) at 1, 2 until 5 years", "`1 years`"),
        ("exact for exponential(1e-5) at [1, 2], 5 years", "`[1, 2] years`"),
        ("exact for exponential(1e-5) at range(0, 10 days, 1)", "`1 days`"),
        ("let x = 1 year; exact for exponential(mean = x) sweep x = [1, 2, 3 years]", "`2 years`"),
        ("let x = 1 + 2 days", "`1 days`"),
        ("let x = max(1/2, 2 days)", "`(1/2) days`"),
        ("let low = 1; let high = 6 days; exact for uniform(low, high)", "`low days`"),
        ("random x ~ exponential(1); simulate 100 for 1 < x < 2 days", "`1 days`"),
        ("let x = [100, 200 FIT]", "`100 FIT`; or `100/hour`"),
        ("let x = [1, 2, 3/year]", "`1/year` and `2/year`"),
        ("exact for exponential(1e-5) at 1000, 6 months", None),
        ("exact for exponential(1e-5) at 1, 2, 5 h", None),
        ("exact for triangular(0, 1 hours, 6 days)", None),
        ("exact for weibull(5 years, 2) at 100 life 1%", None),
        ("exact for gamma(2, 5 days)", None),
        ("let x = [1e-5, 200 FIT]; let y = [1e-4, 2/year]", None),
        ("let x = dot([1, 2], [3, 4] days); let y = 2 * (3 days)", None),
        ("let x = steps([3, 4] years, [1, 2])", None),
        (MENDED + "repair = 8, replace_every = 10 years", None),
    ],
    "hidden-unit": [
        ("let h = 0.001; exact for exponential(1e-5/h)", "your `h` another name"),
        ("let h = 0.001; exact for exponential(1/h)", "`h`"),
        ("let h = 0.01 + t; let x = [1e-5, 2e-5] / h", "`h`"),
        ("let h = 5; let x = 1e-9/h^2", "`h`"),
        ("let year = 2024; exact for hpp(2/year) until 5", "`year`"),
        ("let year = 2024; let x = 5 * year", "`year`"),
        ("let hours = 5000; let x = 1e-5/hours", "`hours`"),
        ("let h = 0.001; exact for exponential(2 * h), exponential(mean = 1/h) at 8 h", None),
        ("let h = 0.001; let x = log(2)/h; let H = 3", None),
        ("let H = 3; let x = 1e-5/h", None),
        ("let year = 8766; let x = 2/year", None),
        ("let day = 8 hours; let x = 2/day", None),
        ("let hours = 5000; let x = 3/hours", None),
    ],
    "fixed-target": [
        (PUMP + "simulate 1000 for 20 years", "`until 20 years`"),
        (PUMP + "simulate 1000 for 8760", "`until 8760`"),
        (PUMP + "let mission = 8760; simulate 1000 for mission", "`until mission`"),
        (PUMP + "let mission = 2 years; exact for mission", "`until mission`"),
        ("component A ~ exponential(1); exact for A, 20 years", "`until 20 years`"),
        ("exact for 20 years", None),
        (PUMP + "let rate = 2/year; exact for 1 / rate", None),
        ("random x ~ exponential(1); let truth = 1/2; simulate 100 for x, truth", None),
    ],
    "likely-mix-up": [
        (MENDED + "repair = lognormal(8, 4)", "`mean = 8, sd = 4`"),
        (MENDED + "repair = lognormal(4, 2)", "`mean = 4, sd = 2`"),
        (MENDED + "repair = lognormal(8, sigma = 0.5)", "`median = 8, sigma = 0.5`"),
        (MENDED + "replace_every = 99, maintenance = lognormal(12, 1)", "`mean = 12, sd = 1`"),
        ("let fix = lognormal(8, 2); " + MENDED + "repair = fix", "`mean = 8, sd = 2`"),
        ("component A[2] ~ exponential(1) with repair = lognormal([1, 9], 1)", "`mean = 9,"),
        ("let shelf = stock(2, lead = lognormal(14, 2))", "`mean = 14, sd = 2`"),
        ("process p ~ alternating(lognormal(9, 1), lognormal(8, 2))", "`mean = 8, sd = 2`"),
        (MENDED + "repair = truncated(lognormal(8, 2), high = 99)", "`mean = 8, sd = 2`"),
        ("exact for lognormal(20, 5)", "`mean = 20, sd = 5`"),
        (MENDED + "repair = lognormal(2, 0.5)", None),
        (MENDED + "repair = lognormal(mu = 8, sigma = 4)", None),
        (MENDED + "repair = lognormal(mean = 8, sd = 4)", None),
        ("component A ~ lognormal(12, 2.5) with repair = 8", None),
    ],
    "unshared-process": [
        (SHOCKS + "component A, B ~ arrival(shocks); exact for A | B", "arrival(shocks)"),
        (SHOCKS + "component A[2] ~ arrival(shocks, [1, 2]); exact for series(A)", "shocks"),
        (
            SHOCKS + "let life = arrival(superpose(shocks, hpp(1)))\n"
            "component A ~ life; component B ~ arrival(shocks, 2); exact for A | B",
            "shocks",
        ),
        (
            RATE + "process p ~ hpp(rate); component A, B ~ arrival(p); simulate 9 for A | B",
            "arrival(p)",
        ),
        (SHOCKS + "random x, y ~ arrival(shocks); simulate 100 for x < y", "shocks"),
        (SHOCKS + "component A, B ~ arrival(shocks); exact for A, B", None),
        (SHOCKS + "component A, B ~ arrival(copies(shocks, 2)); exact for A | B", None),
        (SHOCKS + "exact for parallel(copies(arrival(shocks), 2))", None),
        ("component A, B ~ arrival(hpp(1), 2); exact for A | B", None),
        (
            "let life = weibull(9, 2); process p ~ renewal(life)\n"
            "component A ~ arrival(p); component B ~ life; exact for A | B",
            None,
        ),
    ],
    "random-with-age": [
        (RATE + "component A ~ exponential(rate) with age = 1000", "`mixture`"),
        (RATE + "component A[2] ~ weibull(1 / rate, 2) with age = [0, 9]", "`mixture`"),
        (RATE + "let left = residual(exponential(rate), 1000)", "`mixture`"),
        (RATE + "process p ~ renewal(exponential(rate), ages = [10, 0])", "`mixture`"),
        (RATE + "component A ~ exponential(rate) with age = 0", None),
        ("random x ~ uniform(0, 9); component A ~ weibull(9, 2) with age = x", None),
        ("component A ~ fit(weibull, [3, 5, 6, 8, 9], uncertainty = true) with age = 2", None),
    ],
}


@pytest.mark.parametrize(
    ("code", "script", "fix"), [(code, *case) for code, cases in SLIPS.items() for case in cases]
)
def test_a_slip_warns_with_its_fix_and_an_ordinary_script_does_not(code, script, fix):
    hints = [one.hint for one in compiled("unit hours\n" + script).warnings if one.code == code]
    assert [fix in hint for hint in hints] == ([True] if fix else [])


def test_what_counts_as_a_slip_follows_the_unit_of_the_model():
    assert warning_codes("unit days; exact for triangular(1, 2, 6 days)") == []
    assert warning_codes("unit years; let x = [1e-6, 3e-6/h]") == ["mixed-units"]
    assert warning_codes("unit years; let x = [0.01, 3e-6/h]") == []
    assert warning_codes("unit seconds; " + MENDED + "repair = lognormal(8, 0.5)") == []
    assert warning_codes("unit km; let year = 12000; let x = 2/year") == []
    assert warning_codes("let year = 365; let x = 2/year") == []


def test_the_mixture_of_the_hint_takes_survival_into_account():
    script = """component A ~ mixture(exponential([1e-4, 1e-2]), [0.9, 0.1]) with age = 1000
    exact for A at 500"""

    def survival(t):
        return 0.9 * math.exp(-1e-4 * t) + 0.1 * math.exp(-1e-2 * t)

    reliability = reldsl.run(script)[0].get("reliability", at=500).value
    assert reliability == pytest.approx(survival(1500) / survival(1000))
