"""The commands and their flags."""

from __future__ import annotations

import glob
import os
from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter
from collections.abc import Sequence
from pathlib import Path

from reldsl.api import arguments, flags
from reldsl.diagnostics import nearest
from reldsl.version import __version__

_COMMANDS = {
    "run": "run a script or a fault-tree file; `reldsl FILE` is short for this",
    "check": "find the errors and warnings of scripts, without running them",
    "fmt": "put scripts in canonical form",
    "convert": "print Open-PSA files, or a Galileo file, as a script",
    "compile-kernels": "compile the event kernel now, so that no later run waits for it",
    "help": "explain a statement, option or built-in, or list them all",
    "lsp": "serve an editor as a language server, on standard input and output",
}
_EXAMPLES = """\
examples:
  reldsl plant.rel
  reldsl -e "component A ~ weibull(1, 2); system = A; simulate 1e5"
  reldsl run plant.rel --set scale=9000 --json
  reldsl convert tree.xml data.xml > tree.rel
  reldsl help weibull"""


def parse_call(words: Sequence[str]) -> Namespace:
    """Parse the command line. A usage error ends the process with status 2."""
    parser = ArgumentParser(
        prog="reldsl",
        description="A small language for reliability engineers.",
        epilog=_EXAMPLES,
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"reldsl {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    parsers = {
        name: commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        for name, text in _COMMANDS.items()
    }
    _add_run(parsers["run"])
    _add_check(parsers["check"])
    _add_fmt(parsers["fmt"])
    _add_convert(parsers["convert"])
    parsers["help"].add_argument("name", metavar="NAME", nargs="*", help="such as weibull or MTBF")
    _add_lsp(parsers["lsp"])
    if not words:
        parser.exit(2, parser.format_help())
    if words[0] in ("-h", "--help", "--version"):
        parser.parse_args(words[:1])
    command, rest = (words[0], words[1:]) if words[0] in parsers else ("run", words)
    if rest is words and _is_like_a_command(words[0]) and not Path(words[0]).exists():
        meant = nearest(words[0], parsers)
        hint = f"; did you mean `{meant}`?" if meant else ""
        parser.error(f"`{words[0]}` is neither a command nor a file{hint}")
    call = parsers[command].parse_intermixed_args(rest, Namespace(command=command))
    if command == "run" and bool(call.files) == bool(call.text):
        parsers[command].error("give one script: a FILE, - for standard input, or -e TEXT")
    if "files" in call:
        call.files = [file for word in call.files for file in _matching(word)]
    return call


def _is_like_a_command(word: str) -> bool:
    return word.isalpha() or (word.startswith("compile") and "." not in word)


def _matching(word: str) -> list[str]:
    """The files that `*` and `?` stand for, since the shells of Windows leave that to us."""
    if os.path.lexists(word) or not {"*", "?"} & set(word):
        return [word]
    files = sorted(glob.glob(word.replace("[", "[[]")))  # noqa: PTH207, Path's takes no full path
    return files or [word]


def _add_run(parser: ArgumentParser) -> None:
    kinds = "a script, a Galileo file, the Open-PSA files of one model, or - for standard input"
    parser.add_argument("files", metavar="FILE", nargs="*", default=[], help=kinds)
    parser.add_argument(
        "-e", metavar="TEXT", dest="text", action="append", help="a line of script; may be repeated"
    )
    flags.add_set(parser)
    flags.add_seed(parser)
    _add_uncertain(parser)
    _add_strict(parser)
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--json", action="store_true", help="print the report as JSON")
    form.add_argument("--csv", action="store_true", help="print the report's rows as CSV")
    parser.add_argument("--html", metavar="FILE", type=Path, help="write the report as one page")
    parser.add_argument("--xlsx", metavar="FILE", type=Path, help="write it as an Excel workbook")
    parser.add_argument("--plots", metavar="DIR", type=Path, help="write each plot as a PNG file")
    parser.add_argument(
        "--samples", metavar="FILE", type=Path, help="write the outcome of every run as CSV"
    )
    workers = parser.add_mutually_exclusive_group()
    workers.add_argument(
        "--threads",
        metavar="N",
        type=flags.number(arguments.threads),
        help="how many to use; by default, one for each core",
    )
    workers.add_argument("--scheduler", metavar="ADDRESS", help="simulate on this Dask cluster")


def _add_check(parser: ArgumentParser) -> None:
    _add_files(parser)
    flags.add_set(parser)
    _add_strict(parser)


def _add_fmt(parser: ArgumentParser) -> None:
    _add_files(parser)
    parser.add_argument(
        "--check", action="store_true", help="change nothing; fail if a file would change"
    )


def _add_convert(parser: ArgumentParser) -> None:
    kinds = "a Galileo file, the Open-PSA files of one model, or - for standard input"
    parser.add_argument("files", metavar="FILE", nargs="+", help=kinds)
    _add_uncertain(parser)


def _add_lsp(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--timeout",
        metavar="SECONDS",
        type=flags.number(arguments.timeout),
        default=5.0,
        help="the longest that one check may take; by default 5",
    )
    parser.add_argument("--stdio", action="store_true", help="changes nothing; some editors add it")


def _add_uncertain(parser: ArgumentParser) -> None:
    meaning = "take Open-PSA's deviates as `uncertain` values, and not as their means"
    parser.add_argument("--uncertain", action="store_true", help=meaning)


def _add_files(parser: ArgumentParser) -> None:
    parser.add_argument(
        "files", metavar="FILE", nargs="+", help="a script, or - for standard input"
    )


def _add_strict(parser: ArgumentParser) -> None:
    parser.add_argument("--strict", action="store_true", help="treat warnings as errors")
