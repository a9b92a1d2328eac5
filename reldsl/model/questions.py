"""The kind of question that an analysis asks about a target. It is decided only here."""

from __future__ import annotations

from enum import Enum, auto
from typing import assert_never

from reldsl.model.analyses import Options
from reldsl.model.missions import mission_of
from reldsl.model.targets import Counting, Lifetime, Quantity, Target, Value


class Question(Enum):
    """The kinds of question. Each has its own measures."""

    LIFETIME = auto()
    """The time to the first system failure, with or without maintenance."""
    AVAILABILITY = auto()
    """What happens to a maintained system up to a horizon."""
    COUNT = auto()
    """The events of a process up to a horizon."""
    QUANTITY = auto()
    """A number or a condition."""


def question_of(target: Target, options: Options) -> Question:
    """Return the kind of question that these options ask about the target."""
    match target:
        case Lifetime() if mission_of(target):
            return Question.LIFETIME
        case Lifetime() if target.maintained and options.horizon is not None:
            return Question.AVAILABILITY
        case Lifetime():
            return Question.LIFETIME
        case Counting():
            return Question.COUNT
        case Quantity() | Value():
            return Question.QUANTITY
        case _:
            assert_never(target)
