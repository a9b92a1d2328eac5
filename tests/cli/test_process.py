"""What only a process of its own can show: pipes, terminals, signals and imports."""

import json
import os
import signal
import subprocess
import sys

import pytest

from tests.api.models import ENDLESS, FIRST, UNIT

pty = pytest.importorskip("pty")

COMMAND = [sys.executable, "-m", "reldsl"]


def test_the_first_example_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], "-e", FIRST]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "numpy" in loaded
    slow = {"scipy", "matplotlib", "numba", "llvmlite", "rich", "IPython", "distributed"}
    assert loaded.isdisjoint(slow)


@pytest.mark.parametrize("flags", [[], ["--json"], ["--samples", "/dev/stdout"]])
def test_a_closed_pipe_ends_quietly(flags):
    reading, writing = os.pipe()
    os.close(reading)
    command = [*COMMAND, "-e", f"{UNIT}; simulate 1000", *flags]
    done = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE, check=False)
    os.close(writing)
    assert (done.returncode, done.stderr) == (0, b"")


def test_the_file_behind_standard_output_is_not_replaced(tmp_path):
    log = tmp_path / "log"
    log.write_text("earlier")
    with log.open("a") as output:
        command = [*COMMAND, "-e", f"{UNIT}; simulate 10", "--samples", "/dev/stdout"]
        status = subprocess.call(command, stdout=output, stderr=subprocess.DEVNULL)
    assert (status, log.read_text()) == (2, "earlier")


def test_a_terminal_shows_progress_and_ctrl_c_keeps_the_partial_result(tmp_path):
    ours, theirs = pty.openpty()
    command = [*COMMAND, "-e", f"exact; {ENDLESS} seed 1", "--json", "--samples", tmp_path / "s"]
    with subprocess.Popen(
        [*command, "--threads", "2"],
        stdout=subprocess.PIPE,
        stderr=theirs,
        env=os.environ | {"TERM": "xterm", "COLUMNS": "120"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        os.close(theirs)
        try:
            shown = b""
            while b"of 1,000,000,000,000 runs" not in shown:
                shown += os.read(ours, 1000)
            process.send_signal(signal.SIGINT)
            whole, part = json.loads(process.communicate(timeout=60)[0])["results"]
        finally:
            process.kill()
            os.close(ours)
    assert process.returncode == 130
    assert (whole["partial"], part["partial"]) == (False, True)
    mttf = part["estimates"][0]
    assert abs(mttf["value"] - 10) < 5 * mttf["stderr"]
    assert list(tmp_path.iterdir()) == []


def test_a_pipe_shows_no_progress(reldsl, monkeypatch):
    monkeypatch.setattr("reldsl.api.progress._PATIENCE_SECONDS", 0)
    assert reldsl("-e", f"{UNIT}; simulate 1e6").err == ""
