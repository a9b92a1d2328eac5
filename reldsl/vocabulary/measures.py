"""Declares the measures: the names of the rows of a result, and how each is treated.

Each constant is the plain text that users see in `Estimate.measure` and in JSON. Code names a
measure by its constant, so that mypy finds a misspelt one.
"""

from __future__ import annotations

from typing import Literal, NamedTuple, TypeAlias

Table: TypeAlias = Literal["summary", "over_time", "importance", "structure", "own"]
"""Where a report shows a measure. `structure` and `own` need code in `report/tables.py`."""


class Measure(NamedTuple):
    """The declaration of one measure.

    `kind` decides how a value is rounded and written. A `tally` counts or adds up events, so that
    a zero means that none was seen. A measure that `is_time` is shown with the unit of time.
    `statistic` says what it is of the runs, which decides the interval of a difference between
    targets; a `proportion` is a share of the runs. A comparison shows the lowest `rank` first:
    by default 0, or 1 for a row at a time.
    """

    label: str
    kind: Literal["probability", "tally", "number"] = "number"
    is_time: bool = False
    table: Table = "summary"
    statistic: Literal["mean", "proportion", "quantile", "spread"] = "mean"
    rank: int | None = None


MEASURES: dict[str, Measure] = {}


def _declare(name: str, measure: Measure) -> str:
    if name in MEASURES:
        raise ValueError(f"the measure {name} is declared twice")
    MEASURES[name] = measure
    return name


def measure_of(name: str) -> Measure:
    """Return a measure's declaration. An unknown name, as in a stored report, is a plain number."""
    return MEASURES.get(name) or Measure(name.replace("_", " "))


def measures_in(*tables: Table) -> tuple[str, ...]:
    """Return the names of the measures that these tables show, in the order of declaration."""
    return tuple(name for name, measure in MEASURES.items() if measure.table in tables)


# Lifetimes
MTTF = _declare("mttf", Measure("MTTF", is_time=True))
SD = _declare("sd", Measure("standard deviation", statistic="spread", rank=3))
LIFE = _declare("life", Measure("life", is_time=True, statistic="quantile", rank=2))
NEVER = _declare("never", Measure("never fails", "probability", statistic="proportion"))
CAUSE = _declare(
    "cause", Measure("share of failures", "probability", table="own", statistic="proportion")
)
CAUSE_BY = _declare(
    "cause_by",
    Measure("share of failures so far", "probability", table="own", statistic="proportion"),
)

PHASE_FAILURE = _declare(
    "phase_failure",
    Measure("mission fails in", "probability", table="own", statistic="proportion", rank=2),
)

# Values at a time, in the order of their columns
AVAILABILITY = _declare("availability", Measure("availability", "probability", table="over_time"))
RELIABILITY = _declare(
    "reliability", Measure("reliability", "probability", table="over_time", statistic="proportion")
)
UNRELIABILITY = _declare(
    "unreliability",
    Measure("unreliability", "probability", table="over_time", statistic="proportion"),
)
COUNT = _declare("count", Measure("mean count", "tally", table="over_time"))
PREDICTED_COUNT = _declare("predicted_count", Measure("predicted count", table="over_time"))
COUNT_VARIANCE = _declare(
    "count_variance", Measure("variance", table="over_time", statistic="spread", rank=3)
)
TOTAL = _declare("total", Measure("mean total", table="over_time"))

# Importance, in the order of its columns
BIRNBAUM = _declare("birnbaum", Measure("Birnbaum", "probability", table="importance"))
CRITICALITY = _declare("criticality", Measure("criticality", "probability", table="importance"))
FUSSELL_VESELY = _declare(
    "fussell_vesely", Measure("Fussell-Vesely", "probability", table="importance")
)
RAW = _declare("raw", Measure("RAW", table="importance"))
RRW = _declare("rrw", Measure("RRW", table="importance"))
STRUCTURAL = _declare("structural", Measure("structural", "probability", table="importance"))

# Structures
CUT_SET_COUNT = _declare("cut_set_count", Measure("minimal cut sets"))
CUT_SET = _declare("cut_set", Measure("probability", "probability", table="structure"))
CUT_SET_ORDER = _declare("cut_set_order", Measure("order", table="structure"))
CUT_SET_SHARE = _declare("cut_set_share", Measure("share", "probability", table="structure"))
CUT_SETS_OF_ORDER = _declare("cut_sets_of_order", Measure("cut sets", table="structure"))
SIGNATURE = _declare("signature", Measure("probability", "probability", table="structure"))

# The same, of the mean unavailability up to the horizon
MEAN_BIRNBAUM = _declare("mean_birnbaum", Measure("mean Birnbaum", "probability", table="own"))
MEAN_CRITICALITY = _declare(
    "mean_criticality", Measure("mean criticality", "probability", table="own")
)
MEAN_FUSSELL_VESELY = _declare(
    "mean_fussell_vesely", Measure("mean Fussell-Vesely", "probability", table="own")
)
MEAN_RAW = _declare("mean_raw", Measure("mean RAW", table="own"))
MEAN_RRW = _declare("mean_rrw", Measure("mean RRW", table="own"))
MEAN_CUT_SET = _declare("mean_cut_set", Measure("mean probability", "probability", table="own"))
MEAN_CUT_SET_SHARE = _declare(
    "mean_cut_set_share", Measure("share of the mean", "probability", table="own")
)
AT_ONE_TIME = {
    MEAN_BIRNBAUM: BIRNBAUM,
    MEAN_CRITICALITY: CRITICALITY,
    MEAN_FUSSELL_VESELY: FUSSELL_VESELY,
    MEAN_RAW: RAW,
    MEAN_RRW: RRW,
    MEAN_CUT_SET: CUT_SET,
    MEAN_CUT_SET_SHARE: CUT_SET_SHARE,
}
"""For each of these means, the measure that says the same of one instant."""

