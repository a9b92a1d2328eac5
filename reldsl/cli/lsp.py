"""`reldsl lsp`: serves an editor on standard input and output."""

from __future__ import annotations

import sys
from argparse import Namespace
from contextlib import redirect_stdout
from importlib.util import find_spec

from reldsl.cli import console


def main(call: Namespace) -> int:
    """Serve until the editor says to exit, and return the exit status."""
    if not (find_spec("pygls") and find_spec("pygls.lsp.server")):
        hint = 'run `pip install "pygls>=2"`, or install reldsl with its `lsp` extra'
        raise console.usage_error("`reldsl lsp` needs pygls 2 or later", hint)
    from reldsl.editor.language_server import language_server

    if sys.stdin.isatty():
        console.write_stderr("This command is for an editor to start. It waits for one.")
    messages = sys.stdout.buffer
    # Anything that a library printed would break the stream of messages.
    with redirect_stdout(sys.stderr):
        language_server(call.timeout).start_io(sys.stdin.buffer, messages)
    return console.SUCCESS
