"""Standby and sharing on arrays, against a simulator that steps from failure to failure."""

import math

import numpy as np
import pytest

from reldsl.engines.nonrepairable.redundancy import group_lifetimes, lifetimes_once_switched
from reldsl.model.structures import Sharing, Standby
from reldsl.sampling.streams import Draws


def play(group, lives):
    lives = np.array(lives, float)
    with np.errstate(all="ignore"):
        return group_lifetimes(group, lives, Draws(1, lives.shape[1]).stream("group"))


def stepped(group, lives):
    left, now = dict(enumerate(lives)), 0.0
    while True:
        if isinstance(group, Sharing):
            speeds = dict.fromkeys(left, (len(lives) / len(left)) ** group.exponent)
        else:
            speeds = {m: 1 if i < group.need else group.dormancy for i, m in enumerate(left)}
        wait, member = min((left[m] / speeds[m], m) for m in left if speeds[m])
        if dead := [m for m in left if left[m] == 0]:
            wait, member = 0, dead[0]
        now += wait
        if len(left) == group.need or wait == math.inf:
            return now, member
        left = {m: left[m] - wait * speeds[m] for m in left if m != member}


@pytest.mark.parametrize("seed", range(40))
def test_lifetimes_and_causes_match_a_stepping_simulator(seed):
    random = np.random.default_rng(seed)
    count = int(random.integers(1, 12))
    members, need = (None,) * count, int(random.integers(1, count + 1))
    if seed % 2:
        group = Standby(members, need, dormancy=random.choice([0, 0.3, 1]))
    else:
        group = Sharing(members, need, exponent=random.choice([0, 1, 2.5]))
    lives = random.weibull(1.5, (count, 60))
    lives[random.random(lives.shape) < 0.15] = math.inf
    lives[random.random(lives.shape) < 0.1] = 0
    expected, blamed = np.transpose([stepped(group, column) for column in lives.T])
    lifetimes, causes = play(group, lives)
    assert lifetimes == pytest.approx(expected)
    untied = (expected > 0) & np.isfinite(expected)
    assert (causes == blamed)[untied].all()
    with np.errstate(all="ignore"):
        assert lifetimes_once_switched(group, lives) == pytest.approx(expected)


def test_a_failed_start_passes_to_the_next_spare_and_the_last_takes_the_blame():
    runs = 40_000
    lifetimes, causes = play(Standby((None,) * 3, switch=0.8), [[1] * runs, [2] * runs, [4] * runs])
    for lifetime, chance in {1: 0.04, 3: 0.16, 5: 0.16, 7: 0.64}.items():
        assert np.mean(lifetimes == lifetime) == pytest.approx(chance, abs=4 * 0.5 / runs**0.5)
    assert (causes == 2).all()


@pytest.mark.parametrize(
    ("group", "life"),
    [
        (Standby((None,) * 3, dormancy=1), 5),
        (Standby((None,) * 3, need=3), 5),
        (Standby((None,) * 3), 0),
        (Sharing((None,) * 3, need=2), 5),
    ],
)
def test_a_tie_is_shared_equally(group, life):
    runs = 30_000
    lifetimes, causes = play(group, np.full((3, runs), life))
    assert lifetimes == pytest.approx(np.full(runs, life))
    assert np.bincount(causes) / runs == pytest.approx([1 / 3] * 3, abs=4 * 0.48 / runs**0.5)
