"""Laws from formulas, data and other laws; random objects; couplings."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Annotated, TypeAlias

import numpy as np

from reldsl import limits
from reldsl.array_types import Floats, PerRun
from reldsl.compiler.build_structures import require_coherent
from reldsl.compiler.builtins.registry import builtin
from reldsl.compiler.builtins.variate_methods import INVERSION, Points, generated, only_with
from reldsl.compiler.evaluation.calls import Call
from reldsl.compiler.types import (
    Choice,
    InTime,
    Kind,
    Member,
    Number,
    Numbers,
    OrText,
    Slot,
    domains,
)
from reldsl.compiler.types.annotations import (
    Age,
    Count,
    Distribution,
    Distributions,
    FixedProbability,
    Flag,
    Life,
    PlainFormula,
    Positive,
    Probabilities,
    Probability,
    RateFormula,
)
from reldsl.compiler.units import RATE, TIME
from reldsl.compiler.values import Numeric, Value, length_of
from reldsl.diagnostics import error
from reldsl.formulas.tree import Constant, Formula
from reldsl.laws import copulas, covariates, random_arrays
from reldsl.laws.copulas import Coupling
from reldsl.laws.discrete import Interpolated, Resampled
from reldsl.laws.from_cdf import stated_law
from reldsl.laws.from_hazard import Density, Hazard
from reldsl.laws.law import Law
from reldsl.laws.mixtures import Competing, Mixture
from reldsl.laws.order_statistic import Order
from reldsl.laws.random_arrays import RandomObject
from reldsl.laws.transforms import Residual, mirrored
from reldsl.model.structures import Structure
from reldsl.model.triggers import Trigger

_CORRELATION = domains.Domain("from -1 to 1", -1, 1, "[]")
_MATRIX = Numbers(Number(fixed=True), levels=2)


@dataclass(frozen=True)
class _Factor(InTime):
    """A formula in `t`, or a number in the `domain`."""

    domain: domains.Domain = domains.POSITIVE

    def accept(self, value: Value, slot: Slot) -> Formula:
        if isinstance(value, Numeric) and not value.uses_time:
            Number(self.domain).check(value, slot)
        return super().accept(value, slot)

    def check_drawn(self, drawn: object, title: str) -> Formula:
        if not isinstance(drawn, Formula):
            Number(self.domain).check_drawn(drawn, title)
        return super().check_drawn(drawn, title)


class _Correlations(Kind):
    def accept(self, value: Value, slot: Slot) -> object:
        return (Number(_CORRELATION) if length_of(value) is None else _MATRIX).accept(value, slot)

    def check_drawn(self, drawn: object, title: str) -> object:
        return Number(_CORRELATION).check_drawn(drawn, title)

    def __str__(self) -> str:
        return "a number from -1 to 1, or a correlation matrix"


End: TypeAlias = Annotated[PerRun, Number(domains.ANY, TIME)]
Rank: TypeAlias = Annotated[PerRun, Number(domains.COUNT)]
ThinningBound: TypeAlias = Annotated[Formula | str, OrText(InTime(RATE), Choice(("decreasing",)))]


@builtin("hazard")
def hazard(
    f: RateFormula,
    *,
    method: Annotated[str, Choice((INVERSION, "thinning", "polygon"))] = INVERSION,
    bound: ThinningBound | None = None,
    points: Points | None = None,
    call: Call,
) -> Law:
    """The law whose failure rate at age `t` is f.

    Thinning takes a `bound` above f: a number, a formula, or "decreasing" where f never rises.
    Without one it derives its own.
    """
    only_with("thinning", method, call, bound=bound)
    law: Law
    law = stated = Hazard(f)
    if method == "thinning":
        from reldsl.laws.variates.thinning import Thinned

        law = Thinned(stated, bound)
    return generated(law, method=method, points=points, call=call)


@builtin("cumulative_hazard", then=generated)
def cumulative_hazard(f: PlainFormula) -> Law:
    """The law with S = exp(-f). Where f is bounded, some units never fail."""
    return stated_law("cumulative_hazard", f)


@builtin("survival", then=generated)
def survival(f: PlainFormula) -> Law:
    """The law with P(T > t) = f."""
    return stated_law("survival", f)


@builtin("cdf", then=generated)
def cdf(f: PlainFormula) -> Law:
    """The law with P(T <= t) = f."""
    return stated_law("cdf", f)


@builtin("density")
def density(
    f: RateFormula,
    low: End = 0.0,
    high: End = math.inf,
    *,
    normalize: Flag = False,
    method: Annotated[str, Choice((INVERSION, "rejection", "polygon"))] = INVERSION,
    bound: RateFormula | None = None,
    points: Points | None = None,
    call: Call,
) -> Law:
    """The law whose density from `low` to `high` is f, or with `normalize` a multiple of f.

    Rejection needs a `bound`: a formula that lies above f and has a finite integral.
    """
    only_with("rejection", method, call, bound=bound)
    law: Law
    law = stated = Density(f, low, high, normalize)
    if method == "rejection":
        from reldsl.laws.variates.rejection import DensityRejection

        if bound is None:
            hint = "give a formula above the density, as in `bound = 3 * exp(-t)`"
            raise error("missing-argument", "rejection needs a `bound`", hint)
        law = DensityRejection(stated, bound)
    return generated(law, method=method, points=points, call=call)


@builtin("mixture")
def mixture(
    laws: Distributions,
    weights: Probabilities,
    *,
    method: Annotated[str, Choice((INVERSION, "composition", "polygon"))] = INVERSION,
    points: Points | None = None,
    call: Call,
) -> Law:
    """Each unit follows one of the laws, with the probability in `weights`."""
    law = Mixture(laws, weights, by_composition=method == "composition")
    return generated(law, method=method, points=points, call=call)


@builtin("competing")
def competing(
    *laws: Distribution,
    method: Annotated[str, Choice((INVERSION, "minimum", "polygon"))] = INVERSION,
    points: Points | None = None,
    call: Call,
) -> Law:
    """The first of several independent risks. Their hazards add."""
    if not laws:
        raise error("missing-argument", "`competing` needs at least one law", "list the risks")
    law = Competing(laws, by_minimum=method == "minimum")
    return generated(law, method=method, points=points, call=call)


def _plain(factor: Formula) -> PerRun | Formula:
    return factor.value if isinstance(factor, Constant) else factor


@builtin("accelerated", then=generated)
def accelerated(law: Life, factor: Annotated[Formula, _Factor()]) -> Law:
    """Life is used up `factor` times as fast as under `law`. The factor may change with `t`."""
    return covariates.accelerated(law, _plain(factor))


@builtin("proportional", then=generated)
def proportional(
    law: Life, factor: Annotated[Formula, _Factor(domain=domains.NON_NEGATIVE)]
) -> Law:
    """The hazard is `factor` times that of `law`. The factor may change with `t`."""
    return covariates.proportional(law, _plain(factor))


@builtin("truncated", then=generated)
def truncated(law: Distribution, *, low: End = -math.inf, high: End = math.inf, call: Call) -> Law:
    """T, given that low < T <= high."""
    if call.compiling and not (call.argument("low") or call.argument("high")):
        hint = "write `truncated(law, low = 0)`, say"
        raise error("missing-argument", "`truncated` needs `low`, `high` or both", hint)
    return mirrored.truncated(law, low, high)


@builtin("residual", then=generated)
def residual(law: Distribution, age: Age) -> Law:
    """The remaining life of a unit that has survived to `age`."""
    return Residual(law, age)


@builtin("order", then=generated)
def order(law: Distribution, k: Rank, n: Rank) -> Law:
    """The k-th smallest of n independent values, from one inversion however large n is."""
    return Order(law, k, n)


@builtin("empirical", then=generated)
def empirical(
    values: Annotated[Floats, Numbers(Number(dimension=TIME, fixed=True))], interpolate: Flag = True
) -> Law:
    """The CDF rises by 1/(n - 1) along each gap between the sorted values.

    With `interpolate = false` each draw is one of the values.
    """
    return Interpolated(values) if interpolate else Resampled.of(values)


def _sized(size: int) -> int:
    limits.enforce(size, limits.RANDOM_VALUES, "random values", "use a smaller object")
    return size


@builtin("subset")
def subset(n: Count) -> RandomObject:
    """A random list of n zeros and ones. Every subset is as likely as any other."""
    return random_arrays.Subset(_sized(n))


@builtin("combination")
def combination(n: Count, k: Count) -> RandomObject:
    """A random list of k different numbers from 1 to n, in order."""
    return random_arrays.Combination(n, _sized(k))


@builtin("permutation")
def permutation(n: Count) -> RandomObject:
    """The numbers from 1 to n in a random order."""
    return random_arrays.Permutation(_sized(n))


@builtin("correlation")
def correlation(c: Annotated[Floats, _MATRIX]) -> RandomObject:
    """A random correlation matrix whose mean is the matrix c."""
    _sized(np.size(c))
    return random_arrays.RandomCorrelation(c)


@builtin("gaussian")
def gaussian(rho: Annotated[PerRun, _Correlations()]) -> Coupling:
    """The normal copula. `rho` is one correlation for all pairs, or a matrix of them."""
    return copulas.Gaussian(rho)


@builtin("clayton")
def clayton(theta: Positive) -> Coupling:
    """Early failures cluster. Kendall's tau is theta / (theta + 2)."""
    return copulas.Clayton(theta)


@builtin("gumbel")
def gumbel(
    theta: Annotated[PerRun, Number(domains.Domain("1 or more, and finite", 1, ends="[)"))],
) -> Coupling:
    """Late failures cluster. Kendall's tau is 1 - 1 / theta."""
    return copulas.Gumbel(theta)


@builtin("common_cause")
def common_cause(beta: Probability, *, beta_detected: FixedProbability | None = None) -> Coupling:
    """The fraction `beta` of the hazard, or of a `probability`, strikes all members at once.

    `beta_detected` takes its place for the failures that `diagnostic_coverage` detects.
    """
    return copulas.CommonCause(beta, beta_detected=beta_detected)


@builtin("triggered")
def triggered(
    source: Annotated[Structure, Member()], *, probability: FixedProbability = 1, call: Call
) -> Trigger:
    """When the event or gate `source` fails, each member of the `depend` that works fails too.

    They fail one by one, in the order written and in no time, each with that `probability`.
    """
    require_coherent([source], "the source of `triggered`", call.context)
    return Trigger(source, probability=probability)
