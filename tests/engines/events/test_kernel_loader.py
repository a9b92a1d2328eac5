"""The kernel is compiled once, says so, and is never stale. Small stand-ins take its place here."""

import sys
import threading

import numba
import numpy as np
import pytest

from reldsl import ReldslError, cancellation
from reldsl.engines.events import kernel_loader
from reldsl.engines.events.kernel import entry_points, whole_program


class Notices(cancellation.Listener):
    def __init__(self):
        self.heard = []

    def notice(self, message):
        self.heard.append(message)


@pytest.fixture
def notices_of_loading(monkeypatch, tmp_path):
    """Loads the small second entry alone, as a new process would."""
    both = entry_points._entries
    monkeypatch.setattr(entry_points, "_entries", lambda *given: both(*given)[1:] * 2)
    monkeypatch.setattr(entry_points, "_SIGNATURES", entry_points._SIGNATURES[1:] * 2)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def load():
        with cancellation.reporting_to(listener := Notices()):
            assert entry_points.load().fill_uniforms.targetoptions["nogil"]
        return listener.heard

    return load


def test_compiling_is_announced_once_and_again_when_a_file_changes(notices_of_loading, monkeypatch):
    assert notices_of_loading() == [entry_points.NOTICE]
    assert notices_of_loading() == []
    monkeypatch.setattr(entry_points, "_fingerprint", lambda: "edited")
    assert notices_of_loading() == [entry_points.NOTICE]


def test_the_fingerprint_covers_every_file_of_the_kernel(monkeypatch, tmp_path):
    (tmp_path / "kernel").mkdir()
    monkeypatch.setattr(entry_points.resources, "files", lambda package: tmp_path)
    seen = set()
    (tmp_path / "kernel_state.py").touch()
    for name in ("records.py", "kernel/loop.py", "kernel/wear.py", "kernel_state.py", "records.py"):
        (tmp_path / name).write_text(f"x = {len(seen)}")
        seen.add(entry_points._fingerprint())
    assert len(seen) == 5


def test_each_numba_and_processor_has_its_own_files(monkeypatch):
    seen = {entry_points._fingerprint()}
    monkeypatch.setattr(numba, "__version__", "9.0")
    seen.add(entry_points._fingerprint())
    monkeypatch.setattr(entry_points.binding, "get_host_cpu_name", lambda: "another")
    seen.add(entry_points._fingerprint())
    assert len(seen) == 3


@pytest.mark.parametrize("breaks_at", ["import", "compile"])
def test_plain_numba_serves_where_its_internals_differ(notices_of_loading, monkeypatch, breaks_at):
    if breaks_at == "import":
        monkeypatch.setitem(sys.modules, whole_program.__name__, None)
    else:
        monkeypatch.setattr(whole_program, "_PASSES", whole_program._PASSES[1:])
    assert entry_points.PLAIN_NOTICE in notices_of_loading()
    zero, out = np.zeros(1, np.intp), np.empty(1)
    entry_points.load().fill_uniforms(np.zeros(1, np.uint64), zero, zero, np.zeros(1, bool), out)
    # The known answer of Philox2x64-10, from Random123.
    assert out[0] == ((0xCA00A0459843D731 >> 12) + 0.5) / 2**52


def test_a_damaged_cache_is_no_obstacle(notices_of_loading, tmp_path):
    notices_of_loading()
    for file in tmp_path.rglob("*.nb?"):
        file.write_bytes(file.read_bytes()[:40])
    assert notices_of_loading() == [entry_points.NOTICE]
    assert notices_of_loading() == []


def test_it_works_with_nowhere_to_keep_a_cache(notices_of_loading, monkeypatch):
    monkeypatch.setattr("numba.core.caching.CacheImpl._locator_classes", [])
    assert notices_of_loading() == [entry_points.NOTICE]


def test_waiting_for_the_compiler_can_be_stopped_and_loses_no_work(monkeypatch):
    finish, loads = threading.Event(), []
    monkeypatch.setattr(kernel_loader, "_loaded", {})
    monkeypatch.setattr(
        entry_points, "load", lambda _: loads.append(finish.wait(30)) or "the kernel"
    )
    with pytest.raises(ReldslError, match="time limit"), cancellation.time_limit(0.01):
        kernel_loader.kernel()
    finish.set()
    assert kernel_loader.kernel() == "the kernel"
    assert loads == [True]
