"""`cause_by`: each component's share of the failures up to a time."""

import math

import pytest
from scipy.integrate import quad

import reldsl

MOTOR = """component bearing ~ weibull(10, 6)
component fuse ~ exponential(mean = 100)
system = bearing & fuse
"""


def fuse_share(time):
    def survival(t):
        return math.exp(-((t / 10) ** 6) - t / 100)

    own = quad(lambda t: survival(t) / 100, 0, time, epsabs=0, epsrel=1e-12)[0]
    return own / -math.expm1(-((time / 10) ** 6) - time / 100)


def shares(script, of):
    rows = reldsl.run(script)[0].rows("cause_by")
    return {row.at: row.value for row in rows if row.of == of}


def test_exact_shares_at_each_time():
    expected = {time: fuse_share(min(time, 30)) for time in (1e-9, 1e-3, 2, 8, 1000)}
    found = shares(MOTOR + "exact at 0, 1e-9, 1e-3, 2, 8, 1000", "fuse")
    assert found == pytest.approx(expected, rel=1e-9)


def test_exact_shares_keep_their_digits_where_failures_are_very_rare():
    # Early on the pair fails with the chance t, and C with 3 t. Each density has a pole at 0.
    model = "component A, B ~ weibull(1, 0.5)\ncomponent C ~ exponential(3)\n"
    found = shares(model + "exact for (A | B) & C at 1e-40, 1e-20", "A")
    assert found == pytest.approx({1e-40: 1 / 8, 1e-20: 1 / 8}, rel=1e-8)


@pytest.mark.parametrize(
    "how", ["exact", "simulate 2e5 seed 1", "simulate 2e5 seed 1 synchronized"]
)
def test_a_failure_right_at_the_time_counts_and_ties_are_shared(how):
    model = "component A, B ~ constant(2)\ncomponent C ~ exponential(0.1)\n"
    result = reldsl.run(f"{model}{how} for A & B & C at 1, 2")[0]
    assert result.get("cause_by", at=1, of="C").value == 1
    row = result.get("cause_by", at=2, of="A")
    assert row.value == pytest.approx(math.exp(-0.2) / 2, abs=4 * (row.stderr or 1e-10))


def test_copies_and_a_common_cause_share_equally():
    model = "component A[4] ~ exponential(1)\ndepend A ~ common_cause(0.2)\n"
    rows = reldsl.run(model + "exact for 2 of A at 1e-7, 1")[0].rows("cause_by")
    assert [row.value for row in rows] == pytest.approx([0.25] * 8)


@pytest.mark.parametrize("design", ["", "antithetic", "sobol", "latin", "synchronized"])
def test_simulated_shares(design):
    result = reldsl.run(f"{MOTOR}simulate 4e5 at 2, 4, 9 seed 3 {design}")[0]
    for time in (2, 4, 9):
        row = result.get("cause_by", at=time, of="fuse")
        assert row.value == pytest.approx(fuse_share(time), abs=4 * row.stderr)
    row = result.get("cause", of="fuse")
    assert row.value == pytest.approx(fuse_share(30), abs=4 * row.stderr)


@pytest.mark.parametrize(
    "script",
    [
        MOTOR + "exact",
        MOTOR + "simulate 2e5 seed 1 synchronized",
        MOTOR.replace("6)", "6) with repair = 1") + "simulate 2e4 seed 1",
    ],
    ids=["exact", "synchronized", "first failure"],
)
def test_round_times_have_shares_too(script):
    result = reldsl.run(script)[0]
    for time in (row.at for row in result.rows("unreliability")):
        row = result.get("cause_by", at=time, of="fuse")
        assert row.value == pytest.approx(fuse_share(time), abs=4 * (row.stderr or 1e-9))


@pytest.mark.parametrize("count", [127, 128])
def test_many_components_in_batches(count):
    script = (
        f"component A[{count}] ~ exponential(1)\nsimulate 2e4 for series(A) at 0.01 latin seed 1"
    )
    rows = reldsl.run(script)[0].rows("cause_by")
    assert len(rows) == count
    assert all(abs(row.value - 1 / count) < 6 * row.stderr for row in rows)


@pytest.mark.parametrize("how", ["exact", "simulate 1000 seed 1"])
def test_very_many_times_are_thinned_with_a_note(how):
    result = reldsl.run(f"{MOTOR}{how} at {', '.join(str(5 + n / 4) for n in range(300))}")[0]
    assert result.rows("cause_by")[-1].at == 79.75
    assert any("150 of the 300 times" in note for note in result.notes)


@pytest.mark.parametrize("how", ["exact", "simulate 1e5 seed 1"])
def test_the_causes_up_to_the_time_come_first(how):
    report = reldsl.run(f"{MOTOR}{how} until 2")
    for view in (report.to_text(), report.to_html()):
        early, whole = view.split("Main causes of failure")[1:]
        assert "up to 2" in early
        assert early.index("fuse") < early.index("bearing")
        assert "over the whole life" in whole
        assert whole.index("bearing") < whole.index("fuse")


def test_without_a_time_only_the_whole_life_is_shown():
    text = reldsl.run(MOTOR + "exact").to_text()
    assert text.count("Main causes") == text.count("over the whole life") == 1


def test_it_is_said_when_no_run_failed_by_then():
    report = reldsl.run(MOTOR + "simulate 100 until 1e-9 seed 1")
    assert "cause_by" not in report[0]
    assert "no run failed up to" in report.to_text()


def test_a_comparison_names_the_main_cause_up_to_the_time():
    text = reldsl.run(MOTOR + "exact for system, bearing | fuse until 2 compare").to_text()
    line = next(line for line in text.splitlines() if "main cause" in line)
    assert "up to 2" in line
    assert "fuse" in line


@pytest.mark.parametrize("statements", ["plot causes until 2", "exact at 1, 2\nplot causes"])
def test_the_plot_has_the_causes_up_to_the_time_first(statements):
    ax = reldsl.run(MOTOR + statements).plot().axes[0]
    assert [label.get_text() for label in ax.get_yticklabels()] == ["fuse", "bearing"]
    assert [t.get_text() for t in ax.get_legend().get_texts()] == ["up to 2", "over the whole life"]
    assert ax.patches[0].get_width() == pytest.approx(fuse_share(2))


def test_the_diagram_is_shaded_up_to_the_time():
    ax = reldsl.run(MOTOR + "plot diagram until 2").plot().axes[0]
    assert any("failures up to 2" in text.get_text() for text in ax.texts)
