"""Confidence bounds from the data, against exact theory and direct numerical profiles."""

import numpy as np
import pytest
from scipy import optimize, stats

from reldsl.estimates import Level
from reldsl.fitting.bounds import LOG, Wanted, figure_bounds
from tests.running import result_of, results

FEW = "[310, 520, 760, 1000], failed = [1, 1, 1, 0], count = [1, 1, 1, 9]"
FIVE = np.array([400.0, 700, 900, 1300, 2100])
RATE = "fit(exponential, [100, 300, 700, 900])"


def ends(row):
    assert row.interval == "data"
    return row.low, row.high


def parameter(result, name):
    return next(row for row in result.fits[0].findings.estimates if row.of == name)


def test_likelihood_bounds_are_where_the_profile_falls_by_half_of_chi_square():
    def profile(b10):
        def minus(shape):
            law = stats.weibull_min(shape, scale=b10 / (-np.log(0.9)) ** (1 / shape))
            return -law.logpdf([310, 520, 760]).sum() - 9 * law.logsf(1000)

        return -optimize.minimize_scalar(minus, bounds=(0.1, 10)).fun

    result = result_of(
        f'exact for quantile(fit(weibull, {FEW}, bounds = "likelihood"), 10%) confidence 90%'
    )
    row = result.estimates[0]
    falls = [profile(row.value) - profile(end) for end in ends(row)]
    assert falls == pytest.approx([stats.chi2.ppf(0.9, 1) / 2] * 2, rel=1e-3)


def test_fisher_bounds_of_a_lognormal_reliability_are_on_the_normal_scale():
    result = result_of(f'exact for fit(lognormal, {FIVE.tolist()}, bounds = "fisher") at 500')
    z = (np.log(500) - np.log(FIVE).mean()) / np.log(FIVE).std()
    half = stats.norm.ppf(0.975) * np.sqrt((1 + z**2 / 2) / 5)
    assert ends(result["reliability"]) == pytest.approx(stats.norm.sf([z + half, z - half]), 1e-4)


def test_default_bounds_of_five_failures_have_nearly_the_exact_tails():
    """For a complete lognormal sample, the noncentral t law gives a B-life's exact bounds."""
    result = result_of(f"exact for fit(lognormal, {FIVE.tolist()}) at 500")
    logs = np.log(FIVE)
    t = (logs.mean() - np.log(ends(result.get("life", 0.1)))) / (logs.std(ddof=1) / 5**0.5)
    pivot = stats.nct(4, stats.norm.ppf(0.9) * 5**0.5)
    assert [pivot.sf(t[0]), pivot.cdf(t[1])] == pytest.approx([0.025, 0.025], abs=0.006)
    low, high = logs.var() * 5 / np.square(ends(parameter(result, "sigma")))
    assert [stats.chi2.sf(low, 4), stats.chi2.cdf(high, 4)] == pytest.approx([0.025] * 2, abs=0.006)
    curve, row = result.curves["reliability"], result["reliability"]
    band = [np.interp(500, curve.x, edge) for edge in (curve.low, curve.high)]
    assert band == pytest.approx(ends(row), abs=0.005)
    assert row.stderr is None


@pytest.mark.parametrize(("last", "degrees"), [(800, 6), (900, 8)])
def test_one_rate_has_chi_square_bounds(last, degrees):
    fit = f"fit(exponential, [100, 300, 800, {last}], failed = [1, 1, 1, 0])"
    row = result_of(f"exact for {fit} confidence 90% one_sided")["mttf"]
    quantiles = np.array([stats.chi2.ppf(0.9, degrees), stats.chi2.ppf(0.1, 6)])
    assert ends(row) == pytest.approx(2 * (1200 + last) / quantiles, rel=1e-5)


def test_no_failure_gives_a_lower_bound_only():
    result = result_of("exact for fit(weibull, [300, 400], failed = [0, 0], shape = 2) at 100")
    most = -np.log(0.025) / 500**2
    assert ends(result.get("life", 0.5)) == pytest.approx(((np.log(2) / most) ** 0.5, np.inf))
    assert ends(result["reliability"]) == pytest.approx((np.exp(-most * 100**2), 1))


def test_the_same_fit_written_twice_is_the_same_evidence():
    result = result_of(f"component a ~ {RATE}\ncomponent b ~ {RATE}\nexact for a | b at 100")
    assert ends(result["mttf"]) == pytest.approx(1.5 * 4000 / stats.chi2.ppf([0.975, 0.025], 8))


def test_the_ratio_of_two_fitted_means_has_the_bounds_of_the_f_law():
    other = "fit(exponential, [1000, 3000, 2000, 4000, 5000])"
    row = result_of(f"exact for mean({RATE}) / mean({other})").estimates[0]
    tails = stats.f.cdf(row.value / np.array(ends(row)), 8, 10)
    assert tails == pytest.approx([0.975, 0.025], abs=0.002)


