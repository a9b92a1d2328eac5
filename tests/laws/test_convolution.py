"""Cold standby by convolution, against closed forms."""

import math

import pytest
from scipy import integrate, stats

import reldsl


def exact(text):
    return reldsl.run(text)[0]


def test_gamma_lives_add_their_shapes_in_both_tails():
    result = exact(
        "component A ~ gamma(shape = 0.4, scale = 10); component B ~ gamma(shape = 2.5, scale = 10)"
        "\ncomponent C ~ gamma(shape = 0.7, scale = 10)\n"
        "exact for standby(A, B, C) at 1e-3, 30, 400"
    )
    law = stats.gamma(3.6, scale=10)
    for t in (1e-3, 30, 400):
        assert result.get("unreliability", t).value == pytest.approx(law.cdf(t), rel=1e-7, abs=0)
        assert result.get("reliability", t).value == pytest.approx(law.sf(t), rel=1e-7, abs=0)
    assert result["sd"].value == pytest.approx(law.std(), rel=1e-7)


def test_a_switch_with_bounded_lives():
    result = exact(
        "component A, B ~ uniform(1, 2)\nexact for standby(A, B, switch = 0.9) at 1.5, 3.5"
    )
    assert result.get("reliability", 1.5).value == pytest.approx(0.95)
    assert result.get("reliability", 3.5).value == pytest.approx(0.9 / 8)
    assert result["mttf"].value == pytest.approx(1.5 * 1.9)


def test_fixed_lives_end_at_their_sum():
    result = exact(
        "component A ~ constant(0.1); component B ~ constant(0.2)\n"
        "exact for standby(A, B, switch = 0.75) at 0.05, 0.1, 0.29, 0.3"
    )
    assert [row.value for row in result.rows("reliability")] == pytest.approx([1, 0.75, 0.75, 0])


def test_a_spare_that_works_for_ever_or_not_at_all():
    result = exact(
        "component A ~ weibull(100, 2); component B ~ probability(works = 0.8)\n"
        "exact for standby(A, B) at 100"
    )
    assert result.get("unreliability", 100).value == pytest.approx(0.2 * (1 - math.exp(-1)))
    assert result["never"].value == pytest.approx(0.8)


def test_blocks_as_members_inside_a_larger_structure():
    result = exact(
        "component A, B, C, D ~ weibull(100, 2); component V ~ exponential(1e-3)\n"
        "exact for standby(A & B, C & D) & V at 150"
    )
    train = stats.weibull_min(2, scale=100 / math.sqrt(2))
    failed = integrate.quad(lambda x: train.pdf(x) * train.cdf(150 - x), 0, 150)[0]
    assert result["reliability"].value == pytest.approx((1 - failed) * math.exp(-0.15), rel=1e-7)


@pytest.mark.parametrize("setting", ["dormancy = 0.5", "need = 2"])
def test_a_group_whose_life_is_no_sum_is_refused(setting):
    with pytest.raises(reldsl.ReldslError, match="not exponential"):
        exact(f"component P[3] ~ weibull(100, 2)\nexact for standby(P, {setting}) at 1")
