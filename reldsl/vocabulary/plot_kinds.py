"""Declares the kinds of plot.

The checks, help, completion, the choice of results to draw and of the painter follow from `PLOTS`.
"""

from __future__ import annotations

from typing import Literal, NamedTuple, TypeAlias

from reldsl.vocabulary import measures
from reldsl.vocabulary.analysis_options import SAMPLING

TargetKind: TypeAlias = Literal[
    "law",
    "nonrepairable",
    "maintained",
    "process",
    "number",
    "condition",
    "fitted",
    "stresses",
    "stressed",
]
"""What a target is. One that rests on a `fit` is `fitted` as well.

`stresses` is a fit with stresses, before `under` makes a law of it. Both are `stressed`.
"""

NO_FAILURES = ("no run failed", "add `until` with a time, or use `plot unreliability rare at ...`")
_NO_DENSITY = ("its lifetime has no density", "use `plot reliability`")


class PlotKind(NamedTuple):
    """The declaration of one kind of plot.

    It suits `targets`, and takes `options` besides `for`. `painter` names its function under
    `reldsl.report.plots`, as text so that Matplotlib loads late. It draws a result's `curve`, or
    its `rows` of those measures, of which the first must be there, or each component's share of
    the failures if it `draws_causes`. `if_missing` says why a result may lack them, and what to do.
    """

    name: str
    help: str
    targets: tuple[TargetKind, ...]
    options: frozenset[str]
    painter: str
    curve: str | None = None
    rows: tuple[str, ...] = ()
    draws_causes: bool = False
    if_missing: tuple[str, str] = NO_FAILURES


_STRUCTURES: tuple[TargetKind, ...] = ("nonrepairable", "maintained")
_LIFETIMES: tuple[TargetKind, ...] = ("law", *_STRUCTURES)
_ANY: tuple[TargetKind, ...] = (*_LIFETIMES, "process", "number", "condition")
_OVER_TIME = SAMPLING | {"until", "sweep"}

# In the order of the help.
_DECLARED = (
    PlotKind(
        "reliability",
        "The chance of no failure yet, against time.",
        targets=_LIFETIMES,
        options=_OVER_TIME | {"at", "life"},
        painter="curves.against_time",
        curve=measures.RELIABILITY,
    ),
    PlotKind(
        "unreliability",
        "The chance of having failed, against time.",
        targets=_LIFETIMES,
        options=_OVER_TIME | {"at", "life", "rare"},
        painter="curves.against_time",
        curve=measures.UNRELIABILITY,
    ),
    PlotKind(
        "hazard",
        "The failure rate of the survivors, against time.",
        targets=_LIFETIMES,
        options=_OVER_TIME,
        painter="curves.against_time",
        curve="hazard",
        if_missing=_NO_DENSITY,
    ),
    PlotKind(
        "density",
        "The density of the lifetime.",
        targets=(*_LIFETIMES, "number"),
        options=_OVER_TIME,
        painter="curves.against_time",
        curve="density",
        if_missing=_NO_DENSITY,
    ),
    PlotKind(
        "weibull",
        "Unreliability on Weibull probability paper, with the data of a fit.",
        targets=(*_LIFETIMES, "stresses"),
        options=_OVER_TIME | {"at", "life"},
        painter="weibull_paper.weibull",
        curve=measures.UNRELIABILITY,
    ),
    PlotKind(
        "diagram",
        "The block diagram, shaded by each part's share of the failures, or with repair of the "
        "downtime, lost production or PFD; the fault tree of a gate; or the states of a `markov`.",
        targets=_STRUCTURES,
        options=SAMPLING - {"confidence", "one_sided"} | {"at", "until"},
        painter="diagram.drawing.diagram",
        draws_causes=True,
    ),
    PlotKind(
        "causes",
        "Each component's share of the system's failures.",
        targets=_STRUCTURES,
        options=_OVER_TIME,
        painter="bars.causes",
        draws_causes=True,
    ),
    PlotKind(
        "losses",
        "The components, ranked by avoidable loss of production, or by avoidable downtime.",
        targets=("maintained",),
        options=_OVER_TIME,
        painter="bars.losses",
        rows=(measures.AVOIDABLE_DOWNTIME, measures.AVOIDABLE_LOSS),
        if_missing=("it has no horizon", "add `until` with a time"),
    ),
    PlotKind(
        "importance",
        "The components, ranked by importance.",
        targets=("nonrepairable",),
        options=SAMPLING | {"at", "sweep", "importance"},
        painter="bars.importance",
        rows=(measures.BIRNBAUM, measures.CRITICALITY, measures.FUSSELL_VESELY),
        if_missing=("no run failed by then", "choose a later time with `at`"),
    ),
    PlotKind(
        "availability",
        "The chance of being up, against time.",
        targets=("maintained", "process"),
        options=_OVER_TIME | {"at"},
        painter="curves.against_time",
        curve=measures.AVAILABILITY,
        if_missing=("it is never down", "use `plot count`, or an `alternating` process"),
    ),
    PlotKind(
        "unavailability",
        "The chance of being down, against time, on a log axis over the SIL bands.",
        targets=("maintained",),
        options=_OVER_TIME,
        painter="sawtooth.unavailability",
        curve=measures.AVAILABILITY,
    ),
    PlotKind(
        "count",
        "The mean number of events, against time.",
        targets=("maintained", "process"),
        options=_OVER_TIME | {"at"},
        painter="curves.against_time",
        curve=measures.COUNT,
    ),
    PlotKind(
        "timeline",
        "What happened in single runs.",
        targets=(*_LIFETIMES, "process"),
        options=frozenset({"seed", "until"}),
        painter="timeline.timeline",
    ),
    PlotKind(
        "convergence",
        "The chief estimate and its interval, as the runs add up.",
        targets=_ANY,
        options=_OVER_TIME | {"at", "rare", "sil"},
        painter="convergence_sweep.convergence",
        curve="convergence",
        if_missing=("its runs gave no estimate", "see what `simulate` says"),
    ),
    PlotKind(
        "sweep",
        "The chief measure against the swept values, or the objective at a search's trials.",
        targets=_ANY,
        options=_OVER_TIME | {"at", "life", "rare", "compare", "sil"},
        painter="convergence_sweep.sweep",
    ),
    PlotKind(
        "tornado",
        "How far each input moves the chief measure, from `sensitivity`.",
        targets=_ANY,
        options=SAMPLING | {"sensitivity", "at", "until", "rare", "sil"},
        painter="tornado.tornado",
        rows=(measures.SENSITIVITY,),
        if_missing=("no input can be moved", "give its inputs names with `let`"),
    ),
    PlotKind(
        "fit",
        "A fitted law or process over its data.",
        targets=("fitted",),
        options=frozenset(),
        painter="curves.fit",
    ),
    PlotKind(
        "stress",
        "The times of an accelerated test, and its fitted B-lives, against the stress.",
        targets=("stressed",),
        options=frozenset({"life", "confidence", "one_sided"}),
        painter="life_stress.stress",
    ),
)

PLOTS = {plot.name: plot for plot in _DECLARED}
PLOT_KINDS = tuple(PLOTS)
