"""The table of the shares of a safety function's PFD."""

from __future__ import annotations

from reldsl.report.cell_formats import share_cell
from reldsl.report.layout_model import Cell, Table, omitted_note, room_for
from reldsl.results import Result
from reldsl.vocabulary import measures

_MOST_ROWS = 10
_COMMON = "common_cause("


def pfd_share_tables(result: Result) -> list[Table]:
    """The shares of the blocks and of the common causes, each with the largest first."""
    rows = sorted(result.rows(measures.PFD_SHARE), key=lambda row: -float(f"{row.value:.8g}"))
    common = [row for row in rows if (row.of or "").startswith(_COMMON)]
    parts = [row for row in rows if not (row.of or "").startswith(_COMMON)]
    meaning = "the PFD would be lower by this share if that part never failed"
    inside = "a block's share includes the common causes of its members"
    groups = (
        ("Share of the PFD", parts if len(rows) > 1 else [], meaning),
        ("Share of common causes in the PFD", common, inside),
    )
    return [
        Table(
            title,
            (),
            [
                [Cell(row.of or ""), share_cell(row)]
                for row in group[: room_for(len(group), _MOST_ROWS)]
            ],
            footnote="; ".join(
                filter(
                    None,
                    [note, omitted_note(len(group) - room_for(len(group), _MOST_ROWS), "rows")],
                )
            ),
        )
        for title, group, note in groups
        if group
    ]
