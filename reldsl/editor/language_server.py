"""The language server, on pygls. It checks scripts in a thread, and answers requests meanwhile."""

from __future__ import annotations

import asyncio
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from lsprotocol import types
from pygls.lsp.server import LanguageServer

from reldsl import cancellation
from reldsl.diagnostics import ReldslError
from reldsl.editor import requests
from reldsl.editor.checking import diagnostics_of
from reldsl.editor.open_script import START, OpenScript
from reldsl.version import __version__

_PAUSE_IN_TYPING = 0.25  # seconds


def language_server(seconds: float) -> LanguageServer:
    """A server that spends at most `seconds` on each check and each request."""
    # Whole texts, since pygls would apply edits by Python's idea of a line, not the editor's.
    server = LanguageServer("reldsl", __version__, types.TextDocumentSyncKind.Full)
    checks = _Checks(server, seconds)

    def answer(
        method: str, reply: Callable[[OpenScript, Any], object], options: Any = None
    ) -> None:
        def handle(params: Any) -> object:
            script = _open_script(server, params.text_document.uri)
            try:
                with cancellation.time_limit(seconds):
                    return reply(script, params) if script else None
            except ReldslError:
                return None  # The check reports the same error, with its place.

        server.feature(method, options)(handle)

    def on(method: str, act: Callable[[str], None]) -> None:
        server.feature(method)(lambda params: act(params.text_document.uri))

    on(types.TEXT_DOCUMENT_DID_OPEN, checks.restart)
    on(types.TEXT_DOCUMENT_DID_CHANGE, checks.restart)
    on(types.TEXT_DOCUMENT_DID_SAVE, lambda _: checks.restart_all())
    on(types.TEXT_DOCUMENT_DID_CLOSE, checks.close)
    answer(types.TEXT_DOCUMENT_COMPLETION, requests.completion)
    answer(types.TEXT_DOCUMENT_HOVER, requests.hover)
    answer(types.TEXT_DOCUMENT_DEFINITION, requests.definition)
    answer(types.TEXT_DOCUMENT_FORMATTING, requests.formatting)
    legend = types.SemanticTokensLegend(requests.TOKEN_TYPES, [])
    answer(types.TEXT_DOCUMENT_SEMANTIC_TOKENS_FULL, requests.colours, legend)
    return server


def _open_script(server: LanguageServer, uri: str) -> OpenScript | None:
    """The document, unless it is other text, which an editor without a reldsl mode sends too."""
    document = server.workspace.get_text_document(uri)
    path = Path(document.path)
    if "reldsl" not in (document.language_id or "") and path.suffix.lower() != ".rel":
        return None
    folder = path.parent if uri.startswith("file:") else Path(server.workspace.root_path or "")
    return OpenScript(uri, document.source, folder, document.position_codec.client_num_units)


class _Checks:
    """The latest check of each open script. A newer one stops the one before."""

    def __init__(self, server: LanguageServer, seconds: float) -> None:
        self._server = server
        self._seconds = seconds
        self._thread = ThreadPoolExecutor(1)
        self._tasks: dict[str, asyncio.Task[None]] = {}

    def restart(self, uri: str) -> None:
        if uri in self._tasks:
            self._tasks[uri].cancel()
        if script := _open_script(self._server, uri):
            self._tasks[uri] = asyncio.create_task(self._check(script))

    def restart_all(self) -> None:
        """Check every script again, since any may include the file that was saved."""
        for uri in list(self._tasks):
            self.restart(uri)

    def close(self, uri: str) -> None:
        if uri in self._tasks:
            self._tasks.pop(uri).cancel()
            self._publish(uri, [], None)

    async def _check(self, script: OpenScript) -> None:
        version = self._server.workspace.get_text_document(script.uri).version
        await asyncio.sleep(_PAUSE_IN_TYPING)
        try:
            with cancellation.for_workers() as context:
                work = self._thread.submit(context.run, diagnostics_of, script, self._seconds)
                found = await asyncio.wrap_future(work)
        except Exception as caught:
            # Otherwise the marks of an older text would stay, and seem to be current.
            traceback.print_exc()
            message = f"reldsl could not check this script: {caught!r}"
            found = [types.Diagnostic(range=START, message=message, source="reldsl")]
        self._publish(script.uri, found, version)

    def _publish(self, uri: str, found: list[types.Diagnostic], version: int | None) -> None:
        params = types.PublishDiagnosticsParams(uri=uri, diagnostics=found, version=version)
        self._server.text_document_publish_diagnostics(params)
