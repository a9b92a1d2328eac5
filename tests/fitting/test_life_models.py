"""Fixed parameters, stresses, thresholds, fractions, mixtures and ranks, against SciPy's laws."""

import pickle

import numpy as np
import pytest
from scipy import stats

import reldsl
from reldsl.diagnostics import ReldslError
from reldsl.fitting.law_fit import LawOptions
from reldsl.fitting.law_mle import fit_law
from tests.fitting.samples import intervals, lives, values
from tests.running import codes

HOURS = [2100, 3400, 4300, 5000, 5000, 5000, 820, 1250, 1700, 2300, 260, 410, 560, 790]
FAILED = [1, 1, 1, 0, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1]
CELSIUS = [80] * 6 + [100] * 4 + [120] * 4
VOLTS = [5, 9] * 7
TEST = f"let h = {HOURS}\nlet f = {FAILED}\nlet c = {CELSIUS}\nlet v = {VOLTS}\n"
HOT = f"{TEST}let test = fit(weibull, h, failed = f, celsius = c)\n"
WEAK = "[2, 5, 9, 14, 22, 37, 60, 110, 2000], failed = [1, 1, 1, 1, 1, 1, 1, 1, 0], "
WEAK += "count = [1, 1, 1, 1, 1, 1, 1, 1, 492]"
INVERSE_KT = 1 / (8.617333262e-5 * (np.array(CELSIUS) + 273.15))


def parameters(script):
    return {
        row.of: row.value for row in reldsl.run(script)[-1].fits[0].findings.estimates if row.of
    }


def assert_is_peak(log_likelihood, found):
    """No small step in any parameter gains anything."""
    found = np.array(list(found), float)
    for step in np.diag(1e-4 * found):
        slope = (log_likelihood(*found + step) - log_likelihood(*found - step)) / 2e-4
        assert slope == pytest.approx(0, abs=0.01)
        assert log_likelihood(*found + 30 * step) < log_likelihood(*found)


def censored(law, times=HOURS, failed=FAILED):
    return np.where(failed, law.logpdf(times), law.logsf(times)).sum()


def message_of(script):
    with pytest.raises(ReldslError) as caught:
        reldsl.run(script)
    return " ".join(f"{one.message}; {one.hint}" for one in caught.value.diagnostics)


@pytest.mark.parametrize("shape", [0.4, 2, 25])
@pytest.mark.parametrize("failed", [[1, 0, 1, 0], [0, 0, 0, 0]])
def test_weibayes_has_its_closed_form_and_no_failure_counts_as_one(shape, failed):
    times = np.array([900, 1200, 1500, 2100.0])
    fit = fit_law(["weibull"], lives(times, failed), LawOptions({"shape": shape}))
    scale = (np.sum(times**shape) / max(sum(failed), 1)) ** (1 / shape)
    assert values(fit) == pytest.approx([scale, shape], rel=1e-6)
    assert fit.has_one_rate
    assert fit.estimates()[1].low is None


def test_no_failure_warns():
    report = reldsl.run("explain fit(exponential, [100, 300], failed = [0, 0])")
    assert codes(report) == {"no-failure"}
    assert report[0].get("parameter", of="rate").value == pytest.approx(1 / 400)


@pytest.mark.parametrize(
    ("family", "given", "law"),
    [
        ("weibull", "scale = 2500", lambda scale, shape: stats.weibull_min(shape, 0, scale)),
        ("lognormal", "sigma = 0.5", lambda mu, sigma: stats.lognorm(sigma, 0, np.exp(mu))),
        ("normal", "mean = 2000", stats.norm),
        ("gamma", "shape = 40", lambda shape, scale: stats.gamma(shape, 0, scale)),
        ("exponential", "location = 200", lambda rate, location: stats.expon(location, 1 / rate)),
    ],
)
def test_any_parameter_can_be_fixed(family, given, law):
    found = parameters(f"{TEST}explain fit({family}, h, failed = f, {given})")
    name, value = given.split(" = ")
    assert found[name] == float(value)
    (free,) = found.keys() - {name}
    assert_is_peak(lambda x: censored(law(*(found | {free: x}).values())), [found[free]])


