"""Models from tables: tags, lists of blocks, and units in headers."""

import math

import pytest

import reldsl
from reldsl.compiler.external_values import Host
from reldsl.compiler.pipeline import compile_script
from reldsl.data.file_access import Files
from reldsl.data.header_units import HeaderUnit, unit_named
from reldsl.diagnostics import ReldslError
from reldsl.model.structures import Block
from tests.compiler.scripts import error_log, laws, target, warning_codes

ROWS = ["V-100,inlet,101,1000,10", "P-101A,pumps,2,500,20", "P-101B,Pumps,1,250,5"]
ITEMS = """unit hours
let eq = read("eq.csv")
component item[eq.tag] ~ exponential(mtbf = eq.mtbf)
"""
PUMPS = 'component item["P-101A", "P-101B", "PSV7"] ~ exponential(1)\n'


@pytest.fixture
def study(tmp_path):
    def compile_with(text, rows=ROWS, header="Tag,Area,Id,MTBF (h),MTTR (h)"):
        (tmp_path / "eq.csv").write_text("\n".join([header, *rows]), encoding="utf-8")
        return compile_script(text, "<script>", Host(files=Files.below(tmp_path)))

    return compile_with


def last_target(compiled):
    return compiled.analyses[-1].variants[0].targets[0]


def first_error(study, *arguments, **named):
    with pytest.raises(ReldslError) as caught:
        study(*arguments, **named)
    return caught.value.diagnostics[0]


def test_blocks_by_area_hold_the_rows_of_that_area(study):
    made = study(
        ITEMS + "let areas = unique(eq.area)\n"
        "block area[areas] = [series(item[eq.area == a]) for a in areas]\n"
        'system = area["INLET"] & area["pumps"]; exact'
    )
    blocks = {p.name: p.structure for p in last_target(made).parts if isinstance(p, Block)}
    assert blocks["inlet"].name == "V-100"
    assert [one.name for one in blocks["pumps"].members] == ["P-101A", "P-101B"]
    assert not made.warnings


def test_a_tag_is_shown_in_full_only_where_something_else_has_its_name():
    text = """component a["X", "Y", "pump"] ~ exponential(1); let later = ["x", "Z"]
    component b[later], pump ~ exponential(1); system = series(a, b, pump); exact"""
    assert list(laws(text)) == ['a["X"]', "Y", 'a["pump"]', 'b["x"]', "Z", "pump"]


def test_numbers_from_a_column_are_tags_and_written_numbers_are_positions(study):
    items = ITEMS.replace("eq.tag", "eq.id")
    assert last_target(study(items + 'exact for item["1"]')).structure.law.mean == 250
    by_position = study(items + "exact for item[1]")
    assert last_target(by_position).structure.name == "101"
    assert [one.code for one in by_position.warnings] == ["position-not-tag"]
    for index in ("[item[n] for n in eq.id if n < 9]", "item[eq.id[eq.id < 9]]"):
        found = last_target(study(f"{items}exact for series({index})"))
        assert [one.name for one in found.components] == ["2", "1"]
    assert 'item["101"]' in first_error(study, items + "exact for item[101]").hint


def test_the_order_of_the_rows_changes_no_draw(tmp_path):
    def mttf(rows):
        (tmp_path / "eq.csv").write_text("\n".join(["Tag,Area,Id,MTBF (h),MTTR (h)", *rows]))
        report = reldsl.run(ITEMS + "system = 2 of item; simulate 200 seed 1", data_dir=tmp_path)
        return report[0]["mttf"].value

    assert mttf(ROWS) == mttf(ROWS[::-1])


def test_the_same_tag_elsewhere_changes_no_draw():
    text = f"{PUMPS}simulate 200 seed 1 for 2 of item\n"
    alone, beside = (reldsl.run(text + more) for more in ("", 'component b["PSV7"] ~ gamma(1, 2)'))
    assert alone[0]["mttf"].value == beside[0]["mttf"].value


