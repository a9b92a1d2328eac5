"""Random structures as scripts, with answers by brute force that owe nothing to the engine."""

import itertools
import random
from dataclasses import dataclass

import reldsl


@dataclass
class Model:
    """Parts 0 up to `count` are components. Each gate is its need and its members."""

    count: int
    gates: list[tuple[int, list[int]]]

    def name(self, part):
        return f"c{part}" if part < self.count else f"g{part}"

    def script(self, laws):
        lines = [f"component c{part} ~ {law}" for part, law in enumerate(laws)]
        for gate, (need, members) in enumerate(self.gates, self.count):
            lines.append(f"block g{gate} = {need} of ({', '.join(map(self.name, members))})")
        return "\n".join([*lines, f"system = g{gate}", ""])

    def lives(self, lives):
        """The life of every part, given those of the components."""
        lives = list(lives)
        for need, members in self.gates:
            lives.append(sorted(lives[member] for member in members)[-need])
        return lives

    def fails(self, failed):
        return not self.lives(part not in failed for part in range(self.count))[-1]

    def carriers(self, lives):
        lives = self.lives(lives)
        carrying = {len(lives) - 1}
        for gate in range(len(lives) - 1, self.count - 1, -1):
            if gate in carrying:
                members = self.gates[gate - self.count][1]
                carrying.update(member for member in members if lives[member] == lives[-1])
        return [part for part in carrying if part < self.count]

    def subsets(self):
        sizes = range(self.count + 1)
        return [set(c) for size in sizes for c in itertools.combinations(range(self.count), size)]


def random_model(seed, count):
    """Every part is used. Seeds differ in how much is shared, from nothing to a great deal."""
    rng = random.Random(seed)
    sharing = rng.choice([0, 0.4, 0.8, 0.9])
    loose, gates = list(range(count)), []
    while len(loose) > 1:
        rng.shuffle(loose)
        members = [loose.pop() for _ in range(min(rng.choice([2, 2, 3, 4]), len(loose)))]
        while rng.random() < sharing and len(members) < 5:
            other = rng.randrange(count + len(gates))
            members += [other] * (other not in members)
            sharing *= 0.97
        size = len(members)
        loose.append(count + len(gates))
        gates.append((rng.choice([1, size, rng.randint(1, size)]), members))
    return Model(count, gates)


def answers(script, place=0):
    """The rows of one result by (measure, at, of)."""
    result = reldsl.run(script, seed=1, threads=1)[place]
    return {row.label: row for row in result.estimates}


def values(script):
    return {label: row.value for label, row in answers(script).items()}
