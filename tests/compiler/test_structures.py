"""Components, structures, copies, groups and dependence."""

from itertools import product

import pytest

from reldsl.model.structures import Block, KOutOfN, Pool
from tests.compiler.scripts import compiled, error_codes, laws, target, warning_codes

FOUR = "component A, B, C, D ~ exponential(1)\n"


def works(part, up):
    if isinstance(part, Block):
        return works(part.structure, up)
    if isinstance(part, KOutOfN):
        return sum(works(member, up) for member in part.members) >= part.need
    return up[part.name]


@pytest.mark.parametrize(
    ("structure", "rule"),
    [
        ("A & B | C & D", lambda a, b, c, d: (a and b) or (c and d)),
        ("A & 2 of (B, C, D)", lambda a, b, c, d: a and b + c + d >= 2),
        ("1 + 1 of (A, B, C) | D", lambda a, b, c, d: a + b + c >= 2 or d),
        ("series([A, B], parallel(C, [D]))", lambda a, b, c, d: a and b and (c or d)),
        ("2 of (A & B, A & C, D)", lambda a, b, c, d: (a and b) + (a and c) + d >= 2),
        ("if(1 > 2, A, B | C) & D", lambda a, b, c, d: (b or c) and d),
    ],
)
def test_what_must_work(structure, rule):
    compiled_structure = target(f"{FOUR}exact for {structure}").structure
    for states in product([False, True], repeat=4):
        up = dict(zip("ABCD", states, strict=True))
        assert works(compiled_structure, up) == bool(rule(*states))


def test_a_list_gives_each_unit_its_own_value():
    text = "component a[2], b[2] ~ weibull([1, 2], 3); exact for series(a, b)"
    first, second = "weibull(scale=1, shape=3)", "weibull(scale=2, shape=3)"
    assert laws(text) == {"a[1]": first, "a[2]": second, "b[1]": first, "b[2]": second}


@pytest.mark.parametrize(("names", "members"), [("M[2, 2]", "M"), ("a[2], b[2]", "a, b")])
def test_a_matrix_gives_its_values_row_by_row(names, members):
    text = f"component {names} ~ exponential([[1, 2], [3, 4]]); exact for series({members})"
    assert [unit.law.rate for unit in target(text).components] == [1, 2, 3, 4]


def test_a_cost_of_inspections_that_never_happen_is_dropped_with_a_warning():
    text = "component A ~ exponential(1) with inspection_cost = 2; simulate 9 for A until 1"
    assert target(text).components[0].maintenance.inspection_cost == 0
    assert warning_codes(text) == ["idle-setting"]


def test_settings_take_lists_too():
    text = "component A, B ~ exponential(1) with inspect_every = 4, offset = [0, 2]"
    units = target(f"{text}; simulate 10 for A | B until 9").components
    assert [unit.maintenance.offset for unit in units] == [0, 2]


def test_age_alone_is_not_maintenance():
    aged = target("component A ~ weibull(1, 2) with age = 3; exact for A")
    assert not aged.maintained
    assert aged.components[0].life.cumulative_hazard(1.0) == pytest.approx(4**2 - 3**2)
    assert target("component A ~ weibull(1, 2) with repair_cost = 3; exact for A").maintained


def test_one_law_is_one_object_however_it_is_named():
    text = "component A ~ weibull(1, 2); component B ~ Weibull(shape = 2, eta = 1); exact for A & B"
    first, second = target(text).components
    assert first.life is second.life


def test_capital_letters_are_copies_of_the_only_component():
    script = compiled("component A ~ weibull(1,2); system = A & (B | H); simulate 1e5 antithetic")
    [warning] = script.warnings
    assert (warning.code, warning.column) == ("assumed-copies", 43)
    assert [unit.name for unit in script.analyses[0].variants[0].targets[0].components] == list(
        "ABH"
    )


@pytest.mark.parametrize(
    "text",
    [
        "component A, C ~ weibull(1, 2); system = A & B",
        "component pump ~ weibull(1, 2); system = pump & B",
        "component A ~ weibull(1, 2); system = A & b",
        "component A ~ weibull(B, 2); system = A",
    ],
)
def test_no_other_name_is_assumed(text):
    assert error_codes(text) == ["undeclared-name"]


def test_copies_of_a_law_stay_one_pool():
    pool = target("let disks = copies(exponential(1), 1e12); exact for 5 of disks").structure
    assert isinstance(pool, Pool)
    assert (pool.need, pool.copies.count, pool.copies.name) == (5, 10**12, "disks#*")


def test_copies_among_other_members_are_counted_one_by_one():
    gate = target(f"{FOUR}exact for 2 of (copies(A, 2), B)").structure
    assert (gate.need, [member.name for member in gate.members]) == (2, ["A#1", "A#2", "B"])


