"""The logarithm and the exponential for kernels: bit operations and a polynomial, with no branch.

Both are within 2 ulp. NumPy's own are scalar on processors without AVX-512.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from reldsl.numerics.vector_code import Number, Operand

_ONE, _SQRT_HALF, _TWO_TO_52 = 0x3FF0000000000000, 0x3FE6A09E667F3BCD, 0x4330000000000000
_MANTISSA = (1 << 52) - 1
_LOG_2 = math.log(2)
_LOG_2_HIGH, _LOG_2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10

# The minimax coefficients of (2 atanh(s) - 2 s) / s^3 in s^2, as in fdlibm.
_ATANH = (
    6.666666666666735130e-01,
    3.999999999940941908e-01,
    2.857142874366239149e-01,
    2.222219843214978396e-01,
    1.818357216161805012e-01,
    1.531383769920937332e-01,
    1.479819860511658591e-01,
)
_TAYLOR = tuple(1 / math.factorial(power) for power in range(2, 14))
# Adding this rounds to a whole number, and leaves that plus two exponent biases in the low bits.
_ROUNDER = 1.5 * 2**52 + 2 * 1023


def polynomial(x: Number, coefficients: Sequence[Operand]) -> Number:
    """Estrin's scheme, whose steps need not wait for each other. The constant comes first."""
    pairs = zip(coefficients[::2], coefficients[1::2], strict=False)
    sums = [x.multiply_add(slope, constant) for constant, slope in pairs]
    if len(coefficients) == 2:
        return sums[0]
    return polynomial(x * x, [*sums, *coefficients[2 * len(sums) :]])


def log(x: Number) -> Number:
    """The natural logarithm of a positive, finite and normal number."""
    bits = x.reinterpreted() + (_ONE - _SQRT_HALF)
    exponent = (bits >> 52 | _TWO_TO_52).reinterpreted() - (2.0**52 + 1023)
    mantissa = ((bits & _MANTISSA) + _SQRT_HALF).reinterpreted()
    excess = mantissa - 1.0
    s = excess / (mantissa + 1.0)
    square = s * s
    # The excess is exact, and all that is rounded is a small correction to it.
    correction = square.multiply_add(polynomial(square, _ATANH), excess * -1.0)
    return exponent.multiply_add(_LOG_2, s.multiply_add(correction, excess))


def exp(x: Number) -> Number:
    """The exponential of any number but NaN. It overflows to infinity, and underflows to 0."""
    x = x.maximum(-746.0).minimum(710.0)
    rounded = x.multiply_add(1 / _LOG_2, _ROUNDER)
    exponent = rounded - _ROUNDER
    rest = exponent.multiply_add(-_LOG_2_LOW, exponent.multiply_add(-_LOG_2_HIGH, x))
    # The power of two comes as two factors, since it may be out of range itself.
    bits = rounded.reinterpreted()
    first, second = ((half << 52).reinterpreted() for half in (bits >> 1, bits - (bits >> 1)))
    # The two leading terms are added last, so that little is rounded but the result.
    return ((rest * rest).multiply_add(polynomial(rest, _TAYLOR), rest) + 1.0) * first * second
