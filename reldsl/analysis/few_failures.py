"""Keeps the figures of a maintained simulation honest when its runs saw few system failures."""

from __future__ import annotations

import math
from dataclasses import replace

from reldsl.estimates import Estimate, Findings, rows_of
from reldsl.sampling.confidence import FEW_EVENTS, critical_value
from reldsl.vocabulary import measures


def with_few_failures(findings: Findings, runs: int, confidence: float) -> Findings:
    """Correct the intervals of the MTBF and the mean downtime, and say what else is unsure.

    `confidence` is two-sided.
    """
    failures = next(iter(rows_of(findings.estimates, measures.FAILURES)), None)
    if failures is None or not failures.stderr or failures.value * runs >= FEW_EVENTS:
        return findings
    seen = round(failures.value * runs)
    rows = tuple(_corrected(row, failures, seen, confidence) for row in findings.estimates)
    notes = []
    if seen and len(rows_of(rows, measures.CAUSE)) > 1:
        count = "1 system failure" if seen == 1 else f"{seen} system failures"
        notes.append(f"all runs together saw {count}, so chance decides the order of the causes")
    kinds = rows_of(rows, measures.COST_BY_KIND)
    if any(row.of == "downtime" and row.high and not row.value for row in kinds):
        notes.append(
            "no run had downtime, so the total cost and its interval hold none of its cost"
        )
    return replace(findings, estimates=rows, notes=(*notes, *findings.notes))


def _corrected(row: Estimate, failures: Estimate, seen: int, confidence: float) -> Estimate:
    """Both figures divide by the number of failures, so their intervals are far from even."""
    if row.low is None or row.high is None:
        return row
    if row.measure == measures.MTBF and failures.high:
        uptime = row.value * failures.value
        high = uptime / failures.low if failures.low else math.inf
        return replace(row, low=uptime / failures.high, high=high)
    if row.measure == measures.MDT and row.stderr and seen > 1:
        half = critical_value(confidence, seen - 1) * row.stderr * math.sqrt(seen / (seen - 1))
        low = max(min(row.value - half, row.low), 0.0)
        return replace(row, low=low, high=max(row.value + half, row.high))
    return row
