"""The probabilities of the parts of a dynamic tree, against the plain simulator."""

import math
import re
from collections import Counter
from itertools import count
from random import Random

import pytest

import reldsl
from reldsl.engines.markov.part_probability import probability_within
from reldsl.model.structures import name_of
from tests.compiler.scripts import target
from tests.engines.dynamic_oracle import Run, Tree

RUNS, TIME = 400, 3.0


@pytest.mark.parametrize("seed", range(4))
def test_every_part_of_a_random_tree(seed):
    random = Random(seed)
    trees = (Tree(random, repaired=False) for _ in count())
    tree = next(t for t in trees if 4 < sum(p.kind == "event" for p in t.parts) <= 9)
    text = re.sub(r"constant\((\d)\)", r"exponential(mean = \1)", str(tree))
    means, failed = {part: part.life for part in tree.parts if part.kind == "event"}, Counter()
    for _ in range(RUNS):
        for event, mean in means.items():
            event.life = random.expovariate(1 / mean)
        failed.update(part.name for part in Run(tree, TIME).failed_in)
    system = target(text + "\nexact")
    for part in system.parts:
        if re.fullmatch(r"p\d+", name := name_of(part)):
            chance = probability_within(system, TIME, part)
            error = math.sqrt(chance * (1 - chance) / RUNS)
            assert failed[name] / RUNS == pytest.approx(chance, abs=4.5 * error + 1 / RUNS), name


def test_a_drawn_tree_has_the_probability_of_every_box():
    script = """event a, b, c ~ exponential(1)
        gate pair = standby(a, b); top = priority_and(c, pair); plot diagram at 1"""
    ((top, _),) = reldsl.run(script)[0].chart.trees
    (c, pair), (a, b) = top.inputs, top.inputs[1].inputs
    assert top.symbol == "pand"
    assert [a.probability, c.probability] == pytest.approx([1 - math.exp(-1)] * 2)
    assert [b.probability, pair.probability] == pytest.approx([1 - 2 * math.exp(-1)] * 2)
