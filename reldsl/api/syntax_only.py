"""Reading, parsing and formatting a script. None of these loads NumPy."""

from __future__ import annotations

import errno
from pathlib import Path

from reldsl import limits
from reldsl.api import arguments
from reldsl.diagnostics import Diagnostic, ReldslError, did_you_mean, error
from reldsl.importers.tree_files import ModelFile, format_by_name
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


def read_model_file(path: Path) -> ModelFile:
    """Read a script or a fault-tree file, in whatever encoding it was saved."""
    try:
        with path.open("rb") as file:
            return model_file_in(file.read(MOST_BYTES + 1), str(path))
    except OSError as caught:
        # Windows says EINVAL of a name that no file can have, such as `*.rel`.
        if caught.errno in (errno.ENOENT, errno.EINVAL):
            suffix = path.suffix if format_by_name(path.name) else ".rel"
            neighbours = [str(other) for other in path.parent.glob(f"*{suffix}")][:1000]
            hint = did_you_mean(str(path), neighbours, "check the path of the script")
            raise error("file-not-found", f"there is no file `{path}`", hint) from None
        message = f"cannot read `{path}`: {(caught.strerror or str(caught)).lower()}"
        raise error("file-unreadable", message, "name a script, such as `plant.rel`") from None


def model_file_in(raw: bytes, name: str) -> ModelFile:
    """Decode the bytes of a script or a fault-tree file, and refuse one that is too long."""
    if len(raw) > MOST_BYTES:
        message = f"`{name}` is longer than the limit of {limits.SOURCE_CHARACTERS:,} characters"
        raise error("limit", message, "keep data in a file of its own, and `read` it")
    try:
        return ModelFile.of(raw, name)
    except ReldslError as caught:
        first = caught.diagnostics[0]
        named = Diagnostic("error", first.code, f"`{name}`: {first.message}", first.hint)
        raise ReldslError([named]) from None
