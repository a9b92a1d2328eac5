"""A script as an editor holds it: its text, its places, and the files that it includes."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from lsprotocol import types

from reldsl.api.syntax_only import read_model_file
from reldsl.compiler.includes import Includes
from reldsl.data.file_access import Files
from reldsl.diagnostics import ReldslError, Source, Span
from reldsl.lazy import lazy
from reldsl.syntax import nodes
from reldsl.syntax.parser import Reading, read

START = types.Range(types.Position(0, 0), types.Position(0, 0))


@dataclass(frozen=True, eq=False)
class OpenScript:
    """One version of a script. `width` measures text in the units of the editor's columns."""

    uri: str
    written: str
    folder: Path
    width: Callable[[str], int]

    @lazy
    def source(self) -> Source:
        """The text with the editor's lines, and with the offsets that the parser gives."""
        return Source(re.sub("\r\n?", "\n", re.sub("^\ufeff", " ", self.written)))

    @lazy
    def reading(self) -> Reading:
        """The tokens, statements and syntax errors."""
        return read(self.source.text, self.source.name)

    @lazy
    def includes(self) -> list[nodes.Include]:
        """The script's own `include` statements."""
        written = self.reading.partial_script().statements
        return [one for one in written if isinstance(one, nodes.Include)]

    def files(self) -> Files:
        """The files that the script may read, which are those of `reldsl check`."""
        return Files.anywhere(self.folder)

    def statements(self) -> list[nodes.Statement]:
        """The statements that parse, with those of the included files if they all can be read."""
        written = self.reading.partial_script().statements
        try:
            return Includes(self.files()).expand(written)
        except ReldslError:
            return list(written)

    def offset(self, position: types.Position) -> int:
        """The index in `source` of a place in the editor."""
        text, starts = self.source.text, self.source.line_starts
        if position.line >= len(starts):
            return len(text)
        offset, left = starts[position.line], position.character
        while left > 0 and offset < len(text) and text[offset] != "\n":
            left -= self.width(text[offset])
            offset += 1
        return offset

    def range(self, start: int, end: int) -> types.Range:
        """The place in the editor of the characters from `start` up to `end`."""
        return self._range(Span(self.source, start, end))

    def location(self, span: Span) -> types.Location:
        """The file and place of `span`. Text converted from a fault tree is at its `include`."""
        if not span.source.is_included:
            return types.Location(self.uri, self.range(span.start, span.end))
        try:
            path = self.files().real_path(span.source.name)
            if read_model_file(path).format is None:
                return types.Location(path.as_uri(), self._range(span))
        except ReldslError:
            pass
        return types.Location(self.uri, self.own_range(span))

    def own_range(self, span: Span | None) -> types.Range:
        """The place of `span` in this script. For an included file, that of an `include`."""
        if span and span.source.is_included:
            paths = [one.path for one in self.includes]
            named = [path for path in paths if path.value in span.source.name]
            span = (named or paths)[0].span
        return self.range(span.start, span.end) if span else START

    def _range(self, span: Span) -> types.Range:
        return types.Range(*(self._position(span.source, end) for end in (span.start, span.end)))

    def _position(self, source: Source, offset: int) -> types.Position:
        line = Span(source, offset, offset).line - 1
        return types.Position(line, self.width(source.text[source.line_starts[line] : offset]))
