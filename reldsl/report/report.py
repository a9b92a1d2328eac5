"""What running a script returns."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

from reldsl.compiler.provenance import Provenance
from reldsl.diagnostics import Diagnostic, error
from reldsl.report import export
from reldsl.report.files import make_folder, safe_stem, write_whole
from reldsl.report.text import lines_of, plain_text
from reldsl.results import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from reldsl.report.document import Document


class Report(Sequence[Result]):
    """A list of results: one for each analysis, sweep value and target."""

    def __init__(
        self,
        results: Sequence[Result],
        diagnostics: Sequence[Diagnostic] = (),
        unit: str | None = None,
        provenance: Provenance | None = None,
    ) -> None:
        self._results = tuple(results)
        self.diagnostics = list(diagnostics)
        self.unit = unit
        self._provenance = provenance

    @overload
    def __getitem__(self, index: int) -> Result: ...

    @overload
    def __getitem__(self, index: slice) -> Report: ...

    def __getitem__(self, index: int | slice) -> Result | Report:
        if isinstance(index, slice):
            return Report(self._results[index], self.diagnostics, self.unit, self._provenance)
        if isinstance(index, str):
            raise TypeError(f"a report is a list of results; pick one first: report[0][{index!r}]")
        return self._results[index]

    def __len__(self) -> int:
        return len(self._results)

    @property
    def passed(self) -> bool:
        """Whether the script ran to its end, and every `require` in it is met."""
        return export.has_passed(self, self.diagnostics)

    def to_dict(self) -> dict[str, Any]:
        """The report in plain Python types, just as `to_json` writes it."""
        return export.document(self, self.diagnostics, self.unit)

    def to_json(self) -> str:
        """Strict JSON, in which infinity is the string "inf"."""
        return json.dumps(self.to_dict(), allow_nan=False)

    def to_csv(self) -> str:
        """One line for each row of each result."""
        return export.csv_text(self, self.unit)

    def to_frame(self) -> Any:
        """The rows of `to_csv` as a pandas DataFrame."""
        try:
            import pandas  # type: ignore[import-untyped]
        except ImportError:
            hint = "run `pip install pandas`, or use `to_dict()` or `to_csv()`"
            raise error("missing-package", "`to_frame()` needs pandas", hint) from None
        frame = pandas.DataFrame(export.records(self, self.unit), columns=export.columns(self))
        return frame.astype(dict.fromkeys(("at", *export.FIGURES), float))

    def to_text(self) -> str:
        """The warnings and then the results, as a terminal shows them, without colour."""
        from reldsl.report.cards import cards_of

        results = plain_text(lines_of(cards_of(self)))
        return "\n\n".join(filter(None, [*map(str, self.diagnostics), results]))

    def to_html(self) -> str:
        """One self-contained page, with whole tables, the plots, the inputs and the script."""
        from reldsl.report.page import page

        return page(self._document())

    def to_xlsx(self, path: str | os.PathLike[str]) -> None:
        """Write the same as `to_html`, and every row in full, as an Excel workbook."""
        from reldsl.report.excel_workbook import workbook

        write_whole(path, workbook(self._document(), self, self.unit))

    def _document(self) -> Document:
        from reldsl.report.document import document_of

        return document_of(self, self.diagnostics, self.unit, self._provenance)

    def figures(self) -> list[Figure]:
        """A new Matplotlib figure for each `plot` statement."""
        from reldsl.report.plots import figures

        return [figures.draw(result.chart, self.unit) for result in self if result.chart]

    def plot(self, kind: str | None = None, ax: Axes | None = None) -> Figure:
        """Draw the last `plot` statement of that kind, or else that kind from the results."""
        from reldsl.analysis.plot_data import chart_of_results
        from reldsl.report.plots import figures

        return figures.draw(chart_of_results(self, kind), self.unit, ax)

    def save_plots(self, directory: str | os.PathLike[str]) -> list[Path]:
        """Write each `plot` statement as a PNG file, such as `1-reliability-system.png`."""
        from reldsl.report.plots import figures

        plots = [(result.target, result.chart) for result in self if result.chart]
        paths = []
        for number, (target, chart) in enumerate(plots, 1):
            stem = safe_stem(f"{number:0{len(str(len(plots)))}} {chart.kind} {target}")
            paths.append(make_folder(directory) / f"{stem}.png")
            write_whole(paths[-1], figures.png(figures.draw(chart, self.unit)))
        return paths

    def __str__(self) -> str:
        return self.to_text()

    def __repr__(self) -> str:
        return f"<Report of {len(self)} {'result' if len(self) == 1 else 'results'}>"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """IPython's plain text, which it would otherwise take from `repr`."""
        printer.text(self.to_text())

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> dict[str, str]:
        from reldsl.report import html
        from reldsl.report.cards import cards_of

        if not self and not self.diagnostics:
            return {}
        return {
            "text/html": html.fragment(cards_of(self), self.diagnostics),
            "text/plain": self.to_text(),
        }