@pytest.mark.parametrize(
    ("family", "law"),
    [
        ("weibull", lambda scale, shape: stats.weibull_min(shape, 0, scale)),
        ("lognormal", lambda scale, sigma: stats.lognorm(sigma, 0, scale)),
        ("gamma", lambda scale, shape: stats.gamma(shape, 0, scale)),
        ("exponential", lambda scale: stats.expon(0, scale)),
    ],
)
def test_two_stresses_and_the_law_under_others(family, law):
    script = f"{TEST}let test = fit({family}, h, failed = f, celsius = c, inverse_power = v, "
    script += 'bounds = "fisher")\n'
    (result,) = reldsl.run(f"{script}exact for under(test, kelvin = 313.15, inverse_power = 3)")
    found = [row.value for row in result.fits[0].findings.estimates if row.of]

    def law_at(inverse_kt, volts, intercept, energy, exponent, *shape):
        return law(np.exp(intercept + energy * inverse_kt - exponent * np.log(volts)), *shape)

    assert_is_peak(lambda *point: censored(law_at(INVERSE_KT, VOLTS, *point)), found)
    in_use = law_at(1 / (8.617333262e-5 * 313.15), 3, *found)
    assert result.get("life", 0.1).value == pytest.approx(in_use.ppf(0.1))


def test_a_lognormal_regression_of_complete_data_is_least_squares():
    found = parameters(f"{TEST}explain fit(lognormal, h, linear = [c, v])")
    line, squares, *_ = np.linalg.lstsq(np.c_[np.ones(14), CELSIUS, VOLTS], np.log(HOURS))
    assert list(found) == ["intercept", "slope1", "slope2", "sigma"]
    assert list(found.values()) == pytest.approx([*line, np.sqrt(squares[0] / 14)], rel=1e-5)


def test_a_known_energy_needs_one_level_only():
    script = "explain fit(exponential, [100, 300], celsius = 100, energy = 0.7)"
    intercept = np.log(200) - 0.7 / (8.617333262e-5 * 373.15)
    assert parameters(script)["intercept"] == pytest.approx(intercept)


def test_a_big_regression_is_refined_on_all_its_rows():
    random = np.random.default_rng(1)
    z = random.normal(size=3000)
    times = np.exp(2 + 0.5 * z + 0.3 * random.normal(size=3000))
    script = "explain fit(lognormal, $times, linear = $z)"
    (result,) = reldsl.run(script, params={"times": times, "z": z})
    assert result.get("parameter", of="slope").value == pytest.approx(
        stats.linregress(z, np.log(times)).slope
    )


def test_the_laws_of_one_uncertain_test_share_their_parameters():
    script = f"{TEST}let test = fit(weibull, h, failed = f, celsius = c, uncertainty = true)\n"
    script += "random a ~ under(test, celsius = 20)\nrandom b ~ under(test, celsius = 20)\n"
    (result,) = reldsl.run(f"{script}simulate 4000 for log(a / b)^2 seed 1")
    # With one scale the ratio is that of two Weibull values, whose log has variance pi^2 / 3 k^2.
    assert result["mean"].value == pytest.approx(np.pi**2 / 3 / 2.86**2, rel=0.25)


def test_a_threshold_is_the_interior_peak():
    times = [152, 171, 183, 196, 204, 218, 229, 243, 261, 280, 305, 348]
    fit = fit_law(["weibull"], lives(times), LawOptions(threshold=True))
    shape, location, scale = stats.weibull_min.fit(times, 2, loc=130, scale=100)
    assert values(fit) == pytest.approx([scale, shape, location], rel=1e-4)
    # Bounds must not follow the likelihood to infinity at the first failure.
    assert fit.log_likelihood(fit.point - [0, 1.5, 30]) < fit.loglik - 10


def test_a_limited_fraction_with_intervals_and_late_entry():
    lower, upper = [0, 10, 20, 40, 80, 160, 160], [10, 20, 40, 80, 160, np.inf, np.inf]
    entry, count = [0, 0, 5, 0, 0, 0, 30], [3, 6, 9, 5, 1, 150, 40]
    fit = fit_law(["weibull"], intervals(lower, upper, entry, count), LawOptions(limited=True))

    def log_likelihood(scale, shape, fraction):
        before, after, seen = (
            np.where(np.isinf(t), 0, 1 - fraction * stats.weibull_min.cdf(t, shape, 0, scale))
            for t in (lower, upper, entry)
        )
        return np.log((before - after) / seen) @ count

    assert_is_peak(log_likelihood, values(fit))
    copy = pickle.loads(pickle.dumps(fit))
    assert copy.log_likelihood(copy.point) == pytest.approx(log_likelihood(*values(fit)))


