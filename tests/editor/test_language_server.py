"""`reldsl lsp` as a process, driven by pygls's client over standard input and output."""

import asyncio
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from lsprotocol import types
from pygls.lsp.client import LanguageClient

import reldsl
from reldsl.cli import main
from reldsl.editor.checking import diagnostics_of
from reldsl.editor.open_script import OpenScript

ERROR, NOTE = types.DiagnosticSeverity.Error, types.DiagnosticSeverity.Information
PATIENCE = 120
MODEL = """\
include "parts.rel"
let shape = 2
let twice(shape) = 2 * shape
component pump ~ weibull(twice(450), shape = shape) with repair = 8
system = pump & valve
simulate 1e9 until 1e6
"""


class Editor:
    def __init__(self, runner, folder):
        self.runner, self.folder, self.version = runner, folder, 0
        self.client, self.published = LanguageClient("test", "1"), asyncio.Queue()
        self.client.feature(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)(
            lambda params: self.published.put_nowait(params)
        )

    def call(self, method, params):
        async def send():
            return await asyncio.wait_for(getattr(self.client, f"{method}_async")(params), PATIENCE)

        return self.runner.run(send())

    @contextmanager
    def open(self, text, name="model.rel", language="reldsl"):
        self.version += 1
        self.document = types.TextDocumentIdentifier((self.folder / name).as_uri())
        item = types.TextDocumentItem(self.document.uri, language, self.version, text)
        self.client.text_document_did_open(types.DidOpenTextDocumentParams(item))
        yield
        self.client.text_document_did_close(types.DidCloseTextDocumentParams(self.document))

    def type(self, text):
        self.version += 1
        document = types.VersionedTextDocumentIdentifier(self.version, self.document.uri)
        change = types.TextDocumentContentChangeWholeDocument(text)
        self.client.text_document_did_change(types.DidChangeTextDocumentParams(document, [change]))

    def diagnostics(self):
        while True:
            params = self.runner.run(asyncio.wait_for(self.published.get(), PATIENCE))
            if params.version == self.version:
                return list(params.diagnostics)

    def ask(self, what, line, column):
        params = getattr(types, f"{what.title()}Params")
        place = types.Position(line, column)
        return self.call(f"text_document_{what}", params(self.document, place))

    def formatted(self):
        params = types.DocumentFormattingParams(self.document, types.FormattingOptions(4, True))
        return list(self.call("text_document_formatting", params) or [])


@pytest.fixture(scope="module")
def editor(tmp_path_factory):
    folder = tmp_path_factory.mktemp("my models")
    (folder / "parts.rel").write_text(
        "# Parts\ncomponent valve ~ exponential(1e-3) with repair = 4"
    )
    with asyncio.Runner() as runner:
        editor = Editor(runner, folder)
        command = [sys.executable, "-m", "reldsl", "lsp", "--stdio", "--timeout", str(PATIENCE)]
        runner.run(editor.client.start_io(*command, cwd=Path(reldsl.__file__).parents[1]))
        editor.call("initialize", types.InitializeParams(types.ClientCapabilities()))
        editor.client.initialized(types.InitializedParams())
        yield editor
        editor.call("shutdown", None)
        editor.client.exit(None)
        runner.run(asyncio.wait_for(editor.client.stop(), PATIENCE))


def corners(place):
    start, end = place.range.start, place.range.end
    return start.line, start.character, end.line, end.character


def test_errors_come_and_go_while_typing_and_nothing_is_simulated(editor):
    with editor.open(MODEL):
        assert [one for one in editor.diagnostics() if one.severity == ERROR] == []
        editor.type(MODEL.replace("& valve", "& valv"))
        [found] = [one for one in editor.diagnostics() if one.severity == ERROR]
        assert corners(found) == (4, 16, 4, 20)
        assert "did you mean `valve`?" in found.message
        editor.type("let a = 1")
        assert editor.diagnostics() == []


def test_columns_count_utf_16_units_and_lines_are_the_editors(editor):
    with editor.open('let a = 1 # \f\r\nlet b = ["\U0001f527", a, nothing]\r\n'):
        assert [corners(one) for one in editor.diagnostics()] == [(1, 18, 1, 25)]
        assert corners(editor.ask("definition", 1, 15)) == (0, 4, 0, 5)


