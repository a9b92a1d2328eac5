"""Sources of independent uniforms, each started from a key."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.random.bit_generator import ISeedSequence
from numpy.typing import NDArray

from reldsl.array_types import Floats
from reldsl.model.analyses import Congruential

_BIT_GENERATORS: dict[str, Callable[[Any], np.random.BitGenerator]] = {
    "mt19937": np.random.MT19937,
    "pcg64": np.random.PCG64,
    "philox": np.random.Philox,
    "sfc64": np.random.SFC64,
}


class Source(Protocol):
    """A generator of independent uniforms."""

    def random(self, size: int, /) -> Floats:
        """The next `size` uniforms on [0, 1)."""


def key_of(*parts: object) -> bytes:
    """256 well-mixed bits that depend on all the parts."""
    return hashlib.blake2b(repr(parts).encode(errors="replace"), digest_size=32).digest()


def start(generator: str | Congruential | None, key: bytes) -> Source:
    """Start the chosen generator, or the default one, from a key."""
    if isinstance(generator, Congruential):
        return _CongruentialSource(generator, int.from_bytes(key))
    return numpy_generator(key, generator)


def numpy_generator(key: bytes, name: str | None = None) -> np.random.Generator:
    """A NumPy generator seeded by the key. The default is SFC64."""
    return np.random.Generator(_BIT_GENERATORS[name or "sfc64"](_KeyedSeed(key)))


def sfc64_seeds(keys: Sequence[bytes]) -> NDArray[np.uint64]:
    """For each key, the three words that seed the default generator."""
    return np.frombuffer(b"".join([_stretched(key, 24) for key in keys]), np.uint64).reshape(-1, 3)


def _stretched(key: bytes, size: int) -> bytes:
    return hashlib.shake_128(key).digest(size)


class _KeyedSeed(ISeedSequence):
    """A seed sequence made from a key. It skips NumPy's slow mixing, which a key does not need."""

    def __init__(self, key: bytes) -> None:
        self._key = key

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        word = np.dtype(dtype)
        return np.frombuffer(_stretched(self._key, n_words * word.itemsize), word)


class _CongruentialSource:
    def __init__(self, generator: Congruential, seed: int) -> None:
        self._generator = generator
        self._state = _first_state(generator, seed)

    def random(self, size: int, /) -> Floats:
        modulus = self._generator.modulus
        wraps_safely = modulus <= 1 << 32 or modulus.bit_count() == 1
        first = _jump(self._generator, 1, self._state)
        states = np.array([first], dtype=np.uint64 if wraps_safely else object)
        while len(states) < size:
            multiplier, increment = _leap(self._generator, len(states))
            states = np.concatenate([states, (states * multiplier + increment) % modulus])
        self._state = _jump(self._generator, size, self._state)
        return np.asarray((states[:size].astype(float) + 0.5) / math.nextafter(modulus, math.inf))


def period_below(generator: Congruential, draws: int) -> int | None:
    """The generator's period if it is below `draws`, by baby steps and giant steps."""
    # After this many steps even a generator that cannot be run backwards is on its cycle.
    state = _jump(generator, generator.modulus.bit_length(), _first_state(generator, 1))
    stride = math.isqrt(min(draws, generator.modulus)) + 1
    steps_to: dict[int, int] = {}
    for step in range(stride):
        if state in steps_to:
            return step if step < draws else None
        steps_to[state] = step
        state = (generator.multiplier * state + generator.increment) % generator.modulus
    multiplier, increment = _leap(generator, stride)
    for step in range(stride, stride * stride + 1, stride):
        if state in steps_to:
            period = step - steps_to[state]
            return period if period < draws else None
        state = (multiplier * state + increment) % generator.modulus
    return None


def _first_state(generator: Congruential, seed: int) -> int:
    """A start that is neither a fixed point nor on a needlessly short cycle."""
    state = seed % generator.modulus
    while generator.increment == 0 and math.gcd(state, generator.modulus) != 1:
        state += 1
    return (state + (_jump(generator, 1, state) == state)) % generator.modulus


def _leap(generator: Congruential, steps: int) -> tuple[int, int]:
    """The multiplier and increment of `steps` steps taken at once."""
    multiplier, increment, modulus = generator
    if multiplier == 1:
        return 1, increment * steps % modulus
    power = pow(multiplier, steps, modulus * (multiplier - 1))
    return power % modulus, increment * ((power - 1) // (multiplier - 1)) % modulus


def _jump(generator: Congruential, steps: int, state: int) -> int:
    multiplier, increment = _leap(generator, steps)
    return (multiplier * state + increment) % generator.modulus
