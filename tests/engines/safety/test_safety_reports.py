"""What a user reads of a safety function: names, bands, warnings and errors."""

import pytest

import reldsl
from reldsl.vocabulary.sil_limits import band_of
from tests.running import codes, result_of, results

LOOP = """unit hours
let period = 1 year
component solver ~ exponential(5e-6)
    with diagnostic_coverage = 99%, inspect_every = 1 year, repair = 8
component valve[2] ~ exponential(3e-6)
    with inspect_every = period, test_coverage = 90%, replace_every = 10 years, repair = 8
depend valve ~ common_cause(10%)
block valves = parallel(valve)
system = solver & valves
"""
NAMES = {"solver", "valve[1]", "valve[2]", "common_cause(valve)"}


@pytest.mark.parametrize(
    "analysis", ["exact until 10 years sil", "simulate 2e4 until 10 years", "simulate 200"]
)
def test_rows_name_components_and_not_their_modes(analysis):
    result = result_of(LOOP + analysis)
    assert {row.of for row in result.estimates} - {None, "valves"} == NAMES
    assert sum(row.value for row in result.rows("cause")) == pytest.approx(1)


def test_a_timeline_has_a_lane_for_each_component():
    chart = result_of(LOOP + "plot timeline until 10 years").chart
    assert {lane.name for lane in chart.lanes} == {"system", *NAMES}


def test_two_common_causes_in_one_list_have_their_own_names():
    result = result_of("""component c[4] ~ exponential(0.1) with repair = 1
        depend c[1], c[2] ~ common_cause(0.1); depend c[3], c[4] ~ common_cause(0.2)
        exact for 2 of c until 10""")
    names = {row.of for row in result.rows("cause")}
    assert {"common_cause(c[1], c[2])", "common_cause(c[3], c[4])"} <= names


def test_the_report_leads_with_the_pfd():
    report = results(LOOP + "exact until 10 years sil")
    for text in (report.to_text(), report.to_html()):
        places = [text.index(words) for words in ("PFDavg", "risk reduction factor", "SIL band")]
        assert places == sorted(places)
        assert "Main causes" not in text
        assert "architectural constraints" in text
    assert not report.diagnostics


def test_a_block_holds_the_common_cause_of_its_members():
    report = results(LOOP + "exact until 10 years sil; exact for solver until 10 years sil")
    whole, solver = (result["pfd_avg"].value for result in report)
    shares = {row.of: row.value for row in report[0].rows("pfd_share")}
    assert shares.keys() == {"valves", "solver", "common_cause(valve)"}
    assert shares["valves"] == pytest.approx(1 - solver / whole, rel=1e-6)
    assert 0.5 < shares["common_cause(valve)"] < shares["valves"]
    assert "Share of the PFD" in report.to_text()


def test_explain_lists_the_modes_and_their_rates():
    lines = result_of(LOOP + "explain system").sections["failure modes"]
    assert "solver: detected, rate 4.95e-06 (99%), repaired at once" in lines
    assert "valve[1..2]: hidden, rate 2.43e-06 (81%), found at the next inspection" in lines
    assert any(
        line.startswith("common_cause(valve): missed by the test, rate 3e-08") for line in lines
    )


def test_a_pfd_on_a_limit_has_the_lower_band():
    pfds = (1, 0.1, 0.099, 1e-2, 1e-3, 9.9e-4, 1e-4, 9e-5, 0)
    assert [band_of(pfd) for pfd in pfds] == [0, 0, 1, 1, 2, 3, 3, 4, 4]


def test_short_outages_do_not_hide_the_long_one_that_no_run_had():
    """The true PFD is 1.3e-3, from a hidden failure in one run of 400."""
    script = """unit hours
        component c ~ exponential(3e-4) with diagnostic_coverage = 99.9%, inspect_every = 1 year,
            repair = 0.01
        simulate 64 for c until 1 year sil"""
    report = results(script)
    assert report[0]["pfd_avg"].value < 1e-4
    assert report[0]["pfd_avg"].high > 1.3e-3
    assert report[0]["sil"].value == 1
    assert "band-not-shown" in codes(report)


def test_no_outage_is_not_shown_as_an_infinite_risk_reduction():
    script = "component c ~ exponential(1e-9) with inspect_every = 1; simulate 100 for c at 1 sil"
    assert "> 27.6" in results(script).to_text()


