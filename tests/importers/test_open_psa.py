"""Open-PSA files, against truth tables and the format's own formulas."""

import math
from itertools import product
from math import exp

import pytest

import reldsl
from tests.importers.tree_texts import (
    TANK,
    converted,
    probability,
    probability_in,
    refusal,
    warning_codes,
)

TIME = "<system-mission-time/>"
CHANCES = {"a": 0.1, "b": 0.2, "c": 0.3}
A, B, C = (f'<event name="{name}"/>' for name in CHANCES)


def tag(name, /, *children, **attributes):
    inner = (one if isinstance(one, str) else f'<float value="{one}"/>' for one in children)
    written = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f"<{name}{written}>{''.join(inner)}</{name}>"


def define(kind, name, *children, **attributes):
    return tag(f"define-{kind}", *children, name=name, **attributes)


def model(*parts):
    return tag("opsa-mef", "\n", define("fault-tree", "FT", *parts))


def gate_model(formula):
    events = (define("basic-event", *one) for one in CHANCES.items())
    return model(define("gate", "G", formula), *events)


def event_model(expression, *others):
    return model(define("gate", "G", A), define("basic-event", "a", expression), *others)


def group_model(kind, factors, total=0.1, members=(A, B, C)):
    listed = (one.replace("<event", "<basic-event") for one in members)
    parts = tag("members", *listed), tag("distribution", total)
    factors = tag("factors", *(tag("factor", one) for one in factors))
    top = define("gate", "G", tag("and", A, B))
    return model(top, define("CCF-group", "P", *parts, factors, model=kind))


@pytest.mark.parametrize(
    ("formula", "holds"),
    [
        (tag("and", A, tag("or", B, C)), lambda a, b, c: a and (b or c)),
        (tag("not", tag("and", A, B)), lambda a, b, c: not (a and b)),
        (tag("nand", A, tag("nor", B, C)), lambda a, b, c: not a or b or c),
        (tag("imply", tag("or", A, B), C), lambda a, b, c: c or not (a or b)),
        (tag("iff", A, tag("not", B)), lambda a, b, c: a != b),
        (tag("xor", A, B, C), lambda a, b, c: (a + b + c) % 2),
        (tag("atleast", A, B, C, min=2), lambda a, b, c: a + b + c >= 2),
        (tag("cardinality", A, B, C, min=1, max=2), lambda a, b, c: 1 <= a + b + c <= 2),
        (tag("cardinality", A, B, C, min=0, max=1), lambda a, b, c: a + b + c <= 1),
        (tag("cardinality", A, B, min=0, max=2), lambda a, b, c: True),
        (tag("and", A, tag("constant", value="true")), lambda a, b, c: a),
    ],
)
def test_connectives(formula, holds):
    truth = sum(
        math.prod(p if on else 1 - p for on, p in zip(state, CHANCES.values(), strict=True))
        for state in product((0, 1), repeat=3)
        if holds(*state)
    )
    assert probability(gate_model(formula)) == pytest.approx(truth)


def waiting_for_repair(rate, repair, first, since):
    """Down at `since` after the first test."""
    down = 1 - exp(-rate * first)
    back = repair / (repair - rate) * (exp(-rate * since) - exp(-repair * since))
    return 1 - (1 - down) * exp(-rate * since) - down * back


LAWS = [
    (tag("exponential", 1e-3, TIME), 1 - exp(-1)),
    (tag("exponential", 1e-3, 500), 1 - exp(-0.5)),
    (tag("exponential", 0, TIME), 0),
    (tag("Weibull", 2000, 2, 200, TIME), 1 - exp(-0.16)),
    (tag("GLM", 0, 1e-3, 2e-3, TIME), (1 - exp(-3)) / 3),
    (tag("GLM", 0.5, 1e-3, 2e-3, TIME), (1 - exp(-3)) / 3 + 0.5 * exp(-3)),
    (tag("periodic-test", 1e-3, 300, 200, TIME), 1 - exp(-0.2)),
    (tag("periodic-test", 1e-3, 500, 0, TIME), 1 - exp(-0.5)),  # Just before a test
    (tag("periodic-test", 1e-3, 300, 1500, TIME), 1 - exp(-1)),
]


@pytest.mark.parametrize(("law", "truth"), LAWS)
def test_a_law_is_the_same_alone_and_in_a_formula(law, truth):
    assert probability(event_model(law), mission_time=1000) == pytest.approx(truth)
    inside = event_model(tag("mul", 0.5, law))
    assert probability(inside, mission_time=1000) == pytest.approx(truth / 2)


