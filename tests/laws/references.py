"""Continuous laws with their cumulative hazards in 60-digit arithmetic, and some of their means."""

# ruff: noqa: E501

from math import inf

import mpmath

mp = mpmath.mp.clone()
mp.dps = 60
exp, log, sqrt, cos, sin, pi, gamma, mpf = (
    getattr(mp, name) for name in ["exp", "log", "sqrt", "cos", "sin", "pi", "gamma", "mpf"]
)


def normal(z):
    return -log(mp.ncdf(-z))


def gamma_law(shape, x):
    return -log(mp.gammainc(shape, x, regularized=True))


def beta_law(a, b, x):
    return -log(mp.betainc(b, a, 0, 1 - x, regularized=True)) if x < 1 else inf


def failed(probability):
    return -mp.log1p(-probability) if probability < 1 else inf


def bell(t, middle, width):
    return mp.ncdf((t - middle) / width) - mp.ncdf(-middle / mpf(width))


def inverse_gaussian(t, mean, shape):
    root = sqrt(shape / t)
    later = exp(2 * mpf(shape) / mean) * mp.ncdf(-root * (t / mean + 1))
    return -log(mp.ncdf(-root * (t / mean - 1)) - later)


def mixed(*parts):
    return -log(
        sum(weight * exp(-cum_hazard) for weight, cum_hazard in parts)
        / sum(mpf(w) for w, _ in parts)
    )


def between(cum_hazard, t, low, high):
    first, last = exp(-cum_hazard(mpf(low))), exp(-cum_hazard(mpf(high)))
    return failed((first - exp(-cum_hazard(max(t, mpf(low))))) / (first - last))


def order(cum_hazard, k, n):
    failing = -mp.expm1(-cum_hazard)
    return -log(sum(mp.binomial(n, j) * failing**j * exp(-cum_hazard * (n - j)) for j in range(k)))


ROOT_PI = sqrt(pi)

# fmt: off
FAMILIES = {
    "exponential(2)": (lambda t: 2 * t, 0.5),
    "exponential(mean = 1e200)": (lambda t: t / 1e200, 1e200),
    "weibull(3, 0.2)": (lambda t: (t / 3) ** 0.2, 360),
    "weibull(1e-9, 40)": (lambda t: (t / 1e-9) ** 40, 1e-9 * gamma(1.025)),
    "weibull(2, 2, location = 5)": (lambda t: (max(t - 5, 0) / 2) ** 2, 5 + ROOT_PI),
    "gamma(2.5, 1)": (lambda t: gamma_law(2.5, t), 2.5),
    "gamma(0.1, 1e6)": (lambda t: failed(mp.gammainc(0.1, 0, t / 1e6, regularized=True)), 1e5),
    "gamma(900, 1e-7)": (lambda t: gamma_law(900, t / 1e-7), 9e-5),
    "erlang(3, 2)": (lambda t: gamma_law(3, 2 * t), 1.5),
    "lognormal(1, 0.5)": (lambda t: normal((log(t) - 1) / 0.5), exp(1.125)),
    "lognormal(-3, 8)": (lambda t: normal((log(t) + 3) / 8), exp(29)),
    "normal(100, 3)": (lambda t: normal((t - 100) / 3), 100),
    "loglogistic(2, 3)": (lambda t: mp.log1p((t / 2) ** 3), 2 * pi / 3 / sin(pi / 3)),
    "loglogistic(2, 0.5)": (lambda t: mp.log1p(sqrt(t / 2)), inf),
    "lomax(2, 1.5)": (lambda t: 1.5 * mp.log1p(t / 2), 4),
    "lomax(2, 1)": (lambda t: mp.log1p(t / 2), inf),
    "gompertz(0.01, 0.1)": (lambda t: 0.1 * mp.expm1(t / 10), 10 * exp(0.1) * mp.e1(0.1)),
    "gompertz(1, -0.5)": (lambda t: -2 * mp.expm1(-t / 2), inf),
    "inverse_gaussian(2, 5)": (lambda t: inverse_gaussian(t, 2, 5), 2),
    "inverse_gaussian(1, 1e-4)": (lambda t: inverse_gaussian(t, 1, 1e-4), 1),
    "inverse_gaussian(1, 1e5)": (lambda t: inverse_gaussian(t, 1, 1e5), 1),
    "birnbaum_saunders(3, 2)": (lambda t: normal((sqrt(t / 3) - sqrt(3 / t)) / 2), 9),
    "uniform(0, 4)": (lambda t: failed(t / 4), 2),
    "triangular(0, 1, 4)": (lambda t: failed(t * t / 4 if t < 1 else 1 - max(4 - t, 0) ** 2 / 12), 5 / 3),
    "triangular(0, 0, 1)": (lambda t: failed(1 - max(1 - t, 0) ** 2), 1 / 3),
    "beta(2, 5)": (lambda t: beta_law(2, 5, t), 2 / 7),
    "beta(0.5, 0.5)": (lambda t: failed(2 / pi * mp.asin(sqrt(min(t, 1)))), 0.5),
}

