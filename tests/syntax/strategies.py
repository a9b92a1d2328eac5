"""Hypothesis strategies for script text, drawn from the grammar itself."""

import re

import lark
from hypothesis import strategies as st
from hypothesis.extra.lark import from_lark

from reldsl.syntax.grammar import grammar_text
from reldsl.syntax.keywords import OPTIONS, TERMINALS

STOCK_PARSER = lark.Lark(grammar_text(), parser="lalr", keep_all_tokens=True)

# Keywords among them, since a keyword is a name wherever a name can stand.
NAMES = ("A", "B", "pump", "t", "Öl", "weibull", "h", "year", "at", "of", "life", "System", "unit")
NUMBERS = ("0", "1", "2", "3.", ".5", "1e5", "1E-3", "100_000", "5%", "0.1 %", "1e308", "1e-308")
FRAGMENTS = (
    *TERMINALS,
    *"()[]{},.;=~&|+-*/^<>%$#'\"\\:!\n\r\t 0159_eé²“”−∼≤\0\u0301\u200b\ud800",
    *("->", "**", "&&", "//", "1,000", "1,5", "1e999", "inf", "\n\n", "NOT"),
)


def scripts(names=NAMES, numbers=NUMBERS):
    """Scripts that parse, with every `NAME` and `NUMBER` taken from the given ones."""
    spellings = {
        "NAME": names,
        "NUMBER": numbers,
        "STRING": ('"pumps.csv"', "'say \"a # b\"'", "''"),
        "HOST_VALUE": ("$x",),
        "ARROW": ("->", "<->"),
        "COMPARATOR": ("<", "<=", ">", ">=", "==", "!="),
        "SIGN": ("+", "-"),
        "TIMES": ("*", "/"),
        "POWER": ("^", "**"),
        "END": (";", "\n", "\n\n\n"),
    }
    for word, terminal in TERMINALS.items():
        cases = (word,) if word == "not" else (word, word.upper())
        spellings[terminal] = (*spellings.get(terminal, ()), *cases)
    explicit = {
        terminal: st.sampled_from([f" {text} " for text in texts])
        for terminal, texts in spellings.items()
    }
    return from_lark(_without_ignored_text(), explicit=explicit).filter(_is_unambiguous)


@st.composite
def laid_out(draw, texts):
    """Scripts from `scripts`, with comments and line breaks wherever a line goes on."""
    gaps = st.sampled_from(["", "", "\n", "  # why\n", "\n\n\t# aside\r\n  "])
    text = draw(texts)
    return "".join(each + draw(gaps) if each in "([,&|~" else each for each in text)


@st.composite
def mutated(draw, texts):
    """Texts with a few stretches cut out or replaced."""
    text = draw(texts)
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(text)))
        end = start + draw(st.integers(0, 5))
        text = text[:start] + draw(st.sampled_from(("", *FRAGMENTS))) + text[end:]
    return text


def _is_unambiguous(text):
    """The word after `explain` is read as a name, although the grammar also allows an option."""
    return not re.search(rf"explain +({'|'.join(OPTIONS)}) ", text, re.IGNORECASE)


def _without_ignored_text():
    # Hypothesis would scatter comments anywhere, and each swallows the rest of its line.
    return lark.Lark(grammar_text().partition("%ignore")[0], parser="lalr")
