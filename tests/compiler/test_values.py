"""Expressions, lists, names and units."""

import math

import pytest

from tests.compiler.scripts import compiled, error_codes, laws, number, target, warning_codes

VALUES = {
    "1 + 2 * 3 - 4 / 8": 6.5,
    "10 - 1 - 2 - 3 - 4": 0,
    "-2^2": -4,
    "2^3^2": 512,
    "2 ** -1": 0.5,
    "12 / 2 / 3": 2,
    "100_000 + .5 + 5%": 100_000.55,
    "PI": math.pi,
    "1 / inf": 0,
    "1 < 2 < 2": 0,
    "1 < 2 <= 2": 1,
    "not 1 > 2 and 2 > 3 or true": 1,
    "true and true and false": 0,
    "EXP(1) * log(2) + log10(1000)": math.e * math.log(2) + 3,
    "sqrt(abs(-9)) + floor(1.5) + ceil(1.5)": 6,
    "sin(pi / 2) + cos(0)": 2,
    "gamma_function(5)": 24,
    "normal_pdf(3, 1, 2)": math.exp(-0.5) / (2 * math.sqrt(2 * math.pi)),
    "normal_cdf(1)": (1 + math.erf(1 / math.sqrt(2))) / 2,
    "min([3, 1, 2]) + max(4, 5)": 6,
    "sum(max([1, 5], [4, 2]))": 9,
    "dot([1, 2, 3], [4, 5, 6])": 32,
    "sum([1, 2, 3] * 2 + [1, 1, 1])": 15,
    "sum([1, 2, 3] > 1)": 2,
    "sum(if([1, 2, 3] > 1, 10, [1, 2, 3]))": 21,
    "[[1, 2], [3, 4]][2, 1]": 3,
    "[[1, 2], [3, 4]][1][2]": 2,
    "sum([5, 6, 7][[1, 3]])": 12,
    "sum([5, 6, 7][[5, 6, 7] != 6])": 12,
    "sum(range(0, 1, 0.1))": 5.5,
    "range(0, 1, 0.1)[4] == 0.3": 1,
    "range(5, 1, -2)[3]": 1,
    "det([[1, 2], [3, 4]])": -2,
    "real_roots([1, 0, 1]) + real_eigenvalues([[2, 0], [0, 1]])": 2,
    '"Failed " == "failed"': 1,
    "arrhenius(0.7, reference_celsius = 25, celsius = 85)": math.exp(
        0.7 / 8.617333262e-5 * (1 / 298.15 - 1 / 358.15)
    ),
}
IN_HOURS = {
    "1 year": 8760,
    "6 MONTHS": 4380,
    "2 weeks + 1 day": 360,
    "90 minutes": 1.5,
    "1800 seconds": 0.5,
    "48h": 48,
    "year": 8760,
    "5 * years": 43_800,
    "2/year": 2 / 8760,
    "1e-5/h": 1e-5,
    "3 / (2 years)": 3 / 17_520,
    "200 FIT": 2e-7,
    "([1, 2] days)[2]": 48,
    "range(1 day, 3 days, 1 day)[2]": 48,
}


@pytest.mark.parametrize(("expression", "expected"), VALUES.items())
def test_value(expression, expected):
    assert number(expression) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(("expression", "hours"), IN_HOURS.items())
def test_units_convert_to_hours(expression, hours):
    assert number(expression) == pytest.approx(hours, rel=1e-14)


@pytest.mark.parametrize(
    ("expression", "years"), [("6 months", 0.5), ("1e-3/h", 8.76), ("1000 FIT", 0.00876)]
)
def test_units_convert_to_the_declared_one(expression, years):
    assert number(expression, "unit years") == pytest.approx(years, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "label"),
    [
        ("let x = 1", None),
        ("let x = 1 day", "hours"),
        ("unit H", "hours"),
        ("unit Year", "years"),
        ("unit km", "km"),
    ],
)
def test_the_label_of_the_unit(text, label):
    assert compiled(text).unit == label


def test_bare_times_warn_only_beside_unit_words_and_without_a_unit():
    assert warning_codes("exact for weibull(100, 2) at 1 day") == ["assumed-hours"]
    assert warning_codes("unit hours; exact for weibull(100, 2) at 1 day") == []
    assert warning_codes("exact for weibull(100 h, 2) at 0, 1 day") == []
    assert warning_codes("let s = normal(100, 5); random x ~ s; let y = 1 day") == []


def test_a_bare_factor_may_be_a_rate():
    text = "unit hours; let rate = 1e-6; exact for probability(fails = rate * 1 year)"
    assert laws(text) == {"(law)": "probability(fails=0.00876)"}


def test_a_bare_time_over_a_unit_may_be_a_plain_number():
    text = "unit hours; let age = 8760; exact for weibull(5, 1 + age / year)"
    assert laws(text) == {"(law)": "weibull(scale=5, shape=2)"}


def test_a_random_value_may_be_a_rate():
    prior = "let prior = uniform(1/year, 2/year); random rate ~ prior\n"
    assert target(prior + "simulate 10 for exponential(rate)").randoms[0].name == "rate"
    assert error_codes(prior + "component A ~ prior") == ["wrong-dimension"] * 2


def test_declarations_come_in_any_order():
    assert number("a", "let a = b + 1; let b = 2 * c; let c = 3") == 7


def test_a_name_hides_a_built_in_value_but_not_a_call():
    assert number("pi + year + exp + exp(0)", "let pi = 1; let year = 2; let exp = 3") == 7
    assert compiled("let crew = crew(2); let True = 3; let T = 4").warnings == ()


def test_keywords_can_be_names():
    text = "component unit[2], process ~ exponential(1); System = 1 of unit & process; exact"
    assert list(laws(text)) == ["unit[1]", "unit[2]", "process"]


@pytest.mark.parametrize("expression", ["x * H", "hours", "x * days", "x / years", "h", "x * FIT"])
def test_a_forgotten_name_is_not_taken_for_a_unit(expression):
    assert error_codes(f"let x = 2; let y = {expression}") == ["undeclared-name"]


def test_steps_take_each_value_up_to_its_end():
    law = target("exact for hazard(steps([1, inf], [2, 3]))").components[0].law
    assert law.cumulative_hazard(2.0) == pytest.approx(5)


def test_an_undefined_target_is_refused():
    assert error_codes("simulate 10 for log(-1)") == ["undefined-value"]


def test_anything_can_be_explained():
    text = "let law = uniform(-1, 1); let list = [1, 2]; let wear = 2 * t; explain"
    targets = compiled(text).analyses[0].variants[0].targets
    assert [one.text for one in targets] == ["uniform(low=-1, high=1)", "[1, 2]", "2 * t"]
