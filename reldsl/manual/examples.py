"""An example for the help of each built-in. Each is a whole script, with made-up figures."""

_PUMPS = "component pump[3] ~ weibull(9000, 1.8)\n"
_EVENTS = "event leak, spark ~ exponential([1e-4, 3e-5])\n"
_SEALS = "process seals ~ renewal(weibull(9000, 1.8))\n"


def _coupled(coupling: str) -> str:
    return f"{_PUMPS}depend pump ~ {coupling}\nsimulate 1e4 for 2 of pump at 1000"


def _tree(top: str) -> str:
    return f"{_EVENTS}top = {top}\nexact at 8760"


EXAMPLES = {
    # Families of laws
    "exponential": "exact for exponential(mtbf = 50_000 h) at 1 year",
    "weibull": "exact for weibull(scale = 9000, shape = 1.8) at 1000",
    "gamma": "exact for gamma(shape = 2, scale = 500) at 1000",
    "erlang": "exact for erlang(3, mean = 24) at 48",
    "lognormal": "exact for lognormal(mean = 8, sd = 4) at 24",
    "normal": "exact for normal(mean = 5000, sd = 400) at 4000",
    "loglogistic": "exact for loglogistic(scale = 9000, shape = 3) at 1000",
    "lomax": "exact for lomax(scale = 9000, shape = 5) at 1000",
    "gompertz": "exact for gompertz(rate = 1e-5, growth = 3e-4) at 1000",
    "inverse_gaussian": "exact for inverse_gaussian(mean = 5000, shape = 20_000) at 2000",
    "birnbaum_saunders": "exact for birnbaum_saunders(scale = 5000, shape = 0.5) at 2000",
    "uniform": "exact for uniform(4, 12) at 10",
    "triangular": "exact for triangular(low = 4, mode = 8, high = 24) at 12",
    "beta": "random share ~ beta(2, 18)\nexact for share > 20%",
    "constant": "component battery ~ constant(5000)\nexact for battery at 4000",
    "discrete": "random kits ~ discrete([1, 2, 4], [70%, 20%, 10%])\nexact for kits",
    "bernoulli": "random damaged ~ bernoulli(2%)\nexact for 500 * damaged",
    "binomial": "random defects ~ binomial(200, 1%)\nexact for defects > 4",
    "poisson": "random calls ~ poisson(3)\nexact for calls > 5",
    "probability": "component valve[2] ~ probability(fails = 0.01)\nexact for parallel(valve) at 1",
    # Structures
    "series": f"{_PUMPS}exact for series(pump) at 1000",
    "parallel": f"{_PUMPS}exact for parallel(pump) at 1000",
    "copies": "exact for 95 of copies(weibull(9000, 1.8), 100) at 1000",
    "network": "component A, B, C, D, E ~ exponential(1e-4)\n"
    "system = network(in -> A -> D -> out, in -> B -> E -> out, A <-> C <-> B)\nexact at 1000",
    "standby": f"{_PUMPS}simulate 1e4 for standby(pump, need = 2, switch = 98%) at 5000",
    "sharing": f"{_PUMPS}simulate 1e4 for sharing(pump, need = 2, exponent = 1.5) at 5000",
    # Functions
    "exp": "exact for exp(-1e-4 * 8760)",
    "log": "exact for -log(0.99) / 8760",
    "log10": "exact for log10(2000)",
    "sqrt": "exact for sqrt(3^2 + 4^2)",
    "abs": "random gap ~ normal(0, 0.1)\nexact for abs(gap) > 0.25",
    "sin": "exact for nhpp(2 + sin(2 * pi * t / 365)) until 90",
    "cos": "exact for nhpp(2 + cos(2 * pi * t / 365)) until 90",
    "floor": "exact for floor(8760 / 2000)",
    "ceil": "exact for ceil(8760 / 2000)",
    "gamma_function": "exact for 9000 * gamma_function(1 + 1 / 1.8)",
    "normal_pdf": "exact for normal_pdf(110, mean = 100, sd = 15)",
    "normal_cdf": "exact for normal_cdf(110, mean = 100, sd = 15)",
    "min": "exact for min([410, 980, 1250])",
    "max": "exact for max([410, 980, 1250])",
    "sum": "exact for sum([2e-6, 5e-6, 1e-5])",
    "dot": "exact for dot([4, 2, 1], [2e-6, 5e-6, 1e-5])",
    "if": "exact for hazard(if(t < 100, 5e-4, 1e-4)) at 1000",
    "between": "let age = 5000\ncomponent bearing ~ weibull(10_000, 3)\n"
    "    with repair = 0, repair_cost = 5000,\n"
    "         replace_at_age = age, maintenance_cost = 500\n"
    "exact for bearing sweep age = between(1000, 12_000) minimize steady_cost_rate",
    "range": "exact for weibull(9000, 1.8) at range(1000, 5000, 1000)",
    "steps": "exact for hazard(steps([100, inf], [5e-4, 1e-4])) at 1000",
    "arrhenius": "exact for arrhenius(0.7, reference_celsius = 40, celsius = 85)",
    "det": "random M[3, 3] ~ normal(0, 1)\nsimulate 1e4 for det(M) > 1",
    "real_eigenvalues": "random M[3, 3] ~ normal(0, 1)\nsimulate 1e4 for real_eigenvalues(M)",
    "real_roots": "random c[3] ~ uniform(0, 1)\nsimulate 1e4 for real_roots(c) == 2",
    "len": "exact for len([410, 980, 1250])",
    "unique": 'exact for len(unique(["inlet", "pumps", "pumps"]))',
    # Laws from formulas, data and other laws
    "hazard": "exact for hazard(1e-4 + 2e-8 * t) at 1000",
    "cumulative_hazard": "exact for cumulative_hazard((t / 9000)^1.8) at 1000",
    "survival": "exact for survival(exp(-t / 9000)) at 1000",
    "cdf": "exact for cdf(1 - exp(-t / 9000)) at 1000",
    "density": "exact for density(t * (10 - t), high = 10, normalize = true) at 2",
    "mixture": "exact for mixture([weibull(300, 1.5), weibull(9000, 3)], [5%, 95%]) at 1000",
    "competing": "exact for competing(exponential(1e-5), weibull(9000, 3)) at 1000",
    "accelerated": "exact for accelerated(weibull(9000, 1.8), 2) at 1000",
    "proportional": "exact for proportional(weibull(9000, 1.8), 2) at 1000",
    "truncated": "exact for truncated(lognormal(mean = 8, sd = 4), high = 24) at 12",
    "residual": "exact for residual(weibull(9000, 1.8), age = 5000) at 1000",
    "order": "exact for order(weibull(9000, 1.8), k = 3, n = 100) at 1000",
    "empirical": "exact for empirical([2, 3, 5, 8, 8.5, 14, 30]) at 10",
    "subset": "random chosen ~ subset(5)\nsimulate 1e4 for sum(chosen) == 2",
    "combination": "random sample ~ combination(50, 5)\nsimulate 1e4 for min(sample) <= 3",
    "permutation": "random place ~ permutation(5)\nsimulate 1e4 for place[1] == 1",
    "correlation": "random R ~ correlation([[1, 0.5], [0.5, 1]])\nsimulate 1e4 for R[1, 2]",
    "gaussian": _coupled("gaussian(0.5)"),
    "clayton": _coupled("clayton(2)"),
    "gumbel": _coupled("gumbel(2)"),
    "common_cause": "component channel[3] ~ exponential(1e-5)\n"
    "depend channel ~ common_cause(5%)\nexact for 2 of channel at 8760",
    "triggered": f"{_PUMPS}event surge ~ exponential(1e-4)\n"
    "depend pump ~ triggered(surge, probability = 50%)\nsimulate 1e4 for 2 of pump at 1000",
    # Gates of a fault tree
    "any": _tree("any(leak, spark)"),
    "all": _tree("all(leak, spark)"),
    "at_least": "event sensor[3] ~ exponential(1e-5)\ntop = at_least(2, sensor)\nexact at 8760",
    "xor": _tree("xor(leak, spark)"),
    "priority_and": _tree("priority_and(leak, spark)"),
    "priority_or": _tree("priority_or(leak, spark)"),
    # Missions
    "mission": f"{_PUMPS}phase start = series(pump) with duration = 10, acceleration = 5\n"
    "phase run = 2 of pump with duration = 2000\nexact for mission(start, run)",
    # Processes
    "hpp": "exact for hpp(3/year) until 2 years",
    "nhpp": "exact for nhpp(0.01 + 2e-5 * t) until 1000",
    "power_law": "exact for power_law(scale = 200, shape = 1.5) until 1000",
    "eptmp": "process calls ~ eptmp([-2, 0.001], [0.5], [2 * pi / 365], [0])\n"
    "exact for calls until 365",
    "renewal": f"{_SEALS}exact for seals until 20_000",
    "minimal_repair": "exact for minimal_repair(weibull(9000, 1.8)) until 20_000",
    "alternating": "exact for alternating(weibull(900, 1.8), exponential(mean = 24)) until 2000",
    "mixed_poisson": "exact for mixed_poisson(hpp(0.01), gamma(mean = 1, sd = 0.5)) until 1000",
    "mmpp": "exact for mmpp([0.001, 0.05], [[0, 0.01], [0.1, 0]]) until 1000",
    "compound": "exact for compound(hpp(0.01), gamma(mean = 800, sd = 300)) until 1000",
    "superpose": f"{_SEALS}exact for superpose(copies(seals, 8)) until 20_000",
    "observed": "exact for observed([1, 1.5, 4, 7, 8], until = 10, realizations = 2) at 5",
    "arrival": "component housing ~ arrival(hpp(0.001), 3)\nexact for housing at 1000",
    # Markov chains
    "markov": "process pump ~ markov(ok -> worn: 1e-3, worn -> failed: 0.01,\n"
    "    failed -> ok: 1/8, down = [failed])\nexact for pump at 500",
    # Data
    "read": "# This file is in the folder of examples.\n"
    'let d = read("pumps.csv")\nexplain fit(weibull, d.hours_run, failed = d.status)',
    "fit": "let life = fit(weibull, [410, 980, 1250, 2000], failed = [1, 1, 1, 0])\nexplain life",
    "under": "let hours = [2100, 3400, 5200, 310, 540, 790]\n"
    "let test = fit(weibull, hours, celsius = [85, 85, 85, 125, 125, 125])\n"
    "exact for under(test, celsius = 55) at 10_000",
    # Field data and tests
    "date": 'unit days\nexact for date("2026-06-30") - date("2025-11-04")',
    "forecast": "let fleet = forecast(weibull(9000, 1.8), ages = [0, 4000], count = [200, 50])\n"
    "exact for fleet at 1000",
    "mcf": "exact for mcf([3, 5, 8, 9, 12, 15, 20], until = [10, 16, 24]) at 10, 24",
    "test_units": "exact for test_units(reliability = 90%, confidence = 95%)",
    "test_ratio": "exact for test_ratio(90%, 95%, units = 10, shape = 1.5)",
    # Figures of a law
    "mean": "exact for mean(weibull(9000, 1.8))",
    "quantile": "exact for quantile(weibull(9000, 1.8), 10%)",
    "reliability": "exact for reliability(weibull(9000, 1.8), 1000)",
    # Crews, stocks and generators
    "crew": "let fitter = crew(1)\n"
    "component pump[3] ~ exponential(mtbf = 2000) with mttr = 24, crew = fitter\n"
    "exact for 2 of pump until 8760",
    "stock": "let shelf = stock(2, lead = 500)\n"
    "component pump[3] ~ weibull(2000, 1.5) with repair = 24, spares = shelf\n"
    "simulate 1e4 for 2 of pump until 8760",
    "lcg": "simulate 1e4 for weibull(9000, 1.8) generator lcg(16807, 0, 2^31 - 1)",
}
