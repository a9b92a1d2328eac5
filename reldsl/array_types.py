"""Names for the array types. Where an array has a value for each run, runs are its last axis."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
Bools: TypeAlias = NDArray[np.bool_]

PerRun: TypeAlias = float | Floats
"""A parameter: one number, or one for each run when it comes from a random value."""
