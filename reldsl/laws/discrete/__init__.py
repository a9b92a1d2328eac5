"""Laws made of atoms, and laws made from observed values."""

from reldsl.laws.discrete.empirical import Interpolated, Resampled
from reldsl.laws.discrete.finite import Constant, Discrete, Probability
from reldsl.laws.discrete.integer import Bernoulli, Binomial, Poisson

__all__ = [
    "Bernoulli",
    "Binomial",
    "Constant",
    "Discrete",
    "Interpolated",
    "Poisson",
    "Probability",
    "Resampled",
]