def test_an_error_in_an_included_file_shows_at_the_include_until_it_is_saved(editor):
    library = editor.folder / "library.rel"
    library.write_text("\nlet a = nothing")
    with editor.open('let b = a\ninclude "library.rel"'):
        [found] = editor.diagnostics()
        assert corners(found) == (1, 8, 1, 21)
        assert found.message.startswith("library.rel:2:9: ")
        assert corners(found.related_information[0].location) == (1, 8, 1, 15)
        library.write_text("let a = 1")
        saved = types.TextDocumentIdentifier(library.as_uri())
        editor.client.text_document_did_save(types.DidSaveTextDocumentParams(saved))
        assert editor.diagnostics() == []


def test_a_value_from_outside_is_no_error(editor):
    with editor.open("component A ~ weibull($scale, 2)\nsystem = A\nexact"):
        assert [one.severity for one in editor.diagnostics()] == [NOTE]


@pytest.mark.parametrize(
    ("line", "word"),
    [
        ("unc", "uncertain"),
        ("system = val", "valve"),
        ("component A ~ weibull(sh", "shape="),
        ("component A ~ weibull(1, 2) with rep", "repair="),
        ("exact req", "require"),
    ],
)
def test_completion(editor, line, word):
    with editor.open(f'include "parts.rel"\n{line}'):
        assert word in [item.label for item in editor.ask("completion", 1, len(line))]


@pytest.mark.parametrize(
    ("line", "column", "shown"),
    [
        (3, 19, "weibull("),
        (3, 39, "weibull("),
        (3, 47, "let shape = 2"),
        (3, 59, "with repair = "),
        (4, 18, "component valve ~ exponential(1e-3)"),
        (5, 0, "simulate"),
    ],
)
def test_hover(editor, line, column, shown):
    with editor.open(MODEL):
        assert shown in editor.ask("hover", line, column).contents.value


@pytest.mark.parametrize(
    ("line", "column", "file", "place"),
    [
        (4, 10, "model.rel", (3, 10, 3, 14)),
        (3, 26, "model.rel", (2, 4, 2, 9)),
        (2, 25, "model.rel", (2, 10, 2, 15)),
        (3, 47, "model.rel", (1, 4, 1, 9)),
        (4, 18, "parts.rel", (1, 10, 1, 15)),
        (0, 12, "parts.rel", (0, 0, 0, 0)),
    ],
)
def test_go_to_definition(editor, line, column, file, place):
    with editor.open(MODEL):
        found = editor.ask("definition", line, column)
        assert (found.uri, corners(found)) == ((editor.folder / file).as_uri(), place)


def test_a_name_from_a_fault_tree_file_leads_to_its_include(editor):
    tree = 'toplevel "T";\n"T" and "A" "B";\n"A" lambda=1;\n"B" lambda=2;\n'
    (editor.folder / "tree.dft").write_text(tree)
    with editor.open('include "tree.dft"\nexact for A'):
        found = editor.ask("definition", 1, 10)
        assert (found.uri, corners(found)) == (editor.document.uri, (0, 8, 0, 18))


def test_no_answer_where_there_is_no_word(editor):
    with editor.open("let a = 200 FIT  # weibull\n"):
        for place in ((0, 13), (0, 21), (1, 0), (9, 9)):
            assert editor.ask("hover", *place) is editor.ask("definition", *place) is None


def test_formatting_keeps_line_ends_and_leaves_broken_text(editor):
    with editor.open("LET a=1;let b=2 # why\r\n"):
        [edit] = editor.formatted()
        assert (corners(edit), edit.new_text) == ((0, 0, 1, 0), "let a = 1\r\nlet b = 2  # why\r\n")
        editor.type("let a=(")
        assert editor.formatted() == []


def test_colours(editor):
    with editor.open("top = A\n# why"):
        params = types.SemanticTokensParams(editor.document)
        data = editor.call("text_document_semantic_tokens_full", params).data
        assert list(data) == [0, 0, 3, 0, 0, 1, 0, 5, 6, 0]


def test_plain_text_is_a_script_only_in_a_rel_file(editor):
    for name, edits in (("notes.txt", 0), ("model.rel", 1)):
        with editor.open("let a=1", name, "plaintext"):
            assert len(editor.formatted()) == edits


def test_a_check_that_runs_out_of_time_says_so_once(tmp_path):
    script = OpenScript("file:///m.rel", "let a = 1\nlet b = a\nlet c = b", tmp_path, len)
    [found] = diagnostics_of(script, -1)
    assert (found.code, found.severity) == ("timeout", NOTE)
    assert "`reldsl check`" in found.message


def test_without_pygls_the_command_says_what_to_install(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "pygls", None)
    assert main(["lsp"]) == 2
    assert "pip install" in capsys.readouterr().err
