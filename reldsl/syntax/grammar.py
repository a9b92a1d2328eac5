"""Lark's LALR parser for grammar/reldsl.lark, which builds the AST as it reads."""

from __future__ import annotations

import os
import sys
import threading
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Literal, TypeAlias, get_args

import lark
from platformdirs import user_cache_path

from reldsl.syntax.keywords import FLAG_OPTIONS, LIST_OPTIONS, VALUE_OPTIONS
from reldsl.syntax.reductions import Recorder

StartRule: TypeAlias = Literal["statement", "expression"]


def grammar_text() -> str:
    """Return the grammar, from the package or the checkout, with the words of the options."""
    packaged = Path(__file__).with_name("reldsl.lark")
    in_checkout = Path(__file__).parents[2] / "grammar" / packaged.name
    text = (packaged if packaged.exists() else in_checkout).read_text(encoding="utf-8")
    options = {"LIST": LIST_OPTIONS, "VALUE": VALUE_OPTIONS, "FLAG": FLAG_OPTIONS}
    for form, words in options.items():
        text += f"%override {form}_OPTION: /({'|'.join(words)})\\b/i\n"
    return text


@cache
def lark_parser() -> lark.Lark:
    """The parser, made once in a process.

    Making its table takes longer than running a small model, so a copy is kept on disk.
    """
    grammar = grammar_text()
    # A missing or damaged copy can fail in any way, and is only made anew.
    with suppress(Exception), _cache_file(grammar).open("rb") as saved:
        return lark.Lark.load(saved)
    parser = lark.Lark(
        grammar,
        parser="lalr",
        lexer="basic",  # Never run, since the scanner makes the tokens. This one costs least.
        start=list(get_args(StartRule)),
        keep_all_tokens=True,
        transformer=Recorder(),
    )
    with suppress(OSError, RuntimeError):
        _save(parser, _cache_file(grammar))
    return parser


def _save(parser: lark.Lark, path: Path) -> None:
    """Write the parser to its cache file atomically.

    Lark's own `cache=` writes in place, where two processes could mix their tables.
    """
    draft = path.with_suffix(f".{os.getpid()}-{threading.get_ident()}")
    try:
        with draft.open("wb") as file:
            parser.save(file)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _cache_file(grammar: str) -> Path:
    """The path of the cached parser for this grammar.

    The copy is a pickle, so it is kept in the user's own folder and never in a shared one.
    """
    folder = user_cache_path("reldsl", appauthor=False)
    if not folder.is_absolute():
        raise FileNotFoundError("this user has no home folder")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    if sys.platform != "win32" and folder.stat().st_uid != os.getuid():
        raise PermissionError("the cache folder belongs to another user")
    checksum = zlib.crc32(f"{grammar}{Recorder}{lark.__version__}{sys.version_info[:2]}".encode())
    return folder / f"parser-{checksum:08x}.pickle"
