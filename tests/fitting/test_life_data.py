import numpy as np
import pytest
from scipy import stats

from reldsl.diagnostics import ReldslError
from reldsl.fitting import life_data, nonparametric
from reldsl.fitting.fit_arguments import Series
from reldsl.fitting.law_mle import fit_law
from reldsl.fitting.law_summary import summarise_law
from reldsl.fitting.life_data import failures
from tests.data.files import read
from tests.fitting.samples import intervals, lives


@pytest.mark.parametrize(
    ("words", "as_failed", "as_censored"),
    [
        ("1 0", [1, 0], [0, 1]),
        ("1.0 0,00", [1, 0], [0, 1]),
        ("TRUE false", [1, 0], [0, 1]),
        ("T F", [1, 0], [0, 1]),
        ("yes No", [1, 0], [0, 1]),
        ("F S", [1, 0], [1, 0]),
        ("f C", [1, 0], [1, 0]),
        ("F F", [1, 1], [1, 1]),
        ("Suspended Failed right-censored", [0, 1, 0], [0, 1, 0]),
    ],
)
def test_flags(words, as_failed, as_censored):
    assert failures(Series("failed", tuple(words.split()))).tolist() == as_failed
    assert failures(Series("censored", tuple(words.split()))).tolist() == as_censored


@pytest.mark.parametrize(
    ("words", "mention"),
    [
        ("1 2", "coded 1 and 2"),
        ("0 1 2", "item 3"),
        ("F S T", "mixes"),
        ("1 F", "mixes"),
        ("F x", "`x`"),
    ],
)
def test_flags_that_are_refused(words, mention):
    with pytest.raises(ReldslError, match=mention):
        failures(Series("failed", tuple(words.split())))


def test_selected_flags_are_judged_by_their_whole_column():
    chosen = read("id,broke\na,T\nb,F\n").column("broke").select(np.array([False, True]))
    assert failures(Series("failed", chosen)).tolist() == [False]


def bounds(text):
    table = read(text)
    lower, upper = (Series(name, table.column(name)) for name in ("lower", "upper"))
    return life_data.from_intervals(lower, upper, None, None)


def test_empty_bounds_are_open_ends_and_the_echo_says_so():
    data = bounds("lower,upper\n,5\n5,9\n9,\n7,7\n")
    assert data.upper.tolist() == [5, 9, np.inf, 7]
    assert str(data).startswith("3 failed (2 within an interval), 1 censored; 1 empty `lower`")
    with pytest.raises(ReldslError, match=r"row 3.*ambiguous"):
        bounds("lower,upper\n5,inf\n9,\n")


@pytest.mark.parametrize(
    ("make", "mention"),
    [
        (lambda: lives([1, 2], [1]), "has 2 values, but `failed` has 1"),
        (lambda: lives([1, np.inf]), "item 2"),
        (lambda: lives([1, np.nan]), "not a number"),
        (lambda: lives([]), "nothing to fit"),
        (lambda: lives([1, 2], count=[1, 0.5]), "whole numbers"),
        (lambda: lives([1, 2], entry=[0, 3]), "not before"),
        (lambda: intervals([3], [2]), "comes before"),
    ],
)
def test_bad_rows_are_named(make, mention):
    with pytest.raises(ReldslError, match=mention):
        make()


def test_kaplan_meier_agrees_with_scipy_under_ties():
    rng = np.random.default_rng(1)
    times, failed = rng.integers(1, 20, 100), rng.random(100) < 0.6
    steps = nonparametric.kaplan_meier(lives(times, failed))
    theirs = stats.ecdf(stats.CensoredData.right_censored(times, ~failed)).sf
    assert steps.survival == pytest.approx(theirs.evaluate(steps.ends))


@pytest.mark.parametrize("method", [nonparametric.kaplan_meier, nonparametric.turnbull])
def test_late_entry_by_hand(method):
    # At risk: 3 at time 2, since one unit enters only then; 3 at time 4; 1 at time 6.
    steps = method(lives([2, 4, 5, 6], [1, 1, 0, 1], entry=[0, 0, 2, 1]))
    assert steps.ends.tolist() == [2, 4, 6]
    assert steps.survival == pytest.approx([2 / 3, 4 / 9, 0], abs=1e-6)


def test_turnbull_pools_inspections_that_run_against_the_order():
    # 2, 6 and 4 of 10 had failed at times 1, 2 and 3; the last two pool to a half.
    data = intervals(
        [0, 1, 0, 2, 0, 3], [1, np.inf, 2, np.inf, 3, np.inf], count=[2, 8, 6, 4, 4, 6]
    )
    assert nonparametric.turnbull(data).survival == pytest.approx([0.8, 0.5, 0.5], abs=1e-5)


def figures(family, data):
    findings = summarise_law(fit_law([family], data)).findings
    return {row.measure: row.value for row in findings.estimates}, findings.diagnostics


def test_the_kolmogorov_distance_is_scipys_without_censoring():
    times = np.random.default_rng(1).weibull(2, 40)
    expected = stats.kstest(times, stats.expon(scale=times.mean()).cdf).statistic
    assert figures("exponential", lives(times))[0]["ks_distance"] == pytest.approx(expected)


def test_the_p_value_is_uniform_under_censoring_and_entry(monkeypatch):
    # Fitting rival models would take most of the time, and has no part in the p-value.
    monkeypatch.setattr("reldsl.fitting.misfit.better_model", lambda *_: None)
    rng, found = np.random.default_rng(8), []
    for _ in range(100):
        times, entry, ends = (
            rng.weibull(2, 200),
            rng.uniform(0, 0.6, 200),
            rng.uniform(0.6, 1.5, 200),
        )
        seen = times > entry
        data = lives(np.minimum(times, ends)[seen], (times < ends)[seen], entry[seen])
        found.append(figures("weibull", data)[0]["fit_p_value"])
    assert stats.kstest(found, "uniform").pvalue > 0.01


def test_a_poor_fit_warns():
    rng = np.random.default_rng(1)
    two_modes = lives(np.append(rng.weibull(5, 60), 9 * rng.weibull(5, 60)))
    assert [doubt.code for doubt in figures("weibull", two_modes)[1]] == ["poor-fit"]
