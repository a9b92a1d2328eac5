"""Galileo files, against values worked out by hand."""

import random
import re
from math import exp

import pytest

import reldsl
from reldsl.syntax.keywords import CONSTANTS, TERMINALS
from tests.importers.tree_texts import COOLING, converted, probability, refusal, warning_codes
from tests.running import assert_near

EVENTS = "A lambda=1; B lambda=1; C lambda=1;"
Q = 1 - exp(-1)


def test_a_static_tree():
    pumps = (1 - exp(-1)) * (1 - 1.5 * exp(-0.5))
    truth = 1 - (1 - pumps) * 0.998 * (1 - 0.028)
    assert probability(COOLING, mission_time=2) == pytest.approx(truth)


def test_the_script_is_readable_and_keeps_comments():
    text = converted(COOLING).text
    assert text.startswith("let mission_time = 1\n")
    assert text.endswith("\nexact at mission_time\n")
    assert "# Kühlung, made-up rates\n" in text
    assert "# in the pump house\ngate Pumps = Duty and Standby\n" in text
    assert reldsl.format(text) == text


@pytest.mark.parametrize(
    ("tree", "truth"),
    [
        ("T pand A B; A lambda=1; B lambda=1;", Q**2 / 2),
        ("T por A B; A lambda=1; B lambda=1;", (1 - exp(-2)) / 2),
        ("T csp A B; A lambda=1; B lambda=1;", 1 - 2 / exp(1)),
        ("T wsp A B; A lambda=1; B lambda=1;", Q**2),
        ("T wsp A B; A lambda=1; B lambda=1 dorm=0.5;", 1 - 3 * exp(-1) + 2 * exp(-1.5)),
        ("T csp A B; A lambda=1; B prob=0.3;", 0.3 * Q),
        # B is in use from the start, whatever its `dorm`.
        ("T or S G; G and B N; S csp A B; A lambda=1; B lambda=1 dorm=0; N prob=0;", Q**2),
        ("T and A B F; F fdep A B; A lambda=1; B lambda=0;", Q),
        ("T and A B; F pdep=0.3 X A B; X lambda=1; A lambda=0; B lambda=0;", 0.3 * Q),
        ("T and A X; F pdep=0.3 X A; X lambda=1; A lambda=0;", 0.3 * Q),
        ("T pand A B; F fdep X A B; X lambda=1; A lambda=0; B lambda=0;", Q),
        ("T pand A B; F fdep X B A; X lambda=1; A lambda=0; B lambda=0;", 0),
    ],
)
def test_dynamic_gates(tree, truth):
    text = converted(f"toplevel T; {tree}").text.replace("exact at", "simulate 20000 at")
    (row,) = (row for row in reldsl.run(text, seed=1)[0].estimates if row.measure == "probability")
    assert_near(row, truth)


@pytest.mark.parametrize(
    ("gates", "truth"),
    [
        ("T and A B C;", 1 - 2.5 / exp(1)),
        ("T or A C;", Q),
        ("T pand C A;", 0),
        ("T or D; D lambda=0; F fdep C D;", 1 - 2.5 / exp(1)),
    ],
)
def test_the_times_of_a_sequence_add_up(gates, truth):
    assert probability(f"toplevel T; {gates} S seq A B C; {EVENTS}") == pytest.approx(truth)


def test_awkward_names_keep_their_spelling_in_reports():
    names = ["P-1", "P_1", "42", "line'", "a, b or c", "No. #1", "ﬁn", "top", "exponential", "T"]
    names += [word for word in (*TERMINALS, *CONSTANTS) if word not in (*names, "t", "system")]
    names += ["System", "Top", "H"]
    inputs = " ".join(f'"{name}"' for name in names)
    events = "".join(f'"{name}" lambda=0.01;' for name in names)
    text = converted(f"toplevel G; G or {inputs}; {events}").text
    rows = reldsl.run(text)[0].estimates
    assert {row.of for row in rows if row.measure == "cause"} == {*names, 'top_["top"]'} - {"top"}


