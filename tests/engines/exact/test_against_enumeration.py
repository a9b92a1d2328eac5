"""`exact` on random structures, held against a listing of all their states."""

import itertools
import math
import random
from collections import Counter

import pytest

from tests.engines.exact.structures import random_model, values


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("seed", range(60))
def test_chances_importances_cuts_and_signature(seed):
    model, rng = random_model(seed, 8), random.Random(seed)
    fails = [10 ** -rng.uniform(0.05, 3) for _ in range(model.count)]
    laws = [f"probability(fails = {q!r})" for q in fails]
    found = values(model.script(laws) + "exact at 1 importance cuts signature")
    fatal = [failed for failed in model.subsets() if model.fails(failed)]
    cuts = [cut for cut in fatal if not any(model.fails(cut - {part}) for part in cut)]

    def chance(states, fails=fails):
        return sum(
            math.prod(q if part in failed else 1 - q for part, q in enumerate(fails))
            for failed in states
        )

    total = chance(fatal)
    assert found["unreliability", 1, None] == close(total)
    for part, q in enumerate(fails):
        critical = [s for s in fatal if part in s and not model.fails(s - {part})]
        down, up = (chance(fatal, [*fails[:part], x, *fails[part + 1 :]]) for x in (1, 0))
        with_it = [s for s in fatal if any(part in cut and cut <= s for cut in cuts)]
        name = model.name(part)
        assert found["birnbaum", 1, name] == pytest.approx(
            chance(critical) / q, 1e-9, 1e-13 * total
        )
        assert found["criticality", 1, name] == pytest.approx(chance(critical) / total, 1e-9, 1e-13)
        assert found["raw", 1, name] == close(down / total)
        assert found["rrw", 1, name] == close(total / up if up else math.inf)
        assert found["fussell_vesely", 1, name] == close(chance(with_it) / total)
        assert found["structural", None, name] == close(len(critical) / 2 ** (model.count - 1))

    assert found["cut_set_count", None, None] == len(cuts)
    likely = sorted((math.prod(fails[part] for part in cut), sorted(cut)) for cut in cuts)[::-1]
    listed = [(of, x) for (measure, _, of), x in found.items() if measure == "cut_set"]
    assert [x for _, x in listed] == close([x for x, _ in likely[:20]])
    assert [sorted(of.split(", ")) for of, _ in listed] == [
        list(map(model.name, cut)) for _, cut in likely[:20]
    ]

    sizes = Counter(map(len, fatal))
    by_then = [sizes[size] / math.comb(model.count, size) for size in range(model.count + 1)]
    for place, (before, after) in enumerate(itertools.pairwise(by_then), 1):
        assert found["signature", place, None] == pytest.approx(after - before, abs=1e-14)


@pytest.mark.parametrize("seed", range(40))
def test_moments_and_tied_causes_of_discrete_lives(seed):
    model, rng = random_model(seed, 6), random.Random(seed)
    lives = [sorted(rng.sample([0, 1, 2, 4], 3)) for _ in range(model.count)]
    chances = [rng.sample([0.2, 0.3, 0.5], 3) for _ in range(model.count)]
    laws = [f"discrete({own}, {p})" for own, p in zip(lives, chances, strict=True)]
    found = values(model.script(laws) + "exact at 1")
    mass, blame = Counter(), Counter()
    for state in itertools.product(*map(zip, lives, chances)):
        own, chance = [life for life, _ in state], math.prod(p for _, p in state)
        mass[model.lives(own)[-1]] += chance
        carriers = model.carriers(own)
        blame.update(dict.fromkeys(carriers, chance / len(carriers)))
    mean = sum(life * chance for life, chance in mass.items())
    variance = sum((life - mean) ** 2 * chance for life, chance in mass.items())
    assert found["mttf", None, None] == close(mean)
    assert found["sd", None, None] == close(math.sqrt(variance))
    assert found["unreliability", 1, None] == close(mass[0] + mass[1])
    for part in range(model.count):
        assert found["cause", None, model.name(part)] == pytest.approx(blame[part], abs=1e-12)


@pytest.mark.parametrize("seed", range(30))
def test_exponential_lives_with_common_causes(seed):
    """A Markov chain over the failed sets gives the mean and the causes without any integral."""
    model, rng = random_model(seed, 7), random.Random(seed)
    order = rng.sample(range(model.count), model.count)
    groups = [(order[:3], 0.3), (order[3:5], 0.1)][: seed % 3]
    rates = [rng.uniform(0.2, 3) for _ in range(model.count)]
    script = model.script([f"law{part}" for part in range(model.count)])
    events = {(part,): rate for part, rate in enumerate(rates)}
    for members, beta in groups:
        for part in members:
            script = script.replace(f"law{part}", f"law{members[0]}")
            events[part,] = (1 - beta) * rates[members[0]]
        events[tuple(members)] = beta * rates[members[0]]
        script += f"depend {', '.join(map(model.name, members))} ~ common_cause({beta})\n"
    script += "".join(f"let law{part} = exponential({rate!r})\n" for part, rate in enumerate(rates))
    found = values(script + "exact")

    visits, blame, mean = Counter({frozenset(): 1.0}), Counter(), 0.0
    for failed in map(frozenset, model.subsets()):
        possible = {struck: rate for struck, rate in events.items() if set(struck) - failed}
        if not visits[failed]:
            continue
        stay = visits[failed] / sum(possible.values())
        mean += stay
        for struck, rate in possible.items():
            if not model.fails(failed | set(struck)):
                visits[failed | set(struck)] += stay * rate
                continue
            own = [0 if p in failed else 1 if p in struck else 2 for p in range(model.count)]
            carriers = model.carriers(own)
            blame.update(dict.fromkeys(carriers, stay * rate / len(carriers)))
    assert found["mttf", None, None] == close(mean)
    for part in range(model.count):
        assert found["cause", None, model.name(part)] == pytest.approx(blame[part], abs=1e-10)