@pytest.mark.parametrize(
    ("expression", "truth"),
    [
        (
            tag("periodic-test", 1e-3, 0.01, 720, 900, TIME),
            waiting_for_repair(1e-3, 0.01, 900, 100),
        ),
        (tag("sub", 1, tag("sub", 0.5, 0.1), 0.2), 0.4),
        (tag("div", 8, tag("mul", 2, 5), 4), 0.2),
        (tag("pow", -0.5, 2), 0.25),
        (tag("neg", tag("neg", tag("log", 2))), math.log(2)),
        (tag("div", tag("mod", 7, 4), 10), 0.3),
        (tag("mean", tag("tan", 0.3), tag("tanh", 0.3)), (math.tan(0.3) + math.tanh(0.3)) / 2),
        (tag("sub", tag("cosh", 1), tag("sinh", 1)), exp(-1)),
        (tag("ite", tag("geq", TIME, 1000), 0.3, 0.1), 0.3),
        (tag("switch", tag("case", 0, 0.1), tag("case", tag("df", 1, 2), 0.2), 0.3), 0.2),
        (tag("mul", tag("not", tag("bool", value="false")), 0.5), 0.5),
        (tag("uniform-deviate", 0.1, 0.5), 0.3),
        (tag("lognormal-deviate", -3, 1), exp(-2.5)),
        (tag("lognormal-deviate", 0.01, 3, 0.9), 0.01),
        (tag("gamma-deviate", 3, 0.1), 0.3),
        (tag("beta-deviate", 1, 3), 0.25),
        (tag("histogram", 0, tag("bin", 0.2, 3), tag("bin", 0.8, 1)), 0.2),
    ],
)
def test_expressions(expression, truth):
    assert probability(event_model(expression), mission_time=1000) == pytest.approx(truth)


def test_parameters_and_house_events_can_be_set():
    assert probability(TANK) == pytest.approx(0.25 * (1 - exp(-0.0876)))
    assert probability(TANK, rate=1e-4, Night=True) == pytest.approx(1 - exp(-0.876))
    law = tag("exponential", tag("parameter", name="r"), TIME)
    unused = event_model(law, define("parameter", "r", 0))
    assert (probability(unused), probability(unused, r=1e-4)) == pytest.approx((0, 1 - exp(-0.876)))


@pytest.mark.parametrize(
    ("kind", "factors", "shares"),
    [
        ("beta-factor", [0.2], (0.8, 0, 0.2)),
        ("MGL", [0.2, 0.3], (0.8, 0.07, 0.06)),
        ("MGL", [0.2], (0.8, 0.1, 0)),
        ("alpha-factor", [0.7, 0.2, 0.1], (0.7 / 1.4, 0.2 / 1.4, 0.3 / 1.4)),
        ("phi-factor", [0.7, 0.2, 0.1], (0.7, 0.2, 0.1)),
    ],
)
@pytest.mark.parametrize(
    ("total", "value"), [(0.1, 0.1), (tag("exponential", 1e-4, TIME), 1 - exp(-0.876))]
)
def test_common_cause_groups_split_the_probability(kind, factors, shares, total, value):
    one, two, three = (share * value for share in shares)
    apart = (1 - (1 - one) * (1 - two)) ** 2
    truth = 1 - (1 - two) * (1 - three) * (1 - apart)
    assert probability(group_model(kind, factors, total)) == pytest.approx(truth)


def test_private_names_paths_and_several_files():
    def train(name, *own):
        pump = define("basic-event", "pump", tag("parameter", name="q"))
        return define("component", name, pump, *own, role="private")

    top = define(
        "gate", "G", tag("and", tag("event", name="L.pump"), tag("event", name="FT.R.pump"))
    )
    tree = model(top, train("L", define("parameter", "q", 0.1)), train("R"))
    data = tag("opsa-mef", tag("model-data", define("parameter", "q", 0.3)))
    assert probability(tree, data) == pytest.approx(0.03)
    assert "name that file too" in refusal(tree).hint


def test_each_of_several_tops_is_analysed():
    text = event_model(0.1, define("gate", "no-a", tag("not", A)), define("gate", "top", A))
    report = reldsl.run(converted(text).text)
    assert [one.target for one in report] == ["G", 'no_a["no-a"]', "top"]
    assert [probability_in(one) for one in report] == pytest.approx([0.1, 0.9, 0.1])


def test_labels_stay_text():
    label = tag("label", "one&#10;top = true&#13;exact&#x2028;let x = 1")
    notes = tag("attributes", tag("attribute", name="room", value="B2"))
    text = model(
        define("gate", "G", label, notes, "<!-- why -->", A), define("basic-event", "a", 0.1)
    )
    assert "# one top = true exact let x = 1\n# room: B2\n# why\ngate G" in converted(text).text
    assert probability(text) == pytest.approx(0.1)


def test_uncertain_writes_deviates_as_laws():
    rate = define("parameter", "rate", tag("lognormal-deviate", 1e-5, 3, 0.95))
    law = tag("exponential", tag("parameter", name="rate"), TIME)
    text = event_model(law, rate, define("basic-event", "b", tag("gamma-deviate", 2, 0.01)))
    script = converted(text, uncertain=True)
    assert "uncertain rate ~ lognormal(mean = 1e-5, error_factor = 3)\n" in script.text
    assert "event a ~ exponential(rate)\n" in script.text
    assert "uncertain b_value ~ gamma(2, 0.01)\n" in script.text
    assert "event b ~ probability(fails = min(max(b_value, 0), 1))\n" in script.text
    assert (script.warnings, warning_codes(text)) == ((), ["mean-of-deviate"])


