"""Warns of components from a table that no target uses, since the plant looks better without."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from reldsl.compiler.scope import Scope
from reldsl.diagnostics import listed
from reldsl.model.analyses import Analysis
from reldsl.model.components import Component
from reldsl.model.structures import Structure, walk
from reldsl.model.targets import Lifetime

_MOST_NAMED = 20


def warn_of_unused_rows(scope: Scope, analyses: Sequence[Analysis]) -> None:
    """Name the tagged components that are in no target, nor in `system`.

    A look at single items or blocks beside `system` leaves nothing out, and gives no warning.
    """
    context = scope.context
    if not context.tags.of_item:
        return
    targets = [t for one in analyses for variant in one.variants for t in variant.targets]
    roots = [t.structure for t in targets if isinstance(t, Lifetime)]
    if all(isinstance(root, Component) for root in roots):
        return
    system = scope.values.get("system")
    if system is None and "system" in scope.names.declared:
        return
    roots += [part for t in targets if not isinstance(t, Lifetime) for part in t.parts]
    roots += [system] if isinstance(system, Structure) else []
    # Names, since each value of a sweep has components of its own.
    used = {
        part.name for part in walk(*roots, *context.copier.templates) if isinstance(part, Component)
    }
    mentioned = set().union(*map(scope.names.mentions, range(len(scope.names.statements))))
    unused: dict[str, list[tuple[str, Component]]] = defaultdict(list)
    for item, tag in context.tags.of_item.items():
        if isinstance(item, Component) and item.name not in used and tag.declaration in mentioned:
            unused[tag.declaration].append((tag.text, item))
    for declaration, items in unused.items():
        tags = listed([f"`{text}`" for text, _ in items], most=_MOST_NAMED)
        count = f"{len(items):,} items of `{declaration}` are"
        count = count if items[1:] else f"one item of `{declaration}` is"
        hint = (
            "only what is in the structure can make it fail; add what is missing, or declare "
            'fewer rows, as in `let used = eq.area != "spare"` and `eq.tag[used]`'
        )
        context.warn("unused-rows", f"{count} in no target: {tags}", hint, items[0][1].span)
