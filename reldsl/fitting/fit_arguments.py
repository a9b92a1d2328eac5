"""An argument of `fit` that has one value for each row: a column, or a list from the script."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from reldsl.array_types import Bools, Floats
from reldsl.data.table import Column
from reldsl.diagnostics import error


@dataclass(frozen=True)
class Series:
    """One value for each row, from a column or a list. `name` is the argument's name."""

    name: str
    source: Column | Floats | tuple[str, ...]

    def __len__(self) -> int:
        return len(self.source)

    def __str__(self) -> str:
        return str(self.source) if isinstance(self.source, Column) else f"`{self.name}`"

    def place(self, index: int) -> str:
        """Where a value stands in the file or list, for messages."""
        if isinstance(self.source, Column):
            return self.source.place(index)
        return f"item {index + 1} of `{self.name}`"

    def numbers(self, empty: float | None = None) -> Floats:
        """The values. An empty cell or a NaN is an error, unless `empty` gives it a meaning."""
        if isinstance(self.source, Column):
            return self.source.numbers(empty)
        if isinstance(self.source, tuple):
            raise error("wrong-type", f"`{self.name}` holds words", "give it numbers")
        missing = np.isnan(self.source)
        if empty is None:
            self.require(~missing, "is not a number", "fill it in; give a survivor its age so far")
            return self.source.astype(float)
        return np.where(missing, empty, self.source)

    def require(self, holds: Bools, otherwise: str, hint: str) -> None:
        """Raise an error that names the first value for which `holds` is false."""
        if holds.all():
            return
        index, bad_rows = int(np.argmin(holds)), int(np.sum(~holds))
        if isinstance(self.source, np.ndarray):
            shown = f"{self.source[index]:.10g}"
        else:
            words = self.source.texts() if isinstance(self.source, Column) else self.source
            shown = words[index][:40]
        subject = f"`{shown}`" if shown else "the empty cell"
        more = f" (and so for {bad_rows - 1:,} more)" if bad_rows > 1 else ""
        raise error("bad-data", f"{subject} in {self.place(index)} {otherwise}{more}", hint)


def require_one_length(first: Series, *others: Series | None) -> None:
    """Raise an error unless all the series that are given have the same length."""
    for other in others:
        if other is not None and len(other) != len(first):
            raise error(
                "length-mismatch",
                f"`{first.name}` has {len(first):,} values, but `{other.name}` has {len(other):,}",
                "give one of each for every row; a condition that selects rows must go on both",
            )
