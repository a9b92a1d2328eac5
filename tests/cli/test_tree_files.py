"""Fault-tree files on the command line, in `include` and in `run_file`."""

import json
from math import exp
from pathlib import Path

import pytest

from reldsl import run_file
from tests.importers.tree_texts import COOLING, TANK, probability_in

OVERFLOW = 0.25 * (1 - exp(-0.0876))
TREE, DATA = TANK.split("  <model-data>")


@pytest.fixture(autouse=True)
def _files(reldsl):
    Path("tree.xml").write_text(TREE + "</opsa-mef>", "utf-8")
    Path("data.xml").write_text("<opsa-mef><model-data>" + DATA, "utf-8")
    Path("cooling.dft").write_text(COOLING, "utf-8")


def value(call):
    assert call.status == 0, call.err
    rows = json.loads(call.out)["results"][0]["estimates"]
    return next(row["value"] for row in rows if row["measure"] == "probability")


def test_run_convert_and_include_agree(reldsl):
    Path("tank.rel").write_text(reldsl("convert", "tree.xml", "data.xml").out, "utf-8")
    Path("study.rel").write_text('include "tree.xml"\ninclude "data.xml"\nexact at 8760')
    for files in (["tree.xml", "data.xml"], ["*.xml"], ["tank.rel"], ["study.rel"]):
        assert value(reldsl("run", *files, "--json")) == pytest.approx(OVERFLOW)


def test_a_script_may_have_its_own_mission_time(reldsl):
    script = 'include "cooling.dft"; let mission_time = 2; exact for Pumps at mission_time'
    truth = (1 - exp(-1)) * (1 - 1.5 * exp(-0.5))
    assert value(reldsl("-e", script, "--json")) == pytest.approx(truth)


@pytest.mark.parametrize(
    "raw",
    [
        TANK.encode("utf-8-sig"),
        TANK.encode("utf-16"),
        TANK.encode("cp1252"),
        TANK.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
        TANK.replace("UTF-8", "UTF-16").encode(),
        f"\n  {TANK}".replace("\n", "\r\n").encode(),
    ],
    ids=range(6),
)
def test_a_file_is_read_however_it_was_saved(reldsl, raw):
    Path("tank.txt").write_bytes(raw)
    assert "# Überlauf & spill\n" in reldsl("convert", "tank.txt").out
    assert probability_in(run_file("tank.txt")[0]) == pytest.approx(OVERFLOW)


def test_warnings_reach_every_caller(reldsl):
    Path("w.dft").write_text("toplevel T;\nT or A;\nU or A;\nA lambda=1;")
    assert [(one.code, one.line) for one in run_file("w.dft", {"mission_time": 1}).diagnostics] == [
        ("unused-gate", 3)
    ]
    for call in (["convert", "w.dft"], ["w.dft"], ["check", "w.dft"], ["-e", 'include "w.dft"']):
        assert "w.dft:3:1" in reldsl(*call).err
    assert reldsl("w.dft", "--strict").status == 1


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (["fmt", "cooling.dft"], "is no script"),
        (["run", "cooling.dft", "tree.xml"], "a whole model"),
        (["run", "cooling.dft", "--uncertain"], "deviates of Open-PSA"),
        (["run", "tree.xml", "data.xml", "--html", "data.xml"], "would overwrite"),
        (["convert", "coling.dft"], "cooling.dft"),
        (["convert", "data.xml"], "no gate"),
    ],
)
def test_a_wrong_call_changes_no_file(reldsl, call, words):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    status, out, err = reldsl(*call)
    assert (bool(status), out) == (True, "")
    assert words in err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_uncertain_keeps_the_spread_of_a_deviate(reldsl):
    deviate = '<uniform-deviate><float value="0.1"/><float value="0.4"/></uniform-deviate>'
    Path("tank.xml").write_text(TANK.replace('<float value="0.25"/>', deviate), "utf-8")
    rows = json.loads(reldsl("tank.xml", "--uncertain", "--json").out)["results"][0]["estimates"]
    (row,) = (row for row in rows if row["measure"] == "probability")
    truth = [OVERFLOW * alarm / 0.25 for alarm in (0.1075, 0.25, 0.3925)]
    assert [row["low"], row["value"], row["high"]] == pytest.approx(truth, rel=0.01)
