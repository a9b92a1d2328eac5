"""docs/combinations.md says what the product does."""

import re
from itertools import combinations
from pathlib import Path

import pytest

import reldsl
from reldsl.manual.support_table import support_table

PAGE = (Path(__file__).parents[2] / "docs/combinations.md").read_text(encoding="utf-8")

# What each feature puts into the template of a model. Two may fill different places.
MODEL = """let size = 2; let team = crew(1); let shelf = stock(1); random x ~ uniform(1, 2)
    component A, B, C ~ weibull({scale}, 1.5{method}) {settings}
    {depend}; system = {outer}; block inner = {inner}
"""
PLAIN = {"scale": "size", "method": "", "depend": "", "inner": "A | B", "outer": "inner & C"}
MAINTENANCE = {
    "Repair": {"repair": "repair = exponential(2)"},
    "Inspection": {"inspection": "inspect_every = 0.2"},
    "Preventive renewal": {"repair": "repair = 0.1", "renewal": "replace_at_age = 0.3"},
    "Crews or spares": {"repair": "repair = 0.1", "crew": "crew = team"},
    "`priority`": {"repair": "repair = 0.1", "crew": "crew = team", "priority": "priority = 1"},
    "`planned_spares`": {
        "repair": "repair = 0.1",
        "renewal": "replace_at_age = 0.3",
        "planned": "planned_spares = shelf",
    },
}
COUPLINGS = {
    "`common_cause`": {"depend": "depend A, B ~ common_cause(0.1)"},
    "`gaussian`, `clayton`, `gumbel`": {"depend": "depend A, B ~ clayton(2)"},
}
FEATURES = {
    "Shared components": {"outer": "inner & C | C"},
    "`network`": {"outer": "network(in -> inner -> out, in -> C -> out)"},
    "`copies`": {"outer": "2 of copies(inner & C, 3)"},
    "`age`": {"age": "age = 0.1"},
    "`method =`": {"method": ', method = "polygon"'},
    "Random parameters": {"scale": "size * x"},
    "`standby`": {"inner": "standby(A, B, dormancy = 0.5)"},
    "`sharing`": {"inner": "sharing(A, B)"},
    **COUPLINGS,
    **MAINTENANCE,
}
_PLAIN_PARTS = "let size = 2; component A, B, C ~ weibull(size, 1.5); block inner = A | B\n"
OTHER_TARGETS = {
    "A spare shared by groups": _PLAIN_PARTS + "system = standby(A, C) & standby(B, C)",
    "A group inside a group": _PLAIN_PARTS + "system = standby(sharing(A, B), C)",
    "A component's own `dormancy`": _PLAIN_PARTS
    + "component D ~ weibull(size, 1.5) with dormancy = 0.5; system = standby(C, D)",
    "`priority_and`, `priority_or`": _PLAIN_PARTS
    + "gate g = priority_and(A, B); system = g | A & C",
    "`triggered`": _PLAIN_PARTS
    + "depend A, B ~ triggered(C, probability = 0.5); system = standby(A, B)",
    "`pause`": """let size = 2; component A, B ~ weibull(size, 1.5) with repair = 0.1
        block inner = A | B; system = A & B with pause = true""",
    "`diagnostic_coverage`, `test_coverage`": """let size = 2
        component A, B ~ exponential(1 / size)
            with diagnostic_coverage = 0.5, inspect_every = 0.2, repair = 0.1
        block inner = A | B; system = A & B""",
    "`capacity`": """let size = 2; component A, B ~ weibull(size, 1.5) with capacity = 50%
        block inner = A & B; system = A | B""",
    "`not`, `xor`": """let size = 2; event A, B ~ weibull(size, 1.5)
        gate inner = A and not B; gate either = xor(A, B); system = either""",
    "A mission": _PLAIN_PARTS
    + """phase one = inner with duration = 0.4
        phase two = inner & C with duration = 0.4, idle = [A]; system = mission(one, two)""",
    "`acceleration`": _PLAIN_PARTS + "system = inner & C with acceleration = 1 + t",
    "A process": "let size = 2; process system ~ renewal(weibull(size, 1.5)); let inner = hpp(1)",
    "A number or condition": "let size = 2; random system, inner ~ uniform(1, size)",
}
OPTIONS = {
    **{word: word for word in ("antithetic", "sobol", "latin", "synchronized", "rare")},
    **{word: word for word in ("importance", "signature")},
    "generator": 'generator "mt19937"',
    "precision": "precision 20%",
    "compare": "for system, inner compare",
    "sweep": "sweep size = [2, 3]",
    "life": "life 1%",
}


def table(heading):
    """The rows of the first table under a heading, with its header first."""
    rows = re.search(rf"## {heading}\n.*?\n((?:\|[^\n]*\n)+)", PAGE, re.DOTALL)[1].splitlines()
    return [[cell.strip() for cell in row.split("|")[1:-1]] for row in (rows[0], *rows[2:])]


def words(cell):
    return re.findall("`([^`]*)`", cell)


