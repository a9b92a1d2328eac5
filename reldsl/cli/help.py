"""`reldsl help`: prints an entry of the built-in manual, or its index."""

from __future__ import annotations

from argparse import Namespace

from reldsl.cli import console
from reldsl.diagnostics import ReldslError
from reldsl.manual.render import help_page


def main(call: Namespace) -> int:
    """Print the help page, and return the exit status."""
    try:
        page = help_page(" ".join(call.name) if call.name else None, "reldsl help")
    except ReldslError as error:
        raise console.UsageError(error.diagnostics) from None
    console.write_stdout(f"{page.text}\n")
    if not call.name:
        console.write_stdout("`reldsl --help` explains the commands.\n")
    return console.SUCCESS
