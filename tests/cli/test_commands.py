from pathlib import Path

import pytest

from reldsl.compiler.builtins import BUILTINS
from reldsl.compiler.with_settings import SETTINGS
from reldsl.syntax import keywords
from reldsl.vocabulary.plot_kinds import PLOT_KINDS
from tests.api.models import ENDLESS, FIRST

UNTIDY, TIDY = "LET x=1;exact  # größe\n", "let x = 1\nexact  # größe\n"


def test_check_goes_through_every_file_and_runs_none(reldsl):
    for name, text in {"good": ENDLESS, "bad": "system = pump", "doubtful": FIRST}.items():
        Path(f"{name}.rel").write_text(text)
    assert reldsl("check", "good.rel", "--set", "life=3") == (0, "", "")
    assert reldsl("check", "doubtful.rel").status == 0
    assert reldsl("check", "doubtful.rel", "--strict").status == 1
    status, out, err = reldsl("check", "bad.rel", "doubtful.rel")
    assert (status, out) == (1, "")
    assert "bad.rel:1:10" in err
    assert "doubtful.rel:1:" in err
    assert reldsl("check", "missing.rel", "bad.rel").status == 2


@pytest.mark.parametrize(("encoding", "end"), [("utf-8", "\n"), ("cp1252", "\r\n")])
def test_fmt_rewrites_a_file_once(reldsl, encoding, end):
    script = Path("m.rel")
    script.write_text(UNTIDY, encoding, newline=end)
    assert reldsl("fmt", "--check", "m.rel") == (1, "", "would format m.rel\n")
    assert script.read_text(encoding) == UNTIDY
    assert reldsl("fmt", "m.rel") == (0, "", "formatted m.rel\n")
    assert script.read_bytes() == TIDY.replace("\n", end).encode()
    assert reldsl("fmt", "m.rel") == reldsl("fmt", "m.rel", "--check") == (0, "", "")


def test_fmt_leaves_a_broken_file_and_goes_on(reldsl):
    Path("broken.rel").write_text("let x = (")
    Path("m.rel").write_text(UNTIDY, "utf-8")
    assert reldsl("fmt", "broken.rel", "m.rel").status == 1
    assert Path("broken.rel").read_text() == "let x = ("
    assert Path("m.rel").read_text("utf-8") == TIDY


def test_fmt_as_a_filter(reldsl):
    for text in (UNTIDY, TIDY):
        assert reldsl("fmt", "-", stdin=text.encode()) == (0, TIDY, "")


def test_help_on_a_built_in_gives_its_spellings(reldsl):
    status, out, _ = reldsl("help", "Weibull")
    assert status == 0
    for part in ("weibull(scale, shape)", "inverse_scale=", "eta", "location", "plot weibull"):
        assert part in out


def test_help_covers_every_word(reldsl):
    words = [*keywords.STATEMENTS, *keywords.OPTIONS, *keywords.OPERATOR_WORDS, *BUILTINS]
    keys = [key for settings in SETTINGS.values() for key in settings.parameters]
    assert set(words) <= set(reldsl("help").out.replace(",", " ").split())
    for word in [*words, *keys, *PLOT_KINDS]:
        status, out, _ = reldsl("help", word)
        usage, text = out.split("\n\n")[:2]
        assert (status, word in usage, bool(text.strip())) == (0, True, True), word


def test_help_on_a_misspelt_word(reldsl):
    status, out, err = reldsl("help", "antithetical")
    assert (status, out) == (2, "")
    assert "did you mean `antithetic`?" in err


def test_help_takes_a_term_of_several_words(reldsl):
    status, out, _ = reldsl("help", "proof", "test")
    assert status == 0
    assert "inspect_every" in out
