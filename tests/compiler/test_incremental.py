"""Declarations carry over from one notebook cell to the next."""

from tests.compiler.scripts import compiled, error_codes

HEADLINE = "component A ~ weibull(1,2); system = A & (B | C); simulate 1e5 antithetic"


def after(*cells):
    declarations = ()
    for cell in cells:
        script = compiled(cell, declarations)
        declarations = script.declarations
    return script


def target_after(*cells):
    return after(*cells).analyses[-1].variants[0].targets[0]


def rates_after(*cells):
    return {unit.name: unit.law.rate for unit in target_after(*cells).components}


def test_a_new_declaration_reaches_all_that_uses_it():
    first = "let rate = 1; component A, B ~ exponential(rate); system = A & B"
    assert rates_after(first, "let rate = 2", "exact") == {"A": 2, "B": 2}
    assert rates_after(first, "component B ~ exponential(3); exact") == {"A": 1, "B": 3}


def test_analyses_do_not_carry_over():
    assert after("exact for exponential(1)", "let x = 1").analyses == ()


def test_a_broken_declaration_matters_only_where_it_is_used():
    earlier = after("let n = 2; component A[n] ~ exponential(1)", 'let n = "two"').declarations
    assert error_codes("exact for series(A)", earlier) == ["wrong-type"]


def test_a_name_cannot_be_built_on_its_earlier_self():
    assert error_codes("let x = x + 1", after("let x = 1").declarations) == ["cycle"]


def test_the_unit_carries_over_and_a_change_warns():
    first = "unit days; component A ~ exponential(rate = 1)"
    assert after(first, "exact for A").unit == "days"
    assert after(first, "unit day; exact for A").warnings == ()
    assert [one.code for one in after(first, "unit years; exact for A").warnings] == [
        "changed-unit"
    ]


def test_a_coupling_carries_over_though_nothing_names_it():
    first = "component A, B ~ exponential(1); let pair = [A, B]; depend pair ~ clayton(2)"
    assert len(target_after(first, "exact for A | B").dependences) == 1


def test_a_new_coupling_replaces_the_old():
    first = "component A, B ~ exponential(1); depend A, B ~ clayton(2)"
    [dependence] = target_after(first, "depend B, A ~ gumbel(3); exact for A | B").dependences
    assert str(dependence.coupling) == "gumbel(theta=3)"


def test_earlier_units_compete_for_a_crew_as_they_would_in_one_script():
    plant = """let team = crew(1); let shelf = stock(1)
        component A ~ exponential(1) with repair = 1, crew = team
        component B ~ exponential(1) with repair = 1, crew = team, spares = shelf
        component C, D ~ exponential(1) with repair = 1, spares = shelf
        block pair = standby(C, D)
    """
    analysis = "simulate 10 for A until 1"
    for cells in ([plant, analysis], [plant + analysis]):
        assert [type(part).__name__ for part in target_after(*cells).external_users] == [
            "Standby",
            "Component",
        ]


def test_assumed_copies_follow_their_original():
    edited = "component A ~ exponential(2); system = A & (B | C); exact"
    assert rates_after(HEADLINE, edited) == dict.fromkeys("ABC", 2)
    assert rates_after(HEADLINE, "component A ~ exponential(3)", "exact") == dict.fromkeys("ABC", 3)


def test_the_first_example_runs_after_other_cells():
    other = "component pump, valve ~ exponential(1)"
    assert [unit.name for unit in target_after(other, HEADLINE, "exact").components] == list("ABC")
    assert after(other, HEADLINE, "exact for pump").warnings == ()


def test_explain_without_a_system_shows_earlier_declarations():
    targets = after("let a = 1; let b = [1, 2]", "explain").analyses[0].variants[0].targets
    assert [one.name for one in targets] == ["a", "b"]


def test_a_later_cell_adds_a_trigger_or_replaces_one_of_the_same_source():
    first = "event x, y, a ~ exponential(1); depend a ~ triggered(x)"
    added = target_after(first, "depend a ~ triggered(y); simulate 4 for a").triggers
    assert {one.source.name for one in added} == {"x", "y"}
    again = target_after(first, "depend a ~ triggered(x, probability = 0.5); simulate 4 for a")
    assert [one.probability for one in again.triggers] == [0.5]


def test_the_groups_of_an_earlier_system_compete_for_a_spare():
    first = """component a, b, s ~ exponential(1)
        block line = standby(a, s); system = line & standby(b, s)"""
    assert set(rates_after(first, "simulate 4 for line")) == {"a", "b", "s"}