def test_a_number_that_can_change_sign_is_not_cut_off_at_zero():
    row = result_of(f"exact for mean({RATE}) - 400").estimates[0]
    assert ends(row) == pytest.approx(4000 / stats.chi2.ppf([0.975, 0.025], 8) - 400, rel=1e-5)


def test_a_sweep_and_an_availability_carry_the_bounds():
    report = results(
        f"let hours = 1\ncomponent pump ~ {RATE} with repair = exponential(mean = hours)\n"
        "exact for pump sweep hours = [10, 20]"
    )
    lives = 4000 / stats.chi2.ppf([0.975, 0.025], 8)
    for result, hours in zip(report, (10, 20), strict=True):
        assert ends(result["steady_availability"]) == pytest.approx(lives / (lives + hours))


def test_a_difference_of_targets_on_one_fit_counts_it_once():
    report = results(f"component a[2] ~ {RATE}\nexact for a[1], parallel(a) at 100 compare")
    assert ends(report[2]["mttf"]) == pytest.approx(2000 / stats.chi2.ppf([0.975, 0.025], 8))


def test_the_spares_for_a_fitted_rate_are_bounded():
    result = result_of("exact for fit(hpp, [700, 2900, 4400], until = 6000) until 6000")
    means = np.array([stats.chi2.ppf(0.025, 6), stats.chi2.ppf(0.975, 8)]) / 2
    assert ends(result["count"]) == pytest.approx(means)
    assert ends(result.get("quantile", 0.9)) == tuple(stats.poisson.ppf(0.9, means))


def test_the_band_of_an_observed_process_bounds_its_other_figures():
    result = result_of("exact for observed(counts = [6, 10], edges = [0, 2, 3]) until 3")
    means = 16 + 4 * stats.norm.ppf([0.025, 0.975])
    assert ends(result["count_variance"]) == pytest.approx(means)
    assert ends(result.get("quantile", 0.9)) == tuple(stats.poisson.ppf(0.9, means))
    assert result.get("count_probability", of=14).high == pytest.approx(stats.poisson.pmf(14, 14))


def test_every_view_says_what_the_intervals_hold():
    report = results(f"let life = {RATE}\nsimulate 100 for life\nexact for life one_sided")
    for view in (report.to_text(), report.to_html()):
        assert "95% intervals of simulation error" in view
        assert "one-sided 95% confidence bounds from the data" in view
    kinds = [one["estimates"][0]["interval"] for one in report.to_dict()["results"]]
    assert kinds == ["simulation", "data"]


def test_a_one_sided_simulated_bound_is_an_end_of_a_wider_tailed_interval():
    one, two = (
        result_of(f"simulate 1000 for weibull(1, 2) {level}")["mttf"]
        for level in ("confidence 95% one_sided", "confidence 90%")
    )
    assert (one.low, one.high) == pytest.approx((two.low, two.high))


@pytest.mark.parametrize("name", ["life", "confidence"])
def test_explain_takes_a_level_and_a_target_of_any_name(name):
    for target in (name, ""):
        result = result_of(f"let {name} = {RATE}\nexplain {target} confidence 80%")
        assert ends(result["parameter"]) == pytest.approx(stats.chi2.ppf([0.1, 0.9], 8) / 4000)
    assert result_of(f"let {name} = {RATE}\nexplain {name}").target == name


def test_a_one_sided_bound_at_50_percent_is_the_median_bound():
    row = result_of(f"exact for {RATE} confidence 50% one_sided")["mttf"]
    assert ends(row) == pytest.approx([4000 / stats.chi2.median(8)] * 2)


def test_a_fit_that_is_named_but_not_used_changes_no_bound():
    result = result_of(f"let both = [{RATE}, fit(exponential, [10, 30])]\nexact for both[1]")
    assert ends(result["mttf"]) == pytest.approx(4000 / stats.chi2.ppf([0.975, 0.025], 8))


def test_a_count_that_was_not_observed_is_not_certain_to_be_zero():
    result = result_of("exact for observed(counts = [0, 4], edges = [0, 1, 2]) until 1")
    assert ends(result["count"]) == pytest.approx((0, -np.log(0.025)))


def test_a_bound_does_not_depend_on_which_others_are_wanted():
    script = (
        f"component A ~ fit(weibull, {FEW})\n"
        "component B ~ fit(weibull, [300, 620, 800, 1100, 1400, 1900])\nsimulate 10 for A & B"
    )
    fits = [fit.likelihood for fit in result_of(script).fits]

    def bounds_at(*times):
        def in_series(thetas):
            laws = (fit.model_at(theta) for fit, theta in zip(fits, thetas, strict=True))
            return sum(law.cumulative_hazard(np.array(times)) for law in laws)

        found = figure_bounds(fits, in_series, [Wanted(LOG)] * len(times), Level(0.95), reach=1)
        return [side[-1] for side in found]

    assert bounds_at(900.0, 300.0, 150.0, 100.0) == pytest.approx(bounds_at(100.0), rel=1e-9)
