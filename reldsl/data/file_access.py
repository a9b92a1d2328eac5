"""Which files a script may read."""

from __future__ import annotations

import hashlib
import os
import stat
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from reldsl import limits
from reldsl.data.table import Table
from reldsl.diagnostics import ReldslError, did_you_mean, error

if TYPE_CHECKING:
    from reldsl.data.table_finder import ReadOptions

_CACHED_TABLES = 16
_MOST_REPORTED_ROWS = 5000


class FileRead(NamedTuple):
    """The checksum of the bytes that were read, and their table if a report may repeat it."""

    name: str
    size: int
    sha256: str
    rows: int | None = None
    table: Table | None = None

    @classmethod
    def of(cls, name: str, raw: bytes) -> FileRead:
        """The record of a file with this content."""
        return cls(name, len(raw), hashlib.sha256(raw).hexdigest())


@dataclass(frozen=True)
class Files:
    """Reads the data files a script may use. Paths start from `directory`; None forbids all.

    It remembers its latest tables, since a sweep evaluates the script again for each value.
    """

    directory: Path | None
    confined: bool
    _tables: dict[object, Table] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )
    record: dict[object, FileRead] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )

    @classmethod
    def none(cls) -> Files:
        """Allow no file."""
        return cls(None, confined=True)

    @classmethod
    def below(cls, directory: str | os.PathLike[str]) -> Files:
        """Allow only files in `directory`: no way out by `..`, an absolute path or a link."""
        return cls(Path(os.path.realpath(directory)), confined=True)

    @classmethod
    def anywhere(cls, relative_to: str | os.PathLike[str]) -> Files:
        """Allow any file. Relative paths start from `relative_to`."""
        return cls(Path(relative_to).absolute(), confined=False)

    def __reduce__(self) -> tuple[type[Files], tuple[Path | None, bool], object]:
        record = {key: one._replace(table=None) for key, one in self.record.items()}
        return Files, (self.directory, self.confined), {"record": record}

    def table(self, name: str, options: ReadOptions) -> Table:
        """The table in the file that the script calls `name`."""
        from reldsl.data.reader import read_table

        try:
            path = self._locate(name)
            status = path.stat()
            _require_readable(status, name)
            key = (name, options, status.st_ino, status.st_mtime_ns, status.st_size)
            if (table := self._tables.get(key)) is not None:
                return table
            with path.open("rb") as file:
                raw = file.read(status.st_size)
        except (OSError, ValueError) as caught:
            raise self._unreadable(name, caught) from None
        if len(self._tables) >= _CACHED_TABLES:
            self._tables.clear()
        table = self._tables[key] = read_table(raw, name, options)
        rows = len(table.columns[0]) if table.columns else 0
        kept = table if rows <= _MOST_REPORTED_ROWS else None
        self.record[name, options] = FileRead.of(name, raw)._replace(rows=rows, table=kept)
        return table

    def real_path(self, name: str) -> Path:
        """Where the file that the script calls `name` is, with all links followed."""
        try:
            return Path(os.path.realpath(self._locate(name)))
        except (OSError, ValueError) as caught:
            raise self._unreadable(name, caught) from None

    def content(self, name: str) -> bytes:
        """The bytes of a file that the script includes."""
        try:
            path = self._locate(name)
            status = path.stat()
            _require_file(status, name, "name a script, such as `library.rel`")
            what, hint = f"bytes in `{name}`", "keep data in a table, and `read` it"
            limits.enforce(status.st_size, 4 * limits.SOURCE_CHARACTERS, what, hint)
            with path.open("rb") as file:
                raw = file.read(status.st_size)
        except (OSError, ValueError) as caught:
            raise self._unreadable(name, caught) from None
        self.record[name] = FileRead.of(name, raw)
        return raw

    def _locate(self, name: str) -> Path:
        if self.directory is None:
            raise error(
                "file-forbidden",
                f"this script may not read files, so it cannot read `{name}`",
                "give `reldsl.run` a `data_dir`, or pass the data in `params` and write `$name`",
            )
        if not self.confined:
            return self.directory / os.path.expanduser(name)  # noqa: PTH111, Path's may raise
        # The path as written is checked first, so that nothing outside is even looked at.
        path = Path(os.path.normpath(self.directory / name))
        if path.is_relative_to(self.directory):
            path = Path(os.path.realpath(path))
        if not path.is_relative_to(self.directory):
            raise error(
                "file-forbidden",
                f"`{name}` lies outside the data folder",
                "put the file itself in that folder, and name it without `..` or a leading `/`",
            )
        return path

    def _unreadable(self, name: str, caught: OSError | ValueError) -> ReldslError:
        if not isinstance(caught, FileNotFoundError):
            reason = getattr(caught, "strerror", None) or "that is not a valid path"
            hint = "check the path, and that no other program has the file locked"
            return error("file-unreadable", f"cannot read `{name}`: {reason.lower()}", hint)
        hint = "paths start from the data folder"
        if not self.confined:
            missing = self._locate(name)
            neighbours = [path.name for path in missing.parent.glob("*.*")][:1000]
            hint = did_you_mean(missing.name, neighbours, f"paths start from {self.directory}")
        return error("file-not-found", f"there is no file `{name}`", hint)


def _require_file(status: os.stat_result, name: str, hint: str) -> None:
    if not stat.S_ISREG(status.st_mode):
        raise error("file-unreadable", f"`{name}` is a folder, pipe or device, not a file", hint)


def _require_readable(status: os.stat_result, name: str) -> None:
    _require_file(status, name, "name a CSV, TSV, xlsx, ods or xls file")
    hint = "keep only the columns in use, or group equal rows and give `fit` a `count =`"
    limits.enforce(status.st_size, limits.DATA_FILE_BYTES, f"bytes in `{name}`", hint)
