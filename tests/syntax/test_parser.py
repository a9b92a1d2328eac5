import dataclasses
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given, settings

from reldsl.diagnostics import ReldslError
from reldsl.syntax import nodes
from reldsl.syntax.keywords import TERMINALS
from reldsl.syntax.parser import parse, parse_expression, parse_leniently, read
from tests.syntax.strategies import STOCK_PARSER, scripts

HEADLINE = "component A ~ weibull(1,2); system = A & (B | C); simulate 1e5 antithetic"


def outline(node):
    """A tree as nested brackets, with names and numbers bare and empty fields left out."""
    if isinstance(node, tuple):
        return " ".join(map(outline, node))
    if not dataclasses.is_dataclass(node):
        return f"{node:g}" if isinstance(node, float) else str(node)
    values = [getattr(node, field.name) for field in dataclasses.fields(node) if field.compare]
    inner = outline(tuple(value for value in values if value not in (None, ())))
    is_bare = isinstance(node, nodes.Name | nodes.Number | nodes.Script)
    return inner if is_bare else f"({type(node).__name__} {inner})"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("unit km", "(Unit km)"),
        ("let crew = crew(2)", "(Let crew (Call crew (Argument 2)))"),
        (
            "let x = f(a = $b, 'c',)",
            "(Let x (Call f (Argument a (HostValue b)) (Argument (String c))))",
        ),
        ("let x = d.hours[1, 2]", "(Let x (Index (Column d hours) 1 2))"),
        ("let x = [(1), (2, 3), []]", "(Let x (List 1 (List 2 3) (List )))"),
        (
            "component unit[4], process ~ w with age = 1, crew = c",
            "(Component (Declared unit 4) (Declared process) w (Argument age 1) (Argument crew c))",
        ),
        ("SYSTEM = System with pause = true", "(Block system System (Argument pause true))"),
        ("block of = 2 of of", "(Block of (KOf 2 of))"),
        ("block b = h & at | NOT", "(Block b (Chain (Chain h at &) NOT |))"),
        ("random M[3, 3] ~ n", "(Random (Declared M 3 3) n)"),
        ("process p ~ q", "(Process p q)"),
        ("depend a[1], b ~ c", "(Depend (Index a 1) b c)"),
        ("explain", "(Analysis explain)"),
        ("explain life", "(Analysis explain (Option for life))"),
        ("exact AT 1, 2 h cuts", "(Analysis exact (Option at 1 (WithUnit 2 h)) (Option cuts))"),
        ("simulate 2^17", "(Analysis simulate (Chain 2 17 ^))"),
        (
            "simulate n for life life 1%",
            "(Analysis simulate (Option for life) (Option life 0.01) n)",
        ),
        ("exact sweep life = [2,3]", "(Analysis exact (Option sweep (List 2 3) life))"),
        ("plot importance for system", "(Analysis plot (Option for system) importance)"),
        ("let x = [1, 2] Years", "(Let x (WithUnit (List 1 2) years))"),
        ("let x = 2/year + 48h", "(Let x (Chain (Chain 2 year /) (WithUnit 48 h) +))"),
        ("let x = a - b + c", "(Let x (Chain a b c - +))"),
    ],
)
def test_statements_give_their_trees(text, expected):
    assert outline(parse(text)) == expected


@pytest.mark.parametrize(
    ("bare", "bracketed"),
    [
        ("a -> b or c and not d < e", "a -> (b or (c and (not (d < e))))"),
        ("a < b | c & 2 of d", "a < (b | (c & (2 of d)))"),
        ("n - 1 of d", "(n - 1) of d"),
        ("a + b * -c ^ d[1]", "a + (b * (-(c ^ (d[1]))))"),
        ("2 ** 3 ^ -4", "2 ^ (3 ^ (-4))"),
        ("-10^5 hours", "-((10^5) hours)"),
        ("1 / 5 years", "1 / (5 years)"),
        ("NOT a AND Not (b)", "(not a) and (not b)"),
    ],
)
def test_precedence(bare, bracketed):
    assert parse_expression(bare) == parse_expression(bracketed)


