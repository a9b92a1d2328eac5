"""Cold standby of independent lives that no chain can hold: the group's life is their sum."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Floats
from reldsl.engines.exact.lifetime.system_law import SystemLaw
from reldsl.engines.markov.dynamic_modules import DynamicModule
from reldsl.engines.markov.stages import stages_of
from reldsl.laws import moments
from reldsl.laws.convolution import Convolution
from reldsl.laws.convolution_integral import inaccurate
from reldsl.laws.law import Law
from reldsl.model.structures import Standby, components_of
from reldsl.processes.process import is_only_drawn

_MEAN_ERROR = 1e-7


def cold_standby_life(module: DynamicModule, life_of: Callable[[DynamicModule], Law]) -> Law | None:
    """The module's life by convolution, or None if it is no cold standby or a chain can hold it."""
    group = module.root
    if not isinstance(group, Standby) or group.need > 1 or module.external_users or module.triggers:
        return None
    waiting = components_of(*group.members[1:])
    if any(group.dormancy if one.dormancy is None else one.dormancy for one in waiting):
        return None
    components = components_of(group)
    laws = [one.life for one in components if isinstance(one.life, Law) and not one.maintenance]
    are_apart = sum(len(components_of(member)) for member in group.members) == len(components)
    if len(laws) < len(components) or not are_apart or any(map(is_only_drawn, laws)):
        return None
    if all(stages_of(law) is not None for law in laws):
        return None
    total, *spares = (life_of(DynamicModule(member)) for member in group.members)
    for spare in spares if group.switch else ():
        total = Convolution(total, spare, group.switch)
    # The means must add up, which checks the whole table against an independent figure.
    is_checkable = isinstance(total, Convolution) and total.tail_index > 1.5
    if is_checkable and not math.isclose(moments.mean(total), total.mean, rel_tol=_MEAN_ERROR):
        raise inaccurate("the mean of the sum is not the sum of the means")
    return total


@dataclass(frozen=True, eq=False)
class BlockLife(SystemLaw):
    """A block's life in a convolution, which also asks for the hazard where nothing survives."""

    def hazard(self, t: Floats) -> Floats:
        if not np.size(t):
            return t
        works, _, density = self.distribution.density(np.ravel(t))
        return np.where(works > 0, density / works, 0.0).reshape(np.shape(t))
