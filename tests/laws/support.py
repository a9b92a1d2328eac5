"""Laws from script text, and the checks that many tests share."""

import numpy as np
import pytest

from reldsl.compiler.external_values import Host
from reldsl.compiler.pipeline import compile_script
from reldsl.diagnostics import ReldslError
from reldsl.formulas.random_parameters import bind
from reldsl.sampling.design import Design
from reldsl.sampling.streams import Draws

RUNS = 20_000
# Kolmogorov's statistic exceeds this, over the root of the runs, once in 10,000 samples.
_KOLMOGOROV = 2.23


def compiled(text, **params):
    return compile_script(text, "<test>", Host(params=params))


def value_of(text, z=None, **params):
    """The law, coupling or object. `z` holds that random value's draw for each run."""
    script = compiled(f"random z ~ uniform(1, 2)\nlet it = {text}", **params)
    value = script._scope.evaluator.values["it"]
    return bind(value, {"z": z})


def formula_of(text):
    return value_of(text).value


def stream(runs=RUNS, seed=1, **design):
    return Draws(seed, runs, Design(**design)).stream("test")


def refusal(text, z=None, **params):
    """The message with which building the law, or else drawing from it, fails."""
    with pytest.raises(ReldslError) as caught:
        value_of(text, z, **params).draw(stream(2000 if z is None else len(z)))
    diagnostic = caught.value.diagnostics[0]
    assert diagnostic.hint
    return diagnostic.message


def assert_follows(values, cdf):
    """Kolmogorov's test, which is conservative where there are atoms or infinite values."""
    assert not np.isnan(values).any()
    points, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    after = np.cumsum(counts) / len(values)
    before = after - counts / len(values)
    just_before = np.nextafter(points, -np.inf)
    gaps = [after - cdf(points), before - cdf(just_before), after[-1:] - cdf(np.array([1e60]))]
    assert np.abs(np.concatenate(gaps)).max() * np.sqrt(len(values)) < _KOLMOGOROV


def assert_uniform(values):
    assert_follows(values, lambda u: np.clip(u, 0, 1))


def assert_mean(values, expected):
    assert abs(values.mean() - expected) <= 4 * values.std() / np.sqrt(len(values))
