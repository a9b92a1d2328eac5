from pathlib import Path
from types import SimpleNamespace

from reldsl.cli import compile_kernels


def test_both_kernels_are_saved_in_the_folder_that_is_named(reldsl):
    status, out, _ = reldsl("compile-kernels")
    folder = Path(out.removeprefix("the event kernel is ready in ").strip())
    assert status == 0
    assert list(folder.glob("*advance_basic*.nbc"))
    assert list(folder.glob("*advance_full*.nbc"))


def test_it_fails_if_nothing_can_be_saved(reldsl, monkeypatch):
    monkeypatch.setattr(compile_kernels, "kernel", lambda **_: SimpleNamespace(folder=None))
    status, out, err = reldsl("compile-kernels")
    assert (status, out) == (1, "")
    assert "NUMBA_CACHE_DIR" in err
