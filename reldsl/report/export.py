"""A report for programs: strict JSON, and tidy rows for CSV and data frames."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

from reldsl.diagnostics import Diagnostic
from reldsl.estimates import Estimate, FitSummary
from reldsl.results import Result
from reldsl.version import REPORT_FORMAT, __version__

Field: TypeAlias = str | float | None

FIGURES = ("value", "stderr", "low", "high", "gain")
_LEADING = ("result", "analysis", "target")
_OF_RESULT = ("unit", "runs", "seed", "confidence", "partial")
_TRAILING = ("measure", "at", "of", *FIGURES, *_OF_RESULT, "interval", "one_sided")

# Where the list separator is a semicolon or a tab, a spreadsheet starts a new cell after one.
_FORMULA_START = re.compile(r"(?:^|(?<=[;\t\r\n]))(?=[\s\"]*[=+\-@＝＋－＠])")
_NEGATIVE_NUMBER = re.compile(r"-\d+(\.\d+)?(e[+-]?\d+)?")


def document(
    results: Sequence[Result], diagnostics: Sequence[Diagnostic], unit: str | None
) -> dict[str, Any]:
    """The report as plain Python values, ready to write as JSON."""
    is_judged = any(result.verdicts for result in results)
    return {
        "format": REPORT_FORMAT,
        "version": __version__,
        "unit": unit,
        "diagnostics": [diagnostic.to_dict() for diagnostic in diagnostics],
        "results": [_result_entry(result) for result in results],
        **({"passed": has_passed(results, diagnostics)} if is_judged else {}),
    }


def has_passed(results: Sequence[Result], diagnostics: Sequence[Diagnostic]) -> bool:
    """Whether every `require` is met. A run that ended early may not have come to all of them."""
    ended_early = any(one.severity == "error" or one.code == "interrupted" for one in diagnostics)
    return not ended_early and all(result.passed for result in results)


def _result_entry(result: Result) -> dict[str, object]:
    explained = [f"{title}: {line}" for title, lines in result.sections.items() for line in lines]
    return {
        "analysis": result.analysis,
        "target": result.target,
        "runs": _whole(result.runs),
        "seed": _whole(result.seed),
        "parameters": {name: _strict(value) for name, value in result.parameters.items()},
        "estimates": [_row_entry(row) for row in result.estimates],
        "confidence": float(result.confidence),
        "partial": bool(result.partial),
        "notes": [*map(str, result.notes), *explained],
        "laws": [{"names": e.names, "role": e.role, "text": e.text} for e in result.echoes],
        "fits": [_fit_entry(fit) for fit in result.fits],
        "one_sided": bool(result.one_sided),
        **({"draws": int(result.draws)} if result.draws else {}),
        **_decision_entries(result),
    }


def _decision_entries(result: Result) -> dict[str, object]:
    entries: dict[str, object] = {}
    if result.verdicts:
        entries["requirements"] = [{"text": v.text, "outcome": v.outcome} for v in result.verdicts]
    if found := result.search:
        trials = len(found.trials)
        entries["search"] = {"goal": found.goal, "proven": found.is_proven, "trials": trials}
    if result.sensitivity_of:
        entries["sensitivity_of"] = _row_entry(result.sensitivity_of)
    return entries


def _fit_entry(fit: FitSummary) -> dict[str, object]:
    return {
        "fitted": fit.fitted,
        "sample": fit.sample,
        "uncertainty": bool(fit.with_uncertainty),
        "estimates": [_row_entry(row) for row in fit.findings.estimates],
    }


def _row_entry(row: Estimate) -> dict[str, Field]:
    entry: dict[str, Field] = {"measure": row.measure, "at": _strict(row.at), "of": _text(row.of)}
    entry |= {name: _strict(getattr(row, name)) for name in FIGURES}
    return entry | {"interval": row.interval}


def _strict(value: Field) -> Field:
    """A plain Python value that strict JSON can hold."""
    plain = _plain(value)
    return str(plain) if isinstance(plain, float) and math.isinf(plain) else plain


def _plain(value: Field) -> Field:
    return _text(value) if value is None or isinstance(value, str) else float(value) + 0.0


def _text(value: str | None) -> str | None:
    return None if value is None else str(value)


def _whole(value: int | None) -> int | None:
    return None if value is None else int(value)


def columns(results: Sequence[Result]) -> list[str]:
    """The column names of the CSV and the data frame.

    A swept name has its own column, with `sweep_` before it if the name is taken.
    """
    taken = {*_LEADING, *_TRAILING}
    swept = [f"sweep_{name}" if name in taken else name for name in _swept_names(results)]
    return [*_LEADING, *swept, *_TRAILING]


def records(results: Sequence[Result], unit: str | None) -> Iterator[list[Field]]:
    """One record for each row of each result, in the order of `columns`."""
    swept = _swept_names(results)
    for number, result in enumerate(results, 1):
        before: list[Field] = [number, result.analysis, result.target]
        before += [_plain(result.parameters.get(name)) for name in swept]
        after: list[Field] = [result.unit or unit, _whole(result.runs), _whole(result.seed)]
        after += [float(result.confidence), bool(result.partial)]
        for row in result.estimates:
            figures = [_plain(getattr(row, name)) for name in FIGURES]
            label: list[Field] = [row.measure, _plain(row.at), row.of]
            yield [*before, *label, *figures, *after, row.interval, bool(result.one_sided)]


def _swept_names(results: Sequence[Result]) -> list[str]:
    return list(dict.fromkeys(name for result in results for name in result.parameters))


def csv_text(results: Sequence[Result], unit: str | None) -> str:
    """The rows of all results as CSV, under a header."""
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    writer.writerow(map(escape_formula, columns(results)))
    writer.writerows(map(escape_formula, record) for record in records(results, unit))
    return output.getvalue()


def escape_formula(value: Field) -> Field:
    """Escape a CSV field: put an apostrophe before text that a spreadsheet would run."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str) and not _NEGATIVE_NUMBER.fullmatch(value):
        return _FORMULA_START.sub("'", value.replace("\r", "\n"))
    return value
