"""The flags that the command line and the `%%reldsl` line have in common."""

from __future__ import annotations

from argparse import Action, ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from typing import Any

from reldsl.api import arguments
from reldsl.diagnostics import ReldslError


def add_set(parser: ArgumentParser) -> None:
    """Add `--set NAME=VALUE`, whose values collect in the dict `settings`."""
    parser.add_argument(
        "--set",
        metavar="NAME=VALUE",
        dest="settings",
        action=_Set,
        default={},
        help="give $NAME a value, or override the `let` of that name; may be repeated",
    )


def add_seed(parser: ArgumentParser) -> None:
    """Add `--seed N`."""
    parser.add_argument(
        "--seed", metavar="N", type=number(arguments.seed), help="for analyses without a seed"
    )


def number(checked: Callable[[object], object]) -> Callable[[str], object]:
    """An argparse type that checks a flag as `checked` checks the Python argument."""

    def convert(text: str) -> object:
        try:
            return checked(_as_number(text))
        except ReldslError as error:
            raise ArgumentTypeError(error.diagnostics[0].message.partition(" ")[2]) from None

    return convert


def _as_number(text: str) -> object:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text


class _Set(Action):
    def __call__(
        self, parser: ArgumentParser, given: Namespace, text: Any, flag: str | None = None
    ) -> None:
        name, equals, value = (part.strip() for part in text.partition("="))
        name = name.removeprefix("$")
        if not (equals and value and name.isidentifier()):
            parser.error(f"--set takes NAME=VALUE, such as scale=9000, but got {text!r}")
        if name in given.settings:
            parser.error(f"--set gives `{name}` twice")
        given.settings = {**given.settings, name: value}