# Maintained systems
MEAN_AVAILABILITY = _declare("mean_availability", Measure("mean availability", "probability"))
STEADY_AVAILABILITY = _declare("steady_availability", Measure("steady availability", "probability"))
MEAN_PROBABILITY = _declare("mean_probability", Measure("mean probability", "probability"))
STEADY_PROBABILITY = _declare("steady_probability", Measure("steady probability", "probability"))
DOWNTIME = _declare("downtime", Measure("downtime", "tally", is_time=True))
PLANNED_DOWNTIME = _declare(
    "planned_downtime", Measure("planned downtime", "tally", is_time=True, rank=3)
)
FAILURES = _declare("failures", Measure("failures", "tally"))
MTBF = _declare("mtbf", Measure("MTBF", is_time=True))
MDT = _declare("mdt", Measure("mean downtime of a failure", is_time=True))
REPAIRS = _declare("repairs", Measure("repairs", "tally", table="own"))
CREW_WAIT = _declare("crew_wait", Measure("wait for a crew", "tally", is_time=True, table="own"))
SPARES_WAIT = _declare(
    "spares_wait", Measure("wait for a part", "tally", is_time=True, table="own")
)
FILL_RATE = _declare("fill_rate", Measure("fill rate", "probability", table="own"))
COST = _declare("cost", Measure("cost", rank=-1))
COST_RATE = _declare("cost_rate", Measure("cost rate", rank=3))
STEADY_COST_RATE = _declare("steady_cost_rate", Measure("steady cost rate", rank=-1))
COST_BY_KIND = _declare("cost_by_kind", Measure("cost", table="own"))

# Safety functions
PFD_AVG = _declare("pfd_avg", Measure("PFDavg", "probability", rank=-2))
RRF = _declare("rrf", Measure("risk reduction factor", rank=-2))
SIL = _declare("sil", Measure("SIL band", rank=-2))
PFD_MAX = _declare("pfd_max", Measure("highest PFD", "probability", statistic="proportion"))
PFH = _declare("pfh", Measure("PFH, per hour", "tally"))
PFD_SHARE = _declare("pfd_share", Measure("share of the PFD", "probability", table="own"))

# Production and losses
PRODUCTION_AVAILABILITY = _declare(
    "production_availability", Measure("production availability", "probability", rank=-1)
)
PRODUCTION_QUANTILE = _declare(
    "production_quantile", Measure("production", "probability", statistic="quantile", rank=2)
)
CAPACITY_PROBABILITY = _declare(
    "capacity_probability", Measure("fraction of the time", "probability", table="own", rank=4)
)
AVOIDABLE_LOSS = _declare(
    "avoidable_loss", Measure("avoidable loss", "tally", is_time=True, table="own")
)
AVOIDABLE_DOWNTIME = _declare(
    "avoidable_downtime", Measure("avoidable downtime", "tally", is_time=True, table="own")
)

# Processes, random numbers and conditions
COUNT_PROBABILITY = _declare(
    "count_probability", Measure("probability", "probability", table="own")
)
STATE_PROBABILITY = _declare(
    "state_probability", Measure("probability", "probability", table="own", statistic="proportion")
)
STEADY_STATE_PROBABILITY = _declare(
    "steady_state_probability", Measure("long-run probability", "probability", table="own")
)
MEAN = _declare("mean", Measure("mean"))
QUANTILE = _declare("quantile", Measure("quantile", statistic="quantile", rank=2))
PROBABILITY = _declare("probability", Measure("probability", "probability", statistic="proportion"))

# Decisions
REQUIREMENT = _declare("requirement", Measure("requirement", table="own"))
OPTIMUM = _declare("optimum", Measure("optimum", table="own"))
OBJECTIVE = _declare("objective", Measure("objective", table="own"))
SENSITIVITY = _declare("sensitivity", Measure("sensitivity", table="own"))
OF_DECISIONS = (REQUIREMENT, OPTIMUM, OBJECTIVE, SENSITIVITY)

# Fits
PARAMETER = _declare("parameter", Measure("parameter", table="own"))
LOGLIK = _declare("loglik", Measure("log-likelihood"))
AICC = _declare("aicc", Measure("AICc"))
CANDIDATE_AICC = _declare("candidate_aicc", Measure("AICc", table="own"))
KS_DISTANCE = _declare("ks_distance", Measure("Kolmogorov distance"))
FIT_P_VALUE = _declare("fit_p_value", Measure("test of fit, p-value"))
TREND_STATISTIC = _declare("trend_statistic", Measure("Laplace trend statistic"))
TREND_P_VALUE = _declare("trend_p_value", Measure("test of no trend, p-value"))
