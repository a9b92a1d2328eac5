"""Random structures as script text, with their Boolean function for enumeration."""

import itertools
import math


def random_structure(random, count, depth=3):
    """Text over `c[1]` to `c[count]`, and a function from their states to the system's."""
    if not depth or (depth < 3 and random.random() < 0.3):
        place = int(random.integers(count))
        return f"c[{place + 1}]", lambda works: works[place]
    drawn = (random_structure(random, count, depth - 1) for _ in range(random.integers(2, 4)))
    members = dict(drawn)
    need = int(random.integers(1, len(members) + 1))
    text = f"({need} of [{', '.join(members)}])"
    return text, lambda works: sum(member(works) for member in members.values()) >= need


def enumerated(function, failed):
    """The unreliability, as a sum over all states."""
    return math.fsum(
        math.prod(1 - chance if up else chance for up, chance in zip(works, failed, strict=True))
        for works in itertools.product([False, True], repeat=len(failed))
        if not function(works)
    )
