"""The named continuous families. Parameters come in the order that the language gives them."""

from reldsl.laws.families.bounded import Beta, Triangular, Uniform
from reldsl.laws.families.closed_form import Exponential, Gompertz, Loglogistic, Lomax, Weibull
from reldsl.laws.families.gamma import Erlang, Gamma
from reldsl.laws.families.normal import BirnbaumSaunders, InverseGaussian, Lognormal, Normal

__all__ = [
    "Beta",
    "BirnbaumSaunders",
    "Erlang",
    "Exponential",
    "Gamma",
    "Gompertz",
    "InverseGaussian",
    "Loglogistic",
    "Lognormal",
    "Lomax",
    "Normal",
    "Triangular",
    "Uniform",
    "Weibull",
]
