"""Parses a Galileo file into its events, gates and dependencies, and checks their names."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from reldsl import limits
from reldsl.diagnostics import Source, Span, did_you_mean, error
from reldsl.importers.script_writer import malformed, number_in, shown, unsupported
from reldsl.syntax.scanner import watched

Kind = Literal["event", "and", "or", "vot", "pand", "por", "csp", "wsp", "hsp", "fdep", "seq"]

_TOKEN = re.compile(
    r"""(?P<comment>//[^\n]*|/\*.*?\*/)
      | (?P<quoted>["“”„][^"“”\n]*["“”])
      | (?P<open>/\*|["“”„])
      | (?P<sign>[;=])
      | (?P<word>(?i:pand|por)<= | (?:[^\s;="“”„/\u200b\ufeff]|/(?![/*]))+)""",
    re.VERBOSE | re.DOTALL,
)
_KINDS: dict[str, Kind] = {
    "and": "and",
    "or": "or",
    "csp": "csp",
    "wsp": "wsp",
    "hsp": "hsp",
    "spare": "wsp",
    "pand": "pand",
    "pand<=": "pand",
    "pand-inc": "pand",
    "fdep": "fdep",
    "seq": "seq",
    "por": "por",
    "por<=": "por",
    "por-inc": "por",
}
_CONSTRAINTS = {"fdep": "a dependency", "seq": "a sequence"}
_TIES = "here a tie counts as in order: write `pand` or `por` if that is right for your model"
_REFUSED = {
    "mutex": "if only the first of the events counts, write `por` gates",
    **dict.fromkeys(("pand<", "pand-ex", "por<", "por-ex"), _TIES),
}
_VOTING = re.compile(r"vot([0-9]{1,9})|([0-9]{1,9})of([0-9]{1,9})")
_HONOURED = ("lambda", "prob", "dorm", "phases")
_WITHOUT_EFFECT = {"cov": 1, "res": 0, "repl": 1, "repair": 0}
_OTHER_ATTRIBUTES = ("rate", "shape", "mean", "stddev", "interval", "maintain")
_IN_A_SCRIPT = (
    "take it out, run `reldsl convert`, and give the event its law or repair in the script"
)


class Word(NamedTuple):
    """A name, keyword, number, sign or comment. `text` is without quotes or comment marks."""

    kind: str
    text: str
    span: Span

    @property
    def keyword(self) -> str:
        """The text in lower case. A quoted word is never a keyword."""
        return "" if self.kind == "quoted" else self.text.lower()


@dataclass(eq=False)
class Element:
    """An event, gate, sequence or dependency. The first input of a dependency is its trigger.

    `values` has an event's attributes, the `k` and `n` of a voting gate, or the `p` of a `pdep`.
    """

    name: str
    kind: Kind
    span: Span
    inputs: list[Word] = field(default_factory=list)
    values: dict[str, float] = field(default_factory=dict)
    comments: list[str] = field(default_factory=list)
    follows_gap: bool = False


@dataclass
class GalileoTree:
    """The elements in the order written, and the comments that belong to none of them."""

    top: str
    elements: dict[str, Element]
    comments: list[str]


def parse_galileo(source: Source) -> GalileoTree:
    """Parse a file. Every name in the result is defined."""
    top: Word | None = None
    elements: dict[str, Element] = {}
    general: list[str] = []
    end = 0
    for words, comments in _statements(source):
        if not words:
            general += comments
        elif words[0].keyword == "toplevel":
            top = _top(words, top)
            general += comments
        else:
            element = _element(words)
            if first := elements.get(element.name):
                message = f"{shown(element.name)} is defined twice, first on line {first.span.line}"
                raise error("declared-twice", message, "rename or remove one", element.span)
            element.comments = comments
            element.follows_gap = bool(re.search(r"\n *\n", source.text[end : element.span.start]))
            elements[element.name] = element
            hint = "split the model"
            limits.enforce(len(elements), limits.COMPONENTS, "events and gates", hint, element.span)
        end = words[-1].span.end if words else end
    if top is None:
        message = f"`{source.name}` does not name its top event"
        raise malformed(message, 'add a line such as `toplevel "System";`', None)
    for word in (top, *(word for element in elements.values() for word in element.inputs)):
        _require_defined(word, elements)
    if constraint := _CONSTRAINTS.get(elements[top.text].kind):
        message = f"{shown(top.text)} is {constraint}, which never fails"
        raise malformed(message, "name a gate or an event as the top", top.span)
    return GalileoTree(top.text, elements, general)


def _words(source: Source) -> Iterator[Word]:
    for count, match in enumerate(watched(_TOKEN.finditer(source.text)), 1):
        kind, text, span = match.lastgroup or "", match[0], Span(source, *match.span())
        limits.enforce(count, limits.SOURCE_TOKENS, "words and symbols", "split the model", span)
        if kind == "open":
            what, closer = ("comment", "*/") if text == "/*" else ("name", '"')
            raise malformed(f"this {what} is never closed", f"end it with `{closer}`", span)
        if kind == "comment":
            text = text[2:-2].strip("*") if text.startswith("/*") else text.lstrip("/")
        yield Word(kind, text[1:-1] if kind == "quoted" else text, span)


def _statements(source: Source) -> list[tuple[list[Word], list[str]]]:
    """The words of each statement, with the comments before it, in it and after it on its line."""
    statements: list[tuple[list[Word], list[str]]] = [([], [])]
    last_line = 0
    for word in _words(source):
        if word.kind == "comment":
            is_trailing = word.span.line == last_line and not statements[-1][0]
            statements[-1 - is_trailing][1].append(word.text)
        elif word.keyword == ";":
            statements.append(([], []))
            last_line = word.span.line
        else:
            statements[-1][0].append(word)
    if unended := statements[-1][0]:
        hint = "end it with `;`, and check that the file is not cut short"
        raise malformed("the last statement has no `;`", hint, unended[-1].span)
    return statements


def _top(words: list[Word], earlier: Word | None) -> Word:
    if len(words) != 2 or words[1].kind == "sign":
        hint = 'write `toplevel "System";`, with its `;`'
        raise malformed("`toplevel` takes one name", hint, words[0].span)
    if earlier:
        message = f"there is a second `toplevel`; the first is on line {earlier.span.line}"
        raise malformed(message, "keep one", words[0].span)
    return words[1]


def _element(words: list[Word]) -> Element:
    name, *rest = words
    if name.keyword == "param" and len(rest) == 1:
        raise unsupported("`param`", "write a number in each place where it is used", name.span)
    if name.kind == "sign" or not rest:
        hint = 'write a gate as `"G" and "A" "B";`, and an event as `"A" lambda=0.001;`'
        raise malformed(f"{shown(name.text)} defines nothing", hint, name.span)
    if rest[0].keyword == "pdep":
        chance = _value(rest[:3])
        _require(0 <= chance <= 1, "`pdep` must be from 0 to 1", rest[2])
        element = Element(name.text, "fdep", name.span, rest[3:], {"p": chance})
    elif rest[1:] and rest[1].keyword == "=":
        return Element(name.text, "event", name.span, values=_attributes(name, rest))
    else:
        element = _gate(name, rest[0], rest[1:])
    for word in element.inputs:
        if word.kind == "sign":
            message = f"`=` cannot stand among the inputs of {shown(name.text)}"
            raise malformed(message, "is a `;` missing before this statement?", word.span)
    if element.kind == "fdep" and len(element.inputs) < 2:
        message = f"{shown(name.text)} needs a trigger and at least one dependent event"
        raise malformed(message, "list the trigger first", name.span)
    return element


def _gate(name: Word, kind: Word, inputs: list[Word]) -> Element:
    if kind.keyword in _KINDS:
        return Element(name.text, _KINDS[kind.keyword], name.span, inputs)
    if voting := _VOTING.fullmatch(kind.keyword):
        values = {"k": float(voting[1] or voting[2]), "n": float(voting[3] or len(inputs))}
        return Element(name.text, "vot", name.span, inputs, values)
    if kind.keyword in _REFUSED:
        what = f"the `{kind.keyword}` gate {shown(name.text)}"
        raise unsupported(what, _REFUSED[kind.keyword], kind.span)
    hint = "the gates are and, or, 2of3, vot2, pand, por, csp, wsp, hsp, seq, fdep and pdep=p"
    raise malformed(f"{shown(kind.text)} is not a kind of gate", hint, kind.span)


def _attributes(name: Word, words: list[Word]) -> dict[str, float]:
    values: dict[str, float] = {}
    for start in range(0, len(words), 3):
        word, key = words[start], words[start].keyword
        value = _value(words[start : start + 3])
        if key in values:
            raise malformed(f"`{key}` is given twice", "keep one", word.span)
        if key in _OTHER_ATTRIBUTES or _WITHOUT_EFFECT.get(key, value) != value:
            what = f"`{key}={words[start + 2].text}` of {shown(name.text)}"
            raise unsupported(what, _IN_A_SCRIPT, word.span)
        if key not in _HONOURED and key not in _WITHOUT_EFFECT:
            hint = did_you_mean(key, _HONOURED, "the attributes are lambda, prob, dorm and phases")
            raise unsupported(f"the attribute {shown(word.text)}", hint, word.span)
        _require(value >= 0, f"`{key}` cannot be negative", word)
        _require(key != "prob" or value <= 1, "`prob` must be from 0 to 1", word)
        is_count = value >= 1 and value.is_integer()
        _require(key != "phases" or is_count, "`phases` must be a whole number, 1 or more", word)
        values[key] = value
    if "lambda" not in values and "prob" not in values:
        message = f"{shown(name.text)} has neither `lambda` nor `prob`"
        raise malformed(message, "give it a rate or a probability", name.span)
    if "prob" in values and (values.get("lambda", 0) or values.get("phases", 1) != 1):
        hint = "tools read this differently; write two events, and join them with `or` or `and`"
        what = f"`prob` together with `lambda` or `phases`, in {shown(name.text)},"
        raise unsupported(what, hint, name.span)
    return values


def _value(words: list[Word]) -> float:
    if len(words) < 3 or words[1].keyword != "=":
        hint = "write it as in `lambda=0.001`, and end each statement with `;`"
        raise malformed(f"{shown(words[0].text)} needs `=` and a number", hint, words[0].span)
    return number_in(words[2].text, words[2])


def _require(holds: bool, message: str, word: Word) -> None:
    if not holds:
        raise malformed(message, "correct the number", word.span)


def _require_defined(word: Word, elements: dict[str, Element]) -> None:
    if word.text in elements:
        return
    hint = did_you_mean(word.text, elements, "define it; upper and lower case differ")
    if (
        word.span.source.text[word.span.start - word.span.column + 1 : word.span.start].strip()
        == ""
    ):
        hint = f"is a `;` missing on the line before? If not, {hint}"
    raise error("undeclared-name", f"{shown(word.text)} is not defined", hint, word.span)
