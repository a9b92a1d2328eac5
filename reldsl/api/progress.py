"""A progress bar for work that takes over a second. Front ends say how it is drawn."""

from __future__ import annotations

import sys
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import copy_context
from dataclasses import dataclass, field
from threading import Event, Thread
from typing import TYPE_CHECKING

from reldsl import cancellation
from reldsl.diagnostics import printable

if TYPE_CHECKING:
    from rich.live import Live

_PATIENCE_SECONDS = 1.0
_REDRAW_SECONDS = 0.2


class Bar(ABC):
    """A progress bar, as one front end draws it."""

    @abstractmethod
    def draw(self, label: str, fraction: float | None, detail: str) -> None:
        """Show or update the bar. `fraction` is None for work of unknown length."""

    @abstractmethod
    def erase(self) -> None:
        """Remove the bar. Called once at the end, if anything was drawn."""


class TerminalBar(Bar):
    """A progress bar on one line of standard error."""

    def __init__(self) -> None:
        self._live: Live | None = None

    def draw(self, label: str, fraction: float | None, detail: str) -> None:
        from rich.console import Console
        from rich.live import Live
        from rich.progress_bar import ProgressBar
        from rich.table import Table
        from rich.text import Text

        if self._live is None:
            console = Console(file=sys.stderr, force_jupyter=False)
            self._live = Live(
                console=console, auto_refresh=False, transient=True, redirect_stdout=False
            )
            self._live.start()
        line = Table.grid(padding=(0, 1))
        bar = ProgressBar(None if fraction is None else 1, fraction or 0, width=24)
        line.add_row(Text(label, no_wrap=True), bar, Text(detail, "dim", no_wrap=True))
        self._live.update(line, refresh=True)

    def erase(self) -> None:
        if self._live:
            self._live.stop()


def terminal_bar() -> Bar | None:
    """A bar on standard error, or None if that is not a terminal."""
    return TerminalBar() if sys.stderr.isatty() else None


@contextmanager
def showing_progress(bar: Bar | None) -> Iterator[None]:
    """Show `bar` while the block runs.

    A thread draws it, so it moves even for work that reports no progress.
    """
    if bar is None:
        yield
        return
    state, finished = _State(), Event()
    painter = Thread(target=copy_context().run, args=(_paint, bar, state, finished), daemon=True)
    painter.start()
    try:
        with cancellation.reporting_to(state):
            yield
    finally:
        finished.set()
        painter.join()


@dataclass
class _State(cancellation.Listener):
    """The latest progress report: a label, the runs done and the runs in all."""

    latest: tuple[str, int, int] = ("working", 0, 0)
    started: float = field(default_factory=time.monotonic)

    def progress(self, label: str, done: int, total: int) -> None:
        self.latest = (label, done, total) if done < total else ("working", 0, 0)

    def notice(self, message: str) -> None:
        self.latest = (message, 0, 0)


def _paint(bar: Bar, state: _State, finished: Event) -> None:
    if finished.wait(_PATIENCE_SECONDS):
        return
    while True:
        label, done, total = state.latest
        elapsed = f"{time.monotonic() - state.started:.0f} s"
        detail = f"{done / total:.0%} of {total:,} runs, {elapsed}" if total else elapsed
        bar.draw(printable(label), done / total if total else None, detail)
        if finished.wait(_REDRAW_SECONDS):
            break
    bar.erase()