def test_an_error_factor_at_another_level_is_converted():
    # 1.6449 and 2.3263 are the normal quantiles at 95% and 99%.
    text = converted(event_model(tag("lognormal-deviate", 0.01, 3, 0.99)), uncertain=True).text
    assert "error_factor = 3 ^ 0.7070" in text


@pytest.mark.parametrize(
    ("text", "codes"),
    [
        (TANK, []),
        (event_model(tag("div", TIME, 1e5)), ["fixed-at-mission-time"]),
        (event_model(0.1, define("parameter", "r", 5, unit="fit")), ["unconverted-unit"]),
        (gate_model(tag("and", A, B, min=2)), ["unknown-attribute"]),
    ],
)
def test_warnings(text, codes):
    assert warning_codes(text) == codes


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (event_model(0.1, define("substitution", "s")), "`<define-substitution>` is not supported"),
        (event_model(0.1, '<xi:include href="b.xml"/>'), "XInclude"),
        (event_model(0.1, "<define-gat/>"), "`<define-gat>`"),
        (event_model(tag("periodic-test", *[1] * 11)), "11 arguments"),
        (event_model(tag("neg", tag("periodic-test", 1, 1, 1, 1, TIME))), "with repair"),
        (event_model(tag("atan", 1)), "`<atan>`"),
        (event_model(tag("exponential", 1)), "takes 2 arguments"),
        (event_model(1.5), "is 1.5"),
        (event_model("0.5"), "stray text"),
        (event_model(""), "no probability"),
        (event_model(0.1, define("gate", "a", A)), "defined twice"),
        (event_model(0.1, define("parameter", "p", tag("parameter", name="p"))), "on itself"),
        (gate_model(tag("or", A, tag("gate", name="G"))), "on itself"),
        (gate_model(tag("gate", name="a")), "is a basic-event, not a gate"),
        (gate_model(tag("atleast", A, B, min=3)), "cannot have"),
        (gate_model(A + B), "more than one formula"),
        (gate_model("<and>"), "not well-formed"),
        (group_model("phi-factor", [0.5, 0.2]), "add up to 0.7"),
        (group_model("MGL", [0.1] * 3), "does not fit"),
    ],
)
def test_an_error_names_the_construct_and_its_line(text, words):
    found = refusal(text)
    assert words in found.message
    assert (found.line, found.to_dict()["file"]) == (2, "tree0.xml")


@pytest.mark.parametrize(
    "doctype",
    [
        '<!DOCTYPE opsa-mef [<!ENTITY x "5">]>',
        '<!DOCTYPE opsa-mef [<!ENTITY x SYSTEM "five.txt">]>',
        '<!DOCTYPE opsa-mef SYSTEM "mef.dtd">',
        "",
    ],
)
def test_entities_are_refused_and_never_expanded(doctype):
    assert "entity `&x;`" in refusal(doctype + event_model('<float value="0.1&x;"/>')).message
    if "ENTITY" in doctype:
        assert "entity `x`" in refusal(doctype + event_model(0.1)).message
    else:
        assert probability(doctype + event_model(0.1)) == pytest.approx(0.1)


def test_the_limits_apply_to_what_a_file_expands_to():
    formula, number, deep = A, 1, A
    for _ in range(60):
        formula, number = tag("cardinality", formula, B, min=1, max=1), tag("tan", number)
        deep = tag("not", tag("not", deep))
    members = [A, B, *(f'<event name="m{n}"/>' for n in range(38))]
    group = group_model("MGL", [0.1] * 39, members=members)
    for text in (gate_model(formula), event_model(number), gate_model(deep), group):
        assert refusal(text).code == "limit"


def test_many_test_dates_give_the_probability_without_the_slow_means():
    tested = tag("periodic-test", 1e-4, 168, 0, TIME)
    other = define("basic-event", "b", tag("periodic-test", 2e-4, 720, 100, TIME))
    text = model(define("gate", "G", tag("and", A, B)), define("basic-event", "a", tested), other)
    result = reldsl.run(converted(text).text)[0]
    assert probability_in(result) == pytest.approx((1 - exp(-24e-4)) * (1 - exp(-20 * 2e-4)))
    assert any("`until` asks for them" in note for note in result.notes)


@pytest.mark.parametrize("number", ["0.0250", "2.5e-02", "25E-3", "+.025"])
def test_a_probability_is_the_same_however_it_is_written(number):
    assert probability(event_model(f'<float value="{number}"/>')) == pytest.approx(0.025)


@pytest.mark.parametrize("number", ["2e-0", "11e-1", "0.2e1"])
def test_a_probability_above_one_is_refused_however_it_is_written(number):
    assert "the probability of" in refusal(event_model(f'<float value="{number}"/>')).message