def test_a_censored_mixture_is_a_peak_above_the_truth():
    random = np.random.default_rng(4)
    times = np.append(60 * random.weibull(1.2, 30), 900 * random.weibull(4, 120))
    failed, times = times < 900, np.minimum(times, 900)

    def log_likelihood(weight, scale1, shape1, scale2, shape2):
        laws = stats.weibull_min([[shape1], [shape2]], 0, [[scale1], [scale2]])
        return np.log(
            [weight, 1 - weight] @ np.where(failed, laws.pdf(times), laws.sf(times))
        ).sum()

    fit = fit_law(["weibull"], lives(times, failed), LawOptions(populations=2))
    found = np.delete(values(fit), 3)
    assert_is_peak(log_likelihood, found)
    assert log_likelihood(*found) > log_likelihood(0.2, 60, 1.2, 900, 4)


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
def test_rank_regression_is_a_line_through_johnsons_ranks(family):
    data = lives([140, 260, 330, 470, 610, 820], [1, 0, 1, 1, 0, 1], count=[1, 1, 2, 1, 1, 1])
    ranks, rank = [], 0
    for reverse in (7, 5, 4, 3, 1):
        rank += (8 - rank) / (reverse + 1)
        ranks.append((rank - 0.3) / 7.4)
    x = np.log([140, 330, 330, 470, 820])
    y = (stats.gumbel_l if family == "weibull" else stats.norm).ppf(ranks)
    on_rank, on_time = stats.linregress(y, x), stats.linregress(x, y)
    for method, mu, sigma in (
        ("rank_x", on_rank.intercept, on_rank.slope),
        ("rank_y", -on_time.intercept / on_time.slope, 1 / on_time.slope),
    ):
        expected = [np.exp(mu), 1 / sigma] if family == "weibull" else [mu, sigma]
        assert values(fit_law([family], data, LawOptions(method=method))) == pytest.approx(expected)


def quantiles(law, count):
    return law.ppf((np.arange(count) + 0.5) / count).round(3).tolist()


TWO = quantiles(stats.weibull_min(3, 0, 20), 15) + quantiles(stats.weibull_min(5, 0, 900), 25)
BAD_FITS = {
    "`limited = true`": f"fit(weibull, {WEAK})",
    "`populations = 2`": f"fit(weibull, {TWO})",
    "`threshold = true`": f"fit(weibull, {quantiles(stats.weibull_min(1.3, 500, 100), 60)})",
    "family `weibull`": f"fit(exponential, {quantiles(stats.weibull_min(4, 0, 100), 20)})",
    "given `shape`": f"fit(weibull, {quantiles(stats.weibull_min(4, 0, 100), 20)}, shape = 1)",
    "another failure mode": f"fit(weibull, {TWO[:15] + quantiles(stats.expon(0, 900), 15)}, "
    f"celsius = {[120] * 15 + [80] * 15})",
}


@pytest.mark.parametrize("advice", BAD_FITS)
def test_a_bad_fit_names_what_to_try(advice):
    (warning,) = reldsl.run(f"let life = {BAD_FITS[advice]}\nexplain 1").diagnostics
    assert warning.code == "poor-fit"
    assert advice in warning.hint


def test_a_population_of_a_few_failures_warns():
    report = reldsl.run(f"let life = fit(weibull, {TWO[::4]}, populations = 2)\nexplain 1")
    assert codes(report) == {"small-population"}


def test_the_advised_model_does_not_warn():
    report = reldsl.run(f"let life = fit(weibull, {WEAK}, limited = true)\nexplain 1")
    assert not report.diagnostics


