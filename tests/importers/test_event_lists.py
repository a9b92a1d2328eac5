"""Large trees, whose like events are declared in lists."""

import math

import pytest

from tests.importers.tree_texts import converted, probability


def test_each_event_keeps_its_own_number_and_comment():
    rates = {f"r{k}": k * 1e-6 for k in range(150)}
    chances = {f"p{k}": k / 1e5 for k in range(101)}
    lines = [f"{name} lambda={rate}" for name, rate in rates.items()]
    lines += [f"{name} prob={chance}" for name, chance in chances.items()]
    lines[7] = f"// The seal\n{lines[7]}"
    # Two levels, so that a number under the wrong name changes the answer.
    gates = f"all or both {' '.join([*rates][:-1])} {' '.join([*chances][:-1])}; both and r149 p100"
    tree = f"toplevel all; {gates};\n" + ";\n".join(lines) + ";"
    text = converted(tree).text
    assert text.count("\nevent ") < 100
    assert "# The seal\nevent r7 ~ exponential(" in text
    both = -math.expm1(-rates.pop("r149")) * chances.pop("p100")
    works = math.exp(-sum(rates.values())) * math.prod(1 - p for p in chances.values())
    assert probability(tree) == pytest.approx(1 - works * (1 - both), rel=1e-12)
