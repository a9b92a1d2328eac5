"""Laws made from one other law: shifted, accelerated, proportional, aged and truncated."""

from reldsl.laws.transforms.scaled import Accelerated, Proportional, Retimed, Shifted
from reldsl.laws.transforms.transform import Derived, Restated, with_arguments
from reldsl.laws.transforms.truncated import Residual, Truncated

__all__ = [
    "Accelerated",
    "Derived",
    "Proportional",
    "Residual",
    "Restated",
    "Retimed",
    "Shifted",
    "Truncated",
    "with_arguments",
]
