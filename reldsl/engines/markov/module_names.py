"""Names the dynamic modules of a tree, which are single events in its cut sets and importances."""

from __future__ import annotations

from collections import defaultdict

from reldsl.engines.markov.dynamic_modules import DynamicModule
from reldsl.model.structures import Block, Group, Priority, Structure, components_of
from reldsl.model.targets import Lifetime

_MOST_NAMED = 4


class ModuleNames:
    """Gives each module the name of its gate or block, or else one made from its components."""

    def __init__(self, target: Lifetime) -> None:
        self._blocks: dict[frozenset[str], list[str]] = defaultdict(list)
        self._taken: set[str] = set()
        for part in target.parts:
            if isinstance(part, Block) and isinstance(part.structure, Group | Priority):
                self._blocks[frozenset(_names_in(part))].append(part.name)

    def __call__(self, module: DynamicModule) -> str:
        members = _names_in(*module.roots)
        blocks = self._blocks[frozenset(members)]
        is_one_gate = isinstance(module.root, Group | Priority) and len(module.roots) == 1
        shown = [*members[:_MOST_NAMED], *["..."] * (len(members) > _MOST_NAMED)]
        name = blocks[0] if is_one_gate and len(blocks) == 1 else f"module({' + '.join(shown)})"
        if name in self._taken:  # Components without names do not tell modules apart.
            name = f"module({' + '.join(shown)}) {len(self._taken) + 1}"
        self._taken.add(name)
        return name


def _names_in(*parts: Structure) -> list[str]:
    return [component.name for component in components_of(*parts)]
