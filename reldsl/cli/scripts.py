"""Scripts named on the command line."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from reldsl.api.syntax_only import MOST_BYTES, read_script, script_in
from reldsl.cli.console import UsageError
from reldsl.diagnostics import Diagnostic, ReldslError

if TYPE_CHECKING:
    from reldsl.compiler.pipeline import Compiled

STANDARD_INPUT = "-"


@dataclass(frozen=True)
class Script:
    """A script's text, its name in messages, and the `folder` that its paths start from."""

    text: str
    name: str
    folder: Path = Path()

    @classmethod
    def named(cls, file: str) -> Script:
        """Read the script from a file, or from standard input for `-`."""
        if file == STANDARD_INPUT:
            raw = sys.stdin.buffer.read(MOST_BYTES + 1) if sys.stdin else b""
            return cls(script_in(raw, "<stdin>"), "<stdin>")
        try:
            return cls(read_script(Path(file)), file, Path(file).parent)
        except ReldslError as error:
            if error.diagnostics[0].code.startswith("file-"):
                raise UsageError(error.diagnostics) from None
            raise

    def compiled(self, settings: Mapping[str, str], strict: bool) -> Compiled:
        """Compile with the values of `--set`. If `strict`, warnings are raised as errors."""
        # Formatting needs none of these, and so no NumPy.
        from reldsl.compiler.external_values import Host, Written
        from reldsl.compiler.pipeline import compile_script
        from reldsl.data.file_access import Files

        params = {name: Written(text) for name, text in settings.items()}
        host = Host(params, files=Files.anywhere(self.folder))
        compiled = compile_script(self.text, self.name, host)
        if strict and compiled.warnings:
            raise ReldslError(as_errors(compiled.warnings))
        return compiled


def as_errors(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    """The diagnostics with warnings turned into errors, for `--strict`."""
    return [replace(one, severity="error") for one in diagnostics]
