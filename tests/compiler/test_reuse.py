"""Comprehensions, functions and `include`."""

import math

import pytest

import reldsl
from reldsl import limits
from reldsl.diagnostics import ReldslError
from reldsl.highlighting import ReldslLexer
from reldsl.notebook.completion import completions
from reldsl.notebook.session import Cell, Session
from tests.compiler.scripts import compiled, error_codes, error_log, laws, number, warning_codes


@pytest.mark.parametrize(
    ("expression", "declarations", "expected"),
    [
        ("sum([x^2 for x in range(1, 4) if x != 2])", "let x = 100", 26),
        ("sum([sum([a * b for a in [1, 2]]) for b in [10, 100]])", "", 330),
        ("sum([x for x in x])", "let x = [1, 2]", 3),
        ("sum([if(x > 1, x, 0) for x in [1, 2, 3] if if(x > 2, false, true)])", "", 2),
        ("sum([in for in in [1, 2]])", "", 3),
        ('len(unique(["a", "A", "b"])) + unique([3, 1, 3])[2]', "", 3),
        ("len([x for x in [1] if x > 1])", "", 0),
        ("f(1, b = 2) + g()", "let f(a, b) = 10 * a + b; let g() = f(b = 1, a = 0)", 13),
        ("g(1)", "let x = 5; let f(y) = x + y; let g(x) = f(x)", 6),
        ("sqrt(4)", "let sqrt(x) = 3 * x", 12),
        ("sqrt(4) + len", "let sqrt = 1; let len = 1", 3),
        ("if(NOT if(true, false, true), include, 0)", "let include = 7", 7),
    ],
)
def test_values(expression, declarations, expected):
    assert number(expression, declarations) == expected


def test_each_call_makes_components_of_its_own():
    text = """let pair(rate) = parallel(copies(exponential(rate), 2))
    system = series([pair(r) for r in [1, 1, 2]]); exact at 1"""
    one, two = (1 - (1 - math.exp(-rate)) ** 2 for rate in (1, 2))
    assert reldsl.run(text)[0]["reliability"].value == pytest.approx(one * one * two)


def test_a_parameter_is_no_assumed_copy():
    text = "component A ~ exponential(1); let f(X, Y) = X | Y; system = f(A, B & A); exact"
    assert list(laws(text)) == ["A", "B"]
    assert "`X`" not in compiled(text).warnings[0].message


def test_a_sweep_reaches_into_a_function():
    report = reldsl.run("let k = 1; let f(x) = k * x; exact for f(2) sweep k = [3, 4]")
    assert [result["mean"].value for result in report] == [6, 8]
    assert not warning_codes("let k = 1; let f(x) = k * x; exact for f(2) sweep k = [3, 4]")


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("let f(x) = f(x)", "cycle"),
        ("let f(x) = g(x); let g(x) = f(x)", "cycle"),
        ("let f(g) = g(g); let y = f(f)", "unknown-builtin"),
        ("let f(x, x) = x", "declared-twice"),
        ("let f(x) = x; let y = x", "undeclared-name"),
        ("let f(x) = x; let y = f(1, 2)", "surplus-argument"),
        ("let f(x) = x; let y = f()", "missing-argument"),
        ("let f(x) = x; let y = f(z = 1)", "unknown-argument"),
        ("let f(x) = x; let y = f + 1", "wrong-type"),
        ("let f(x) = x; exact for f(1) sweep f = [1]", "wrong-type"),
        ("let y = [x for x in 3]", "wrong-type"),
        ("random r ~ normal(0, 1); let y = [x for x in [1] if r > 0]", "wrong-type"),
        ("let y = [[[1 for a in z] for b in z] for c in z]; let z = range(1, 3e6)", "limit"),
        ("let f(x = 1) = x", "syntax"),
        ("let y = sum(x for x in [1])", "syntax"),
        ("let y = [x for x of [1]]", "syntax"),
        ("let y = [x at x in [1]]", "syntax"),
        ("include library.rel", "syntax"),
    ],
)
def test_errors(text, code):
    assert error_codes(text) == [code]


