"""Lets an analysis go on without the measures that it cannot have, and says which they are."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from reldsl.diagnostics import Diagnostic, ReldslError, listed, warning


@dataclass
class SkippedMeasures:
    """Collects notes and warnings about the measures that an analysis had to leave out."""

    notes: list[str] = field(default_factory=list)
    warnings: list[Diagnostic] = field(default_factory=list)

    def add(
        self, *measures: str, reason: str, hint: str | None = None, asked: bool = False
    ) -> None:
        """Record why measures are left out: in a note, and a warning if `asked` for by name."""
        line = f"left out {listed([f'`{measure}`' for measure in measures])}: {reason}"
        if asked:
            self.warnings.append(warning("left-out", line, hint))
        self.notes.append(f"{line}; {hint}" if hint else line)

    @contextmanager
    def trying(self, *measures: str, asked: bool = False) -> Iterator[None]:
        """Leave the measures out if working them out meets a limit, or a law that stops short."""
        try:
            yield
        except ReldslError as fault:
            first = fault.diagnostics[0]
            if first.code == "timeout":
                raise
            self.add(*measures, reason=first.message, hint=first.hint, asked=asked)
