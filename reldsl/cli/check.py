"""`reldsl check`: reports the errors and warnings of scripts without running them."""

from __future__ import annotations

from argparse import Namespace

from reldsl.cli import console
from reldsl.cli.scripts import Script
from reldsl.diagnostics import ReldslError


def main(call: Namespace) -> int:
    """Check each file, and return the worst exit status."""
    return max(_check(file, call) for file in call.files)


def _check(file: str, call: Namespace) -> int:
    try:
        console.write_diagnostics(Script.named(file).compiled(call.settings, call.strict).warnings)
    except ReldslError as error:
        console.write_diagnostics(error.diagnostics)
        return console.exit_status(error)
    return console.SUCCESS
