"""Runs a compiled script to a report, and keeps the finished results if it ends early."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from reldsl.analysis.driver import run_analyses
from reldsl.compiler.pipeline import Compiled
from reldsl.diagnostics import ReldslError, warning
from reldsl.report.report import Report
from reldsl.results import Result
from reldsl.sampling.scheduler import Workers

INTERRUPTION = warning("interrupted", "stopped before the analyses were finished")


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during an analysis. `report` holds what had been computed, marked as partial."""

    def __init__(self, report: Report) -> None:
        super().__init__(report)
        self.report = report

    def __str__(self) -> str:
        return INTERRUPTION.message

    def _render_traceback_(self) -> list[str]:
        """IPython shows this line in place of a Python traceback."""
        return [f"Interrupted: {self}"]


@dataclass(frozen=True)
class Outcome:
    """A report and how the run ended. After an error, it has the results before that."""

    report: Report
    interrupted: bool = False

    @property
    def failed(self) -> bool:
        """Whether the report holds an error."""
        return any(one.severity == "error" for one in self.report.diagnostics)

    def finished_report(self) -> Report:
        """The report, or an exception if it is not whole."""
        if self.interrupted:
            raise Interrupted(self.report)
        if self.failed:
            raise ReldslError(self.report.diagnostics)
        return self.report


def run_compiled(
    compiled: Compiled, seed: int | None, workers: Workers, earlier: Sequence[Result] = ()
) -> Outcome:
    """Run all analyses, and record an error or Ctrl-C in the outcome without raising it.

    `earlier` are results of the same model that a `plot` may draw.
    """
    results: list[Result] = []
    stopped_by, interrupted = [], False
    try:
        for result in run_analyses(
            compiled.analyses, unit=compiled.unit, seed=seed, workers=workers, earlier=earlier
        ):
            results.append(result)
    except ReldslError as error:
        stopped_by = error.diagnostics
    except KeyboardInterrupt:
        stopped_by, interrupted = [INTERRUPTION], True
    found = [
        *compiled.warnings,
        *(one for result in results for one in result.diagnostics),
        *stopped_by,
    ]
    report = Report(results, list(dict.fromkeys(found)), compiled.unit, compiled.provenance())
    return Outcome(report, interrupted)
