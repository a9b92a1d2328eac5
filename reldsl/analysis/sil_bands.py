"""Derives the risk reduction factor and the SIL band from the PFD, once it has its interval."""

from __future__ import annotations

import math
from dataclasses import replace

from reldsl.diagnostics import Diagnostic, warning
from reldsl.estimates import Estimate, Findings, rows_of
from reldsl.sampling.confidence import critical_value, unseen_bound
from reldsl.vocabulary import measures
from reldsl.vocabulary.sil_limits import band_of

_BASIS = (
    "the SIL band rests on the probability of failure on demand alone (low demand mode); "
    "architectural constraints and systematic capability are not assessed"
)


def with_bands(findings: Findings) -> Findings:
    """Put `pfd_avg`, `rrf` and `sil` first, if there is a PFD. Earlier such rows are replaced."""
    pfd = next(iter(rows_of(findings.estimates, measures.PFD_AVG)), None)
    if pfd is None:
        return findings
    band = band_of(pfd.value if pfd.high is None else max(pfd.value, pfd.high))
    derived = (measures.PFD_AVG, measures.RRF, measures.SIL)
    others = (row for row in findings.estimates if row.measure not in derived)
    rows = (pfd, _risk_reduction(pfd), Estimate(measures.SIL, None, None, float(band)), *others)
    warnings = [one for one in findings.diagnostics if one.code != "band-not-shown"]
    if band < band_of(pfd.value):
        warnings.append(_band_not_shown(pfd, band))
    notes = tuple(dict.fromkeys((_BASIS, *findings.notes)))
    return replace(findings, estimates=rows, notes=notes, diagnostics=tuple(warnings))


def _reciprocal(probability: float) -> float:
    return 1 / probability if probability else math.inf


def _risk_reduction(pfd: Estimate) -> Estimate:
    value = _reciprocal(pfd.value)
    row = replace(pfd, measure=measures.RRF, value=value, stderr=None, gain=None)
    if pfd.low is None or pfd.high is None:
        return row
    stderr = pfd.stderr * value * value if pfd.stderr is not None and pfd.value else None
    return replace(row, stderr=stderr, low=_reciprocal(pfd.high), high=_reciprocal(pfd.low))


def _band_not_shown(pfd: Estimate, band: int) -> Diagnostic:
    message = (
        f"the interval of the PFD reaches up to {pfd.high:.2g}, "
        f"so it supports {f'only SIL {band}' if band else 'no SIL'}"
    )
    hint = "use `exact`, or more runs"
    if pfd.stderr is None or pfd.interval == "uncertainty":
        hint = "a higher band needs better data, or a design with more margin"
    return warning("band-not-shown", message, hint)


def from_runs(rows: tuple[Estimate, ...], runs: int, confidence: float) -> tuple[Estimate, ...]:
    """The simulated rows, with one `pfd_max`, and with a `pfd_avg` that allows for unseen outages.

    Short outages give a narrow interval, though a rare long one may be missing from all the runs.
    So the interval never ends below the probability of what no run showed.
    """
    peaks = [row for row in rows if row.measure == measures.PFD_MAX]
    kept = []
    for row in rows:
        if row.measure == measures.PFD_AVG and row.high is not None:
            kept.append(replace(row, high=max(row.high, float(unseen_bound(runs, confidence)))))
            kept += [_highest(peaks, confidence)] if peaks else []
        elif row.measure != measures.PFD_MAX:
            kept.append(row)
    return tuple(kept)


def _highest(peaks: list[Estimate], confidence: float) -> Estimate:
    """The largest of several estimates tends to be too high, so Bonferroni's rule lowers `low`."""
    top = max(peaks, key=lambda row: row.value)
    if not top.low or len(peaks) == 1:
        return replace(top, at=None)
    wider = critical_value(1 - (1 - confidence) / len(peaks)) / critical_value(confidence)
    return replace(top, at=None, low=top.value * (top.low / top.value) ** wider)
