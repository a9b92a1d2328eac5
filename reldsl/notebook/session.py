"""The state that carries over from one notebook cell to the next."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from reldsl.api.execution import Outcome, run_compiled
from reldsl.compiler.converted import compile_converted
from reldsl.compiler.external_values import Host, Written
from reldsl.diagnostics import Diagnostic
from reldsl.importers.script_writer import Converted
from reldsl.notebook.inputs import Fingerprints, TrackedFiles, TrackedVariables
from reldsl.results import Result
from reldsl.sampling.scheduler import Workers
from reldsl.syntax import nodes

_KEPT_RESULTS = 2_000


@dataclass(frozen=True)
class Cell:
    """A script to run. Its paths start from `folder`, and `settings` are those of `--set`."""

    text: str
    name: str
    folder: Path
    variables: Mapping[str, object]
    settings: Mapping[str, str]
    seed: int | None
    warnings: tuple[Diagnostic, ...] = ()  # From converting a fault-tree file.
    originals: tuple[tuple[str, bytes], ...] = ()


@dataclass(frozen=True)
class _Analysed:
    """Results for later plots, and all that they rest on besides the declarations."""

    results: tuple[Result, ...] = ()
    settings: Mapping[str, str] = field(default_factory=dict)
    variables: Fingerprints = field(default_factory=dict)
    files: Fingerprints = field(default_factory=dict)


@dataclass(frozen=True)
class Session:
    """The declarations and results of earlier cells.

    It is immutable, so a cell that fails leaves the old session in place.
    """

    declarations: tuple[nodes.Declaration, ...] = ()
    analysed: _Analysed = field(default_factory=_Analysed)

    def run(self, cell: Cell) -> tuple[Outcome, Session]:
        """Run the cell, and return its outcome and the session after it."""
        variables, files = (
            TrackedVariables(cell.variables),
            TrackedFiles(cell.folder, confined=False),
        )
        params = {name: Written(text) for name, text in cell.settings.items()}
        host = Host(params, variables, files)
        script = Converted(cell.text, cell.name, cell.warnings, cell.originals)
        compiled = compile_converted(script, host, self.declarations)
        declarations = files.anchored(compiled.declarations)

        earlier = self.analysed
        is_current = (
            set(declarations) == set(self.declarations)
            and cell.settings == earlier.settings
            and variables.match(earlier.variables)
            and files.match(earlier.files)
        )
        earlier = earlier if is_current else _Analysed()
        outcome = run_compiled(compiled, cell.seed, Workers(), earlier.results)

        figures = (one for one in outcome.report if one.analysis in ("simulate", "exact"))
        analysed = _Analysed(
            (*earlier.results, *figures)[-_KEPT_RESULTS:],
            cell.settings,
            earlier.variables | variables.fingerprints,
            earlier.files | files.fingerprints,
        )
        return outcome, Session(declarations, analysed)
