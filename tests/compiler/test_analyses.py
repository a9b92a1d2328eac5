"""Options, sweeps, values from the host, and further targets."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from reldsl.compiler.external_values import Written
from reldsl.model.analyses import Congruential
from tests.compiler.scripts import compiled, error_codes, error_log, laws, number, warning_codes

MODEL = "let scale = 10; component A, B ~ weibull(scale, 2); system = A & B\n"


def variants(text, **params):
    return compiled(text, **params).analyses[-1].variants


def test_options_come_in_any_order():
    [variant] = variants(
        f"unit days; {MODEL}simulate 1e3 latin at 1 week, [2, 1] for A seed 7 life 1% "
        'confidence 99% until 9 for B generator "LEHMER" precision 0.1% at 2'
    )
    options = variant.options
    assert [target.name for target in variant.targets] == ["A", "B"]
    assert (options.runs, options.seed, options.layout) == (1000, 7, "latin")
    assert (options.at, options.until, options.life) == ((1, 2, 7), 9, (0.01,))
    assert (options.confidence, options.precision) == (0.99, 0.001)
    assert options.generator == Congruential(48271, 0, 2**31 - 1)


def test_a_seed_is_never_rounded():
    assert error_codes(f"{MODEL}simulate 10 seed 9007199254740993") == ["out-of-range"]


def test_a_sweep_reaches_the_model_and_the_options():
    swept = variants(f"{MODEL}let half = scale / 2; exact at half sweep scale = scale * [1, 3]")
    assert [one.parameters for one in swept] == [{"scale": 10}, {"scale": 30}]
    assert [one.options.at for one in swept] == [(5,), (15,)]
    assert [one.targets[0].components[0].law.scale for one in swept] == [10, 30]


def test_a_sweep_leaves_later_analyses_alone():
    assert laws(f"{MODEL}exact sweep scale = [1, 2]; exact")["A"] == "weibull(scale=10, shape=2)"


def test_a_sweep_may_change_sizes():
    text = "let n = 1; component a[n] ~ exponential(1); exact for series(a) sweep n = [2, 5]"
    assert [len(one.targets[0].components) for one in variants(text)] == [2, 5]


def test_a_sweep_over_laws_and_texts():
    text = "let law = constant(1); exact for law sweep law = [exponential(2), weibull(1, 2)]"
    assert [one.parameters["law"] for one in variants(text)] == [
        "exponential(rate=2)",
        "weibull(scale=1, shape=2)",
    ]
    text = 'let how = "special"; simulate 9 for erlang(2, 1, method = how) sweep how = ["polygon"]'
    assert variants(text)[0].parameters == {"how": "polygon"}


def test_swept_stocks_keep_one_name_and_so_their_random_numbers():
    text = """let shelf = stock(1); component A ~ exponential(1) with repair = 1, spares = shelf
        simulate 10 for A until 5 sweep shelf = stock([1, 2], lead = exponential(1))"""
    stocks = [one.targets[0].components[0].maintenance.spares for one in variants(text)]
    assert [(stock.name, stock.size) for stock in stocks] == [("shelf", 1), ("shelf", 2)]


def test_a_sweep_fits_once():
    text = """let law = fit(weibull, [1, 2, 4, 7]); let factor = 1
        exact for accelerated(law, factor) sweep factor = [1, 2]"""
    first, second = (one.targets[0].fits for one in variants(text))
    assert len(first) == 1
    assert first[0] is second[0]


def test_a_sweep_keeps_the_random_values_of_an_uncertain_fit():
    text = """let law = fit(weibull, [1, 2, 4, 7], uncertainty = true); let factor = 1
        simulate 10 for accelerated(law, factor) sweep factor = [1, 2]"""
    assert [len(one.targets[0].randoms) for one in variants(text)] == [1, 1]


def test_a_sweep_of_a_coupling_is_not_idle():
    text = f"{MODEL}let rho = 0; depend A, B ~ gaussian(rho); simulate 9 sweep rho = [0.1, 0.5]"
    assert warning_codes(text) == []
    assert [one.targets[0].dependences[0].coupling.rho for one in variants(text)] == [0.1, 0.5]


@pytest.mark.parametrize(
    ("expression", "value", "expected"),
    [
        ("$x", 3, 3),
        ("$x", np.float32(0.5), 0.5),
        ("if($x, 1, 2)", False, 2),
        ("sum($x)", range(4), 6),
        ("$x[2, 1]", np.array([[1, 2], [3, 4]]), 3),
        ("$x[2][1]", [[1], [2, 3]], 2),
        ('$x == "a"', "A", 1),
        ("sum($x.hours)", pd.DataFrame({"Hours": [1, 2]}), 3),
        ("sum($x)", pd.Series([1.5, 2]), 3.5),
        ("$x days", 2, 48),
        ("$x", Written("5 days"), 120),
        ("sum($x)", Written("range(1, 3)"), 6),
        ('$x == "data/pumps.csv"', Written("data/pumps.csv"), 1),
        ('$x == "hours"', Written("hours"), 1),
    ],
)
def test_values_from_the_host(expression, value, expected):
    assert number(expression, x=value) == expected


@pytest.mark.parametrize(
    ("value", "code"),
    [
        (float("nan"), "undefined-value"),
        ([1, np.nan], "undefined-value"),
        (None, "wrong-type"),
        ({"a": 1}, "wrong-type"),
        (print, "wrong-type"),
        (Written("10,000"), "thousands-comma"),
        (Written("[1, 2"), "unclosed-bracket"),
        (Written("0 / 0"), "undefined-value"),
    ],
)
def test_values_that_a_script_cannot_use(value, code):
    assert error_codes("let y = $x", x=value) == [code]
    assert error_codes("let x = 1", x=value) == [code]


def test_a_scipy_distribution_is_a_law():
    [unit] = variants("exact for $law", law=stats.expon(scale=4))[0].targets[0].components
    assert unit.law.mean == pytest.approx(4)


def test_a_parameter_overrides_a_let():
    assert laws(f"{MODEL}exact", scale=3)["A"] == "weibull(scale=3, shape=2)"
    assert number("x", "let x = $absent", x=2) == 2


def test_an_unused_parameter_is_an_error():
    [fault] = error_log(f"{MODEL}exact", scael=3)
    assert (fault.code, fault.hint) == ("unused-parameter", "did you mean `scale`?")
    assert error_codes(f"{MODEL}exact", A=3) == ["unused-parameter"]


def test_a_mistyped_value_is_shown():
    [fault] = error_log("let x = 1; exact for weibull(x, 2)", x=Written("5 yrs"))
    assert 'is the text "5 yrs"' in fault.message


def test_a_bare_value_in_place_of_one_with_another_unit_warns():
    assert warning_codes("unit hours; let mission = 5 years", mission=3) == ["lost-unit"]
    assert warning_codes("unit years; let mission = 5 years", mission=3) == []
    assert warning_codes("let mission = 5 years", mission=Written("3 years")) == []


def test_further_targets_do_not_depend_on_earlier_ones():
    script = compiled(MODEL)
    names = [script.target("2 of copies(A, 3)").structure.copies.name for _ in range(2)]
    assert names == ["A#*", "A#*"]


def test_a_deep_model_pickles():
    blocks = "".join(f"block b{n} = b{n - 1} & B\n" for n in range(1, 1500))
    script = pickle.loads(pickle.dumps(compiled(f"{MODEL}block b0 = A\n{blocks}")))
    assert [unit.name for unit in script.target("b1499").components] == ["A", "B"]


def test_a_flood_of_warnings_is_cut_short():
    text = "".join(f"let law{n} = weibull(2, {100 + n})\n" for n in range(25))
    warnings = compiled(text).warnings
    assert len(warnings) == 10
    assert warnings[-1].message.endswith("(and 15 more like it)")


def test_a_word_that_no_cell_holds_warns():
    table = pd.DataFrame({"site": ["Nörth", "south"]})
    assert warning_codes('let x = $d.site != "no\u0308rth"', d=table) == []
    [warning] = compiled('let x = $d.site != "nroth"', d=table).warnings
    assert warning.hint == 'it holds "Nörth" and "south"'
