"""The `%%reldsl` and `%reldsl` magics, and their progress bar."""

from __future__ import annotations

from argparse import Namespace
from collections import ChainMap
from dataclasses import replace
from html import escape
from pathlib import Path
from typing import Any

from IPython.core import completer
from IPython.core.magic import needs_local_scope, no_var_expand
from IPython.display import DisplayHandle, display

from reldsl.api.progress import Bar, showing_progress, terminal_bar
from reldsl.api.syntax_only import read_model_file
from reldsl.importers.script_writer import Converted
from reldsl.importers.tree_files import script_of
from reldsl.manual.render import Page, help_page
from reldsl.notebook.inspection import register_inspection
from reldsl.notebook.magic_arguments import read_flags, read_line_magic
from reldsl.notebook.session import Cell, Session
from reldsl.report.report import Report


def load_ipython_extension(shell: Any) -> None:
    """Register the magics, for `%load_ext reldsl`. Loading again starts a new session."""
    notebook = _Notebook(shell)
    shell.register_magic_function(notebook.magic, "line_cell", "reldsl")
    register_inspection(shell)
    # Colab's IPython 7.34 has no such matchers, and all else works without them.
    if hasattr(completer, "context_matcher"):
        from reldsl.notebook.matcher import register_matcher

        register_matcher(shell, lambda: notebook.session.declarations)


class _Notebook:
    def __init__(self, shell: Any) -> None:
        self._shell = shell
        self.session = Session()

    @no_var_expand
    @needs_local_scope
    def magic(
        self, line: str, cell: str | None = None, local_ns: dict[str, object] | None = None
    ) -> Report | Page | None:
        """Run reldsl. Declarations carry over to later cells, and `$name` is a Python variable.

        %%reldsl [FLAGS]           the cell is a script
        %reldsl [FLAGS] TEXT       one line of script
        %reldsl [FLAGS] FILE.rel   a script file; in quotes, any path
        %reldsl help [NAME]        explain a statement, option or built-in

        -o NAME            also bind the report to this variable
        --fresh            first forget the declarations of earlier cells
        --seed N           for analyses without a seed
        --set name=value   give $name a value, or override a `let`, in this cell
        """
        name, folder = f"<cell {self._cell_number()}>", Path.cwd()
        if cell is not None:
            # The first line stands for `%%reldsl`, so that line numbers are the editor's.
            flags, source = read_flags(line), Converted(f"\n{cell}", name, ())
        elif (words := line.split(maxsplit=1))[:1] in ([], ["help"], ["--help"], ["-h"]):
            return help_page(words[1] if words[1:] else None, "%reldsl help")
        else:
            flags, script = read_line_magic(line)
            if isinstance(script, Path):
                source, folder = script_of([read_model_file(script)]), script.absolute().parent
            else:
                source = Converted(script, name, ())
        variables = ChainMap(local_ns or {}, self._shell.user_ns)
        given = Cell(source.text, source.name, folder, variables, flags.settings, flags.seed)
        return self._run(
            replace(given, warnings=source.warnings, originals=source.originals), flags
        )

    def _cell_number(self) -> int:
        # Versions of IPython differ in when they advance `execution_count`.
        return len(self._shell.history_manager.input_hist_raw) - 1

    def _run(self, cell: Cell, flags: Namespace) -> Report | None:
        with showing_progress(CellBar() if hasattr(self._shell, "kernel") else terminal_bar()):
            outcome, session = (Session() if flags.fresh else self.session).run(cell)
        report = outcome.report
        if not outcome.failed:
            self.session = session
            if flags.output:
                self._shell.user_ns[flags.output] = report
        if report and (outcome.failed or outcome.interrupted):
            # An error brings the diagnostics with it.
            shown = Report(report, () if outcome.failed else report.diagnostics, report.unit)
            display(shown)  # type: ignore[no-untyped-call]
        outcome.finished_report()
        return report if report or report.diagnostics else None


class CellBar(Bar):
    """A plain <progress> element, which needs no widgets."""

    def __init__(self) -> None:
        self._handle: Any = None

    def draw(self, label: str, fraction: float | None, detail: str) -> None:
        value = "" if fraction is None else f' value="{fraction:.3f}"'
        html = f"<div><progress{value}></progress> {escape(label)} <small>{detail}</small></div>"
        bundle = {"text/html": html, "text/plain": f"{label} {detail}"}
        if self._handle is None:
            self._handle = DisplayHandle()  # type: ignore[no-untyped-call]
            self._handle.display(bundle, raw=True)
        else:
            self._handle.update(bundle, raw=True)

    def erase(self) -> None:
        self._handle.update({"text/plain": ""}, raw=True)
