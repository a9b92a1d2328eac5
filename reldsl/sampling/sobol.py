"""Scrambled Sobol points, one dimension at a time.

SciPy's sampler builds one scramble of all dimensions at once and cannot jump ahead cheaply. Chunks
need all scrambles of one dimension from any position, so only its direction numbers are used.
"""

from __future__ import annotations

from functools import cache
from importlib import resources

import numpy as np
from numpy.typing import NDArray

from reldsl.array_types import Floats
from reldsl.sampling.design import SCRAMBLES
from reldsl.sampling.rng import start

DIMENSIONS = 21_201
_BITS = 32

Words = NDArray[np.uint32]


def scrambled_points(
    dimension: int, first: int, count: int, key: bytes, scrambles: int = SCRAMBLES
) -> Floats:
    """Points `first` to `first + count` of each scramble, one scramble after another.

    `count` is a power of two that divides `first`. `key` fixes the scrambles.
    """
    offset, multiplier, jitter = start(None, key).random(3 * scrambles).reshape(3, scrambles, 1)
    # Sums and products carry only upward, so on mirrored words they change each digit according
    # to the digits before it: Owen's nested scramble, by the hash of Laine and Karras.
    words = mirrored_points(dimension, first, count)
    words = (words ^ words * np.uint32(0x3D20ADEA)) + _words(offset)
    words *= _words(multiplier) | np.uint32(1)
    words ^= words * np.uint32(0x05526C56)
    words ^= words * np.uint32(0x53A22864)
    points = mirror(words).astype(float)
    points += np.minimum(jitter, 1 - 2.0**-20)
    points *= 2.0**-_BITS
    return points.ravel()


def mirrored_points(dimension: int, first: int, count: int) -> Words:
    """Unscrambled points, with the first binary digit of each in its lowest bit."""
    directions = _mirrored_directions(dimension)
    if directions is None:
        # A power of two of dimensions, so that few tables are made.
        dimensions = min(1 << dimension.bit_length(), DIMENSIONS)
        directions = _sampled_directions(dimensions, (first + count - 1).bit_length())[dimension]
    points = np.zeros(count, np.uint32)
    for bit in range(first.bit_length()):
        if first >> bit & 1:
            points[0] ^= directions[bit]
    for bit in range(count.bit_length() - 1):
        points[1 << bit : 2 << bit] = points[: 1 << bit] ^ directions[bit]
    return points


def mirror(words: Words) -> Words:
    """Each word with its bits in the opposite order."""
    words = words.byteswap()
    for width, mask in ((4, 0x0F0F0F0F), (2, 0x33333333), (1, 0x55555555)):
        upper = words >> width
        upper &= mask
        words &= mask
        words <<= width
        words |= upper
    return words


def _words(uniforms: Floats) -> Words:
    return (uniforms * 2.0**_BITS).astype(np.uint32)


@cache
def _mirrored_directions(dimension: int) -> Words | None:
    if (table := _joe_and_kuo_table()) is None:
        return None
    numbers = [1] * _BITS
    if dimension:
        polynomials, initial = table
        polynomial = int(polynomials[dimension])
        degree = polynomial.bit_length() - 1
        numbers[:degree] = initial[dimension, :degree].tolist()
        for position in range(degree, _BITS):
            numbers[position] = numbers[position - degree]
            for lag in range(1, degree + 1):
                if polynomial >> (degree - lag) & 1:
                    numbers[position] ^= numbers[position - lag] << lag
    aligned = [number << (_BITS - 1 - position) for position, number in enumerate(numbers)]
    return mirror(np.array(aligned, np.uint32))


@cache
def _joe_and_kuo_table() -> tuple[NDArray[np.int64], NDArray[np.int64]] | None:
    """Read SciPy's private file, which saves importing `scipy.stats`. None if it has moved."""
    path = resources.files("scipy") / "stats" / "_sobol_direction_numbers.npz"
    try:
        with path.open("rb") as file, np.load(file) as table:
            return table["poly"], table["vinit"]
    except (OSError, KeyError, ValueError):
        return None


@cache
def _sampled_directions(dimensions: int, bits: int) -> Words:
    """The first mirrored direction numbers, a row for each dimension, from SciPy's public sampler.

    Its points come in Gray-code order, so point 2^(k + 1) - 1 is direction number k alone.
    """
    from scipy.stats import qmc

    sampler = qmc.Sobol(dimensions, scramble=False, bits=_BITS)
    directions = np.empty((dimensions, bits))
    for bit in range(bits):
        sampler.fast_forward((2 << bit) - 1 - sampler.num_generated)
        directions[:, bit] = sampler.random(1)[0]
    return mirror(_words(directions))