EARLY = quantiles(stats.weibull_min(0.6, 100, 50), 15)
LATE = quantiles(stats.weibull_max(1.5, 1000, 50), 15)
REFUSED = {
    "unbounded as `location` nears": f"explain fit(weibull, {EARLY}, threshold = true)",
    "`location` falls without bound": f"explain fit(weibull, {LATE}, threshold = true)",
    "`fraction` nears 1": "explain fit(weibull, [3, 5, 8, 12], limited = true)",
    "at least 6 different": "explain fit(weibull, [3, 5, 8, 12], populations = 2)",
    "they merge": "explain fit(exponential, [3, 4, 5, 6, 7, 8], populations = 2)",
    "too few levels": f"{TEST}explain fit(weibull, h, failed = c == 120, celsius = c)",
    "one value only": f"{TEST}explain fit(weibull, h, celsius = 80)",
    "follows from the others": f"{TEST}explain fit(weibull, h, linear = [c, 2 * c])",
    "a known `shape =`": "explain fit(weibull, [3, 5], failed = [0, 0])",
    "only a scale can be": "explain fit(lognormal, [3, 5], failed = [0, 0], sigma = 1)",
    "for two groups": 'explain fit(weibull, [3, 5], linear = ["A", "B"])',
    "would draw a `location`": "explain fit(weibull, [152, 171, 183, 196, 204, 218, 229, 243, "
    "261, 280, 305, 348], threshold = true, uncertainty = true)",
    "no parameter of `lognormal`": "explain fit(lognormal, [3, 5], shape = 2)",
    "leaves no parameter": "explain fit(weibull, [3, 5], shape = 2, scale = 4)",
    "must be above 0": "explain fit(weibull, [3, 5], shape = -2)",
    "below the first failure": "explain fit(weibull, [3, 5, 9], location = 4)",
    "needs one column of stresses": "explain fit(weibull, [3, 5, 9], energy = 1)",
    "has none": f"{TEST}explain fit(normal, h, celsius = c)",
    "is not above 0": f"{TEST}explain fit(weibull, h, inverse_power = v - 5)",
    "has 2": f"{TEST}explain fit(weibull, h, celsius = [80, 90])",
    "does not take `entry`": 'explain fit(weibull, [3, 5], entry = [1, 0], method = "rank_x")',
    "is for a law": "explain fit(hpp, [3, 5], limited = true)",
    "`exact` needs a law": f"{HOT}exact for test",
    "`under(test, celsius = 40)`": f"{HOT}component part ~ test",
    "`under` needs `celsius`": f"{HOT}explain under(test)",
    "fitted without `linear`": f"{HOT}explain under(test, celsius = 40, linear = 1)",
    "too long or too short": f"{HOT}explain under(test, celsius = -272)",
    "must be a fit with stresses": "explain under(weibull(1, 2), celsius = 40)",
    "neither a fit with stresses": "plot stress for fit(weibull, [3, 5, 9])",
}


@pytest.mark.parametrize("reason", REFUSED)
def test_what_has_no_answer_says_why(reason):
    assert reason in message_of(REFUSED[reason])


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_weibull_paper_has_a_line_and_counts_for_each_level():
    ax = reldsl.run(f"{HOT}plot weibull for test").plot().axes[0]
    assert legend_of(ax)[0] == "80 °C: 3 failed, 3 suspended"
    rings, line, suspensions = ax.lines[:3]
    assert rings.get_ydata() == pytest.approx((np.arange(1, 4) - 0.3) / 6.4)
    assert list(suspensions.get_xdata()) == [5000]
    x, y = line.get_data()
    assert np.polyfit(np.log(x), np.log(-np.log1p(-y)), 1)[0] == pytest.approx(2.8602, abs=1e-4)


def test_life_against_stress_reaches_the_stress_in_use():
    report = reldsl.run(f"{HOT}plot stress for under(test, celsius = 40) life 10%")
    ax = report.plot().axes[0]
    assert legend_of(ax) == ["B10 life: 44,400 in use", "its 95% bounds", "failed", "suspended"]
    x, y = ax.lines[0].get_data()
    energy = np.polyfit(1 / (8.617333262e-5 * (x + 273.15)), np.log(y), 1)[0]
    assert (x[0], x[-1], energy) == pytest.approx((40, 120, 0.681727), rel=1e-5)


@pytest.mark.parametrize(
    ("test", "use", "warns"),
    [
        ("inverse_power = [60%, 60%, 85%, 85%]", "inverse_power = 50", True),
        ("inverse_power = [60, 60, 85, 85]", "inverse_power = 50%", True),
        ("inverse_power = [60, 60, 85, 85]", "inverse_power = 10", False),
        ("celsius = [85, 85, 125, 125]", "celsius = 328", True),
        ("celsius = [85, 85, 125, 125]", "celsius = -40", False),
        ("linear = [60%, 60%, 85%, 85%]", "linear = 50", True),
        ("linear = [0, 0, 1, 1]", "linear = 0", False),
        ("linear = [60, 60, 85, 85]", "linear = 50%", True),
        ("linear = [60, 60, 85, 85]", "linear = 10", False),
        ("linear = [60, 60, 85, 85]", "linear = 0", False),
        ("linear = [-60, -60, 85, 85]", "linear = 0.5", False),
    ],
)
def test_a_stress_in_another_unit_than_the_tests_warns(test, use, warns):
    script = f"explain under(fit(weibull, [900, 1500, 400, 700], {test}), {use})"
    assert ("far-stress" in [one.code for one in reldsl.run(script).diagnostics]) == warns
