"""Cards and axes repeat the inputs and the units as the user wrote them."""

import hashlib
import pickle
import re

import pytest

import reldsl
from reldsl.cli import main

STATION = """unit hours
let hours_to_mend = 8
let unused = 3
component valve ~ exponential(mtbf = 150_000) with mttr = hours_to_mend
component pump ~ weibull(2 years, 1) with repair = exponential(0.25)
system = valve & pump
"""
FITTED = "unit hours; let life = fit(weibull, [1.2, 2.5, 3.1, 4.8, 7] years)\n"


def text_of(script, **arguments):
    return re.sub(r" +", " ", reldsl.run(script, seed=1, **arguments).to_text())


def test_a_card_has_the_inputs_of_its_target_as_entered():
    report = reldsl.run(STATION + "exact until 1 year")
    for text in (report.to_text(), report._repr_mimebundle_()["text/html"]):
        assert "exponential(mtbf = 150_000) with mttr = hours_to_mend" in text
        assert "(mean life 17,520 hours, mean repair 4 hours)" in " ".join(text.split())
        assert not re.search("rate=|unused", text)
    assert "rate=6.66667e-6" in report.to_json()
    assert "rate=6.66667e-6" in text_of(STATION + "explain system")


def test_a_value_that_is_swept_or_given_is_not_shown_as_declared():
    script = STATION + "exact until 1 year"
    assert "hours_to_mend 8\n" in text_of(script)
    assert "hours_to_mend 12\n" in text_of(script, params={"hours_to_mend": 12})
    assert "hours_to_mend 8\n" not in text_of(script + " sweep hours_to_mend = [2, 4]")
    assert "$scale 9" in text_of(
        "system = a; component a ~ weibull($scale, 2); exact", params={"scale": 9}
    )


def test_a_mean_that_a_sweep_moves_is_not_quoted():
    text = text_of("let s = 1; component a ~ weibull(s, 2); exact for a sweep s = [1, 2]")
    assert "mean life" not in text


@pytest.mark.parametrize(
    ("script", "method"),
    [
        (STATION + "exact for valve until 9; explain valve", "each component's renewal equation"),
        ("process p ~ hpp(2); exact for p until 9; explain p", "the count is Poisson"),
    ],
)
def test_the_method_is_in_explain_and_the_json_and_not_on_the_card(script, method):
    report = pickle.loads(pickle.dumps(reldsl.run(script)))
    assert method not in report[:1].to_text()
    assert method in report[1:].to_text()
    [note] = [one for one in report.to_dict()["results"][0]["notes"] if method in one]
    assert type(note) is str


@pytest.mark.parametrize(
    ("target", "has_unit"),
    [
        ("quantile(life, 10%)", True),
        ("mean(weibull(2 years, 1))", True),
        ("3 days + 1 hour", True),
        ("quantile(normal(100, 10), 10%)", False),
        ("reliability(life, 1 year)", False),
        ("mean([1, 2])", False),
    ],
)
def test_a_number_has_a_unit_only_if_it_is_a_time(target, has_unit):
    [line] = re.findall(r"\n value .*", text_of(f"{FITTED}exact for {target}"))
    assert ("hours" in line) == has_unit


def test_a_loss_table_shows_one_row_too_many():
    script = "component a[{}] ~ exponential(1e-3) with mttr = 1; system = series(a); exact until 9"
    assert "1 more" not in text_of(script.format(11))
    assert "2 more components not shown" in text_of(script.format(12))
    assert "not shown" not in reldsl.run(script.format(30)).to_html()


@pytest.mark.parametrize("kind", ["weibull", "fit", "reliability"])
def test_axes_of_a_life_in_years_are_in_years(kind):
    [ax] = reldsl.run(f"{FITTED}plot {kind} for life").figures()[0].axes
    ticks = {one.get_text(): one.get_position()[0] for one in ax.get_xticklabels()}
    assert ax.get_xlabel() == "time (years)"
    assert ticks["2"] == pytest.approx(2 * 8760)


def test_a_heat_map_names_its_values_as_written():
    script = """unit hours; let a = 1 year; let b = 1 day
    plot sweep for weibull(a + b, 2) sweep a = [1, 2, 3, 4, 5, 6, 7] years
        sweep b = [1, 2, 3, 4, 5, 6, 7] days"""
    ax = reldsl.run(script).figures()[0].axes[0]
    assert [one.get_text() for one in ax.get_xticklabels()][:2] == ["1 year", "2 years"]
    assert ax.get_yticklabels()[-1].get_text() == "7 days"


def test_a_tree_file_that_is_run_has_its_checksum_on_the_page(tmp_path):
    tree, page = tmp_path / "tree.dft", tmp_path / "page.html"
    tree.write_bytes(b'toplevel "T";\r\n"T" or "A" "B";\r\n"A" lambda=0.1;\r\n"B" lambda=0.2;\r\n')
    checksum = hashlib.sha256(tree.read_bytes()).hexdigest()
    assert checksum in reldsl.run_file(tree).to_html()
    assert main([str(tree), "--html", str(page)]) == 0
    assert checksum in page.read_text()
