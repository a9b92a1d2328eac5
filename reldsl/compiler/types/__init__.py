"""The types of built-ins' parameters. Each checks and converts a script's value."""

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
