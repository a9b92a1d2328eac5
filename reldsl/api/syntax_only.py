"""Reading, parsing and formatting a script. None of these loads NumPy."""

from __future__ import annotations

import errno
from pathlib import Path

from reldsl import limits
from reldsl.api import arguments
from reldsl.decoding import decode
from reldsl.diagnostics import Diagnostic, ReldslError, did_you_mean, error
from reldsl.syntax import nodes, parser

UNNAMED = "<script>"
# No encoding takes more than four bytes for a character.
MOST_BYTES = 4 * limits.SOURCE_CHARACTERS


def parse(text: str) -> nodes.Script:
    """The typed, immutable tree of a script. Raises ReldslError with all its syntax errors."""
    return parser.parse(arguments.text(text), UNNAMED)


def format(text: str) -> str:
    """The script in canonical form, with its comments. Raises ReldslError on a syntax error."""
    from reldsl.syntax.formatter import format_script

    return format_script(arguments.text(text), UNNAMED)


def read_script(path: Path) -> str:
    """The text of a script file, in whatever encoding it was saved."""
    try:
        with path.open("rb") as file:
            return script_in(file.read(MOST_BYTES + 1), str(path))
    except OSError as caught:
        # Windows says EINVAL of a name that no file can have, such as `*.rel`.
        if caught.errno in (errno.ENOENT, errno.EINVAL):
            neighbours = [str(other) for other in path.parent.glob("*.rel")][:1000]
            hint = did_you_mean(str(path), neighbours, "check the path of the script")
            raise error("file-not-found", f"there is no file `{path}`", hint) from None
        message = f"cannot read `{path}`: {(caught.strerror or str(caught)).lower()}"
        raise error("file-unreadable", message, "name a script, such as `plant.rel`") from None


def script_in(raw: bytes, name: str) -> str:
    """Decode the bytes of a script, and refuse one that is too long."""
    if len(raw) > MOST_BYTES:
        message = f"`{name}` is longer than the limit of {limits.SOURCE_CHARACTERS:,} characters"
        raise error("limit", message, "keep data in a file of its own, and `read` it")
    try:
        return decode(raw)
    except ReldslError as caught:
        first = caught.diagnostics[0]
        named = Diagnostic("error", first.code, f"`{name}`: {first.message}", first.hint)
        raise ReldslError([named]) from None
