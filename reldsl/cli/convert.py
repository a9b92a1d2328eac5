"""`reldsl convert`: prints Open-PSA files, or a Galileo file, as a script."""

from __future__ import annotations

from argparse import Namespace

from reldsl.cli import console
from reldsl.cli.scripts import idle_uncertain, read_file
from reldsl.importers.tree_files import convert


def main(call: Namespace) -> int:
    """Print the script, and return the exit status."""
    files = [read_file(file) for file in call.files]
    if call.uncertain and files[0].format == "Galileo":
        raise idle_uncertain()
    converted = convert(files, call.uncertain)
    console.write_diagnostics(converted.warnings)
    console.write_stdout(converted.text)
    return console.SUCCESS
