import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import reldsl
from reldsl import cancellation
from tests.api.models import ENDLESS, FAILS_LATE, FIRST, FIRST_MTTF, UNIT, codes

READS = 'let d = read("{}"); exact for exponential(mean = sum(d.hours))'


def refusal(function, *arguments, **named):
    with pytest.raises(reldsl.ReldslError) as caught:
        function(*arguments, **named)
    return caught.value.diagnostics


def test_the_first_example():
    report = reldsl.run(FIRST, seed=1)
    mttf = report[0]["mttf"]
    assert abs(mttf.value - FIRST_MTTF) < 4 * mttf.stderr
    assert mttf.low < mttf.value < mttf.high
    assert codes(report.diagnostics) == ["assumed-copies"]


def test_parsing_and_formatting_load_no_numpy():
    program = (
        f"import sys, reldsl; reldsl.parse({FIRST!r}); reldsl.format({FIRST!r}); "
        "reldsl.nodes, reldsl.ReldslError; print('numpy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "False\n"


def test_every_public_name_exists_and_is_documented():
    page = (Path(__file__).parents[2] / "docs/python.md").read_text(encoding="utf-8")
    for name in reldsl.__all__:
        assert getattr(reldsl, name) is not None
        assert f"reldsl.{name}" in page
    assert not hasattr(reldsl, "simulate")


def test_check_returns_every_fault_and_runs_nothing():
    found = reldsl.check("component A ~ wiebull(1, 2)\nsystem = A &&\nlet x = y")
    assert [(one.severity, one.line) for one in found] == [("error", line) for line in (1, 2, 3)]
    assert reldsl.check(ENDLESS) == []
    assert codes(reldsl.check(FIRST)) == ["assumed-copies"]


@pytest.mark.parametrize("text", ["\0", "\ud800", "(" * 5000, b"\0\1\2", None])
def test_check_never_raises(text):
    assert reldsl.check(text)[0].severity == "error"


def test_params_override_a_let_and_serve_a_host_value():
    assert reldsl.run(f"{UNIT}; exact", {"life": 4})[0]["mttf"].value == pytest.approx(4)
    script = "component c[2] ~ exponential($rates); exact for series(c)"
    report = reldsl.run(script, {"rates": np.array([1.0, 3.0])})
    assert report[0]["mttf"].value == pytest.approx(0.25)
    assert codes(refusal(reldsl.run, UNIT, {"lief": 4})) == ["unused-parameter"]


def test_a_written_seed_wins_and_a_drawn_one_repeats_its_run():
    script = f"{UNIT}; simulate 100 seed 5; simulate 100"
    assert [result.seed for result in reldsl.run(script, seed=0)] == [5, 0]
    drawn = reldsl.run(script)[1]
    assert reldsl.run(script, seed=drawn.seed)[1].estimates == drawn.estimates


def test_a_failing_analysis_raises_with_its_place():
    (fault,) = refusal(reldsl.run, FAILS_LATE)
    assert (fault.code, fault.line) == ("draw-out-of-range", 4)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("text", value) for value in (None, 3, Path("plant.rel"))],
        *[("params", value) for value in ([1], {1: 2}, "life=3")],
        *[("seed", value) for value in (-1, 1.5, "1", True, 2**64, float("nan"))],
        *[("threads", value) for value in (0, "2", 10**6)],
        *[("timeout", value) for value in (0, -1, "1", float("nan"))],
        *[("data_dir", value) for value in (3, "", "no/such/folder", "a\0b", __file__)],
        ("executor", ThreadPoolExecutor),
    ],
)
def test_a_wrong_argument_is_named(name, value):
    (fault,) = refusal(reldsl.run, **{"text": UNIT, name: value})
    assert fault.code == "bad-argument"
    assert f"`{name}`" in fault.message


def test_text_reads_files_only_below_the_data_folder(tmp_path):
    (tmp_path / "data").mkdir()
    for path in (tmp_path / "data/in.csv", tmp_path / "out.csv"):
        path.write_text("hours\n3\n4\n")
    inside, outside = READS.format("in.csv"), READS.format("../out.csv")
    assert reldsl.run(inside, data_dir=tmp_path / "data")[0]["mttf"].value == pytest.approx(7)
    assert codes(refusal(reldsl.run, READS.format(tmp_path / "out.csv"))) == ["file-forbidden"]
    assert codes(refusal(reldsl.run, outside, data_dir=tmp_path / "data")) == ["file-forbidden"]

    script = tmp_path / "data/plant.rel"
    script.write_text(outside, encoding="utf-16")
    assert reldsl.run_file(script)[0]["mttf"].value == pytest.approx(7)
    assert codes(refusal(reldsl.run_file, script, data_dir=script.parent)) == ["file-forbidden"]


def test_a_missing_script_suggests_its_neighbour(tmp_path):
    (tmp_path / "plant.rel").write_text(UNIT)
    assert "plant.rel" in refusal(reldsl.run_file, tmp_path / "plnat.rel")[0].hint
    assert codes(refusal(reldsl.run_file, tmp_path)) == ["file-unreadable"]
    assert codes(refusal(reldsl.run_file, tmp_path / ("x" * 5000))) == ["file-unreadable"]


@pytest.mark.parametrize("threads", [1, 2])
def test_the_time_limit_stops_an_analysis(threads):
    assert codes(refusal(reldsl.run, ENDLESS, threads=threads, timeout=0.1)) == ["timeout"]
    assert reldsl.run(f"{UNIT}; simulate 100")[0].runs == 100


def test_the_time_limit_covers_compiling():
    long = "\n".join(f"component c{n} ~ weibull({n + 1}, 2)" for n in range(50_000))
    assert codes(refusal(reldsl.run, long, timeout=0.01)) == ["timeout"]
    assert codes(reldsl.check(long, timeout=0.01)) == ["timeout"]


class PressesCtrlC(cancellation.Listener):
    def progress(self, label, done, total):
        if 0 < done < total:
            raise KeyboardInterrupt


def test_an_interrupted_run_keeps_what_it_had():
    with cancellation.reporting_to(PressesCtrlC()), pytest.raises(KeyboardInterrupt) as caught:
        reldsl.run(f"exact; {ENDLESS}", seed=1)
    whole, part = caught.value.report
    assert codes(caught.value.report.diagnostics) == ["interrupted"]
    assert (whole.partial, part.partial) == (False, True)
    assert abs(part["mttf"].value - 10) < 4 * part["mttf"].stderr


def test_runs_in_several_threads_do_not_mix():
    def run(life):
        return reldsl.run(f"{UNIT}; simulate 4e4; exact", {"life": life}, seed=life).to_dict()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(run, range(1, 9))) == list(map(run, range(1, 9)))


def test_errors_and_reports_cross_to_other_processes():
    with pytest.raises(reldsl.ReldslError) as caught:
        reldsl.run("system = A")
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
    report = reldsl.run(FIRST)
    assert pickle.loads(pickle.dumps(report)).to_dict() == report.to_dict()
