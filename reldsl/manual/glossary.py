"""The words of reliability engineering, and how each is written in a script."""

from __future__ import annotations

import re
from typing import NamedTuple


class Term(NamedTuple):
    """One entry of the glossary. `words` has commas between its synonyms; `page` is in docs/."""

    words: str
    text: str
    page: str


TERMS = (
    Term(
        "Accelerated life test, ALT, acceleration factor, activation energy",
        "A test at high stress. Give `fit` the stresses, as in `celsius = d.celsius`. `under` then "
        "gives the law in use.",
        "how-to/accelerated-test.md",
    ),
    Term(
        "Age replacement, block replacement, preventive maintenance, PM, overhaul",
        "Renewal before a failure. `replace_at_age` goes by the component's age, and "
        "`replace_every` by the calendar.",
        "maintenance.md#preventive-renewal",
    ),
    Term(
        "Availability, unavailability, uptime",
        "The probability of being up. `availability` is at one instant, `mean_availability` is "
        "the mean up to the horizon, and `steady_availability` is the long-run value.",
        "results.md#a-maintained-model-with-a-horizon",
    ),
    Term(
        "B10 life, L10 life, B-life, percentile",
        "The time by which 10% have failed. It is the measure `life`. The option `life 1%` adds "
        "the B1 life.",
        "results.md#a-lifetime",
    ),
    Term(
        "Bathtub curve, infant mortality, wear-out, burn-in",
        "A failure rate that first falls and later rises. Join one law for each part of it with "
        "`competing`. `residual` gives the life after a burn-in.",
        "laws.md",
    ),
    Term(
        "Censored data, suspension, survivor",
        "A unit that had not failed when its observation ended. Keep it in the data, and mark it "
        "with `failed =` or `censored =` in `fit`.",
        "data.md#failed-or-censored",
    ),
    Term(
        "Common cause failure, CCF, beta factor",
        "One cause that fails redundant components together: `depend valve ~ common_cause(10%)`.",
        "safety.md#common-causes",
    ),
    Term(
        "Confidence bounds, confidence interval, Fisher matrix, likelihood ratio",
        "How far the data leave a figure open. `exact` gives them for all that rests on a `fit`. "
        "The intervals of `simulate` hold only the error of the simulation.",
        "intervals.md",
    ),
    Term(
        "Corrective maintenance, imperfect repair, Kijima, virtual age",
        "Repair after a failure: `with repair = law`. `restoration` says how much of the wear it "
        "takes back.",
        "maintenance.md#repair",
    ),
    Term(
        "Cut set, minimal cut set, MCS, single point of failure",
        "A least set of failures that fails the system. `exact cuts` lists the most likely. One "
        "of order 1 is a single point of failure.",
        "fault-trees.md#results",
    ),
    Term(
        "Demonstration test, success run, sample size",
        "A test that shows a reliability at a confidence. `test_units` gives the number of units, "
        "and `test_ratio` the test time.",
        "field-data.md#demonstration-tests",
    ),
    Term(
        "Diagnostic coverage, DC, DD, DU, dangerous undetected",
        "The share of the dangerous failures that are detected at once: "
        "`with diagnostic_coverage = 90%`. The others stay hidden.",
        "safety.md#failure-modes",
    ),
    Term(
        "Distribution, law, CDF, PDF",
        "This manual calls a probability distribution a law. `weibull(9000, 1.8)` is one. `cdf`, "
        "`density` and `hazard` make one from a formula.",
        "laws.md",
    ),
    Term(
        "Dynamic fault tree, DFT, PAND, FDEP, spare gate",
        "A fault tree in which the order of failures matters. Write `priority_and` for PAND, "
        "`triggered` for FDEP, and `standby` for a spare gate.",
        "dynamic-gates.md",
    ),
    Term(
        "Error factor, epistemic uncertainty, parameter uncertainty",
        "Doubt about an input: `uncertain rate ~ lognormal(median = 1e-5, error_factor = 3)`. The "
        "error factor is the 95th percentile over the median.",
        "uncertainty.md",
    ),
    Term(
        "Failure rate, hazard rate, lambda, FIT, FPMH",
        "Failures per unit of time among the survivors. A constant one is `exponential(rate)`. "
        "`200 FIT` is 200 failures in 1e9 hours. Write 5 FPMH as `5e-6/h`.",
        "language.md#units",
    ),
    Term(
        "Fault tree, FTA, basic event, top event, house event",
        "A model that says what goes wrong. Write it with `event`, `gate` and `top`. Open-PSA and "
        "Galileo files run as they are.",
        "how-to/fault-tree.md",
    ),
    Term(
        "Importance, Birnbaum, Fussell-Vesely, criticality, RAW, RRW",
        "Measures of how much each component matters. The option `importance` adds them.",
        "results.md#with-importance-cuts-and-signature",
    ),
    Term(
        "k-out-of-n, voting, MooN, 1oo2, 2oo3, redundancy",
        "2oo3 is `2 of (A, B, C)`, which counts what works. In a fault tree, `at_least` counts "
        "what has failed.",
        "language.md#structures",
    ),
    Term(
        "Life data analysis, Weibull analysis, MLE, Weibayes, eta, characteristic life",
        "Fitting a law to times of failure, with `fit`. The Weibull's eta is its `scale`, and its "
        "beta is its `shape`. Weibayes is a fit with a given `shape`.",
        "life-models.md",
    ),
    Term(
        "Life-cycle cost, LCC, cost",
        "Give the prices after `with`, such as `repair_cost` and `downtime_cost`, and read `cost` "
        "or `cost_rate`. Costs are not discounted.",
        "maintenance.md#costs-and-pauses",
    ),
    Term(
        "Markov model, state diagram",
        "States, with constant rates between them. `exact` builds the chain of a model itself. "
        "`markov(...)` takes one that you write out.",
        "markov.md",
    ),
    Term(
        "MDT, mean down time",
        "The measure `mdt`: the mean length of the system's unplanned stops, with all waiting.",
        "results.md#a-maintained-model-with-a-horizon",
    ),
    Term(
        "Mean cumulative function, MCF, recurrent events",
        "The mean number of failures of a repaired system by each age. `mcf` estimates it.",
        "field-data.md#the-mean-cumulative-function",
    ),
    Term(
        "Monte Carlo, variance reduction",
        "`simulate N` makes N random runs. `antithetic`, `sobol` and `latin` can narrow the "
        "intervals for the same N.",
        "methods/simulation.md",
    ),
    Term(
        "MTBF, mean time between failures",
        "The mean up time between failures, without the repair time. As an input, write "
        "`exponential(mtbf = 50_000 h)`. As a result, it is the measure `mtbf` of a maintained "
        "model, or of a fitted `hpp` or `power_law`.",
        "results.md#a-maintained-model-with-a-horizon",
    ),
    Term(
        "MTTF, mean time to failure, mean life",
        "The measure `mttf`: the mean time to the first failure. For a maintained model, leave "
        "out `at` and `until` to get it.",
        "results.md#a-lifetime",
    ),
    Term(
        "MTTR, mean time to repair",
        "`with mttr = 8` is an exponential repair time with the mean 8. `with repair = 8` is a "
        "repair that always takes 8.",
        "maintenance.md#repair",
    ),
    Term(
        "Partial stroke test, PST",
        "A frequent test that finds only some hidden failures: "
        "`with partial_test_every = 3 months, partial_test_coverage = 60%`.",
        "safety.md#partial-tests",
    ),
    Term(
        "PFD, PFDavg, probability of failure on demand, RRF, risk reduction factor",
        "The probability that a safety function is down when it is needed. The option `sil` gives "
        "its mean `pfd_avg`, and `rrf`, which is 1 over that.",
        "safety.md#the-rows-of-sil",
    ),
    Term(
        "PFH, high demand mode",
        "The dangerous failures of a safety function per hour. The option `sil` gives it as `pfh`.",
        "safety.md#the-rows-of-sil",
    ),
    Term(
        "Phased mission, mission profile",
        "A mission whose needs change on the way. Declare each `phase`, and join them with "
        "`mission`.",
        "how-to/mission.md",
    ),
    Term(
        "Production availability, throughput, P90, bad actor",
        "What a plant delivers, over what is demanded. Give its parts a `capacity`. `plot losses` "
        "ranks the items by the production that they lose.",
        "production.md",
    ),
    Term(
        "Proof test, test interval, PTC, inspection, hidden failure",
        "A test that finds failures which do not show: `with inspect_every = 1 year`. "
        "`test_coverage` is the share that it finds.",
        "maintenance.md#hidden-failures",
    ),
    Term(
        "RAM study, reliability availability and maintainability",
        "A study of how much of the time a repaired plant runs, and of what stops it.",
        "how-to/ram-study.md",
    ),
    Term(
        "Reliability, unreliability, survival function",
        "The probability of no failure up to a time, and 1 minus that. Give the times after `at`.",
        "results.md#a-lifetime",
    ),
    Term(
        "Reliability block diagram, RBD",
        "A model that says what must work: `system = valve & (pump_a | pump_b)`. `plot diagram` "
        "draws it.",
        "language.md#structures",
    ),
    Term(
        "Reliability growth, Crow-AMSAA, Duane, ROCOF",
        "A change in how often a repaired system fails. Fit a `power_law`: a shape below 1 shows "
        "growth.",
        "field-data.md#mtbf-and-reliability-growth",
    ),
    Term(
        "Remaining useful life, RUL, conditional reliability",
        "The life that is left to a component in service: `with age = 5000`, or "
        "`residual(law, 5000)`.",
        "laws.md#laws-from-other-laws",
    ),
    Term(
        "Sensitivity analysis, tornado, what-if, optimization",
        "`sweep` repeats an analysis for other values. `sensitivity 20%` moves each input in "
        "turn. `minimize` and `maximize` search for the best values.",
        "decisions.md",
    ),
    Term(
        "SIL, safety integrity level, SIF, SIS, IEC 61508, IEC 61511",
        "The option `sil` gives the band in which the PFDavg lies. It does not assess "
        "architectural constraints (HFT and SFF) or systematic capability.",
        "how-to/sil-verification.md",
    ),
    Term(
        "Spare parts, spares, inventory, lead time, fill rate",
        "Declare a `stock`, and name it in `with spares =`. `fill_rate` is the share of the "
        "demands that are met from the shelf.",
        "how-to/replacement-and-spares.md",
    ),
    Term(
        "Standby, cold standby, warm standby, hot standby, load sharing",
        "`standby` starts a spare when a member fails. Its `dormancy` is 0 for cold, 1 for hot, "
        "and between them for warm. In `sharing`, the survivors wear faster.",
        "language.md#standby-and-load-sharing",
    ),
    Term(
        "Stress-strength, interference",
        "Declare both as `random` values, and analyse `strength > stress`.",
        "language.md#random-values",
    ),
    Term(
        "Warranty, field returns",
        "`fit` a law to the dates of sales and returns, with the units that still run. `forecast` "
        "then gives the first failures to come. With `warranty =`, it counts only the claims.",
        "how-to/field-returns.md",
    ),
)


def terms_for(query: str, *, whole: bool) -> list[Term]:
    """The terms that have this synonym.

    Unless `whole`, it may also be a part of a synonym, or a name that the term's text quotes.
    """
    wanted = _words_of(query)
    if not wanted.strip():
        return []
    if whole:
        return [term for term in TERMS if wanted in _synonyms(term)]
    quoted = f"`{query.strip().lower()}`"
    return [
        term
        for term in TERMS
        if quoted in term.text or any(wanted in synonym for synonym in _synonyms(term))
    ]


def _synonyms(term: Term) -> list[str]:
    return [_words_of(synonym) for synonym in term.words.split(", ")]


def _words_of(text: str) -> str:
    """Case, punctuation and a plural s do not count. The outer spaces keep words whole."""
    words = re.findall(r"[^\W_]+", text.casefold())
    return f" {' '.join(word.removesuffix('s') if len(word) > 3 else word for word in words)} "
