"""What cells take from outside, notebook variables and files, and whether it has changed since."""

from __future__ import annotations

import hashlib
import pickle
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, TypeVar

from reldsl.data.file_access import Files
from reldsl.data.table import Table
from reldsl.data.table_finder import ReadOptions
from reldsl.syntax import nodes

Tree = TypeVar("Tree")
Fingerprints = dict[str, object]


class TrackedVariables(Mapping[str, object]):
    """The notebook's variables, with a fingerprint (a digest) of each one that was used."""

    def __init__(self, variables: Mapping[str, object]) -> None:
        self._variables = variables
        self.fingerprints: Fingerprints = {}

    def __getitem__(self, name: str) -> object:
        value = self._variables[name]
        if name not in self.fingerprints:
            self.fingerprints[name] = _digest(value)
        return value

    def __iter__(self) -> Iterator[str]:
        return (name for name in self._variables if not name.startswith("_"))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def match(self, fingerprints: Fingerprints) -> bool:
        """Whether the variables still have those fingerprints."""
        return all(
            name in self and self.fingerprints[name] == fingerprint
            for name, fingerprint in fingerprints.items()
        )


@dataclass(frozen=True)
class TrackedFiles(Files):
    """File access that keeps a fingerprint (identity, size and time) of each file read."""

    fingerprints: Fingerprints = field(default_factory=dict)

    def table(self, name: str, options: ReadOptions) -> Table:
        self.fingerprints.setdefault(name, self._stamp(name))
        return super().table(name, options)

    def match(self, fingerprints: Fingerprints) -> bool:
        """Whether the files still have those fingerprints."""
        return all(self._stamp(name) == fingerprint for name, fingerprint in fingerprints.items())

    def anchored(self, tree: Tree) -> Tree:
        """`tree` with the whole path of each file that was read, to hold in any other folder."""
        if isinstance(tree, nodes.String) and tree.value in self.fingerprints:
            return replace(tree, value=str(self._locate(tree.value)))
        if isinstance(tree, tuple):
            return tuple(map(self.anchored, tree))  # type: ignore[return-value]
        if isinstance(tree, nodes.Node) and self.fingerprints:
            parts: Any = {one.name: self.anchored(getattr(tree, one.name)) for one in fields(tree)}
            return replace(tree, **parts)
        return tree

    def _stamp(self, name: str) -> object:
        try:
            status = self._locate(name).stat()
        except (OSError, ValueError):
            return object()
        return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns


def _digest(value: object) -> object:
    try:
        return hashlib.blake2b(pickle.dumps(value)).digest()
    except Exception:  # An object's own pickling may raise anything. It then counts as changed.
        return object()