def test_the_band_of_a_fitted_rate_goes_by_its_upper_bound():
    model = """let life = fit(exponential, [300, 900, 410, 600])
        component c ~ life with inspect_every = 1; system = c\n"""
    result = result_of(model + "exact until 1 sil")
    assert result["pfd_avg"].value < 1e-3 < result["pfd_avg"].high
    assert result["sil"].value == 2
    assert "band-without-bounds" in codes(results(model + "simulate 100 until 1 sil"))


def test_precision_watches_the_pfd():
    result = result_of(LOOP + "simulate 1e7 until 10 years sil precision 10%")
    row = result["pfd_avg"]
    assert 0.02 < (row.high - row.low) / 2 / row.value <= 0.1


def test_sweeps_and_comparisons():
    sweep = "sweep period = [6 months, 1 year]"
    chart = result_of(f"{LOOP}plot sweep until 10 years sil {sweep}").chart
    half, whole = (source["pfd_avg"].value for source in chart.sources)
    assert half < whole
    one, other, difference = results(
        LOOP + "simulate 4e3 for system, valves until 10 years sil compare"
    )
    assert difference["pfd_avg"].value == pytest.approx(
        other["pfd_avg"].value - one["pfd_avg"].value
    )
    assert "pfd_max" not in difference


def test_the_sawtooth_lies_over_the_bands():
    ax = results(LOOP + "plot unavailability until 10 years").plot().axes[0]
    assert ax.get_yscale() == "log"
    assert {"SIL 2", "SIL 3"} <= {text.get_text() for text in ax.texts}


def test_sil_is_still_a_name():
    script = "let sil = 2; component c ~ exponential(1) with repair = 1; exact for c until sil sil"
    assert result_of(script).horizon == 2


def test_a_unit_that_is_no_time_has_no_pfh():
    result = result_of(
        "unit km; component c ~ exponential(1) with repair = 1\nexact for c at 2 sil"
    )
    assert "pfh" not in result
    assert any("pfh" in note for note in result.notes)


@pytest.mark.parametrize(
    ("keys", "until", "code"),
    [
        ("inspect_every = 2", 3, "part-cycle"),
        ("inspect_every = 1, test_coverage = 0.9, replace_every = 10", 2, "part-cycle"),
        ("inspect_every = 1, test_coverage = 0.9", 2, "never-restored"),
        ("diagnostic_coverage = 0.9, repair = 1", 2, "never-restored"),
        ("diagnostic_coverage = 0.9, inspect_every = 1", 2, "instant-repair"),
    ],
)
def test_what_flatters_the_pfd_warns(keys, until, code):
    script = f"component c ~ exponential(0.01) with {keys}; exact for c until {until} sil"
    assert codes(results(script)) == {code}


PAIR = "component a, b ~ exponential(1) with inspect_every = 1"
COMMON = "; depend a, b ~ common_cause(0.1); exact for a | b until 2"


@pytest.mark.parametrize(
    ("script", "words"),
    [
        (f"{PAIR}, repair = [1, 2]{COMMON}", "same `repair`"),
        (f"{PAIR}, test_coverage = [0.5, 1]{COMMON}", "`a` has 0.5 and `b` has 1"),
        (f"{PAIR}, replace_at_age = 3{COMMON}", "`replace_at_age`"),
        (f"component a, b ~ weibull(1, 2) with repair = 1{COMMON}", "`exponential`"),
        (f"{PAIR}; depend a, b ~ common_cause(0.1); simulate 9 for standby(a, b)", "`standby`"),
        (f"{PAIR}, test_coverage = 1; simulate 9 for standby(a, b, switch = 0.5)", "`switch`"),
        (
            f"{PAIR}; random x ~ beta(1, 9); depend a, b ~ common_cause(x); simulate 9 for a | b",
            "random `beta`",
        ),
        (
            f"{PAIR}; depend a, b ~ common_cause(0.1, beta_detected = 0); exact for a until 1",
            "without `diagnostic_coverage`",
        ),
        ("component a ~ exponential(1) with test_coverage = 1", "without `inspect_every`"),
        ("component a ~ exponential(1); exact for a until 1 sil", "`with inspect_every"),
        (f"{PAIR}; exact for a sil", "needs a horizon"),
        (f"{PAIR}, dc = 0.9", "`diagnostic_coverage`"),
        ("component a ~ exponential(1) with proof_test = 1", "`inspect_every`?"),
        (f"{PAIR}; exact for a until 1 pfd", "the option `sil`"),
        (f"{PAIR}; plot pfd for a until 1", "`plot unavailability`"),
    ],
)
def test_errors_say_what_is_wrong(script, words):
    with pytest.raises(reldsl.ReldslError) as caught:
        results(script)
    assert any(words in f"{one.message} {one.hint}" for one in caught.value.diagnostics)