def model(*features):
    places = PLAIN.copy()
    for feature in features:
        places |= FEATURES[feature]
    settings = ", ".join(text for place, text in places.items() if place not in PLAIN)
    return MODEL.format(**places, settings=settings and f"with {settings}")


def is_answered(declarations, analysis):
    times = "" if "random system" in declarations else "at 0.5"
    try:
        return len(reldsl.run(f"{declarations}\n{analysis} {times}", seed=1, threads=1)) > 0
    except reldsl.ReldslError as fault:
        codes = {one.code for one in fault.diagnostics if one.severity == "error"}
    assert codes <= {"does-not-combine", "not-exact"}
    return False


def verdict(declarations, word):
    if word == "exact" and not is_answered(declarations, word):
        memoryless = declarations.replace(", 1.5", ", 1").replace("repair = 0.1", "mttr = 0.1")
        return "if exponential" if is_answered(memoryless, word) else "no"
    if word.startswith("exact"):
        return "yes" if is_answered(declarations, word) else "no"
    if not is_answered(declarations, f"simulate 512 {OPTIONS[word]}"):
        is_exact = word == "importance" and is_answered(declarations, "exact importance")
        return "`exact importance`" if is_exact else "no"
    is_also_exact = word in ("importance", "signature")
    return (
        "simulated" if is_also_exact and not is_answered(declarations, f"exact {word}") else "yes"
    )


HEADER, *ROWS = table("Models and analyses")


def test_the_table_is_current():
    assert support_table() in PAGE, "paste in `python -m reldsl.manual.support_table`"


def test_every_feature_has_its_row():
    assert {row[0] for row in ROWS} == {*FEATURES, *OTHER_TARGETS}


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row[0])
def test_models_and_analyses(row):
    declarations = OTHER_TARGETS.get(row[0]) or model(row[0])
    cells = zip(HEADER[1:], row[1:], strict=True)
    said = {word: cell for heading, cell in cells for word in words(heading)}
    if said["signature"] == "`exact importance`":
        said["signature"] = "no"
    if said["signature"] == "by module":  # tests/engines/markov/test_module_events.py has these.
        said["signature"] = "no"
        del said["importance"], said["exact cuts"]
    said |= dict.fromkeys(("antithetic", "precision", "compare", "sweep"), "yes")
    assert {word: verdict(declarations, word) for word in said} == said


# The rows of "Features of a model" that the template above cannot express.
FURTHER_REFUSALS = {
    "`priority_and`, `priority_or`": "event a, b ~ exponential(1) with mttr = 1; "
    "top = priority_and(a, b)",
    "`capacity`": "component a, b, c ~ exponential(1) with mttr = 1, capacity = 50%; "
    "system = standby(a, c) & standby(b, c)",
    "`switch` below 1": "component a, b, c, d ~ exponential(1); "
    "system = standby(standby(a, c), d, switch = 0.9) & standby(b, c)",
    "`triggered`": "component a ~ exponential(1); "
    "component b ~ exponential(1) with diagnostic_coverage = 50%, inspect_every = 1, mttr = 1; "
    "depend b ~ triggered(a); system = a | b",
}


@pytest.mark.parametrize("row", FURTHER_REFUSALS)
def test_a_further_pair_of_features_is_refused(row):
    assert row in [first for first, _, _ in table("Features of a model")]
    with pytest.raises(reldsl.ReldslError, match="does-not-combine"):
        reldsl.run(f"{FURTHER_REFUSALS[row]}; simulate 16 until 2")


def test_features_of_a_model():
    unlike_members = (
        "Members of a group that age at different speeds, as a cold spare and a running member do. "
        "With maintenance, members of any group"
    )
    stated = {
        ("`depend`", "Repair, inspection, renewal, crews or spares"): (COUPLINGS, MAINTENANCE),
        ("`depend`", "A `method =` that is not inversion"): (COUPLINGS, ["`method =`"]),
        ("`common_cause`", unlike_members): (["`common_cause`"], ["`standby`"]),
    }
    rows = [row for row in table("Features of a model")[1:] if row[0] not in FURTHER_REFUSALS]
    listed = [stated[first, second] for first, second, _ in rows]
    said = {frozenset((a, b)) for firsts, seconds in listed for a in firsts for b in seconds}
    pairs = map(frozenset, combinations(FEATURES, 2))
    assert {pair for pair in pairs if not is_answered(model(*sorted(pair)), "simulate 16")} == said


def test_options():
    rows = table("Options")[1:]
    said = {frozenset((*words(first), other)) for first, others in rows for other in words(others)}
    refused = {
        frozenset((a, b))
        for a, b in combinations(OPTIONS, 2)
        if not is_answered(model(), f"simulate 512 {OPTIONS[a]} {OPTIONS[b]}")
    }
    assert refused == said


def test_a_maintained_member_may_be_used_outside_its_group():
    text = model("Repair", "`standby`").replace("inner & C", "inner & (B | C)")
    assert is_answered(text, "simulate 16")
