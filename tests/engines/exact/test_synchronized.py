"""The table and the causes behind `synchronized`."""

import pickle

import numpy as np
import pytest

import reldsl
from reldsl.compiler.external_values import Host
from reldsl.compiler.pipeline import compile_script
from reldsl.engines.exact.synchronized import synchronized_source
from reldsl.sampling.streams import Draws


@pytest.fixture(autouse=True)
def _silent_numpy():
    with np.errstate(all="ignore"):
        yield


def source_of(script):
    return synchronized_source(compile_script(script, "test", Host()).target("system"))


def test_the_table_inverts_the_system_in_both_tails():
    source = source_of("component A, B, C ~ weibull(3, 1.5); system = A | B | C")
    cum_hazards = np.geomspace(1e-16, 36, 5000)
    log_failed = np.where(
        cum_hazards < 1, np.log(-np.expm1(-cum_hazards)), np.log1p(-np.exp(-cum_hazards))
    )
    expected = 3 * (-np.log(-np.expm1(log_failed / 3))) ** (1 / 1.5)
    np.testing.assert_allclose(source.inverse(cum_hazards), expected, rtol=2e-9)


def test_atoms_and_survivors_come_out_exactly():
    source = source_of(
        "component A ~ mixture([constant(0), constant(0.3), uniform(0, 1), constant(inf)],"
        " [0.25, 0.25, 0.25, 0.25]); system = A"
    )
    lifetimes = source.draw(Draws(1, 1 << 15))[0]
    for value in (0, 0.3, np.inf):
        assert np.mean(lifetimes == value) == pytest.approx(0.25, abs=4.5 * 0.0024)


def test_the_cause_goes_with_the_time():
    """The hazards are 1 and 2 t, so A has the share 1 / (1 + 2 t)."""
    source = source_of("component A ~ exponential(1); component B ~ weibull(1, 2); system = A & B")
    lifetimes, causes = source.draw(Draws(1, 1 << 15))
    for some in (lifetimes < 0.2, lifetimes > 0.8):
        share = np.mean(1 / (1 + 2 * lifetimes[some]))
        assert np.mean(causes[some] == 0) == pytest.approx(share, abs=4.5 * 0.5 / some.sum() ** 0.5)


def test_a_deep_structure_pickles():
    blocks = (f"block b{i} = b{i - 1} {'&|'[i % 2]} c[{i}]" for i in range(2, 401))
    lines = ["component c[400] ~ exponential(1)", "block b1 = c[1]", *blocks, "system = b400"]
    source = source_of("\n".join(lines))
    again = pickle.loads(pickle.dumps(source))
    np.testing.assert_array_equal(again.draw(Draws(1, 64)), source.draw(Draws(1, 64)))


def test_a_method_is_not_silently_ignored():
    with pytest.raises(reldsl.ReldslError, match="`method`"):
        reldsl.run('simulate 100 synchronized for gamma(2, 1, method = "rejection")')
