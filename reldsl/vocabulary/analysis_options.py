"""Declares the options of `simulate`, `exact`, `explain` and `plot`.

The grammar's words, the checks, help, completion and highlighting all follow from `OPTIONS`.
An option's value reaches the engines as the field of its name in `model.analyses.Options`.
"""

from __future__ import annotations

from typing import Literal, NamedTuple, TypeAlias

Form: TypeAlias = Literal["flag", "value", "list", "sweep"]
"""What follows the word: nothing, one expression, several with commas, or `name = values`."""

ValueType: TypeAlias = Literal[
    "time", "horizon", "fraction", "whole", "sample", "level", "generator"
]
"""The types of value. `compiler/analyses/options.py` says what each of them accepts."""


class Option(NamedTuple):
    """The declaration of one option.

    `analyses` are the statements that take it. With a `value_type` the compiler evaluates and
    checks its values; without one, they are left to code of the option's own. `example` is shown
    in syntax errors, where `usage` would not do. An option that `controls_sampling` is taken by
    every plot that may simulate, and makes that plot simulate.
    """

    name: str
    form: Form
    analyses: tuple[str, ...]
    usage: str
    help: str
    value_type: ValueType | None = None
    example: str | None = None
    controls_sampling: bool = False


_SIMULATED = ("simulate", "plot")
_COMPUTED = ("simulate", "exact", "plot")

# In the order of the help.
_DECLARED = (
    Option(
        "for",
        "list",
        (*_COMPUTED, "explain"),
        usage="for target, ...",
        help="What to analyse: blocks, components, laws, processes or random expressions.",
        example="for pump, valve",
    ),
    Option(
        "at",
        "list",
        _COMPUTED,
        usage="at 1000, 6 months",
        help="The times to report. By default, some round times are chosen.",
        value_type="time",
        example="at 100, 1000",
    ),
    Option(
        "until",
        "value",
        _COMPUTED,
        usage="until 5 years",
        help="The horizon, which is reported too. For a maintained model or a process it defaults "
        "to the last `at`.",
        value_type="horizon",
        example="until 1000",
    ),
    Option(
        "life",
        "list",
        _COMPUTED,
        usage="life 1%, 5%",
        help="Further B-lives, besides those at 10%, 50% and 90%.",
        value_type="fraction",
    ),
    Option(
        "seed",
        "value",
        _SIMULATED,
        usage="seed 7",
        help="Makes the runs repeatable. Without it, a seed is drawn and printed.",
        value_type="whole",
        controls_sampling=True,
    ),
    Option(
        "confidence",
        "value",
        (*_COMPUTED, "explain"),
        usage="confidence 99%",
        help="The level of every interval. The default is 95%.",
        value_type="level",
        controls_sampling=True,
    ),
    Option(
        "one_sided",
        "flag",
        (*_COMPUTED, "explain"),
        usage="one_sided",
        help="Makes each end of every interval a one-sided bound at the level of `confidence`.",
        controls_sampling=True,
    ),
    Option(
        "draws",
        "value",
        _COMPUTED,
        usage="draws 4096",
        help="How often to draw the `uncertain` values: by default 1,000 times under `exact`, and "
        "100 under `simulate`. Under `simulate` it also draws the parameters of fits.",
        value_type="sample",
        controls_sampling=True,
    ),
    Option(
        "precision",
        "value",
        _SIMULATED,
        usage="precision 0.1%",
        help="Stops once the interval of the chief measure is this narrow on each side, relative "
        "to its value. N is then the most runs to make.",
        value_type="fraction",
        controls_sampling=True,
    ),
    Option(
        "generator",
        "value",
        _SIMULATED,
        usage='generator "mt19937"\ngenerator lcg(a, c, m)',
        help='The source of uniforms: "sfc64", "pcg64", "philox", "mt19937", "lehmer" or an `lcg`.',
        value_type="generator",
        example='generator "pcg64"',
        controls_sampling=True,
    ),
    Option(
        "sweep",
        "sweep",
        _COMPUTED,
        usage="sweep x = [1, 2, 3]",
        help="Repeats the analysis for each value of the `let` named x, on common random numbers. "
        "Several sweeps give every combination.",
    ),
    Option(
        "require",
        "value",
        ("simulate", "exact"),
        usage="require reliability[1 year] >= 0.99",
        help="A condition on the measures, which their whole intervals must meet. If one is not "
        "met, the command line exits with 3. It may be given several times.",
    ),
    Option(
        "minimize",
        "value",
        ("simulate", "exact"),
        usage="minimize cost + 200 * pumps",
        help="Searches the swept values for the lowest objective that meets every `require`.",
    ),
    Option(
        "maximize",
        "value",
        ("simulate", "exact"),
        usage="maximize mean_availability",
        help="Searches the swept values for the highest objective that meets every `require`.",
    ),
    Option(
        "sensitivity",
        "value",
        _COMPUTED,
        usage="sensitivity 20%",
        help="Moves each numeric `let` and table column that the target rests on down and up by "
        "that much, and reports the chief measure. `plot tornado` draws it.",
        value_type="fraction",
    ),
    Option(
        "antithetic",
        "flag",
        _SIMULATED,
        usage="antithetic",
        help="Draws the runs in mirrored pairs, which often narrows the intervals. N counts runs, "
        "not pairs.",
        controls_sampling=True,
    ),
    Option(
        "sobol",
        "flag",
        _SIMULATED,
        usage="sobol",
        help="Spreads the runs evenly, as 32 independent scrambles of Sobol points.",
        controls_sampling=True,
    ),
    Option(
        "latin",
        "flag",
        _SIMULATED,
        usage="latin",
        help="Spreads the runs evenly, as 32 independent Latin hypercubes.",
        controls_sampling=True,
    ),
    Option(
        "synchronized",
        "flag",
        _SIMULATED,
        usage="synchronized",
        help="Draws each system lifetime from one uniform, through the system's own distribution.",
        controls_sampling=True,
    ),
    Option(
        "rare",
        "flag",
        _SIMULATED,
        usage="rare",
        help="Estimates a very small unreliability at the `at` times, by importance sampling.",
    ),
    Option(
        "compare",
        "flag",
        _COMPUTED,
        usage="compare",
        help="Adds each later target minus the first, on common random numbers.",
    ),
    Option(
        "importance",
        "flag",
        _COMPUTED,
        usage="importance",
        help="Ranks the components: Birnbaum, criticality, Fussell-Vesely, risk achievement and "
        "reduction worth, and structural importance.",
    ),
    Option(
        "cuts",
        "flag",
        ("exact",),
        usage="cuts",
        help="Counts the minimal cut sets and lists the 20 most likely. `exact` only.",
    ),
    Option(
        "signature",
        "flag",
        ("simulate", "exact"),
        usage="signature",
        help="The chance that the i-th failure ends the system, if all orders were equally likely.",
    ),
    Option(
        "sil",
        "flag",
        _COMPUTED,
        usage="until 10 years sil",
        help="For a safety function: the mean probability of failure on demand (PFDavg), the risk "
        "reduction factor, the SIL band and the PFH.",
    ),
)

OPTIONS = {option.name: option for option in _DECLARED}

OBJECTIVES = ("minimize", "maximize")
CRITERIA = ("require", *OBJECTIVES)
"""The options in whose expressions the name of a measure stands for its row."""

SAMPLING = frozenset(option.name for option in _DECLARED if option.controls_sampling)
"""The options that only a simulation can honour."""


def options_with_form(form: Form) -> tuple[str, ...]:
    """Return the names of the options that are written in this form."""
    return tuple(option.name for option in _DECLARED if option.form == form)
