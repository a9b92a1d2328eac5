"""Writing files whole or not at all."""

from __future__ import annotations

import errno
import os
import re
import sys
from collections.abc import Iterable
from pathlib import Path

from reldsl.diagnostics import error

_LONGEST_STEM = 50


def write_whole(path: str | os.PathLike[str], data: bytes | str | Iterable[bytes]) -> None:
    """Write `data`, text as UTF-8. If that fails or is interrupted, the old file stays."""
    encoded = data.encode("utf-8", "replace") if isinstance(data, str) else data
    content = [encoded] if isinstance(encoded, bytes) else encoded
    given = Path(path)
    try:
        if given.exists() and not given.is_file():
            _write_to_device(given, content)  # A pipe or a device must not be replaced.
        else:
            _replace(Path(os.path.realpath(given)), content)
    except BrokenPipeError:
        raise
    except OSError as caught:
        raise _unwritable(given, caught) from caught


def is_closed_pipe(caught: OSError) -> bool:
    """Whether a write to a stream failed because its reader has gone. Windows says EINVAL."""
    on_windows = sys.platform == "win32"
    return isinstance(caught, BrokenPipeError) or (on_windows and caught.errno == errno.EINVAL)


def make_folder(path: str | os.PathLike[str]) -> Path:
    """Create the folder and its parents if they are missing."""
    folder = Path(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as caught:
        raise _unwritable(folder, caught) from caught
    return folder


def safe_stem(text: str) -> str:
    """The letters and digits of `text`, which make a file name on any system."""
    return "-".join(re.findall(r"\w+", text))[:_LONGEST_STEM].rstrip("-")


def _write_to_device(device: Path, content: Iterable[bytes]) -> None:
    file = device.open("wb")
    try:
        with file:
            file.writelines(content)
    except OSError as caught:
        if is_closed_pipe(caught):
            raise BrokenPipeError from caught
        raise


def _replace(target: Path, content: Iterable[bytes]) -> None:
    draft = target.with_name(f".reldsl-{os.urandom(6).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            if target.exists():
                draft.chmod(target.stat().st_mode)
            file.writelines(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _unwritable(path: Path, caught: OSError) -> Exception:
    return error(
        "cannot-write",
        f"cannot write `{path}`: {(caught.strerror or str(caught)).lower()}",
        "choose a place in a folder that exists and that you may write to",
    )
