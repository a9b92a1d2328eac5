"""Says when a figure at one time falls on the date of a test or renewal, and may mislead."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from reldsl.diagnostics import warning
from reldsl.estimates import Findings, Label
from reldsl.model.criteria import Criteria
from reldsl.model.targets import Lifetime
from reldsl.numerics.probabilities import floats
from reldsl.vocabulary import measures

_OF_ONE_INSTANT = (measures.AVAILABILITY, measures.PROBABILITY)


def with_date_warnings(findings: Findings, target: Lifetime, criteria: Criteria) -> Findings:
    """Warn if a requirement or objective rests on such a figure. Else note it for a gate."""
    from reldsl.engines.just_maintained import just_maintained

    def first_date(labels: Iterable[Label]) -> str | None:
        asked = {(label.measure, label.at) for label in labels if label.measure in _OF_ONE_INSTANT}
        times = {
            row.at
            for row in findings.estimates
            if row.at and not asked.isdisjoint([(row.measure, row.at), (row.measure, None)])
        }
        return next(just_maintained(target.components, floats(sorted(times))), None)

    for one in criteria.expressions:
        if date := first_date(one.rows.values()):
            message = f"{date}, so `{one.text}` says nothing of the time before"
            hint = "use a time shortly before, or `mean_availability` for the mean over time"
            found = warning("just-maintained", message, hint, one.span)
            return replace(findings, diagnostics=(*findings.diagnostics, found))
    is_told = any(one.code == "just-maintained" for one in findings.diagnostics)
    if not is_told and (date := first_date([Label(measures.PROBABILITY)])):
        note = f"{date}, so the probability shortly before can be far higher"
        return replace(findings, notes=(note, *findings.notes))
    return findings
