"""Notes on the method, with those that both a result and `explain` give."""

from __future__ import annotations


class MethodNote(str):
    """A note that says how an answer was found, and not how to read it. Cards leave it out."""

    __slots__ = ()


INDEPENDENT_MODULES = MethodNote("worked out from independent modules, with no decision diagram")
COMPONENT_RENEWALS = MethodNote("each component's renewal equation, combined through the structure")
PHASE_AGES = MethodNote("worked out from each component's age at the end of each phase")
POISSON_COUNT = MethodNote("the count is Poisson, and its mean is the cumulative intensity")
RENEWAL_COUNT = MethodNote(
    "the renewal equation, solved on grids that are refined until they agree"
)
