"""A diagram must be wired as its structure works, and must stay legible at any size."""

from itertools import combinations, pairwise, product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reldsl.compiler.external_values import Host
from reldsl.compiler.pipeline import compile_script
from reldsl.report.plots.diagram.drawing import fitted
from reldsl.report.plots.diagram.shapes import Dot, Panel, TextLabel, Wire, width_of

NAMES = ("a", "b", "c", "a_long_name_for_one_part")


def drawing_of(declared, system, shares=None):
    text = f"component {declared} ~ weibull(1, 2)\n{system}\nplot diagram"
    target = compile_script(text, "<test>", Host()).analyses[0].variants[0].targets[0]
    return fitted(target.structure, shares or {})


def shapes(drawing, kind):
    return [shape for shape in drawing.shapes if isinstance(shape, kind)]


def words(drawing):
    return [shape.text for shape in shapes(drawing, TextLabel)]


def inside(point, corners, slack=1e-6):
    return all(
        min(ends) - slack <= value <= max(ends) + slack
        for value, ends in zip(point, zip(*corners, strict=True), strict=True)
    )


def boxes(drawing):
    """The box in front of each stack, with its words."""
    found = {}
    for text in shapes(drawing, TextLabel):
        under = [p for p in shapes(drawing, Panel) if inside(text.points[0], p.points)]
        if text.on_panel:
            found.setdefault(under[-1], []).append(text)
    return found


def assert_tidy(drawing):
    assert drawing.width <= 800
    assert drawing.height <= 720
    for panel, texts in boxes(drawing).items():
        (left, _), (right, _) = panel.points
        assert all(width_of(text.text, text.size) < right - left for text in texts)
    for one, other in combinations(boxes(drawing), 2):
        assert not all(
            one.points[0][axis] < other.points[1][axis]
            and other.points[0][axis] < one.points[1][axis]
            for axis in (0, 1)
        )
    middles = [
        ((a[0] + b[0]) / 2, (a[1] + b[1]) / 2)
        for wire in shapes(drawing, Wire)
        for a, b in pairwise(wire.points)
    ]
    assert not any(inside(at, panel.points, -1) for panel in boxes(drawing) for at in middles)


def conducts(drawing, working):
    """Whether current gets from one terminal to the other, along wires and working boxes."""
    pieces = [pair for wire in shapes(drawing, Wire) for pair in pairwise(wire.points)]
    pieces += [p.points for p, texts in boxes(drawing).items() if texts[0].text in working]
    start, end = (dot.points[0] for dot in shapes(drawing, Dot))
    live = [(start, start)]
    for piece in live:
        touching = [
            other
            for other in pieces
            if any(inside(p, piece) for p in other) or any(inside(p, other) for p in piece)
        ]
        pieces = [other for other in pieces if other not in touching]
        live += touching
    return any(inside(end, piece) for piece in live)


expressions = st.recursive(
    st.sampled_from(NAMES),
    lambda inner: st.builds(
        lambda sign, members: f"({sign.join(members)})",
        st.sampled_from([" & ", " | "]),
        st.lists(inner, min_size=2, max_size=5),
    ),
    max_leaves=12,
)


@settings(max_examples=25)
@given(expressions)
def test_the_wires_conduct_just_when_the_structure_works(expression):
    drawing = drawing_of(", ".join(NAMES), f"system = {expression}")
    assert_tidy(drawing)
    for states in product([False, True], repeat=len(NAMES)):
        state = dict(zip(NAMES, states, strict=True))
        assert conducts(drawing, {name for name in NAMES if state[name]}) == eval(expression, state)


def test_a_chain_that_wraps_is_still_one_chain():
    names = [f"part{n}" for n in range(30)]
    drawing = drawing_of(", ".join(names), f"system = {' & '.join(names)}")
    assert drawing.height > 60
    assert conducts(drawing, set(names))
    assert not any(conducts(drawing, set(names) - {name}) for name in names[::4])


def test_every_kind_of_structure_is_named():
    drawing = drawing_of(
        "pump[3], gen[2], fan[2], disk[8]",
        "block pumping = 2 of pump\n"
        "system = pumping & standby(gen, switch = 0.9) & sharing(fan) & 6 of disk"
        " & 900 of copies(weibull(1, 2), 1000)",
    )
    assert_tidy(drawing)
    assert set(words(drawing)) >= {
        *("pumping", "2 of 3", "cold standby, switch 0.9", "load sharing, exponent 1"),
        *("disk[1…8]", "6 of 8", "900 of 1,000"),
    }


def test_only_shared_components_are_marked():
    drawing = drawing_of("a, b, c", "system = a & b | a & c")
    marks = [(texts[0].text, panel.shared) for panel, texts in boxes(drawing).items()]
    assert marks == [("a", True), ("b", False), ("a", True), ("c", False)]


def test_a_fold_shows_the_sum_of_its_shares_and_leaves_a_main_cause_out():
    shares = {f"disk[{n}]": 0.005 for n in range(1, 101)} | {"disk[41]": 0.505}
    drawing = drawing_of("disk[100]", "system = series(disk)", shares)
    assert {texts[0].text: panel.share for panel, texts in boxes(drawing).items()} == pytest.approx(
        {"disk[1…40]": 0.2, "disk[41]": 0.505, "disk[42…100]": 0.295}
    )


def test_a_shared_part_counts_once_in_a_folded_block():
    levels = "".join(f"block b{n + 1} = b{n} & a | b{n} & b\n" for n in range(200))
    drawing = drawing_of("a, b, c", f"block b0 = a | b\n{levels}system = b200 & c", {"a": 0.3})
    assert_tidy(drawing)
    assert "2 parts · shared · 30%" in words(drawing)


@pytest.mark.parametrize(
    "system",
    [
        "system = parallel(x)",
        "system = standby(x, need = 3)",
        f"system = {' | '.join(f'x[{n}] & x[{n + 1}]' for n in range(1, 1000))}",
        f"system = network(in -> {' -> '.join(f'x[{n}]' for n in range(1, 1000))} -> out)",
        "block rack = x[1] & (x[2] | x[3])\nsystem = 400 of copies(rack, 500)",
    ],
    ids=["parallel", "standby", "overlapping", "network", "copies"],
)
def test_large_structures_fold(system):
    drawing = drawing_of("x[1000]", system)
    assert_tidy(drawing)
    assert 1 <= len(boxes(drawing)) <= 130


links = st.tuples(
    st.sampled_from("abcdef"), st.sampled_from(["->", "<->"]), st.sampled_from("abcdef")
)


@settings(max_examples=40)
@given(st.lists(links.filter(lambda link: link[0] != link[2]), max_size=8))
def test_a_network_has_an_arrow_for_each_link_and_none_behind_a_box(extra):
    paths = ["in -> a -> b -> c -> out", "in -> d -> e -> f -> out", *map(" ".join, extra)]
    drawing = drawing_of("a, b, c, d, e, f", f"system = network({', '.join(paths)})")
    ways = {(a, b) for a, _, b in extra} | {(b, a) for a, sign, b in extra if sign == "<->"}
    ways |= {*pairwise("-abc"), *pairwise("-def")}
    assert_tidy(drawing)
    assert sum(wire.arrow for wire in shapes(drawing, Wire)) == len(ways)
