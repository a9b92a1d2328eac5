"""The answers to an editor's requests about an open script."""

from __future__ import annotations

from lsprotocol import types
from pygments import token as styles

from reldsl import cancellation
from reldsl.diagnostics import ReldslError, clipped
from reldsl.editor.definitions import definition_of
from reldsl.editor.next_words import fragment_of, next_words, starting_with
from reldsl.editor.open_script import START, OpenScript
from reldsl.editor.word_help import help_on, word_at
from reldsl.highlighting import ReldslLexer
from reldsl.syntax.formatter import format_script

_LONGEST_DECLARATION = 1_000
_KINDS = {
    "keyword": types.CompletionItemKind.Keyword,
    "function": types.CompletionItemKind.Function,
    "instance": types.CompletionItemKind.Variable,
    "param": types.CompletionItemKind.Property,
}
_COLOURS = {
    styles.Keyword: "keyword",
    styles.Operator.Word: "keyword",
    styles.Keyword.Type: "type",
    styles.Name.Builtin: "function",
    styles.Name.Variable: "parameter",
    styles.Number: "number",
    styles.String: "string",
    styles.Comment.Single: "comment",
}
TOKEN_TYPES = list(dict.fromkeys(_COLOURS.values()))


def completion(script: OpenScript, params: types.CompletionParams) -> list[types.CompletionItem]:
    """The words that may stand at the cursor, in the order of the notebook's menu."""
    text, offset = script.source.text, script.offset(params.position)
    fragment = fragment_of(text[:offset])
    start = offset - len(fragment)
    included = [one for one in script.statements() if one.span.source.is_included]
    words = starting_with(fragment, next_words(text[:start], text[offset:], included))
    return [
        types.CompletionItem(label=word, kind=_KINDS[kind], sort_text=f"{rank:06}")
        for rank, (word, kind) in enumerate(words.items())
    ]


def hover(script: OpenScript, params: types.HoverParams) -> types.Hover | None:
    """The declaration of a name, or the manual's entry on a word of the language."""
    word = word_at(script.reading, script.offset(params.position))
    if word is None:
        return None
    if definition := definition_of(word, script.statements()):
        text = f"```reldsl\n{clipped(definition[1].text, _LONGEST_DECLARATION)}\n```"
    elif page := help_on(word):
        text = page.markdown
    else:
        return None
    content = types.MarkupContent(types.MarkupKind.Markdown, text)
    return types.Hover(content, script.own_range(word.token.span))


def definition(script: OpenScript, params: types.DefinitionParams) -> types.Location | None:
    """Where a name is declared, or the file that an `include` names."""
    offset = script.offset(params.position)
    for include in script.includes:
        if include.path.span.start <= offset <= include.path.span.end:
            path = script.files().real_path(include.path.value)
            return types.Location(path.as_uri(), START) if path.is_file() else None
    word = word_at(script.reading, offset)
    found = definition_of(word, script.statements()) if word else None
    return script.location(found[0]) if found else None


def formatting(script: OpenScript, _: types.DocumentFormattingParams) -> list[types.TextEdit]:
    """The edit that `reldsl fmt` would make. There is none while the script has a syntax error."""
    try:
        text = format_script(script.source.text)
    except ReldslError:
        return []
    if text == script.source.text:
        return []
    if "\r\n" in script.written:
        text = text.replace("\n", "\r\n")
    return [types.TextEdit(script.range(0, len(script.source.text)), text)]


def colours(script: OpenScript, _: types.SemanticTokensParams) -> types.SemanticTokens:
    """The styles of the Pygments lexer, each placed from the one before as the protocol asks."""
    data: list[int] = []
    last = START.start
    for offset, style, text in ReldslLexer().get_tokens_unprocessed(script.source.text):
        if style in _COLOURS:
            cancellation.checkpoint()
            start = script.range(offset, offset).start
            lines = start.line - last.line
            columns = start.character - (0 if lines else last.character)
            data += [lines, columns, script.width(text), TOKEN_TYPES.index(_COLOURS[style]), 0]
            last = start
    return types.SemanticTokens(data)