def test_each_call_of_copies_makes_new_units():
    text = f"{FOUR}block pair = A | B; exact for series(copies(pair, 2), copies(pair, 1), pair)"
    assert len(laws(text)) == 8


def test_a_copy_keeps_what_is_shared_within_its_block():
    text = f"{FOUR}block b = A & B | A & C; exact for series(copies(b, 2))"
    assert list(laws(text)) == [f"b#{n}.{name}" for n in (1, 2) for name in "ABC"]


def test_copies_share_random_values_and_crews():
    text = """random x ~ uniform(1, 2); let team = crew(1)
        component A, B ~ exponential(x) with repair = 1, crew = team
        simulate 10 for series(copies(A | B, 3)) until 1"""
    copied = target(text)
    assert len(copied.components) == 6
    assert len({unit.maintenance.crew for unit in copied.components}) == 1
    assert [random.name for random in copied.randoms] == ["x"]


def test_a_depend_is_copied_with_its_block_wherever_it_is_written():
    text = f"{FOUR}system = series(copies(b, 2)); block b = A | B; exact; depend A, B ~ clayton(2)"
    members = [[unit.name for unit in one.members] for one in target(text).dependences]
    assert members == [["b#1.A", "b#1.B"], ["b#2.A", "b#2.B"]]


def test_coupled_copies_are_not_pooled():
    text = "system = 2 of c; let c = copies(exponential(1), 3); depend c ~ gumbel(2); simulate 10"
    coupled = target(text)
    assert coupled.dependences[0].members == tuple(coupled.components)


def test_common_cause_takes_any_spelling_of_one_law():
    text = "component A ~ exponential(0.5); component B ~ weibull(2, 1)\n"
    assert target(text + "depend A, B ~ common_cause(10%); exact for A | B").dependences


def test_a_network_keeps_its_links():
    network = target(f"{FOUR}exact for network(IN -> A <-> B -> out, in -> B)").structure
    assert [member.name for member in network.members] == ["A", "B"]
    assert set(network.links) == {
        (network.IN, 0),
        (0, 1),
        (1, 0),
        (1, network.OUT),
        (network.IN, 1),
    }


@pytest.mark.parametrize(
    "structure",
    [
        "standby(A, B) & (A | C)",
        "standby(A, B, dormancy = 1) & (B | C)",
        "sharing(A, B, exponent = 0) & (B | C)",
    ],
)
def test_a_member_that_keeps_time_may_be_used_outside_its_group(structure):
    assert list(laws(f"{FOUR}simulate 10 for {structure}")) == list("ABC")


@pytest.mark.parametrize(
    "structure",
    [
        "standby(A & D, B) & (A | C)",
        "standby(A, B, dormancy = 1, switch = 0.9) & (B | C)",
        "standby(c) & 2 of c",
        "standby(A, 2 of c) | c[1]",
    ],
)
def test_no_other_member_may(structure):
    text = f"{FOUR}let c = copies(A, 3); simulate 10 for {structure}"
    assert error_codes(text) == ["does-not-combine"]


def test_designs_may_put_one_unit_in_different_groups():
    text = f"{FOUR}simulate 10 for standby(A, B), sharing(A, B) compare"
    assert len(compiled(text).analyses[0].variants[0].targets) == 2


def test_units_outside_the_target_compete_for_its_crew():
    text = """let team = crew(1); let shelf = stock(1); let other = crew(1)
        component A ~ exponential(1) with repair = 1, crew = team
        component B ~ exponential(1) with repair = 1, crew = team, spares = shelf
        component C ~ exponential(1) with repair = 1, spares = shelf
        component D ~ exponential(1) with repair = 1, crew = other
        block vast = 2 of copies(exponential(1), 1e9)
        simulate 10 for A until 1"""
    assert [part.name for part in target(text).external_users] == ["B", "C"]
    assert warning_codes(text) == ["shared-resource"]


def test_the_pattern_of_copies_takes_no_crew():
    text = """let team = crew(1); component P ~ exponential(1) with repair = 1, crew = team
        let pumps = copies(P, 3); simulate 10 for pumps[1] until 1"""
    assert [part.name for part in target(text).external_users] == ["P#2", "P#3"]


def test_the_system_takes_over_the_settings_of_its_block():
    text = """component A ~ exponential(1) with repair = 1
        block line = A with pause = true, downtime_cost = 48/day
        system = line; unit hours; simulate 10 until 1"""
    assert (target(text).pause, target(text).downtime_cost) == (True, 2)
    assert warning_codes(text) == []


def test_a_target_draws_only_the_random_values_behind_it_in_order():
    text = "random c ~ normal(b, 1); random b ~ normal(a, 1); random a, z ~ normal(0, 1)"
    assert [one.name for one in target(f"{text}; simulate 10 for c").randoms] == list("abc")
