"""Whatever the text, the parser answers with a tree or a `ReldslError`."""

import random
import sys

import pytest
from hypothesis import given, settings

from reldsl import cancellation, limits
from reldsl.diagnostics import ReldslError
from reldsl.syntax.parser import parse, parse_expression, parse_leniently
from tests.syntax.strategies import FRAGMENTS, mutated, scripts
from tests.syntax.test_mistakes import PROGRAMS

NESTINGS = {
    "groups": lambda n: "(" * n + "1" + ")" * n,
    "lists": lambda n: "[" * n + "1" + "]" * n,
    "calls": lambda n: "f(a = " * n + "1" + ")" * n,
    "signs": lambda n: "-" * n + "1",
    "negations": lambda n: "not " * n + "a",
    "powers": lambda n: "2^" * n + "1",
    "indices": lambda n: "a" + "[1]" * n,
    "columns": lambda n: "a" + ".b" * n,
}


def codes(text):
    with pytest.raises(ReldslError) as caught:
        parse(text)
    return [diagnostic.code for diagnostic in caught.value.diagnostics]


def assert_well_reported(text):
    script, errors, _ = parse_leniently(text)
    for diagnostic in [*errors, *script.warnings]:
        assert diagnostic.hint
        assert "``" not in diagnostic.message
        assert 0 <= diagnostic.span.start <= diagnostic.span.end <= len(text)
        assert str(diagnostic).encode()
    try:
        parse_expression(text)
    except ReldslError as fault:
        reported = fault.diagnostics
        assert reported


@settings(max_examples=50)
@given(mutated(scripts()))
def test_mutated_scripts(text):
    assert_well_reported(text)


def test_mutated_mistakes():
    lines = [line for path in PROGRAMS for line in path.read_text(encoding="utf-8").splitlines()]
    generator = random.Random(1)
    for _ in range(1500):
        text = "\n".join(generator.sample(lines, 2))
        for _ in range(generator.randint(1, 3)):
            start = generator.randint(0, len(text))
            end = start + generator.choice([0, 0, 1, 5, 50])
            text = text[:start] + generator.choice(FRAGMENTS) + text[end:]
        assert_well_reported(text[generator.choice([0, 0, 4]) :])


@pytest.mark.parametrize("nested", NESTINGS.values(), ids=NESTINGS)
def test_nesting_is_limited(nested):
    assert parse(f"let x = {nested(limits.NESTING - 1)}").statements
    assert codes(f"let x = {nested(limits.NESTING + 1)}") == ["limit"]
    assert codes(f"exact at {nested(3000)}") == ["limit"]


def test_source_size_is_limited():
    assert codes("#" * (limits.SOURCE_CHARACTERS + 1)) == ["limit"]


def test_token_count_is_limited(monkeypatch):
    monkeypatch.setattr(limits, "SOURCE_TOKENS", 10)
    assert parse("let a_long_name = [1, 2]").statements
    assert codes("let x = [1, 2, 3, 4]") == ["limit"]


def test_a_long_chain_stays_flat():
    (system,) = parse("system = " + " & ".join(["A"] * 5000)).statements
    assert len(system.structure.operands) == 5000


def test_a_flood_of_errors_is_cut_short():
    assert codes("let x = (\n" * 1000) == [
        *["unclosed-bracket"] * limits.SYNTAX_ERRORS,
        "too-many-errors",
    ]


def test_parsing_heeds_the_time_limit():
    with cancellation.time_limit(-1):
        assert codes("exact") == ["timeout"]


@pytest.mark.parametrize(
    "text_of",
    [lambda n: "component A ~ w(1,2)\n" * n, lambda n: "let x = [" + "1,2," * n + "3]"],
)
def test_work_grows_in_step_with_the_text(text_of):
    def calls(text):
        events = []
        sys.setprofile(lambda *_: events.append(None))
        try:
            parse(text)
        finally:
            sys.setprofile(None)
        return len(events)

    parse("exact")
    assert calls(text_of(400)) < 11 * calls(text_of(40))
