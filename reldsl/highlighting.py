"""A Pygments lexer. It asks the parser which words are keywords, so it cannot disagree with it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, ClassVar

from pygments import token as styles
from pygments.lexer import Lexer

from reldsl.syntax.keywords import CONSTANTS

if TYPE_CHECKING:
    from pygments.token import _TokenType as Style

    from reldsl.syntax.scanner import Token

_MAGIC_LINE = re.compile(r"%%reldsl\b.*")
_STYLES = {
    "COMMENT": styles.Comment.Single,
    "NUMBER": styles.Number,
    "UNIT_WORD": styles.Keyword.Type,
    "HOST_VALUE": styles.Name.Variable,
    **dict.fromkeys(("STRING", "OPEN_STRING"), styles.String),
    **dict.fromkeys(("STRAY", "GLUED"), styles.Text),
    **dict.fromkeys(("OR", "AND", "NOT", "OF"), styles.Operator.Word),
    **dict.fromkeys(("LPAR", "RPAR", "LSQB", "RSQB", "COMMA", "DOT", "END"), styles.Punctuation),
}


class ReldslLexer(Lexer):
    """Highlights reldsl scripts and `%%reldsl` cells."""

    name = "reldsl"
    aliases: ClassVar = ["reldsl", "rel"]
    filenames: ClassVar = ["*.rel"]
    mimetypes: ClassVar = ["text/x-reldsl"]

    def get_tokens_unprocessed(self, text: str) -> Iterator[tuple[int, Style, str]]:
        # Pygments imports every plugin when it looks for any lexer, so the parser loads late.
        from reldsl.syntax.parser import read

        position = magic.end() if (magic := _MAGIC_LINE.match(text)) else 0
        if position:
            yield 0, styles.Comment.Preproc, text[:position]
        # Blanks in place of what the parser would drop keep its offsets those of `text`.
        reading = read(" " * position + re.sub("[\r\ufeff]", " ", text[position:]), self.name)
        tokens = sorted(reading.comments + reading.tokens, key=lambda token: token.span.start)
        for token, following in pairwise(tokens):
            start, end = token.span.start, token.span.end
            if start > position:
                yield position, styles.Whitespace, text[position:start]
            yield start, _style(token, following), text[start:end]
            position = end
        if position < len(text):
            yield position, styles.Whitespace, text[position:]


def _style(token: Token, following: Token) -> Style:
    if token.type != "NAME":
        otherwise = styles.Keyword if token.text.isidentifier() else styles.Operator
        return _STYLES.get(token.type, otherwise)
    if following.type == "LPAR":
        return styles.Name.Builtin
    return styles.Name.Constant if token.text in CONSTANTS else styles.Name
