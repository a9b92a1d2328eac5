"""`reldsl fmt`: rewrites scripts in canonical form."""

from __future__ import annotations

from argparse import Namespace

from reldsl.cli import console
from reldsl.cli.scripts import STANDARD_INPUT, read_file
from reldsl.diagnostics import ReldslError, printable
from reldsl.report.files import write_whole
from reldsl.syntax.formatter import format_script


def main(call: Namespace) -> int:
    """Format or check each file, and return the worst exit status."""
    statuses = []
    for file in call.files:
        try:
            statuses.append(_format(file, call.check))
        except ReldslError as error:
            console.write_diagnostics(error.diagnostics)
            statuses.append(console.exit_status(error))
    return max(statuses)


def _format(file: str, only_check: bool) -> int:
    script = read_file(file)
    if script.format:
        message = f"`{script.name}` is in the {script.format} format, and is no script"
        raise console.usage_error(message, "`reldsl convert` prints it as one")
    text = format_script(script.text, script.name)
    if "\r\n" in script.text:
        text = text.replace("\n", "\r\n")
    if only_check and text != script.text:
        console.write_stderr(f"would format {printable(script.name)}")
        return console.FAILURE
    if file == STANDARD_INPUT and not only_check:
        console.write_stdout(text)
    elif text != script.text:
        write_whole(file, text)
        console.write_stderr(f"formatted {printable(script.name)}")
    return console.SUCCESS
