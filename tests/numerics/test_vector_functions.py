import math
from decimal import Decimal

import numpy as np
import pytest
from llvmlite import binding

from reldsl.numerics.vector_code import WIDTH, Code, FloatArray, Kernel, Lanes, Number
from reldsl.numerics.vector_functions import exp, log


def applied(function, values, portable):
    def write(code: Code, given: FloatArray, count: Number, found: FloatArray) -> None:
        for lanes in code.vectors(count):
            found[lanes] = function(given[lanes])

    padded = np.append(values, np.ones(-len(values) % WIDTH))
    found = np.empty_like(padded)
    Kernel(write, portable=portable)(padded, len(padded), found)
    return found[: len(values)]


def worst_ulps(found, true):
    pairs = zip(found.tolist(), true, strict=True)
    return max(abs(Decimal(one) - own) / Decimal(math.ulp(float(own))) for one, own in pairs)


@pytest.mark.parametrize("portable", [False, True])
def test_the_logarithm_is_within_two_ulp_over_the_whole_range(portable):
    rng, steps = np.random.default_rng(1), 2.0 ** -np.arange(1, 53)
    seams = np.outer(2.0 ** np.arange(-5, 5) * math.sqrt(2), 1 + rng.normal(0, 0.01, 60))
    ends = [1 - 2.0**-53, 1.0, np.finfo(float).tiny, np.finfo(float).max]
    spread = np.exp(rng.uniform(-708, 709, 500))
    x = np.concatenate([spread, rng.random(500), 1 - steps, 1 + steps, seams.ravel(), ends])
    assert worst_ulps(applied(log, x, portable), [Decimal(one).ln() for one in x.tolist()]) <= 2


@pytest.mark.parametrize("portable", [False, True])
def test_the_exponential_is_within_two_ulp_and_overflows_and_underflows(portable):
    rng = np.random.default_rng(2)
    x = np.concatenate([rng.uniform(-745, 709.7, 1000), rng.normal(size=500), [709.78, -744, 0]])
    found = applied(exp, np.append(x, [709.79, 1e300, np.inf, -745.2, -1e300, -np.inf]), portable)
    assert worst_ulps(found[:-6], [Decimal(one).exp() for one in x.tolist()]) <= 2
    assert found[-6:].tolist() == [np.inf] * 3 + [0.0] * 3


@pytest.mark.skipif(not binding.get_host_cpu_features().get("avx2"), reason="needs AVX2")
def test_the_logarithm_is_vector_code():
    @Kernel
    def logs(code: Code, values: FloatArray) -> None:
        values[Lanes(0)] = log(values[Lanes(0)])

    assembly = logs.assembly()
    assert "vdivpd" in assembly
    assert "vdivsd" not in assembly
    assert "call" not in assembly


def test_a_kernel_refuses_an_array_that_it_would_misread():
    @Kernel
    def double_first(code: Code, values: FloatArray) -> None:
        values[0] *= 2.0

    for wrong in (np.ones(4, np.float32), np.ones(4)[::2]):
        with pytest.raises(TypeError, match="contiguous FloatArray"):
            double_first(wrong)
