import ast
import dataclasses
from pathlib import Path

import reldsl
from reldsl.model.analyses import Options
from reldsl.vocabulary import measures
from reldsl.vocabulary.analysis_options import OPTIONS
from reldsl.vocabulary.plot_kinds import PLOTS


def test_each_option_with_a_value_has_a_field():
    fields = {field.name for field in dataclasses.fields(Options)}
    valued = {name for name, one in OPTIONS.items() if one.form == "flag" or one.value_type}
    assert valued - fields == {"sobol", "latin"}  # These two set `layout`.


def test_plots_take_only_options_that_are_declared_for_plots():
    taken = {"for"}.union(*(plot.options for plot in PLOTS.values()))
    assert taken == {name for name, option in OPTIONS.items() if "plot" in option.analyses}


def test_each_measure_has_the_constant_of_its_name():
    for name in measures.MEASURES:
        assert getattr(measures, name.upper()) == name


def test_no_row_is_named_by_a_bare_string():
    bare = [
        f"{path.name}:{node.lineno}"
        for path in Path(reldsl.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Call)
        and getattr(node.func, "id", None) in ("Label", "Estimate")
        and node.args
        and isinstance(node.args[0], ast.Constant)
    ]
    assert bare == []
