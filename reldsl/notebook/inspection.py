"""Shift+Tab in a `%%reldsl` cell or on a `%reldsl` line, which shows the manual's entry."""

from __future__ import annotations

import re
from typing import Any

from reldsl.diagnostics import ReldslError
from reldsl.editor.definitions import definition_of
from reldsl.editor.word_help import help_on, help_on_call, word_at
from reldsl.manual.render import Page
from reldsl.notebook.completion import CELL_MAGIC, LINE_MAGIC
from reldsl.syntax.parser import read


def register_inspection(shell: Any) -> None:
    """Have the shell's kernel, if it has one, answer Shift+Tab for reldsl."""
    # IPython's own hooks get only the word, and cannot tell a script from Python.
    if not hasattr(shell, "kernel") or not hasattr(shell.kernel, "do_inspect"):
        return
    for_python = shell.kernel.do_inspect

    def do_inspect(code: str, cursor_pos: int, *details: Any, **named: Any) -> Any:
        place = _script_at(code, len(code) if cursor_pos is None else cursor_pos)
        if place is None:
            return for_python(code, cursor_pos, *details, **named)
        page = _help_at(*place)
        data = {"text/plain": page.text} if page else {}
        return {"status": "ok", "found": bool(data), "data": data, "metadata": {}}

    shell.kernel.do_inspect = do_inspect


def _script_at(code: str, cursor: int) -> tuple[str, int] | None:
    """The script that the cursor is in, and its place there. None is for Python, as is `$name`."""
    before = code[:cursor]
    if re.search(r"\$\w*\Z", before):
        return None
    if cell := CELL_MAGIC.match(before):
        return code[cell.end() :], cursor - cell.end()
    if line := LINE_MAGIC.search(before):
        return line[1] + code[cursor:].partition("\n")[0], len(line[1])
    return None


def _help_at(script: str, offset: int) -> Page | None:
    """The help on the word at the cursor, or else on the call around it."""
    try:
        reading = read(script, "<cell>")
        word = word_at(reading, offset)
        is_own = word and definition_of(word, reading.partial_script().statements)
        page = help_on(word) if word and not is_own else None
        return page or help_on_call(script[:offset])
    except ReldslError:
        return None
