"""SciPy's distributions as laws."""

import math
import pickle

import numpy as np
import pytest
from scipy import stats

import reldsl
from reldsl.laws.from_scipy import from_scipy
from tests.laws.support import assert_follows, refusal, stream, value_of

TAIL = np.geomspace(1e-15, 0.4, 15)


class OnlyDensity(stats.rv_continuous):
    def _pdf(self, x):
        return 2 * x * np.exp(-x * x)


class OnlyMasses(stats.rv_discrete):
    def _pmf(self, k):
        return 0.5**k


LISTED = stats.rv_discrete(values=([1, 2, 7], [0.2, 0.5, 0.3]))
HISTOGRAM = stats.rv_histogram(([1, 0, 3], [0, 1, 2, 3]))
MIXTURE = stats.Mixture([stats.Uniform(a=0, b=1), stats.Normal(mu=5, sigma=1)], weights=[0.4, 0.6])
SOURCES = [
    (stats.weibull_min(2, scale=3), None, 3 * math.gamma(1.5)),
    (stats.norm(-3, 2), None, -3),
    (stats.gumbel_l(100, 5), None, 100 - 5 * np.euler_gamma),
    (stats.mielke(2, 4), None, stats.mielke(2, 4).mean()),
    (stats.pareto(1.5), None, 3),
    (stats.pareto(1), None, math.inf),
    (stats.halfcauchy(), None, math.inf),
    (stats.skewnorm(4, 10, 2), None, 10 + 8 * math.sqrt(2 / 17 / math.pi)),
    (HISTOGRAM, None, 2),
    (OnlyDensity(a=0, name="rayleigh")(), stats.weibull_min(2).cdf, math.gamma(1.5)),
    (stats.Normal(mu=10, sigma=2), None, 10),
    (stats.exp(stats.Normal()), None, math.exp(0.5)),
    (3 * stats.make_distribution(stats.gamma)(a=2.5), None, 7.5),
    (MIXTURE, None, 3.2),
    (stats.nbinom(3, 0.4), None, 4.5),
    (stats.poisson(3, loc=0.75), None, 3.75),
    (stats.skellam(2, 5), None, -3),
    (stats.hypergeom(30, 10, 6), lambda t: stats.hypergeom.cdf(np.floor(t), 30, 10, 6), 2),
    (stats.yulesimon(1), lambda t: 1 - 1 / (1 + np.floor(t)), math.inf),
    (LISTED, None, 3.3),
    (LISTED(loc=2), None, 5.3),
    (OnlyMasses(a=1, name="halving")(), stats.geom(0.5).cdf, 2),
]
if hasattr(stats, "Binomial"):
    SOURCES.append((stats.Binomial(n=10, p=0.3), stats.binom(10, 0.3).cdf, 3))


@pytest.mark.parametrize(("source", "cdf", "mean"), SOURCES)
def test_draws_and_the_mean(source, cdf, mean):
    law = value_of("$life", life=source)
    assert_follows(law.draw(stream(5000)), cdf or source.cdf)
    assert law.mean == pytest.approx(mean, rel=1e-7)


@pytest.mark.parametrize("source", [stats.gamma(2.5), stats.invweibull(3), stats.lognorm(2)])
def test_both_tails_are_within_1e_9(source):
    law = pickle.loads(pickle.dumps(from_scipy(source)))
    assert law.quantile(TAIL) == pytest.approx(source.ppf(TAIL), rel=1e-9, abs=0)
    assert law.inverse(-np.log(TAIL)) == pytest.approx(source.isf(TAIL), rel=1e-9, abs=0)


def test_it_nests_like_any_other_law():
    law = value_of("residual($life, 30)", life=stats.weibull_min(2))
    assert_follows(law.draw(stream(2000)), lambda t: -np.expm1(-t * (t + 60)))


def test_the_echo_names_the_parameters():
    law = from_scipy(stats.weibull_min(2, scale=3))
    assert str(law) == "scipy.stats.weibull_min(c=2, scale=3)"


@pytest.mark.parametrize(
    "thing", [stats.weibull_min, stats.Normal, stats.multivariate_normal(), {}]
)
def test_other_objects_are_no_law(thing):
    assert from_scipy(thing) is None


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (stats.gamma(-1), "outside their range"),
        (stats.Normal(sigma=-1), "outside their range"),
        (stats.gamma([1, 2]), "a list of parameters"),
    ],
)
def test_unusable_parameters_are_refused(source, message):
    assert message in refusal("$life", life=source)


def test_a_life_that_can_be_negative_is_refused_under_its_own_name():
    with pytest.raises(reldsl.ReldslError, match=r"`scipy.stats.skewnorm\(a=4\)` can be"):
        reldsl.compile("component A ~ $life", params={"life": stats.skewnorm(4)})