FORMULAS = {
    "hazard(3)": (lambda t: 3 * t, 1 / 3),
    "hazard(2 * t)": (lambda t: t * t, ROOT_PI / 2),
    "hazard(0.5 / sqrt(t))": (sqrt, 2),
    "hazard(0.1 * t^-0.9)": (lambda t: t**0.1, 3628800),
    "hazard(0.5 / sqrt(t) + 0.01 + 3e-6 * t^2)": (lambda t: sqrt(t) + t / 100 + t**3 / 1e6, None),
    "hazard(0.1 + normal_pdf(t, 2, 0.002))": (lambda t: t / 10 + bell(t, 2, 0.002), None),
    "hazard(1e-5 + normal_pdf(t, 77777, 0.001))": (lambda t: t / 1e5 + bell(t, 77777, 0.001), None),
    "hazard(0.1 + 1e5 * exp(-abs(t - 3) * 2e5))": (lambda t: t / 10 + (exp((t - 3) * 2e5) / 2 if t < 3 else 1 - exp((3 - t) * 2e5) / 2), None),
    "hazard(0.1 + 1e-6 / (1e-12 + (t - 3)^2))": (lambda t: t / 10 + mp.atan((t - 3) * 1e6) + mp.atan(3e6), None),
    "hazard(0.1 + if(abs(t - 3) < 2^-12, 2^11, 0))": (lambda t: t / 10 + min(max((t - 3) * 2**11 + 0.5, 0), 1), None),
    "hazard(1 + sin(t))": (lambda t: t + 1 - cos(t), None),
    "hazard(1 + cos(6 * t) / 2)": (lambda t: t + sin(6 * t) / 12, None),
    "hazard(1e-6 * (1 + sin(2 * pi * t / 24) / 2))": (lambda t: (t + 6 / pi * (1 - cos(pi * t / 12))) / 1e6, None),
    "hazard(if(t - 24 * floor(t / 24) < 8, 3e-4, 0))": (lambda t: 3e-4 * (8 * mp.floor(t / 24) + min(t % 24, 8)), None),
    "hazard(t + sin(5 * t)^2)": (lambda t: t * (t + 1) / 2 - sin(10 * t) / 20, None),
    "hazard(2 / (1 + 2 * t))": (lambda t: mp.log1p(2 * t), inf),
    "hazard(1.5 / (1 + t))": (lambda t: 1.5 * mp.log1p(t), 2),
    "hazard(exp(-t))": (lambda t: -mp.expm1(-t), inf),
    "hazard(1 / (1 + t)^2)": (lambda t: t / (1 + t), inf),
    "hazard(1e-12 * exp(t))": (lambda t: mp.expm1(t) / 1e12, None),
    "hazard(1e-15)": (lambda t: t / 1e15, 1e15),
    "hazard(2e24 * t)": (lambda t: (1e12 * t) ** 2, ROOT_PI / 2e12),
    "hazard(1 / (1 - t))": (failed, 0.5),
    "hazard(1 / (t - 1)^2)": (lambda t: t / (1 - t) if t < 1 else inf, 1 - exp(1) * mp.e1(1)),
    "hazard(0.01 * exp(t) / (1 + exp(t)))": (lambda t: mp.log1p(mp.expm1(t) / 2) / 100, None),
    "hazard(max(t - 5, 0))": (lambda t: max(t - 5, 0) ** 2 / 2, 5 + sqrt(pi / 2)),
    "hazard(steps([1, 2, inf], [1, 0, 3]))": (lambda t: min(t, 1) + 3 * max(t - 2, 0), 1 + exp(-1) / 3),
    "hazard(floor(t) + 1)": (lambda t: (mp.floor(t) + 1) * (t - mp.floor(t) / 2), None),
    "cumulative_hazard(t^2)": (lambda t: t * t, ROOT_PI / 2),
    "cumulative_hazard(sqrt(t) + t^5)": (lambda t: sqrt(t) + t**5, None),
    "cumulative_hazard(min(t, 2))": (lambda t: min(t, 2), inf),
    "cumulative_hazard(log(1 + t) * 3)": (lambda t: 3 * mp.log1p(t), 0.5),
    "cumulative_hazard(exp(t) - 1)": (mp.expm1, exp(1) * mp.e1(1)),
    "cumulative_hazard(t + sin(t))": (lambda t: t + sin(t), None),
    "survival(exp(-t^2))": (lambda t: t * t, ROOT_PI / 2),
    "survival(1 / (1 + t)^2)": (lambda t: 2 * mp.log1p(t), 1),
    "survival((1 + t) * exp(-t))": (lambda t: t - mp.log1p(t), 2),
    "survival(0.3 * exp(-2 * t) + 0.7 * exp(-3 * t^4))": (lambda t: mixed((3, 2 * t), (7, 3 * t**4)), 0.15 + 0.7 * gamma(1.25) / 3**0.25),
    "survival(0.25 + 0.75 * exp(-t))": (lambda t: mixed((1, 0), (3, t)), inf),
    "survival(max(1 - t / 4, 0))": (lambda t: failed(t / 4), 2),
    "survival(1 - normal_cdf(log(t), 1, 0.5))": (lambda t: normal((log(t) - 1) / 0.5), exp(1.125)),
    "survival(2^(-t / 1e6))": (lambda t: log(2) * t / 1e6, 1e6 / log(2)),
    "cdf(1 - exp(-(t / 9000)^1.8))": (lambda t: (t / 9000) ** 1.8, 9000 * gamma(1 + 1 / 1.8)),
    "cdf(t / (1 + t))": (mp.log1p, inf),
    "cdf(t^3 / (8 + t^3))": (lambda t: mp.log1p(t**3 / 8), 2 * pi / 3 / sin(pi / 3)),
    "cdf((1 - exp(-t))^3)": (lambda t: failed((-mp.expm1(-t)) ** 3), 11 / 6),
    "cdf(min(t^2, 1))": (lambda t: failed(t * t), 2 / 3),
    "cdf(exp(-1 / t^2))": (lambda t: failed(exp(-1 / t**2)), ROOT_PI),
    "density(2 * t * exp(-t^2))": (lambda t: t * t, ROOT_PI / 2),
    "density(t^1.5 * exp(-t), normalize = true)": (lambda t: gamma_law(2.5, t), 2.5),
    "density(exp(-t) / sqrt(t), normalize = true)": (lambda t: gamma_law(0.5, t), 0.5),
    "density(t^40 * exp(-t), normalize = true)": (lambda t: gamma_law(41, t), 41),
    "density(6 * t * (1 - t), 0, 1)": (lambda t: beta_law(2, 2, t), 0.5),
    "density(1 / t^2, low = 1)": (lambda t: log(max(t, 1)), inf),
    "density(2.5 / (1 + t)^3.5)": (lambda t: 2.5 * mp.log1p(t), 2 / 3),
    "density(normal_pdf(t, 1e6, 0.5))": (lambda t: normal((t - 1e6) * 2), 1e6),
    "density(normal_pdf(t, 100, 3), low = -inf)": (lambda t: normal((t - 100) / 3), 100),
    "density(normal_pdf(log(t), 1, 0.5) / t)": (lambda t: normal((log(t) - 1) / 0.5), exp(1.125)),
    "density(1e-9 * exp(-1e-9 * t))": (lambda t: t * 1e-9, 1e9),
}

