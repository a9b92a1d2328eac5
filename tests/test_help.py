"""The examples in the help, and its search of the glossary."""

from pathlib import Path

import pytest

import reldsl
from reldsl.compiler.builtins import BUILTINS
from reldsl.manual.examples import EXAMPLES
from reldsl.manual.render import help_page, reference


def test_each_builtin_has_an_example_that_uses_it_and_compiles_without_a_warning():
    assert set(EXAMPLES) == set(BUILTINS)
    assert [name for name, script in EXAMPLES.items() if f"{name}(" not in script] == []
    folder = Path(__file__).parents[1] / "examples"
    found = {name: reldsl.check(script, data_dir=folder) for name, script in EXAMPLES.items()}
    assert {name: diagnostics for name, diagnostics in found.items() if diagnostics} == {}


def test_help_shows_the_example():
    page = help_page("weibull", "reldsl help")
    assert EXAMPLES["weibull"] in page.text
    assert EXAMPLES["weibull"] in page.markdown


def test_defaults_are_shown_as_a_script_writes_them():
    assert "normal_pdf(x, [mean=0], [sd=1])" in reference()


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("MTBF", "exponential(mtbf ="),
        ("pfd_avg", "option `sil`"),
        ("Proof-tests", "inspect_every"),
        ("warranty", "docs/how-to/field-returns.md"),
        ("block diagram", "what must work"),
        ("common cause", "beta_detected"),
        ("sil", "architectural"),
        ("sil", "safety integrity level"),
    ],
)
def test_help_knows_the_words_of_the_trade(query, expected):
    assert expected in " ".join(help_page(query, "reldsl help").text.split())


@pytest.mark.parametrize(("query", "hint"), [("waranty", "warranty"), ("?", "lists every name")])
def test_an_unknown_word_gets_a_hint(query, hint):
    with pytest.raises(reldsl.ReldslError, match=hint):
        help_page(query, "reldsl help")
