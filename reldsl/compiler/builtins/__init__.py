"""The catalogue of built-ins."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cache
from importlib import import_module

from reldsl.compiler.builtins.registry import DECLARED, Builtin

TOPICS = {
    "families": "Families of laws",
    "blocks": "Structures",
    "functions": "Functions",
    "laws": "Laws from formulas, data and other laws",
    "fault_trees": "Gates of a fault tree",
    "phased_missions": "Missions",
    "processes": "Processes",
    "state_models": "Markov chains",
    "data": "Data",
    "field_data": "Field data and tests",
    "law_figures": "Figures of a law",
    "resources": "Crews, stocks and generators",
}
"""The modules that declare built-ins, commonest first, with their headings in the reference."""


class _Catalogue(Mapping[str, Builtin]):
    """Loads modules only until it finds a name, so that a simple script starts quickly."""

    def __getitem__(self, name: str) -> Builtin:
        return _named(name)

    def __iter__(self) -> Iterator[str]:
        return (name for declared in _modules() for name in declared)

    def __len__(self) -> int:
        return sum(map(len, _modules()))


@cache
def _named(name: str) -> Builtin:
    for declared in _modules():
        if name in declared:
            return declared[name]
    raise KeyError(name)


def _modules() -> Iterator[dict[str, Builtin]]:
    return (DECLARED[import_module(f"{__name__}.{topic}").__name__] for topic in TOPICS)


BUILTINS: Mapping[str, Builtin] = _Catalogue()
