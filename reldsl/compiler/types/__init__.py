"""How each kind of parameter takes a script's value, and what it says of a wrong one."""

from reldsl.compiler.types.base import (
    Accepts,
    Choice,
    Instance,
    Kind,
    Many,
    OrText,
    Slot,
    Truth,
    Unchecked,
)
from reldsl.compiler.types.law_types import LawOf, Member
from reldsl.compiler.types.numeric import InTime, Number, Numbers

__all__ = [
    "Accepts",
    "Choice",
    "InTime",
    "Instance",
    "Kind",
    "LawOf",
    "Many",
    "Member",
    "Number",
    "Numbers",
    "OrText",
    "Slot",
    "Truth",
    "Unchecked",
]
