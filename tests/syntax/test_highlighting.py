import json
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pygments import token
from pygments.lexers import get_lexer_by_name, get_lexer_for_filename

from reldsl.highlighting import ReldslLexer
from reldsl.syntax import keywords
from tests.syntax.strategies import FRAGMENTS

EXTENSION = Path(__file__).parents[2] / "grammar" / "jupyterlab"
WORDS = {
    "declarations": keywords.DECLARATIONS,
    "analyses": keywords.ANALYSES,
    "options": keywords.OPTIONS,
    "flags": keywords.FLAG_OPTIONS,
    "operators": keywords.OPERATOR_WORDS,
    "units": keywords.UNIT_WORDS,
    "constants": keywords.CONSTANTS,
}


def test_pygments_finds_the_lexer():
    assert isinstance(get_lexer_by_name("rel"), ReldslLexer)
    assert isinstance(get_lexer_for_filename("plant.rel"), ReldslLexer)


def test_words_are_coloured_by_their_place():
    text = "%%reldsl -o r\nsimulate $n for life, f(t) life 5% until 2 h # why"
    found = [pair for pair in ReldslLexer().get_tokens(text) if pair[0] is not token.Whitespace]
    assert found == [
        (token.Comment.Preproc, "%%reldsl -o r"),
        (token.Keyword, "simulate"),
        (token.Name.Variable, "$n"),
        (token.Keyword, "for"),
        (token.Name, "life"),
        (token.Punctuation, ","),
        (token.Name.Builtin, "f"),
        (token.Punctuation, "("),
        (token.Name.Constant, "t"),
        (token.Punctuation, ")"),
        (token.Keyword, "life"),
        (token.Number, "5%"),
        (token.Keyword, "until"),
        (token.Number, "2"),
        (token.Keyword.Type, "h"),
        (token.Comment.Single, "# why"),
    ]


@settings(max_examples=100)
@given(st.lists(st.sampled_from(FRAGMENTS)).map("".join))
def test_no_character_is_lost(text):
    assert "".join(piece for _, _, piece in ReldslLexer().get_tokens_unprocessed(text)) == text


@pytest.mark.parametrize("name", WORDS)
def test_the_extension_is_built_with_true_words(name):
    words = json.loads((EXTENSION / "src" / "words.json").read_bytes())[name]
    assert set(words.split()) <= set(WORDS[name])
    built = b"".join(path.read_bytes() for path in EXTENSION.glob("prebuilt/static/*.js"))
    assert f'"{words}"'.encode() in built
