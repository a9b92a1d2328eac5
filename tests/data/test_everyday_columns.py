"""Headers, status words and columns with gaps, as they come in real logs."""

import pytest

import reldsl

LOG = """Tag No.,Cost (EUR),Loss (EUR/day),Temp (°C),Run (km),Status,Sold,Back,Hours
A,10,48,85,5,Fail,2024-01-01,2024-01-11,10
B,20,24,85,6,Pass,2024-01-21,,n/a
C,30,24,125,7,fail,2024-01-06,2024-01-08,2
"""


@pytest.fixture
def value(tmp_path):
    (tmp_path / "log.csv").write_text(LOG, encoding="utf-8")

    def of(expression, unit="days"):
        script = f'unit {unit}\nlet d = read("log.csv")\nlet back = d.back != ""\n'
        script += f'let today = date("2024-01-31")\nexact for {expression}'
        return reldsl.run(script, data_dir=tmp_path)[0].get("mean").value

    return of


@pytest.mark.parametrize(
    ("expression", "unit", "expected"),
    [
        ("len(d.tag_no)", "days", 3),
        ("sum(d.cost)", "days", 60),
        ("sum(d.loss)", "hours", 4),
        ("sum(d.temp)", "days", 295),
        ("sum(d.run)", "km", 18),
        ("mean(fit(exponential, d.run, failed = d.status))", "km", 9),
        ("sum(if(back, d.hours, 100))", "days", 112),
        ("sum(if(back, d.back - d.sold, today - d.sold))", "days", 22),
        ("sum(if(back, d.back, today) - d.sold)", "days", 22),
        ("sum(min(today, d.sold + 20 days) - d.sold)", "days", 50),
        ("sum(min(d.back, today) - d.sold)", "days", 22),
        ("max(d.back) - min(d.sold)", "days", 10),
    ],
)
def test_what_a_user_would_write_works(value, expression, unit, expected):
    assert value(expression, unit) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("expression", "words"),
    [
        ("sum(d.run)", "not a known unit"),
        ("len(d.tag_nr)", r'\["Tag No."\]'),
        ("fit(weibull, [1, 2, 3], kelvin = d.temp)", "write `celsius =`"),
        ("sum(if(not back, d.hours, 100))", "is not a number"),
        ('mean(fit(weibull, [1, 2, 3], failed = ["C", "P", "C"]))', "corrective and preventive"),
        ("min(today, 5) - today", "must be a date"),
        ("if([1, 2] > 1, d.sold, today)", "differ in length"),
        ("fit(weibull, start = d.sold, end = d.back, as_of = d.sold + 9 days)", "`warranty =`"),
    ],
)
def test_what_might_be_misread_is_refused(value, expression, words):
    with pytest.raises(reldsl.ReldslError, match=words):
        value(expression)


@pytest.mark.parametrize("unit", ["a", "w", "Hz"])
def test_a_header_that_may_name_a_time_is_not_taken_as_a_stress(tmp_path, unit):
    (tmp_path / "eq.csv").write_text(f"MTBF ({unit})\n5\n")
    with pytest.raises(reldsl.ReldslError, match="not a known unit"):
        reldsl.run('unit hours\nexact for sum(read("eq.csv").mtbf)', data_dir=tmp_path)


def test_a_script_may_set_its_own_mission_time_to_one(tmp_path):
    (script := tmp_path / "own.rel").write_text("let mission_time = 1\nexact for mission_time")
    assert not reldsl.run_file(script).diagnostics


def test_a_galileo_file_warns_until_it_is_given_a_time(tmp_path):
    (tree := tmp_path / "tree.dft").write_text("toplevel T; T or A B; A lambda=1e-5; B prob=0.1;")
    reports = [reldsl.run_file(tree, params) for params in ({}, {"mission_time": 1})]
    assert [[x.code for x in one.diagnostics] for one in reports] == [["default-mission-time"], []]
