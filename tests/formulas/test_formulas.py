"""Evaluating, differentiating, enclosing, rewriting and printing formulas."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from reldsl.formulas.derivative import derivative
from reldsl.formulas.interval_arithmetic import BROKEN, ROUGH, SMOOTH, enclose, rounding_error
from reldsl.formulas.periodicity import period_of
from reldsl.formulas.printing import value_text
from reldsl.formulas.random_parameters import at_extremes, for_runs, varies
from reldsl.formulas.stabilize import separated, spelled, stabilised
from reldsl.formulas.tree import Constant, Steps, T, apply
from tests.laws.support import formula_of

UNARY = ["negative", "exp", "log", "log10", "sqrt", "abs", "sin", "cos", "floor", "gamma_function"]
BINARY = ["+", "-", "*", "/", "^", "min", "max", "<", ">=", "=="]
TERNARY = ["if", "normal_pdf", "normal_cdf"]
STEPS = Steps(np.array([1.0, 2.0, math.inf]), np.array([3.0, -1.0, 2.0]))
FORMULAS = st.recursive(
    st.sampled_from([T, T, T, STEPS, *map(Constant, [1.0, 2.0, -1.5, 0.5, 3.0])]),
    lambda inner: st.one_of(
        st.builds(apply, st.sampled_from(names), *[inner] * count)
        for count, names in enumerate([UNARY, BINARY, TERNARY], 1)
    ),
    max_leaves=6,
)
STARTS, WIDTHS = (grid.ravel() for grid in np.meshgrid([0, 0.3, 0.99, 1.7, 4], [0.02, 0.5, 9]))
TIMES = np.array([0.137, 0.71, 1.29, 2.43, 5.9])


@settings(max_examples=150)
@given(FORMULAS)
@example(formula_of("(-1.5)^floor(t)"))
@example(formula_of("0^floor(t)"))
def test_an_enclosure_holds_every_value(formula):
    values = formula(STARTS + WIDTHS * np.linspace(0, 1, 41)[:, None])
    low, high, _ = enclose(formula, STARTS, STARTS + WIDTHS, slack=1e-14)
    assert not (np.isfinite(values) & ((values < low) | (values > high))).any()


@settings(max_examples=100)
@given(FORMULAS)
def test_the_derivative_is_the_slope_where_the_formula_is_smooth(formula):
    with np.errstate(all="ignore"):
        rise = (formula(TIMES + 1e-6) - formula(TIMES - 1e-6)) / 2e-6
    smooth = enclose(formula, TIMES - 1e-3, TIMES + 1e-3).roughness == SMOOTH
    slope = derivative(formula)(TIMES)
    usable = smooth & (np.abs(formula(TIMES)) < 1e3) & np.isfinite(slope)
    assert slope[usable] == pytest.approx(rise[usable], rel=1e-4, abs=1e-6)


@settings(max_examples=100)
@given(FORMULAS)
def test_stabilising_changes_no_value(formula):
    for whole in (apply("log", formula), apply("-", 1.0, formula)):
        values = whole(TIMES)
        usable = np.abs(values) < 20
        assert stabilised(whole)(TIMES)[usable] == pytest.approx(values[usable], abs=1e-6)


@pytest.mark.parametrize(
    ("text", "t", "value"),
    [
        ("1 - exp(-t)", 1e-20, 1e-20),
        ("log(1 + t)", 1e-20, 1e-20),
        ("log(1 / (1 + t)^2)", 1e-20, -2e-20),
        ("log(exp(-t^2))", 100, -1e4),
        ("1 - cos(t)", 1e-10, 5e-21),
        ("1 - normal_cdf(t, 0, 1)", 10, 7.619853024160527e-24),
        ("3 * exp(t) / (1 + exp(t))", 1000, 3),
    ],
)
def test_stabilising_keeps_the_digits(text, t, value):
    assert stabilised(formula_of(text))(t) == pytest.approx(value, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("text", "roughness"),
    [
        ("t^2 + sin(t)", SMOOTH),
        ("1 + normal_pdf(t, 1.5, 1e-9)", ROUGH),
        ("abs(t - 1.5)", ROUGH),
        ("if(t < 1.5, 1, 2)", BROKEN),
        ("if(t < 5, 1, 2)", SMOOTH),
    ],
)
def test_roughness_shows_what_samples_may_miss(text, roughness):
    assert enclose(formula_of(text), 1.0, 2.0).roughness == roughness


def test_the_rounding_error_grows_where_terms_cancel():
    assert 1e-7 < rounding_error(formula_of("(1e9 + t) - 1e9"), np.array([1.0])) < 1e-5


@pytest.mark.parametrize(
    ("text", "period"),
    [
        ("1 + sin(t)^2", math.tau),
        ("exp(cos(2 * pi * (t - 6) / 24)) + sin(2 * pi * t / 8760)", 8760),
        ("sin(t / 2) + sin(t / 3)", 12 * math.pi),
        ("if(t - 24 * floor(t / 24) < 8, 3, 1)", 24),
        ("sin(t) + sin(sqrt(2) * t)", None),
        ("sin(t) + 1e-300 * t", None),
        ("t * sin(t)", None),
        ("sin(t^2)", None),
        ("sin(1 / t)", None),
        ("floor(t)", None),
        ("if(t < 5, 1, 2) + sin(t)", None),
        ("steps([5, inf], [1, 2]) + sin(t)", None),
    ],
)
def test_a_period_is_found_only_where_there_is_one(text, period):
    assert period_of(formula_of(text)) == pytest.approx(period)


@pytest.mark.parametrize(
    "text", ["(t - 1) * (t - (2 - t))", "-t^2", "(-t)^2", "(t^2)^3", "1 / (2 * t)", "max(t, 1e-5)"]
)
def test_printing_keeps_the_brackets_that_matter(text):
    assert value_text(formula_of(text)) == text


def test_an_undefined_operand_does_not_pass_for_false():
    assert np.isnan(formula_of("if(log(t) > 0, 1, 2)")(-1.0))


def test_steps_hold_up_to_each_end_and_are_undefined_after_the_last():
    values = formula_of("steps([1, 2], [5, 7])")(np.array([1, 1.5, 2, 2.5]))
    np.testing.assert_array_equal(values, [5, 7, 7, np.nan])


def test_a_random_factor_is_separated_from_what_all_runs_share():
    z = np.array([2.0, 1.0, 3.0])
    formula = pickle.loads(pickle.dumps(formula_of("(t / z)^2 * exp(z + t)"))).given({"z": z})
    factor, shared = separated(formula)
    assert varies(formula)
    assert not varies(shared)
    assert factor * shared(2.0) == pytest.approx((2 / z) ** 2 * np.exp(z + 2))
    assert for_runs(formula, np.array([2]))(3.0) == pytest.approx(math.exp(6))
    assert [one(3.0) for one in at_extremes(formula, formula)] == pytest.approx(
        [9 * math.exp(4), math.exp(6)]
    )
    assert separated(formula_of("t^z").given({"z": z})) is None


def test_formulas_are_spelled_alike_only_if_they_are_alike():
    assert spelled(formula_of("exp(t) + 1")) == spelled(formula_of("exp(t) + 1"))
    assert spelled(formula_of("exp(t) + 1")) != spelled(formula_of("exp(t) + 2"))
