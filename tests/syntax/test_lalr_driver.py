"""The driver must read just what Lark's own loop reads."""

import gc
import random
from contextlib import suppress

import lark
import pytest

import reldsl
from reldsl.syntax.grammar import lark_parser
from reldsl.syntax.lalr_driver import Driver, UnexpectedToken
from reldsl.syntax.scanner import scan, source_of

WORDS = [
    "a",
    "b",
    "1",
    "2",
    "f(",
    "(",
    ")",
    ")",
    "[",
    "]",
    ",",
    "+",
    "-",
    "*",
    "^",
    "&",
    "|",
    "<",
    "->",
    ".",
]


def test_random_expressions_give_the_trees_and_errors_of_lark():
    rng, driver, trees = random.Random(1), Driver(lark_parser(), "expression"), 0
    for _ in range(400):
        pairs = (rng.choice(WORDS[:4]) + " " + rng.choice(WORDS) for _ in range(rng.randrange(4)))
        tokens = scan(source_of(" ".join([*pairs, "a"]), "text"))[0][:-1]
        peer = lark_parser().parse_interactive("", start="expression")
        driver.restart()
        try:
            for token in tokens:
                peer.feed_token(token)
            expected = peer.feed_eof()
        except lark.UnexpectedToken:
            with pytest.raises(UnexpectedToken):
                read(driver, tokens)
            assert driver.accepts() == peer.accepts()
        else:
            trees += 1
            assert read(driver, tokens) == expected
    assert trees > 100


def read(driver, tokens):
    for token in tokens:
        driver.feed(token)
    return driver.finish()


@pytest.mark.parametrize("script", ["let a = 1", "let a = "])
def test_compiling_leaves_the_garbage_collector_on(script):
    with suppress(reldsl.ReldslError):
        reldsl.compile(script)
    assert gc.isenabled()
