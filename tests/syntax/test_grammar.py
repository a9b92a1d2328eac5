"""The grammar is LALR, and its parser works with or without a saved table."""

import logging

import lark
import pytest

from reldsl.syntax import grammar, nodes, parser
from reldsl.syntax.parser import parse_expression


def test_the_grammar_has_no_conflict(caplog):
    # Lark settles a conflict by shifting, and only logs that it did.
    with caplog.at_level(logging.DEBUG, logger="lark"):
        lark.Lark(grammar.grammar_text(), parser="lalr", debug=True)
    assert "conflict" not in caplog.text


def test_a_list_may_end_in_a_comma():
    assert parse_expression("[a,\n b,\n]") == parse_expression("(a, b,)")
    assert parse_expression("(a,)") == parse_expression("[a]")


@pytest.fixture
def cache_folder(tmp_path, monkeypatch):
    """Each parse makes its parser anew, as a fresh process would."""
    folder = tmp_path / "cache" / "reldsl"
    monkeypatch.setattr(grammar, "user_cache_path", lambda *_, **__: folder)
    monkeypatch.setattr(parser, "lark_parser", grammar.lark_parser.__wrapped__)
    return folder


def parses():
    tree = parse_expression("a & b")
    return isinstance(tree, nodes.Chain) and tree.operators == ("&",)


def test_the_table_is_saved_once_and_used_again(cache_folder):
    assert parses()
    [saved] = cache_folder.iterdir()
    written = saved.stat().st_mtime_ns
    assert parses()
    assert [path.stat().st_mtime_ns for path in cache_folder.iterdir()] == [written]


def test_a_damaged_table_is_made_anew(cache_folder, capfd):
    assert parses()
    [saved] = cache_folder.iterdir()
    saved.write_bytes(saved.read_bytes()[:500])
    assert parses()
    assert saved.stat().st_size > 500
    assert capfd.readouterr() == ("", "")


def test_scripts_parse_where_no_table_can_be_saved(cache_folder):
    cache_folder.parent.write_text("a file stands where the folder should be")
    assert parses()


def test_a_changed_grammar_does_not_use_the_saved_table(cache_folder, monkeypatch):
    assert parses()
    changed = grammar.grammar_text().replace("EXPLAIN", "DESCRIBE")
    monkeypatch.setattr(grammar, "grammar_text", lambda: changed)
    first_words = parser.lark_parser().parse_interactive("", start="statement").accepts()
    assert "DESCRIBE" in first_words
    assert "EXPLAIN" not in first_words
