"""Which shares of failure a reader sees first, and the words for the period that they cover."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from reldsl.estimates import Estimate
from reldsl.report.cell_formats import written_time
from reldsl.results import Result
from reldsl.vocabulary import measures

WHOLE_LIFE = "over the whole life"


def is_mission(result: Result) -> bool:
    """Whether the result is of a mission, whose causes cover all its phases."""
    return bool(result.rows(measures.PHASE_FAILURE))


def is_timed(result: Result) -> bool:
    """Whether a time was asked of a lifetime, so that its causes by then come first."""
    return result.kind == "lifetime" and result.horizon is not None and not is_mission(result)


def causes_by_horizon(result: Result) -> list[Estimate]:
    """The `cause_by` rows at the last time asked for."""
    return [row for row in result.rows(measures.CAUSE_BY) if row.at == result.horizon]


def leading_causes(result: Result) -> list[Estimate]:
    """The shares up to the last time asked for, or else those of `cause`."""
    return causes_by_horizon(result) if is_timed(result) else result.rows(measures.CAUSE)


class Shares(NamedTuple):
    """Each part's share of what a study is about. `of` names that, such as `the PFD`.

    Shares of failures add up to 1, and have no `of`. Any other is what would be saved if that part
    never failed, so parts in parallel overlap, and a block has a row of its own.
    """

    rows: Sequence[Estimate]
    of: str = ""


def loss_shares(result: Result) -> Shares | None:
    """The shares of a plant's lost production, or else of a maintained target's downtime."""
    horizon = result.as_written.horizon or result.horizon or 0.0
    measure, of = measures.AVOIDABLE_DOWNTIME, "the downtime"
    if measures.PFD_AVG in result:
        whole, of = result[measures.PFD_AVG].value * horizon, "the PFD"
    elif measures.PRODUCTION_AVAILABILITY in result:
        whole = (1 - result[measures.PRODUCTION_AVAILABILITY].value) * horizon
        measure, of = measures.AVOIDABLE_LOSS, "the lost production"
    elif measures.MEAN_PROBABILITY in result:
        whole, of = result[measures.MEAN_PROBABILITY].value * horizon, "the mean probability"
    else:
        whole = sum(row.value for row in result.rows(measures.DOWNTIME))
    rows = result.rows(measure)
    if whole <= 0 or not any(row.value for row in rows) or is_mission(result):
        return None
    return Shares(
        [Estimate(measure, None, row.of, min(row.value / whole, 1.0)) for row in rows], of
    )


def main_shares(result: Result) -> Shares:
    """What a summary ranks the parts by. Frequent short stops may add little to a loss."""
    if rows := result.rows(measures.PFD_SHARE):
        # Of nested blocks with one share, the outermost comes last, and is the one to name.
        blocks = [row for row in reversed(rows) if row.of in result.blocks]
        return Shares([*blocks, *(row for row in rows if row not in blocks)], "the PFD")
    if shares := loss_shares(result):
        return shares._replace(rows=[row for row in shares.rows if row.of not in result.blocks])
    return Shares(leading_causes(result))


def with_known_causes(results: Sequence[Result]) -> list[Result]:
    """The results, all with their whole life's causes in the lead if none has `cause_by`."""
    if any(map(causes_by_horizon, results)):
        return list(results)
    return [replace(one, horizon=None) if is_timed(one) else one for one in results]


def period_of(results: Sequence[Result]) -> str:
    """What their `leading_causes` cover, such as `up to 2 years`."""
    if results and all(map(is_mission, results)):
        return "in the mission"
    horizons = {result.horizon for result in results if result.kind != "plot"}
    if any(map(is_timed, results)):
        horizon = horizons.pop()
        if horizons or horizon is None:
            return "up to each one's horizon"
        return f"up to {written_time(horizon, results[0])}"
    return WHOLE_LIFE if {result.kind for result in results} - {"plot"} == {"lifetime"} else ""
