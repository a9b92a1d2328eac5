"""The words that may come next in a `%%reldsl` cell or on a `%reldsl` line."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from reldsl.compiler.builtins import BUILTINS
from reldsl.editor.next_words import Words, fragment_of, next_words, of_kind, starting_with
from reldsl.manual import keyword_help
from reldsl.notebook.magic_arguments import FLAGS
from reldsl.syntax import keywords, nodes

CELL_MAGIC = re.compile(r"\s*%%reldsl\b.*\n")
LINE_MAGIC = re.compile(r"(?:^|\n)[ \t]*(?:\w+ *= *)?%%?reldsl[ \t](.*)\Z")


def completions(
    before: str, after: str, earlier: Sequence[nodes.Declaration], variables: Iterable[str]
) -> tuple[str, Words] | None:
    """The fragment before the cursor and the words that complete it. None is for Python."""
    fragment = fragment_of(before)
    start = before[: len(before) - len(fragment)]
    cell = CELL_MAGIC.match(start)
    line = LINE_MAGIC.search(start)
    if cell:
        script = start[cell.end() :]
    elif line and (flag := re.search(r"(?:^|\s)(--?)\Z", line[1])):
        fragment = flag[1] + fragment
        return fragment, starting_with(fragment, of_kind(FLAGS, "param"))
    elif line:
        script = line[1]
    else:
        return None
    if script.endswith("$"):
        words = of_kind((name for name in variables if not name.startswith("_")), "instance")
    elif not cell and script.split() == ["help"]:
        topics = [*keywords.STATEMENTS, *keywords.OPTIONS, *keyword_help.KEYS]
        words = of_kind(topics, "keyword") | of_kind(BUILTINS, "function")
    else:
        words = next_words(script, after, earlier)
        words |= {"help": "keyword"} if not cell and not script.strip() else {}
    words = starting_with(fragment, words)
    # On a line, what is no word of the language may be a path, which IPython completes.
    return (fragment, words) if cell or words else None
