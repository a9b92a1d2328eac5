"""Reads what follows `%%reldsl` or `%reldsl` on its line."""

from __future__ import annotations

import keyword
import os
import re
import shlex
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path
from typing import NoReturn

from reldsl.api import flags
from reldsl.diagnostics import error

FLAGS = ("-o", "--fresh", "--seed", "--set")
_USAGE = "the flags are `-o NAME`, `--fresh`, `--seed N` and `--set name=value`"
_WORD = r"""(?:[^\s"']|"[^"]*"|'[^']*')+"""
_LEADING_FLAGS = re.compile(rf"\s*(?:(?:(?:-o|--seed|--set)\s+{_WORD}|-{_WORD})\s*)*")
# No statement starts with a quote, so whatever stands in quotes there is a path.
_QUOTED_PATH = re.compile(r"""(?P<quote>["'])(?P<path>.*?)(?P=quote)(?P<flags>(?:\s.*|#.*)?)""")
_BARE_PATH = re.compile(
    r"""(?P<path>(?:[^"'#=~;]+?|~[/\\][^"']+?)\.(?:rel|xml|dft))(?P<flags>(?:\s+[-#].*)?)""", re.I
)


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise error("bad-flag", message, _USAGE)


def read_flags(line: str) -> Namespace:
    """Parse a magic's flags into `output`, `fresh`, `seed` and `settings`."""
    parser = _Parser(add_help=False, allow_abbrev=False)
    parser.add_argument("-o", dest="output", type=_python_name)
    parser.add_argument("--fresh", action="store_true")
    flags.add_seed(parser)
    flags.add_set(parser)
    words = shlex.shlex(line, posix=True)
    # A backslash is part of a Windows path.
    words.whitespace_split, words.escape = True, ""
    try:
        return parser.parse_args(list(words))
    except ValueError:
        raise error("bad-flag", "a quote on this line is not closed", _USAGE) from None


def read_line_magic(line: str) -> tuple[Namespace, str | Path]:
    """The flags, and then the script or its path. Flags may also follow a path."""
    leading = match[0] if (match := _LEADING_FLAGS.match(line)) else ""
    rest = line[len(leading) :].strip()
    if file := _QUOTED_PATH.fullmatch(rest) or _BARE_PATH.fullmatch(rest):
        path = os.path.expanduser(file["path"])  # noqa: PTH111, Path's raises on `~draft.rel`
        return read_flags(f"{leading} {file['flags']}"), Path(path)
    return read_flags(leading), rest


def _python_name(text: str) -> str:
    if not text.isidentifier() or keyword.iskeyword(text):
        raise ArgumentTypeError(f"{text!r} cannot be the name of a Python variable")
    return text
