"""The inputs that a card repeats: as they were entered, or for `explain` as they were read."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from reldsl.diagnostics import Span
from reldsl.model.as_written import EnteredInput
from reldsl.report import rounding
from reldsl.report.cell_formats import setting_of
from reldsl.report.layout_model import Listing, omitted_note, room_for, shortened
from reldsl.results import Result

INPUTS = "Inputs"
_MOST_INPUTS = 12
_MOST_EXPLAINED = 200
_LONGEST_NAME = 40
_LONGEST_TEXT = 300
_COMMENT = re.compile(r"""("[^"]*"|'[^']*')|#.*""")


def input_listing(results: Sequence[Result]) -> Listing:
    """What the results rest on. Without a script behind them, that is their laws as read."""
    own = [result for result in results if result.baseline is None]
    if own and all(result.target in result.as_written.inputs for result in own):
        return Listing(INPUTS, _cut(_entered(own), _MOST_INPUTS, "inputs"))
    is_uncertain = any(echo.role == "uncertain" for one in results for echo in one.echoes)
    title = "Laws, with each uncertain value at its median" if is_uncertain else "Laws"
    most = _MOST_EXPLAINED if results[0].sections else _MOST_INPUTS
    return Listing(title, _cut(_laws(results), most, "laws"))


def _cut(lines: list[tuple[str, str]], most: int, what: str) -> list[tuple[str, str]]:
    shown = lines[: room_for(len(lines), most)]
    hidden = omitted_note(len(lines) - len(shown), what)
    return shown + [("", hidden)] * bool(hidden)


def _entered(results: Sequence[Result]) -> list[tuple[str, str]]:
    """The declarations. That of a swept name is left out, since its value is not used."""
    first = results[0]
    targets = dict.fromkeys(result.target for result in results)
    inputs = dict.fromkeys(one for name in targets for one in first.as_written.inputs[name])
    means = _means(results)
    return [
        (
            shortened(one.names, _LONGEST_NAME),
            _text(one, list(_means_not_shown(one, means, first.unit))),
        )
        for one in inputs
        if one.names not in first.parameters
    ]


def _means(results: Sequence[Result]) -> dict[tuple[Span | None, str], set[float]]:
    """The means of the laws of each declared name. A law of uncertain values has no one mean."""
    means: dict[tuple[Span | None, str], set[float]] = defaultdict(set)
    for result in results:
        if not any(echo.role == "uncertain" for echo in result.echoes):
            for echo in result.echoes:
                for span in echo.declared_at:
                    means[span, echo.role].add(echo.mean)
    return means


def _text(one: EnteredInput, means: Sequence[str]) -> str:
    """The declaration on one line, without its comments."""
    lines = (_COMMENT.sub(lambda found: found[1] or "", line) for line in one.text.splitlines())
    text = " ".join(line.strip() for line in lines).replace("( ", "(").replace(" )", ")")
    return shortened(text, _LONGEST_TEXT) + f"  ({', '.join(means)})" * bool(means)


def _means_not_shown(
    one: EnteredInput, means: dict[tuple[Span | None, str], set[float]], unit: str | None
) -> Iterator[str]:
    """The means that the text does not show. They give away a swapped argument."""
    for role in one.without_mean:
        mean, *others = means.get((one.declared_at, role)) or [math.nan]
        if not others and not math.isnan(mean):
            amount = rounding.whole(mean) if 1e3 <= abs(mean) < 1e9 else rounding.plain(mean, 4)
            words = [amount] if role == "random" else [role, amount, unit or ""]
            yield " ".join(["mean", *words]).rstrip()


def _laws(results: Sequence[Result]) -> list[tuple[str, str]]:
    """Each law once. One that a sweep changes is shown at the first and the last value."""
    settings = list(dict.fromkeys(map(setting_of, results)))
    ends = {
        setting: dict.fromkeys(e for r in results if setting_of(r) == setting for e in r.echoes)
        for setting in (settings[0], settings[-1])
    }
    lines: dict[tuple[str, str], None] = {}
    for setting, echoes in ends.items():
        for echo in echoes:
            role = "" if echo.role in ("life", "random", "process") else f"{echo.role}: "
            swept = "" if all(echo in others for others in ends.values()) else f" (at {setting})"
            lines[shortened(echo.names, _LONGEST_NAME), f"{role}{echo.text}{swept}"] = None
    return list(lines)
