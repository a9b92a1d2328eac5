"""`exact` for a number or a condition."""

from __future__ import annotations

from collections.abc import Callable

from reldsl.diagnostics import ReldslError, error
from reldsl.engines.exact.expressions.algebra import FormulaMeasures
from reldsl.engines.exact.expressions.one_variable import NotExact
from reldsl.engines.exact.lifetime.system_distribution import Distribution
from reldsl.engines.exact.lifetime.system_law import SystemLaw
from reldsl.engines.exact.skipped_measures import SkippedMeasures
from reldsl.estimates import Estimate, Findings
from reldsl.laws.law import Law
from reldsl.model.analyses import Options
from reldsl.model.components import Component
from reldsl.model.structures import Pool, Structure, walk
from reldsl.model.targets import Lifetime, Quantity
from reldsl.numerics.probabilities import floats
from reldsl.vocabulary import measures


def exact_quantity(target: Quantity, options: Options) -> Findings:
    """Compute a condition's probability, or a number's mean, sd and quantiles."""
    algebra, formula = FormulaMeasures(_laws_of(target)), target.formula
    ways: dict[str, Callable[[], list[tuple[float | None, float]]]]
    if target.is_condition:
        ways = {measures.PROBABILITY: lambda: [(None, float(algebra.truth(formula).works))]}
    else:
        fractions = options.lives
        ways = {
            measures.MEAN: lambda: [(None, algebra.mean(formula))],
            measures.SD: lambda: [(None, algebra.sd(formula))],
            measures.QUANTILE: lambda: list(
                zip(fractions, algebra.quantiles(formula, floats(fractions)).tolist(), strict=True)
            ),
        }
    rows, skipped, reasons = [], SkippedMeasures(), []
    for measure, way in ways.items():
        try:
            rows += [Estimate(measure, at, None, value) for at, value in way()]
        except NotExact as obstacle:
            reasons.append(str(obstacle))
            skipped.add(measure, reason=str(obstacle), hint="use `simulate`")
    if not rows:
        raise _refusal(target, reasons[0])
    return Findings(tuple(rows), notes=tuple(skipped.notes))


def _laws_of(target: Quantity) -> dict[str, Law]:
    """The law of each variable. They are independent, or else the target is refused."""
    _require_apart(target)
    laws: dict[str, Law] = {}
    for name, structure in target.lifetimes.items():
        parts = tuple(walk(structure))
        lifetime = Lifetime(
            name=name, parts=parts, structure=structure, dependences=target.dependences
        )
        distribution = Distribution.of(lifetime)
        is_one_law = (
            not distribution.structure_function.stages
            and len(distribution.structure_function.components) == 1
        )
        laws[name] = (
            distribution.marginals.distinct[0] if is_one_law else SystemLaw(name, distribution)
        )
    for random in target.randoms:
        if not isinstance(random.source, Law):
            kind = "a random object, or has random parameters"
            raise _refusal(target, f"`{random.name}` is {kind}")
        laws |= dict.fromkeys(random.variables, random.source)
    return laws


def _require_apart(target: Quantity) -> None:
    """Refuse lifetimes that share a part, a pool of copies or a coupling."""
    couplings: dict[Structure, object] = {u: one for one in target.dependences for u in one.members}

    def source(part: Structure) -> object:
        return part.copies.name if isinstance(part, Pool) else couplings.get(part, part)

    owners: dict[object, str] = {}
    pools = {part.copies.name for part in target.parts if isinstance(part, Pool)}
    for name, structure in target.lifetimes.items():
        for part in walk(structure):
            group = part.copy_of if isinstance(part, Component) else None
            for key in (source(part), *[group] * (group in pools)):
                if owners.setdefault(key, name) != name:
                    raise _refusal(target, f"`{owners[key]}` and `{name}` are not independent")


def _refusal(target: Quantity, reason: str) -> ReldslError:
    return error("not-exact", f"`exact` cannot treat `{target.name}`: {reason}", "use `simulate`")
