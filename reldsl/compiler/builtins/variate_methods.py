"""The `method=`, `points=` and `location=` arguments that laws share.

The generators are imported only when a script asks for one.
"""

from __future__ import annotations

from typing import Annotated, TypeAlias

from reldsl import limits
from reldsl.compiler.evaluation.calls import Call
from reldsl.compiler.types import Choice, Number, domains
from reldsl.compiler.types.annotations import Position
from reldsl.diagnostics import error
from reldsl.laws.families import Gamma
from reldsl.laws.law import Law
from reldsl.laws.transforms import Shifted

INVERSION = "inversion"
_POINTS = domains.Domain("a whole number, 2 or more", 2, ends="[)", whole=True)

Points: TypeAlias = Annotated[int, Number(_POINTS, fixed=True)]
Method: TypeAlias = Annotated[str, Choice((INVERSION, "polygon"))]
SpecialMethod: TypeAlias = Annotated[str, Choice((INVERSION, "special", "polygon"))]
GammaMethod: TypeAlias = Annotated[str, Choice((INVERSION, "special", "rejection", "polygon"))]


def only_with(method: str, chosen: str, call: Call, **given: object) -> None:
    """Refuse arguments that belong to another method than the one chosen."""
    for name, value in given.items():
        if value is not None and chosen != method:
            message = f'`{name}` is only for `method = "{method}"`'
            hint = f"choose that method, or remove `{name}`"
            raise error("surplus-argument", message, hint, call.span_of(name))


def generated(
    law: Law, *, method: Method = INVERSION, points: Points | None = None, call: Call
) -> Law:
    """`law` by the polygon, if that was asked for. Other methods are the caller's to apply."""
    only_with("polygon", method, call, points=points)
    if method != "polygon":
        return law
    from reldsl.laws.variates.generator import Polygon

    limits.enforce(points or 0, limits.POLYGON_POINTS, "points in a polygon", "use fewer")
    return Polygon(law, points or Polygon.points)


def continuous(
    law: Law,
    *,
    location: Position = 0.0,
    method: Method = INVERSION,
    points: Points | None = None,
    call: Call,
) -> Law:
    """Apply `location=` and the polygon method to a continuous law."""
    law = generated(law, method=method, points=points, call=call)
    return law if isinstance(location, float) and not location else Shifted(law, location)


def with_special(
    law: Law,
    *,
    location: Position = 0.0,
    method: SpecialMethod = INVERSION,
    points: Points | None = None,
    call: Call,
) -> Law:
    """As `continuous`, for a family that also has `method = "special"`."""
    if method == "special":
        from reldsl.laws.variates.generator import by_special_property

        law = by_special_property(law)
    return continuous(law, location=location, method=method, points=points, call=call)


def with_gamma_methods(
    law: Law,
    *,
    location: Position = 0.0,
    method: GammaMethod = INVERSION,
    points: Points | None = None,
    call: Call,
) -> Law:
    """As `with_special`, for the gamma law, which also has `method = "rejection"`."""
    if method == "rejection":
        from reldsl.laws.variates.rejection import GammaRejection

        assert isinstance(law, Gamma)
        law = GammaRejection(law)
    return with_special(law, location=location, method=method, points=points, call=call)