def test_a_tag_that_is_missing_or_stands_twice_is_placed_in_the_table(study):
    twice = first_error(study, ITEMS, [*ROWS, "p-101a,pumps,5,1,1"])
    assert (twice.code, "row 3" in twice.message, "row 5" in twice.message) == ("tag-twice", 1, 1)
    assert "row 5" in first_error(study, ITEMS, [*ROWS, ",pumps,5,1,1"]).message


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ('item["P101A"]', "P-101A"),
        ("P-101A | P-101B", "P-101A"),
        ('item["PSV7"] & P-101', "P-101"),
        ("series(PSV7)", "PSV7"),
        ('"P-101B" & item[1]', "P-101B"),
    ],
)
def test_a_misspelt_or_bare_tag_leads_to_the_right_spelling(written, meant):
    [found] = error_log(f"{PUMPS}system = {written}")
    assert f'item["{meant}' in found.hint


def test_a_difference_is_not_taken_for_a_tag():
    assert error_log(f"{PUMPS}let spares = N-1")[0].code == "undeclared-name"
    assert 'component item["P-9"]' in error_log("component P-9 ~ exponential(1)")[0].hint


def test_rows_in_no_target_are_named(study):
    [warning] = study(ITEMS + 'system = item["V-100"] & item["P-101A"]; exact').warnings
    assert warning.code == "unused-rows"
    assert warning.message.endswith(": `P-101B`")
    assert not warning_codes(f"{PUMPS}system = series(item); exact for item[1] & item[2]")
    assert not warning_codes(f"{PUMPS}exact for item[1]")


def test_a_list_of_blocks_needs_a_structure_for_each():
    [found] = error_log(f"{PUMPS}block train[2] = series(item)")
    assert found.code == "wrong-length"
    text = f'{PUMPS}block b["u", "v"] = [item[1], item[2]] with downtime_cost = [3, 4]\n'
    assert target(text + 'explain b["v"]').downtime_cost == 4


@pytest.mark.parametrize(
    ("unit", "cell", "in_days"),
    [
        ("h", "36", 1.5),
        ("years", "2", 730),
        ("1/h", "2", 48),
        ("per year", "730", 2),
        ("per 1e6 h", "5", 120e-6),
        ("/10⁶ hrs", "5", 120e-6),
        ("failures per million hours", "5", 120e-6),
        ("FIT", "5", 120e-9),
        ("%", "50", 0.5),
        ("%", "50%", 0.5),
    ],
)
def test_the_short_name_converts_from_the_unit_in_the_header(study, unit, cell, in_days):
    text = 'unit days; let eq = read("eq.csv"); exact for eq.x[1]'
    made = study(text, [f"A,{cell}"], f"Tag,X ({unit})")
    assert math.isclose(last_target(made).formula(), in_days)


def test_units_that_could_mean_several_things_are_not_known():
    assert [unit_named(text) for text in ("m", "per 106 h", "km", "1/km")] == [None] * 4
    assert unit_named("h⁻¹") == HeaderUnit(-1, "hour")


def test_the_whole_header_stays_bare_and_wins(study):
    text = 'unit days; let eq = read("eq.csv"); exact for '
    bare = study(text + 'eq["MTBF (h)"][1]')
    assert last_target(bare).formula() == 1000
    assert [one.code for one in bare.warnings] == ["unconverted-column"]
    assert last_target(study(text + "eq.x[1]", ["A,48"], "Tag,X （h）")).formula() == 2
    assert not study(text + 'sum(eq["MTBF (h)"] hours)').warnings
    assert last_target(study(text + "eq.x[1]", ["1,2"], "X (h),X")).formula() == 2
    assert '["X (kg)"]' in first_error(study, text + "eq.x[1]", ["A,2"], "Tag,X (kg)").hint
    assert first_error(study, text + "eq.x[1]", ["1,2"], "X (h),X (d)").code == "ambiguous-column"


def test_mttr_is_an_exponential_repair(study):
    text = ITEMS + "with mttr = eq.mttr; system = series(item); exact until 1"
    made = last_target(study(text, [*ROWS[:2], "X,pumps,1,250,0"]))
    repairs = [str(one.maintenance.repair) for one in made.components]
    assert repairs == ["exponential(rate=0.1)", "exponential(rate=0.05)", "constant(value=0)"]
    [found] = error_log("component A ~ exponential(1) with mttr = 1, repair = 1")
    assert found.code == "surplus-argument"
    assert not warning_codes("random m ~ uniform(1, 2); component A ~ exponential(1) with mttr = m")


def test_a_column_of_times_is_refused_as_a_rate(study):
    assert first_error(study, ITEMS.replace("mtbf = ", "")).code == "wrong-dimension"
