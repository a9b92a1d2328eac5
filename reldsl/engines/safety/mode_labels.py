"""Says where the row of a failure mode goes in a report, which names components only."""

from __future__ import annotations

from collections.abc import Mapping

from reldsl.estimates import Label
from reldsl.vocabulary import measures

_ADDED_UP = (measures.CAUSE, measures.CAUSE_BY, measures.REPAIRS)
_ALSO_OF_BLOCKS = (measures.AVOIDABLE_DOWNTIME, measures.AVOIDABLE_LOSS)


def label_in_reports(label: Label, owners: Mapping[str, str]) -> Label | None:
    """The label of the row that this one is added to, or None if it is dropped.

    The block of a component's modes has its own avoidable downtime. Rows that do not add up, such
    as those of `importance`, keep the name of their mode.
    """
    if label.of is None or label.of not in owners:
        return label
    if label.measure in _ALSO_OF_BLOCKS:
        return None
    return label._replace(of=owners[label.of]) if label.measure in _ADDED_UP else label