NESTED = {
    "mixture([exponential(2), weibull(5, 4)], [0.3, 0.7])": (lambda t: mixed((0.3, 2 * t), (0.7, (t / 5) ** 4)), 0.15 + 3.5 * gamma(1.25)),
    "mixture([weibull(1e-3, 5), weibull(1e6, 5)], [1e-6, 1 - 1e-6])": (lambda t: mixed((1e-6, (t * 1e3) ** 5), (1 - 1e-6, (t / 1e6) ** 5)), (1e6 - 1) * gamma(1.2)),
    "mixture([exponential(1), truncated(normal(3, 1e-5), low = 0)], [0.5, 0.5])": (lambda t: mixed((1, t), (1, normal((t - 3) / 1e-5))), 2),
    "mixture([uniform(0, 1), uniform(5, 6)], [0.5, 0.5])": (lambda t: failed((min(t, 1) + max(t - 5, 0)) / 2), 3),
    "mixture([exponential(1), constant(inf)], [0.5, 0.5])": (lambda t: mixed((1, t), (1, 0)), inf),
    "mixture([lomax(1, 0.5), exponential(1)], [0.001, 0.999])": (lambda t: mixed((1, mp.log1p(t) / 2), (999, t)), inf),
    "competing(weibull(100, 0.3), exponential(0.01), weibull(50, 8))": (lambda t: (t / 100) ** 0.3 + t / 100 + (t / 50) ** 8, None),
    "competing(lomax(1, 0.75), lomax(1, 0.75))": (lambda t: 1.5 * mp.log1p(t), 2),
    "competing(hazard(exp(-t)), hazard(exp(-t)))": (lambda t: -2 * mp.expm1(-t), inf),
    "accelerated(gamma(2.5, 1), 4)": (lambda t: gamma_law(2.5, 4 * t), 0.625),
    "accelerated(weibull(1, 2), if(t < 0.5, 1, 3))": (lambda t: max(t, 3 * t - 1) ** 2, None),
    "accelerated(exponential(1), 2 * t)": (lambda t: t * t, ROOT_PI / 2),
    "accelerated(weibull(1, 2), exp(-t))": (lambda t: mp.expm1(-t) ** 2, inf),
    "accelerated(exponential(3), 1 / (1 + t))": (lambda t: 3 * mp.log1p(t), 0.5),
    "accelerated(lomax(1, 0.75), 2 * t)": (lambda t: 0.75 * mp.log1p(t * t), ROOT_PI * gamma(0.25) / gamma(0.75) / 2),
    "proportional(lognormal(0, 1), 1e-3)": (lambda t: normal(log(t)) / 1000, None),
    "proportional(gamma(2.5, 1), 1e6)": (lambda t: 1e6 * gamma_law(2.5, t), None),
    "proportional(lomax(1, 0.5), 4)": (lambda t: 2 * mp.log1p(t), 1),
    "proportional(weibull(1, 2), 1 + t)": (lambda t: t * t + 2 * t**3 / 3, None),
    "proportional(weibull(1, 0.5), if(t < 1, 1, 2))": (lambda t: max(sqrt(t), 2 * sqrt(t) - 1), None),
    "proportional(gamma(2.5, 1), 2 + 0 * t)": (lambda t: 2 * gamma_law(2.5, t), None),
    "proportional(uniform(0, 1), 1 + t)": (lambda t: 2 * failed(t) - t, None),
    "truncated(normal(0, 1), low = 38)": (lambda t: normal(max(t, 38)) - normal(38), mp.npdf(38) / mp.ncdf(-38)),
    "truncated(normal(100, 1), low = 0, high = 60)": (lambda t: failed((mp.ncdf(t - 100) - mp.ncdf(-100)) / mp.ncdf(-40)), 100 - mp.npdf(40) / mp.ncdf(-40)),
    "truncated(normal(1, 2), low = 0)": (lambda t: normal((t - 1) / 2) - normal(-0.5), 1 + 2 * mp.npdf(0.5) / mp.ncdf(0.5)),
    "truncated(weibull(1, 2), low = 30, high = 30.01)": (lambda t: between(lambda x: x * x, t, 30, 30.01), None),
    "truncated(weibull(1, 2), high = 1e-6)": (lambda t: between(lambda x: x * x, t, 0, 1e-6), 2e-6 / 3),
    "truncated(lomax(1, 0.5), high = 99)": (lambda t: between(lambda x: mp.log1p(x) / 2, t, 0, 99), 9),
    "truncated(hazard(exp(-t)), high = 2)": (lambda t: between(lambda x: -mp.expm1(-x), t, 0, 2), None),
    "residual(weibull(1, 2), 30)": (lambda t: t * (t + 60), ROOT_PI / 2 * exp(900) * mp.erfc(30)),
    "residual(gamma(2.5, 1), 2000)": (lambda t: gamma_law(2.5, t + 2000) - gamma_law(2.5, 2000), None),
    "residual(lognormal(0, 0.1), 100)": (lambda t: normal(log(t + 100) * 10) - normal(log(100) * 10), None),
    "residual(hazard(2 * t), 30)": (lambda t: t * (t + 60), ROOT_PI / 2 * exp(900) * mp.erfc(30)),
    "residual(survival(exp(-t^2)), 30)": (lambda t: t * (t + 60), None),
    "residual(density(2 * t * exp(-t^2)), 20)": (lambda t: t * (t + 40), None),
    "residual(lomax(1, 2), 1e6)": (lambda t: 2 * mp.log1p(t / (1e6 + 1)), 1e6 + 1),
    "residual(weibull(1, 2, location = 3), 1)": (lambda t: max(t - 2, 0) ** 2, 2 + ROOT_PI / 2),
    "residual(mixture([exponential(1), exponential(0.01)], [0.1, 0.9]), 5)": (lambda t: mixed((0.1, t + 5), (0.9, (t + 5) / 100)) - mixed((0.1, 5), (0.9, mpf(5) / 100)), None),
    "residual(competing(gamma(2, 1), 100), 3)": (lambda t: t - mp.log1p(t / 4), 1.25),
    "order(exponential(1), 3, 4)": (lambda t: order(t, 3, 4), 13 / 12),
    "order(weibull(1, 2), 5, 1e9)": (lambda t: order(t * t, 5, 10**9), None),
    "order(exponential(1), 1e6, 1e6)": (lambda t: failed((-mp.expm1(-t)) ** 10**6), mp.harmonic(10**6)),
    "order(lomax(1, 0.75), 2, 3)": (lambda t: order(0.75 * mp.log1p(t), 2, 3), 3 / 0.5 - 2 / 1.25),
    "order(hazard(exp(-t)), 2, 3)": (lambda t: order(-mp.expm1(-t), 2, 3), inf),
    "empirical([10, 0, 2, 4])": (lambda t: failed((min(t, 4) / 2 + max(t - 4, 0) / 6) / 3), 11 / 3),
}
# fmt: on

CONTINUOUS = FAMILIES | FORMULAS | NESTED
