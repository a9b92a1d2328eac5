"""Work that is put off until it is needed: a cached property, and a regular expression.

The property takes no lock. Python 3.11's holds one for all instances of a class, so two threads
that prepare differently nested objects could wait for each other for ever. Without it, at worst
both do the same work.
"""

import re
from typing import TYPE_CHECKING

__all__ = ["lazy", "lazy_pattern"]

if TYPE_CHECKING:
    from functools import cached_property as lazy
    from re import compile as lazy_pattern
else:

    class lazy:
        def __init__(self, compute):
            self.compute = compute
            self.__doc__ = compute.__doc__

        def __get__(self, instance, owner=None):
            if instance is None:
                return self
            return vars(instance).setdefault(self.compute.__name__, self.compute(instance))

    class lazy_pattern:
        """A pattern that is compiled at its first use. A large one would slow every start."""

        def __init__(self, pattern, flags=0):
            self._arguments = pattern, flags

        def __getattr__(self, name):
            return vars(self).setdefault(name, getattr(re.compile(*self._arguments), name))
