"""Rewrites the notes on measures that an engine left out, in the words of the cards."""

from __future__ import annotations

import re

from reldsl.report.cell_formats import name_of
from reldsl.results import Result
from reldsl.vocabulary import measures

# The reason that follows the list may quote a user's names, which must stay as they are.
_LIST = re.compile(r"^left out:? .*?(?=, which |, since |: |$)")
_WORD = re.compile(r"`?(\w+)`?")
# The labels of these need a row or a table's title to make sense.
_ALL_ROWS_OF = {
    measures.LIFE: "B-lives",
    measures.QUANTILE: "quantiles",
    measures.PRODUCTION_QUANTILE: "quantiles of production",
    measures.CAPACITY_PROBABILITY: "the time at each level of production",
    measures.COUNT_PROBABILITY: "the probability of each count",
    measures.CAUSE: "causes of failure",
    measures.CAUSE_BY: "causes of failure up to a time",
    measures.CUT_SET: "cut sets",
    measures.SIGNATURE: "signature",
    measures.NEVER: "the probability of never failing",
    measures.PFH: "PFH",
}


def with_labels(note: str, result: Result, is_gate: bool) -> str:
    """A note that starts with `left out`, with labels for the names of its measures."""

    def label(word: re.Match[str]) -> str:
        if word[1] not in measures.MEASURES:
            return word[0]
        if word[1] == measures.RELIABILITY and is_gate:  # Its card shows the complement.
            return name_of(measures.UNRELIABILITY, result)
        return _ALL_ROWS_OF.get(word[1]) or name_of(word[1], result)

    return _LIST.sub(lambda names: _WORD.sub(label, names[0]), note)
