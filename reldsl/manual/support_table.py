"""Generates the table of features and analyses in docs/combinations.md.

`python -m reldsl.manual.support_table` prints it.
"""

from __future__ import annotations

from reldsl.model.engine_support import ENGINE_OF_OPTION, EXACT_WITH_MAINTENANCE, SUPPORT, Engine
from reldsl.model.features import Feature

_COLUMNS = {
    "`exact`": "exact",
    "`exact cuts`": "cuts",
    "`importance`, `signature`": "importance",
    "`sobol`, `latin`": "sobol",
    "`generator`": "generator",
    "`synchronized`": "synchronized",
    "`rare`": "rare",
}
# The engine that `exact` uses for a target with only that feature, if not EXACT_LIFETIME.
_EXACT_ENGINES = {
    Feature.REPAIR: Engine.EXACT_AVAILABILITY,
    Feature.INSPECTION: Engine.EXACT_AVAILABILITY,
    Feature.RENEWAL: Engine.EXACT_AVAILABILITY,
    Feature.RESOURCES: Engine.EXACT_AVAILABILITY,
    Feature.PAUSE: Engine.EXACT_AVAILABILITY,
    Feature.CAPACITY: Engine.EXACT_AVAILABILITY,
    Feature.MISSION: Engine.EXACT_MISSION,
    Feature.PROCESS: Engine.EXACT_COUNTS,
    Feature.QUANTITY: Engine.EXACT_QUANTITY,
}


def support_table() -> str:
    """Return the table as Markdown, with a row for each feature."""
    rows = [["The target has", *_COLUMNS], ["---"] * (1 + len(_COLUMNS))]
    for feature in Feature:
        name = feature.value[0].upper() + feature.value[1:]
        rows.append([name, *(_cell(feature, word) for word in _COLUMNS.values())])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def _cell(feature: Feature, word: str) -> str:
    if feature is Feature.COVERAGE:  # It is rewritten as components that are inspected.
        feature = Feature.INSPECTION
    if feature in (Feature.NONCOHERENT, Feature.ACCELERATION):
        given = {"exact": "yes", "cuts": "yes", "importance": "`exact importance`"}
        is_design = ENGINE_OF_OPTION.get(word) is Engine.SAMPLING_DESIGN
        return given.get(word, "yes" if is_design else "no")
    exact = _EXACT_ENGINES.get(feature, Engine.EXACT_LIFETIME)
    engine = exact if word == "exact" else ENGINE_OF_OPTION[word]
    is_maintained = exact is Engine.EXACT_AVAILABILITY and feature in SUPPORT[exact].takes
    if is_maintained and word in EXACT_WITH_MAINTENANCE:
        return "yes" if word == "cuts" else "`exact importance`"
    if feature not in SUPPORT[engine].takes:
        by_chain = feature in SUPPORT[Engine.EXACT_MARKOV].takes
        if (
            by_chain
            and exact is Engine.EXACT_LIFETIME
            and feature is not Feature.PRIORITY
            and word in ("cuts", "importance")
        ):
            return "by module"
        return "if exponential" if by_chain and word == "exact" else "no"
    is_also_exact = feature in SUPPORT[Engine.EXACT_LIFETIME].takes
    return "simulated" if engine is Engine.STRUCTURE_MEASURES and not is_also_exact else "yes"


if __name__ == "__main__":
    print(support_table(), end="")
