"""Reads a component's times as exponential stages, or names the one that cannot be so read."""

from __future__ import annotations

import math
from typing import NamedTuple

from reldsl.diagnostics import ReldslError, error
from reldsl.laws.discrete.finite import Constant, Probability
from reldsl.laws.families.closed_form import Exponential, Weibull
from reldsl.laws.families.gamma import Erlang, Gamma
from reldsl.laws.law import AnyLaw
from reldsl.laws.mixtures import Competing
from reldsl.laws.transforms.scaled import Accelerated, Proportional
from reldsl.laws.transforms.transform import Restated
from reldsl.laws.transforms.truncated import Residual
from reldsl.model.components import ANONYMOUS, Component, MaintenancePolicy

_MOST_STAGES = 10_000


class Stages(NamedTuple):
    """A time that is 0 with the probability `at_once`, and else `number` stages of one `rate`.

    `later` is 1 - `at_once`, with all its digits. A rate of 0 never ends.
    """

    number: int
    rate: float
    at_once: float = 0.0
    later: float = 1.0

    @property
    def is_exponential(self) -> bool:
        """Whether the time has no memory."""
        return self.number == 1 and not self.at_once


NEVER, AT_ONCE = Stages(1, 0.0), Stages(1, 0.0, 1.0, 0.0)


class Times(NamedTuple):
    """The times of one component. Those that it does not have are `NEVER`."""

    life: Stages
    repair: Stages
    lead: Stages


def stages_of(law: AnyLaw) -> Stages | None:
    """The law as stages, or None if it is not exponential, Erlang, 0 or a `probability`."""
    match law:
        case Exponential():
            return Stages(1, float(law.rate))
        case Weibull() if law.shape == 1:
            return Stages(1, 1 / float(law.scale))
        case Gamma() | Erlang():
            shape, scale = map(float, law.shape_and_scale)
            is_whole = shape.is_integer() and shape <= _MOST_STAGES
            return Stages(int(shape), 1 / scale) if is_whole else None
        case Constant():
            return {0.0: AT_ONCE, math.inf: NEVER}.get(float(law.value))
        case Probability():
            return Stages(1, 0.0, float(law.fails), law.never)
        case Restated():
            return stages_of(law.law)
        case Accelerated() | Proportional():
            inner = stages_of(law.law)
            if inner and (inner.is_exponential or isinstance(law, Accelerated)):
                return inner._replace(rate=inner.rate * float(law.factor))
        case Residual():
            inner = stages_of(law.law)
            return inner if inner and inner.is_exponential else None
        case Competing():
            risks = [one for one in map(stages_of, law.laws) if one and one.is_exponential]
            if len(risks) == len(law.laws):
                return Stages(1, sum(risk.rate for risk in risks))
    return None


def times_of(component: Component) -> Times:
    """The times of a component. It raises `not-exact` if a chain cannot hold them."""
    policy = component.maintenance or MaintenancePolicy()
    life = _read(component, "life", component.life)
    if policy.repair is None:
        return Times(life, NEVER, NEVER)
    if not life.is_exponential and (policy.restoration < 1 or component.age != 0):
        what = "`age`" if component.age != 0 else "imperfect repair (`restoration`)"
        raise _refusal(component, f"{what} with a life that is not exponential", "use `simulate`")
    lead = _read(component, "lead time", policy.spares.lead if policy.spares else None)
    if 0 < lead.at_once < 1:
        raise _refusal(component, "a `probability` as a lead time", "use `simulate`")
    return Times(life, _read(component, "repair time", policy.repair), lead)


def _read(component: Component, role: str, law: AnyLaw | None) -> Stages:
    stages = NEVER if law is None else stages_of(law)
    if stages is not None:
        return stages
    shown = f"of exactly {float(law.value):g}" if isinstance(law, Constant) else f"`{law}`"
    hints = {
        "repair time": "if an exponential time of that mean will do, write `mttr =`; else use",
        "lead time": "if its mean will do, write `lead = exponential(mean = ...)`; else use",
    }
    hint = "here the components depend on each other, so all times must be exponential or Erlang: "
    what = f"the {role} {shown}, which is not exponential"
    raise _refusal(component, what, f"{hint}{hints.get(role, 'use')} `simulate`")


def _refusal(component: Component, what: str, hint: str) -> ReldslError:
    owner = "" if component.name == ANONYMOUS else f", in `{component.name}`"
    return error("not-exact", f"`exact` cannot treat {what}{owner}", hint, component.span)
