"""Reads XML into elements that know their place. Entities and DTDs are never read or expanded."""

from __future__ import annotations

import re
from dataclasses import dataclass
from xml.parsers import expat

from reldsl import limits
from reldsl.cancellation import checkpoint
from reldsl.diagnostics import Source, Span
from reldsl.importers.script_writer import malformed, shown, unsupported

_DECLARATION = re.compile(r"\s*<\?xml\s[^>]*>")
_ENTITY = re.compile(
    r"<!--.*?(?:-->|\Z)|<!\[CDATA\[.*?(?:]]>|\Z)|(&(?!(?:lt|gt|amp|quot|apos);)[^\W\d][\w.-]*;)",
    re.DOTALL,
)
_WRITE_OUT = "write its text in each place where it is used; entities are never expanded"


@dataclass(eq=False, slots=True)
class Node:
    """An XML element. `comments` are those just before or in it."""

    tag: str
    attributes: dict[str, str]
    source: Source
    start: int
    children: list[Node]
    comments: tuple[str, ...] = ()
    text: str = ""

    @property
    def span(self) -> Span:
        """The start of the opening tag, up to the end of its name."""
        end = self.source.text.find(self.tag, self.start) + len(self.tag)
        return Span(self.source, self.start, end)

    def __getitem__(self, key: str) -> str:
        """An attribute that must be there."""
        if key not in self.attributes:
            raise malformed(f"`<{self.tag}>` has no `{key}`", f'add `{key}="..."`', self.span)
        return self.attributes[key].strip()

    def get(self, key: str, default: str = "") -> str:
        """An attribute that may be left out."""
        return self.attributes.get(key, default).strip()

    def walk(self) -> list[Node]:
        """This element and all within it, in the order written."""
        found = [self]
        for child in self.children:
            if child.children:
                found += child.walk()
            else:
                found.append(child)
        return found

    def require_count(self, count: int, least: int, most: int | None) -> None:
        """Check the number of this element's arguments. `None` sets no upper bound."""
        if count < least or (most is not None and count > most):
            wanted = f"{least} or more" if most is None else f"{least} to {most}"
            wanted = str(least) if least == most else wanted
            message = f"`<{self.tag}>` takes {wanted} argument{'s' * (wanted != '1')}, not {count}"
            raise malformed(message, "check the elements inside it", self.span)


def parse_xml(source: Source) -> list[Node]:
    """The elements of a file in the order written. The first is the root."""
    return _Reader(source).read()


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.elements: list[Node] = []
        self.open = [Node("", {}, source, 0, [])]
        # The pieces of text in the open elements, and where those of each element start.
        self.texts: list[str] = []
        self.text_starts: list[int] = []
        self.is_ascii = source.text.isascii()
        self.comments: list[str] = []
        self.parser = parser = expat.ParserCreate("utf-8")
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self.texts.append
        parser.CommentHandler = self.comments.append
        parser.EntityDeclHandler = self._entity
        parser.AttlistDeclHandler = self._default_attribute

    def read(self) -> list[Node]:
        if not (text := self.source.text).strip():
            raise malformed(f"`{self.source.name}` is empty", "save or export it again", None)
        # With an outside DTD, Expat would drop an unknown entity from an attribute without a word.
        for match in _ENTITY.finditer(text) if "&" in text else ():
            if match[1]:
                span = Span(self.source, *match.span())
                raise unsupported(f"the XML entity {shown(match[1])}", _WRITE_OUT, span)
        # The text is decoded already, and people put blank lines before the declaration.
        if declaration := _DECLARATION.match(text):
            text = re.sub(".", " ", declaration[0]) + text[declaration.end() :]
        try:
            self.parser.Parse(text.encode("utf-8", "replace"), True)
        except expat.ExpatError as caught:
            message = f"the file is not well-formed XML: {expat.ErrorString(caught.code)}"
            hint = "check the tags and quotes; in a text, write `&amp;` for `&` and `&lt;` for `<`"
            if (
                self.open[1:]
                and caught.code == expat.errors.codes[expat.errors.XML_ERROR_NO_ELEMENTS]
            ):
                hint = f"`<{self.open[-1].tag}>` is never closed; is the file cut short?"
            raise malformed(message, hint, self._span(caught.lineno, caught.offset, 1)) from None
        finally:
            del self.parser  # Its handlers keep this reader in a cycle.
        self._take_comments(self.elements[0])
        return self.elements

    def _span(self, line: int, column: int, length: int) -> Span:
        starts, size = self.source.line_starts, len(self.source.text)
        start = min(starts[min(line, len(starts)) - 1] + column, size)
        return Span(self.source, start, min(start + length, size))

    def _here(self, length: int) -> Span:
        return self._span(self.parser.CurrentLineNumber, self.parser.CurrentColumnNumber, length)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        start = self.parser.CurrentByteIndex if self.is_ascii else self._here(0).start
        name = tag.rpartition(":")[2] if ":" in tag else tag
        self.elements.append(node := Node(name, attributes, self.source, start, []))
        count, depth = len(self.elements), len(self.open)
        if count % 1024 == 0 or count > limits.XML_ELEMENTS or depth > limits.NESTING:
            checkpoint()
            limits.enforce(count, limits.XML_ELEMENTS, "XML elements", "split the model", node.span)
            hint = "give the inner parts names of their own"
            limits.enforce(depth, limits.NESTING, "levels of XML elements", hint, node.span)
        if self.comments:
            self._take_comments(node)
        self.open[-1].children.append(node)
        self.open.append(node)
        self.text_starts.append(len(self.texts))

    def _end(self, _tag: str) -> None:
        node, first = self.open.pop(), self.text_starts.pop()
        if first < len(self.texts):
            node.text = "".join(self.texts[first:]).strip()
            del self.texts[first:]
        if self.comments:
            self._take_comments(node)

    def _take_comments(self, node: Node) -> None:
        node.comments += tuple(self.comments)
        self.comments.clear()

    def _entity(self, name: str, *_: object) -> None:
        raise unsupported(f"the XML entity {shown(name)}", _WRITE_OUT, self._here(1))

    def _default_attribute(self, *_: object) -> None:
        hint = "remove the DTD, and write each attribute in its element"
        raise unsupported("`<!ATTLIST>` in a DTD", hint, self._here(1))