@pytest.mark.parametrize(
    ("text", "value"),
    [("1e5", 1e5), ("100_000", 1e5), (".5", 0.5), ("5%", 0.05), ("99.9 %", 0.999), ("1e3%", 10)],
)
def test_numbers(text, value):
    assert parse_expression(text).value == value


@pytest.mark.parametrize(
    ("written", "plain"),
    [
        ("system = A &\n B", "system = A & B"),
        ("system = A # why\n\n # more\n | B", "system = A | B"),
        ("system =\n 2 of\n (A\n, B\n)", "system = 2 of (A, B)"),
        ("component A,\n B ~\n w\n WITH a = 1,\n b = 2", "component A, B ~ w with a = 1, b = 2"),
        ("system = A & of\nexact", "system = A & of; exact"),
        ("\ufeffexact\r\nexact\rexact\u2028exact;;", "exact; exact; exact; exact"),
        ("component\xa0A ∼ e(1e−3 × 2 ≤ 1)", "component A ~ e(1e-3 * 2 <= 1)"),
        ('let s = [“a − b”, ‘c’, "Bob’s"]', "let s = ['a − b', 'c', 'Bob’s']"),
        ("let O\u0308l = पंप", "let Öl = पंप"),
    ],
)
def test_text_as_people_write_it(written, plain):
    assert parse(written) == parse(plain)


def test_strings_keep_their_characters():
    assert parse_expression(r'"C:\new\a−b.csv # 1"').value == r"C:\new\a−b.csv # 1"


def test_spans_point_at_the_text_as_written():
    value = parse("exact\r\nlet x =\xa0(1 − 2) × 3", "m.rel").statements[1].value
    assert (value.span.source.name, value.span.line, value.span.column) == ("m.rel", 2, 9)
    assert value.span.text == "(1 − 2) × 3"


@pytest.mark.parametrize(
    "text",
    [
        "uniform(0,100)",
        "uniform(10,100)",
        "weibull(1,2)",
        "gamma(2,1, method = 'special')",
        "triangular(100,200,300)",
        "[100,200,300]",
        "[[1,0], [0,1]]",
        "[0.5,1.5, 2]",
        "[08,09,10]",
        "M[1,200]",
        "1 at 1,2,5",
        "1 at 0,100,200",
        "1 at 1, 500",
    ],
)
def test_plain_commas_pass_quietly(text):
    assert parse(f"simulate {text}").warnings == ()


def test_lenient_parsing_keeps_what_it_can():
    text = "component A, B[n] ~ w(1\nlet x = 1\nrate = 2\ncomponentC ~ w\nsystem = A &\nexact at 1"
    script, errors, names = parse_leniently(text)
    assert script == parse("let x = 1; exact at 1")
    assert [error.line for error in errors] == [1, 3, 4, 5]
    assert {"A", "B", "C", "rate", "system"} <= names
    assert not {"n", "w", "x"} & names


@pytest.mark.parametrize("text", ["", "# only", "1; 2", "1\n2", "5 yrs", "1,500", "[1,500]", ";"])
def test_an_expression_is_one_sure_value(text):
    with pytest.raises(ReldslError):
        parse_expression(text)


@settings(max_examples=50)
@given(scripts())
def test_lark_alone_reads_the_same_tokens(text):
    stock = STOCK_PARSER.parse(text).scan_values(lambda token: token.type != "END")
    reading = read(text, "drawn")
    ours = [token.type for extent in reading.extents for token in reading.tokens[extent]]
    assert (ours, reading.errors) == ([token.type for token in stock], [])


def test_the_grammar_spells_each_keyword_as_the_vocabulary_does():
    for word, terminal in TERMINALS.items():
        assert re.fullmatch(STOCK_PARSER.get_terminal(terminal).pattern.to_regexp(), word)


def test_threads_share_the_parser():
    texts = [f"let x{number} = {number}\n{HEADLINE}" for number in range(200)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(parse, texts)) == list(map(parse, texts))


def test_parsing_loads_no_numpy():
    code = "import sys, reldsl.syntax.formatter as f; f.format_script('exact'); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "reldsl.syntax.parser" in loaded
    assert "numpy" not in loaded