def test_calls_are_bounded_in_depth_and_number(monkeypatch):
    def chain(body, count):
        links = (f"let f{n + 1}(x) = " + body.replace("f", f"f{n}") for n in range(count))
        return "\n".join(["let f0(x) = x", *links, f"let y = f{count}(1)"])

    assert error_codes(chain("f(x)", 500)) == ["limit"]
    monkeypatch.setattr("reldsl.compiler.context.Budget.STEPS.limit", 20_000)
    assert error_codes(chain("f(x) + f(x)", 15)) == ["limit"]


def test_an_error_in_a_function_names_the_call():
    [found] = error_log("let f(x) = exponential(x)\nlet y = f(-1)")
    assert (found.line, found.message.endswith("`f(-1)` at <script>:2")) == (1, True)


@pytest.fixture
def run_with(tmp_path):
    def run(text, **files):
        (tmp_path / "parts").mkdir(exist_ok=True)
        for name, content in files.items():
            (tmp_path / "parts" / name).write_text(content, encoding="utf-8")
        return reldsl.run(text, data_dir=tmp_path)

    return run


def test_include_takes_declarations_once_and_paths_from_its_own_folder(run_with):
    report = run_with(
        'unit hours; include "parts/a"; include "parts/b"; exact for a + b',
        a='include "b"; let a = 2 * b; exact for 1',
        b='unit h; let b = sum(read("table").x)',
        table="x\n1\n2\n",
    )
    assert [result["mean"].value for result in report] == [9]


@pytest.mark.parametrize(
    ("content", "code"),
    [
        ("let a = b", "undeclared-name"),
        ("let a = ", "syntax"),
        ('include "../parts/a"', "cycle"),
        ('include "../../outside"', "file-forbidden"),
        ('include "missing"', "file-not-found"),
        ('include "."', "file-unreadable"),
        ("unit days", "wrong-unit"),
    ],
)
def test_errors_are_placed_in_the_included_file(run_with, content, code):
    with pytest.raises(ReldslError) as caught:
        run_with('unit hours; include "parts/a"', a=f"\n\n{content}")
    [found] = [one.to_dict() for one in caught.value.diagnostics]
    assert (found["code"], found["file"], found["line"]) == (code, "parts/a", 3)


def test_include_needs_leave_to_read_files_and_is_bounded(run_with, monkeypatch):
    assert error_codes('include "library.rel"') == ["file-forbidden"]
    monkeypatch.setattr(limits, "INCLUDED_FILES", 1)
    with pytest.raises(ReldslError, match="included files"):
        run_with('include "parts/a"', a='include "b"', b="")


def test_later_cells_keep_functions_tags_and_included_declarations(tmp_path):
    (tmp_path / "library.rel").write_text("let life(m) = exponential(mean = m)")
    cells = [
        'include "library.rel"; component item["A-1", "A-2"] ~ life(2)',
        'block area["x", "y"] = [one for one in item]',
        'let life(m) = exponential(mean = 3 * m); exact for area["y"]',
    ]
    session = Session()
    for text in cells:
        outcome, session = session.run(Cell(text, "<cell>", tmp_path, {}, {}, None))
    assert outcome.report[0]["mttf"].value == pytest.approx(6)
    with pytest.raises(ReldslError, match=r'item\["A-1"\]'):
        session.run(Cell("system = A-1", "<cell>", tmp_path, {}, {}, None))


def test_formatting_highlighting_and_completion():
    text = "INCLUDE'a.rel';let f( x,y )=[ -x FOR x IN[1,2]IF(x>1)];block b [ 'u' ]=[A]"
    tidy = 'include "a.rel"\nlet f(x, y) = [-x for x in [1, 2] if (x > 1)]\nblock b["u"] = [A]\n'
    assert reldsl.format(text) == tidy
    styles = {word: str(style) for style, word in ReldslLexer().get_tokens(tidy)}
    assert {styles[word] for word in ("include", "for", "in", "if")} == {"Token.Keyword"}
    for typed, word in [("inc", "include"), ("let f(rate) = ra", "rate"), ("let y = [x f", "for")]:
        assert word in completions(f"%%reldsl\n{typed}", "", [], [])[1]
