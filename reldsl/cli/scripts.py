"""Scripts named on the command line."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from reldsl.api.syntax_only import MOST_BYTES, model_file_in, read_model_file
from reldsl.cli.console import UsageError, usage_error
from reldsl.diagnostics import Diagnostic, ReldslError
from reldsl.importers.script_writer import Converted
from reldsl.importers.tree_files import ModelFile, script_of

if TYPE_CHECKING:
    from reldsl.compiler.pipeline import Compiled

STANDARD_INPUT = "-"


@dataclass(frozen=True)
class Script:
    """A script's text, its name in messages, and the `folder` that its paths start from."""

    text: str
    name: str
    folder: Path = Path()
    warnings: tuple[Diagnostic, ...] = ()  # From converting a fault-tree file.
    originals: tuple[tuple[str, bytes], ...] = ()

    @classmethod
    def named(cls, *files: str, uncertain: bool = False) -> Script:
        """Read a script, or convert the fault-tree files of one model."""
        given = [read_file(file) for file in files]
        if given[1:] and any(one.format is None for one in given):
            hint = "only the Open-PSA files of one model go together; a script can `include` others"
            raise usage_error(f"give one script, not {len(given)} files", hint)
        if uncertain and given[0].format != "Open-PSA":
            raise idle_uncertain()
        script = script_of(given, uncertain)
        return cls(
            script.text, script.name, Path(files[0]).parent, script.warnings, script.originals
        )

    def compiled(self, settings: Mapping[str, str], strict: bool) -> Compiled:
        """Compile with the values of `--set`. If `strict`, warnings are raised as errors."""
        # Formatting needs none of these, and so no NumPy.
        from reldsl.compiler.converted import compile_converted
        from reldsl.compiler.external_values import Host, Written
        from reldsl.data.file_access import Files

        params = {name: Written(text) for name, text in settings.items()}
        host = Host(params, files=Files.anywhere(self.folder))
        script = Converted(self.text, self.name, self.warnings, self.originals)
        compiled = compile_converted(script, host)
        if strict and compiled.warnings:
            raise ReldslError(as_errors(compiled.warnings))
        return compiled


def read_file(file: str) -> ModelFile:
    """Read a script or a fault-tree file, or standard input for `-`."""
    if file == STANDARD_INPUT:
        raw = sys.stdin.buffer.read(MOST_BYTES + 1) if sys.stdin else b""
        return model_file_in(raw, "<stdin>")
    try:
        return replace(read_model_file(Path(file)), name=file)
    except ReldslError as error:
        if error.diagnostics[0].code.startswith("file-"):
            raise UsageError(error.diagnostics) from None
        raise


def idle_uncertain() -> UsageError:
    """The error for `--uncertain` without an Open-PSA file."""
    hint = "leave it out; in a script, write `uncertain name ~ law`"
    return usage_error("`--uncertain` is for the deviates of Open-PSA files", hint)


def as_errors(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    """The diagnostics with warnings turned into errors, for `--strict`."""
    return [replace(one, severity="error") for one in diagnostics]