@pytest.mark.parametrize("name", ["top", "Top", "system", "t", "mission_time", "not", "of", "a-b"])
def test_the_top_may_have_any_name(name):
    assert probability(f'toplevel "{name}"; "{name}" or A; A prob=0.25;') == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("statement", "code", "words"),
    [
        ("T or S C; S seq A B;", "unsupported-construct", "`seq` gate `S` as an input"),
        ("T and A G; G or B C; S seq A G;", "unsupported-construct", "`G` is not a basic"),
        ("T and A D; D lambda=1 phases=2; S seq A D;", "unsupported-construct", "constant rate"),
        ("T and A B C; S seq A B; R seq C B;", "unsupported-construct", "more than one place"),
        ("T wsp A B; S seq C B;", "unsupported-construct", "under a spare gate"),
        ("T and A B; S seq A B; F fdep C B;", "unsupported-construct", "also a dependent"),
        ("T or B C; S seq A B C;", "unsupported-construct", "other than under an `and`"),
        ("T and A B; S seq A;", "malformed-tree", "two or more"),
        ("T mutex A B;", "unsupported-construct", "`mutex`"),
        ("T pand< A B;", "unsupported-construct", "`pand<`"),
        ("T lambda=1 cov=0.9;", "unsupported-construct", "`cov=0.9`"),
        ("T lambda=1 repair=2;", "unsupported-construct", "`repair=2`"),
        ("T lambda=1 drom=2;", "unsupported-construct", "`drom`"),
        ("T lambda=1 prob=0.5;", "unsupported-construct", "together"),
        ("T or A; F fdep B T;", "unsupported-construct", "gate `T` as a dependent"),
        ("T wsp A C; U wsp B C;", "unsupported-construct", "outside the tree"),
        ("T lambda=0,5;", "malformed-tree", "`0,5` is not a number"),
        ("T prob=1.5;", "malformed-tree", "from 0 to 1"),
        ("T lambda=1 lambda=2;", "malformed-tree", "twice"),
        ("T 2of4 A B C;", "malformed-tree", "has 3 inputs"),
        ("T vot4 A B C;", "malformed-tree", "needs 4 failures"),
        ("T and;", "malformed-tree", "no inputs"),
        ("T and A B D lambda=1;", "malformed-tree", "among the inputs"),
        ("T lambda=1", "malformed-tree", "no `;`"),
        ('T and "A B;', "malformed-tree", "never closed"),
        ("T and A b;", "undeclared-name", "`b`"),
        ("T or A; A prob=1;", "declared-twice", "line 1"),
        ("T or G; G or T;", "cycle", "depends on itself"),
    ],
)
def test_an_error_names_the_construct_and_its_line(statement, code, words):
    found = refusal(f"toplevel T; {EVENTS}\n{statement}")
    assert (found.code, found.line) == (code, 2)
    assert words in found.message


@pytest.mark.parametrize(
    ("tree", "codes"),
    [
        ("T csp A B C;", ["assumed-dormancy"] * 2),
        ("T hsp A D; D lambda=1 dorm=0.5;", ["assumed-dormancy"]),
        ("T or A D; D lambda=1 cov=1 res=0 repl=1;", []),
        ("T or A B; U and A C;", ["unused-gate"]),
        ("T pand A B; F fdep C A B;", ["order-decides"]),
        ("T por A B; F fdep C A; G fdep C B;", ["order-decides"]),
        ("T and G H; G wsp A S; H wsp B S; S lambda=1; F fdep C A B;", ["order-decides"]),
        ("T pand G D; G or A B; D lambda=1; F fdep C A B;", []),
        ("T wsp A B; F fdep C A B;", []),
    ],
)
def test_warnings(tree, codes):
    assert warning_codes(f"toplevel T; {EVENTS} {tree}") == codes


def test_a_damaged_file_gives_a_placed_error_or_a_script_that_parses():
    rng = random.Random(1)
    words = re.findall(r'\s+|"[^"]*"|[^\s;=]+|.', COOLING)
    extras = [*words, "pand", "wsp", "fdep", "pdep", "/*", "*/", '"', "1e999", "-1", "\x1b"]
    outcomes = set()
    for _ in range(300):
        damaged = words[:]
        damaged[rng.randrange(len(words))] = rng.choice(extras)
        try:
            text = converted("".join(damaged)).text
        except reldsl.ReldslError as caught:
            outcomes.add("refused")
            first = caught.diagnostics[0]
            assert first.line or "top event" in first.message
        else:
            outcomes.add(type(reldsl.parse(text)).__name__)
    assert outcomes == {"refused", "Script"}
