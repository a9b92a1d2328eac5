"""What Windows does differently, imitated so that it is tested on any system."""

import errno
import os
import sys
from pathlib import Path

import pytest

from reldsl import ReldslError
from reldsl.cli import console
from reldsl.report.files import write_whole
from tests.api.models import UNIT


def test_patterns_are_expanded(reldsl):
    Path("site [1]").mkdir()
    for name in "a.rel", "b.rel", "c.txt":
        Path("site [1]", name).write_text(f"{UNIT};exact")
    status, _, err = reldsl("fmt", "site [1]/*.rel")
    assert (status, [line[-5:] for line in err.splitlines()]) == (0, ["a.rel", "b.rel"])
    assert reldsl("check", str(Path("*/?.rel").absolute())) == (0, "", "")
    assert "MTTF" in reldsl("*/a*.rel").out
    status, out, err = reldsl("*/*.rel")
    assert (status, out) == (2, "")
    assert "one script, not 2 files" in err


def test_a_pattern_that_matches_nothing_is_a_wrong_call(reldsl):
    status, _, err = reldsl("check", "*.rel")
    assert status == 2
    assert "there is no file `*.rel`" in err


@pytest.mark.skipif(sys.platform == "win32", reason="no file has such a name")
def test_a_file_with_a_star_in_its_name_is_no_pattern(reldsl):
    Path("*.rel").write_text(UNIT)
    Path("bad.rel").write_text("system = pump")
    assert reldsl("check", "*.rel").status == 0


def test_a_closed_pipe_ends_quietly(monkeypatch, tmp_path):
    def write_on(platform):
        with (tmp_path / "out").open("w") as stream, monkeypatch.context() as patch:
            patch.setattr(sys, "platform", platform)
            with console.writing(stream):
                raise OSError(errno.EINVAL, "Invalid argument")

    write_on("win32")
    with pytest.raises(ReldslError, match="cannot-write"):
        write_on("linux")


def test_a_closed_pipe_in_place_of_a_file_is_told_from_other_errors(monkeypatch):
    def content():
        yield b"run"
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(BrokenPipeError):
        write_whole(os.devnull, content())
