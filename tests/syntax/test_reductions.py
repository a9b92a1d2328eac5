"""A statement of a form that was parsed before gives what it would give alone."""

from dataclasses import fields, is_dataclass

import pytest

from reldsl.diagnostics import Span
from reldsl.syntax import parser

STATEMENTS = [
    "component a, b[2] ~ weibull(10, shape = 2) with repair = 5 hours, cost = 3",
    "component c, d[3] ~ gamma(20, scale = 4) with age = 7 hours, price = 1e999",
    "component e, f[4] ~ normal(30, sd = 6) with lead = 9 hours, capacity = 0",
    "let x = p - q * (r + 1)",
    "let y = u + v / (w - 2)",
    "let z = u + v / (w - 2)\n  & k",
    "let hours = or",
    "let x = a or\n  b",
    "let x = a or b",
    "let x = f(1,500,250)",
    "let x = f(1,000,250)",
    "let x = f(1, 50, 25)",
    "let x = NOT [1]",
    "let x = NOT[1]",
    "let x = not[1]",
    "let x = markov(a -> b: 1, down = [b])",
    "let x = series(a -> b: 1, down = [b])",
    "let x = [i for i in xs]",
    "let x = [i at i in xs]",
    "explain confidence 0.9",
    "exact at 1, 2",
    "exact",
]


def described(part, offset):
    """A tree or diagnostic as plain lists, with its places counted from `offset`."""
    if isinstance(part, Span):
        return [part.start - offset, part.end - offset]
    if is_dataclass(part):
        return [type(part), *(described(getattr(part, f.name), offset) for f in fields(part))]
    return [described(one, offset) for one in part] if isinstance(part, tuple | list) else part


def outcome(text, offset):
    reading = parser.read(text, "<script>")
    found = [*reading.trees, *reading.errors, *reading.warnings, *reading.tokens]
    return described([one for one in found if one.span.start >= offset], offset)


@pytest.mark.parametrize("separator", ["\n", "; "])
@pytest.mark.parametrize("statement", STATEMENTS)
def test_earlier_statements_change_nothing(statement, separator):
    before = separator.join([*STATEMENTS, "unit hours\n"])
    assert outcome(before + statement, len(before)) == outcome(statement, 0)


def test_lark_parses_each_form_once_in_each_script(monkeypatch):
    calls, lark_parser = [], parser.lark_parser
    monkeypatch.setattr(parser, "lark_parser", lambda: calls.append(1) or lark_parser())
    for _ in range(2):
        parser.parse("let a = 1; let b = 2; let c = a + b; let d = b - c; let e = 3")
    assert len(calls) == 4
