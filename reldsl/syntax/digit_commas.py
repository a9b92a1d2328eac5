"""Checks commas between digits: `1,500` is two values, but may have been meant as one.

What can only be a thousands or decimal comma is an error. What could be either warns, except
in a call, where the number of arguments settles it and `uniform(10,100)` is everyday writing.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

from reldsl.diagnostics import Diagnostic, ReldslError, Span, listed, warning
from reldsl.lazy import lazy_pattern
from reldsl.syntax.scanner import CLOSERS, OPENERS, Token, watched

_THOUSANDS = lazy_pattern(r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_LAKHS = lazy_pattern(r"[1-9]\d?(,\d\d)+,\d{3}")
_DECIMAL = lazy_pattern(r"\d+,\d+([eE][-+]?\d+)?( ?%)?")
_POINTS_AND_DECIMAL = lazy_pattern(r"[1-9]\d{0,2}\.\d{3},\d+")
_PADDED = lazy_pattern(r"0\d")
_PAIRS = lazy_pattern(r"(\b[1-9]\d?,\d{3},?)+")
_FALLS_BACK = lazy_pattern(r"\d{3},[1-9]\d?,\d{3}\b")
_BELOW_ONE = lazy_pattern(r"0,\d*[1-9](\D|$)")
_BETWEEN_DIGITS = lazy_pattern(r",(?<=\d,)\d")  # With the comma first, the search is much faster.
_LONGEST_QUOTE = 40


@dataclass(eq=False, repr=False)
class JoinedNumbers:
    """Numbers joined by commas with no space."""

    numbers: list[Token]

    @property
    def text(self) -> str:
        """The numbers and their commas, as written."""
        return ",".join(number.text for number in self.numbers)

    @property
    def span(self) -> Span:
        """The place from the first number to the last."""
        first = self.numbers[0].span
        return Span(first.source, first.start, self.numbers[-1].span.end)

    @property
    def is_thousands(self) -> bool:
        """Whether the commas stand where thousands (or lakh) separators would."""
        return bool(_THOUSANDS.fullmatch(self.text) or _LAKHS.fullmatch(self.text))

    def as_one_number(self) -> str | None:
        """How to write the run if it was meant as one number."""
        if len(text := self.text) > _LONGEST_QUOTE:
            return None
        if self.is_thousands:
            return text.replace(",", "_")
        if _DECIMAL.fullmatch(text) or _POINTS_AND_DECIMAL.fullmatch(text):
            return text.replace(".", "_").replace(",", ".")
        return None

    def as_error(self) -> Diagnostic:
        """The error for a comma that is clearly inside a number."""
        code = "thousands-comma" if self.is_thousands else "decimal-comma"
        if number := self.as_one_number():
            hint = f"write `{number}`"
        else:
            hint = "write thousands as in `10_000`, and put a space after a comma between values"
        return Diagnostic("error", code, "a number cannot hold a comma", hint, self.span)

    def as_warning(self, what: str) -> Diagnostic:
        """The warning that the numbers are read as separate `what`: "times" or "values"."""
        shown = [number.text for number in self.numbers]
        count = "two" if len(shown) == 2 else len(shown)
        message = f"{listed(shown)} are read as {count} {what}, not as one number"
        if number := self.as_one_number():
            hint = f"write `{number}` for one number, or `{', '.join(shown)}` for {count}"
        else:
            hint = "write thousands as in `1_500`, and put a space after a comma between values"
        return warning("ambiguous-comma", message, hint, self.span)


@dataclass(eq=False, repr=False)
class _ItemList:
    """The items that one bracket or one option holds."""

    kind: Literal["call", "index", "list", "group", "times", "option"]
    runs: list[JoinedNumbers] = field(default_factory=list)
    items: int = 1
    has_spaced_commas: bool = False
    in_named_argument: bool = False


def check(tokens: Sequence[Token]) -> list[Diagnostic]:
    """The warnings for a statement that parsed. Raises when a comma is plainly in a number."""
    first = tokens[0].span
    if not _BETWEEN_DIGITS.search(first.source.text, first.start, tokens[-1].span.end):
        return []
    return [
        run.as_warning("times" if item_list.kind == "times" else "values")
        for item_list in _item_lists(tokens)
        for run in item_list.runs
        if _is_ambiguous(run, item_list)
    ]


def joins_numbers(tokens: Sequence[Token], position: int) -> bool:
    """Whether there is a comma at `position` with a digit hard against each side."""
    if tokens[position].type != "COMMA" or not 0 < position < len(tokens) - 1:
        return False
    left, comma, right = tokens[position - 1 : position + 2]
    if left.type != "NUMBER" or right.type != "NUMBER":
        return False
    digits = left.text[-1].isdigit() and right.text[0].isdigit()
    return digits and left.touches(comma) and comma.touches(right)


def joined_numbers_at(tokens: Sequence[Token], comma: int) -> JoinedNumbers:
    """All the numbers that are joined, without spaces, around the comma at this position."""
    first = last = comma
    while first >= 2 and joins_numbers(tokens, first - 2):
        first -= 2
    while last + 2 < len(tokens) and joins_numbers(tokens, last + 2):
        last += 2
    return JoinedNumbers(list(tokens[first - 1 : last + 2 : 2]))


def _item_lists(tokens: Sequence[Token]) -> Iterator[_ItemList]:
    stack = [_ItemList("option")]
    for position, token in enumerate(watched(tokens)):
        if token.type in OPENERS:
            stack.append(
                _ItemList(_bracket_kind(token, tokens[position - 1] if position else token))
            )
        elif token.type in CLOSERS:
            yield stack.pop()
        elif token.type == "LIST_OPTION":
            yield stack.pop()
            stack.append(_ItemList("times" if token.word == "at" else "option"))
        elif token.type == "EQUAL":
            stack[-1].in_named_argument = stack[-1].kind == "call"
        elif token.type == "COMMA":
            _note_comma(stack[-1], tokens, position)
    yield stack.pop()


def _bracket_kind(bracket: Token, previous: Token) -> Literal["call", "index", "list", "group"]:
    follows_value = previous.type in ("NAME", "HOST_VALUE", *CLOSERS)
    if bracket.type == "LPAR":
        return "call" if follows_value else "group"
    return "index" if follows_value else "list"


def _note_comma(item_list: _ItemList, tokens: Sequence[Token], position: int) -> None:
    item_list.items += 1
    if not joins_numbers(tokens, position):
        # Many write `gamma(2,1, method="special")`; that space says nothing about the numbers.
        before_name = position + 2 < len(tokens) and tokens[position + 2].type == "EQUAL"
        item_list.has_spaced_commas |= not (
            before_name or tokens[position].touches(tokens[position + 1])
        )
    elif (
        not item_list.runs or item_list.runs[-1].numbers[-1].span.end < tokens[position].span.start
    ):
        item_list.runs.append(run := joined_numbers_at(tokens, position))
        if item_list.in_named_argument or _is_padded(run):
            raise ReldslError([run.as_error()])
    item_list.in_named_argument = False


def _is_padded(run: JoinedNumbers) -> bool:
    """Whether a number after a comma has leading zeros, as in `1,000`.

    Nobody writes 0 as `000` or 5 as `05`, unless the whole list is written so.
    """
    first, *others = (bool(_PADDED.match(number.text)) for number in run.numbers)
    return any(others) and not first


def _is_ambiguous(run: JoinedNumbers, item_list: _ItemList) -> bool:
    is_number = run.as_one_number() is not None
    if item_list.kind == "index":
        return False
    if item_list.has_spaced_commas and is_number:
        return True
    if item_list.kind == "call":
        # In `min(x,1,500)` or `max(1,500,250)`, either count of arguments would do.
        return run.is_thousands and item_list.items > 2 and len(run.numbers[0].text) == 1
    if run.is_thousands:
        # `100,200,300` is a series far more often than a hundred million.
        return len(run.numbers) == 2 or len(run.numbers[0].text) < 3
    if item_list.kind == "group":
        return is_number
    if item_list.kind == "list":
        return bool(_PAIRS.fullmatch(run.text))
    return bool((is_number and _BELOW_ONE.match(run.text)) or _FALLS_BACK.search(run.text))
