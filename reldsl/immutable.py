"""A dataclass for objects that never change and are made by the thousand."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar, dataclass_transform

_Class = TypeVar("_Class")


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(field,))
def immutable(*, with_repr: bool = False) -> Callable[[type[_Class]], type[_Class]]:
    """A dataclass that is compared by identity, and that only the type checker holds frozen.

    One that is frozen at run time is three times as slow to make.
    """
    return dataclass(eq=False, repr=with_repr)
