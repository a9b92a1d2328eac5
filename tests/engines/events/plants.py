"""Small random plants, as plain data that the oracles read and as scripts that reldsl reads."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, fields, replace
from random import Random
from statistics import NormalDist


@dataclass(frozen=True)
class Law:
    name: str
    a: float
    b: float = 0.0

    def __str__(self):
        return {
            "exponential": f"exponential(rate = {self.a})",
            "constant": f"constant({self.a})",
            "discrete": f"discrete([{self.a}, {self.b}], [0.5, 0.5])",
        }.get(self.name, f"{self.name}({self.a}, {self.b})")

    def remaining(self, chance, age=0.0):
        """The quantile of what is left at that age, worked out from the textbook formulas."""
        a, b, alive = self.a, self.b, 1 - chance
        match self.name:
            case "constant":
                end = a
            case "discrete":
                end = a if chance <= 0.5 and (age == 0 or age < a - 1e-9) else b
            case "exponential":
                end = age - math.log(alive) / a
            case "weibull":
                end = a * ((age / a) ** b - math.log(alive)) ** (1 / b)
            case "uniform":
                end = b - alive * (b - max(a, age))
            case "lognormal":
                before = math.erfc((math.log(age) - a) / b / math.sqrt(2)) / 2 if age else 1.0
                end = math.exp(a - b * NormalDist().inv_cdf(alive * before))
        return max(end - age, 0.0)


@dataclass(frozen=True)
class Resource:
    name: str
    kind: str
    size: int
    lead: Law | None = None
    holding_cost: float = 0.0

    def __str__(self):
        return self.name

    def declaration(self):
        lead = f", lead = {self.lead}" if self.lead else ""
        holding = f", holding_cost = {self.holding_cost}" if self.holding_cost else ""
        return f"let {self.name} = {self.kind}({self.size}{lead}{holding})"


@dataclass(eq=False)
class Unit:
    name: str
    law: Law
    age: float = 0.0
    repair: Law | None = None
    restoration: float = 1.0
    kijima: int = 1
    replace_at_age: float = math.inf
    replace_every: float | None = None
    offset: float = 0.0
    inspect_offset: float | None = None
    replace_offset: float | None = None
    maintenance: Law | None = None
    inspect_every: float | None = None
    crew: Resource | None = None
    spares: Resource | None = None
    repair_cost: float = 0.0
    maintenance_cost: float = 0.0
    inspection_cost: float = 0.0
    priority: int | None = None
    planned_spares: Resource | None = None

    def __str__(self):
        return self.name

    def declaration(self):
        given = [(one.name, getattr(self, one.name), one.default) for one in fields(self)[2:]]
        keys = ", ".join(f"{key} = {value}" for key, value, default in given if value != default)
        return f"component {self.name} ~ {self.law} with {keys}"


@dataclass(eq=False)
class KOutOfN:
    """`kind` is `of`, `standby` or `sharing`."""

    kind: str
    need: int
    members: list
    options: dict = field(default_factory=dict)

    def __str__(self):
        members = ", ".join(map(str, self.members))
        if self.kind == "of":
            return f"({self.need} of ({members}))"
        options = "".join(f", {key} = {value}" for key, value in self.options.items())
        return f"{self.kind}({members}, need = {self.need}{options})"


def parts_of(part):
    """Each part once, members first."""
    inner = [one for member in getattr(part, "members", ()) for one in parts_of(member)]
    return list(dict.fromkeys([*inner, part]))


def units_of(part):
    return [one for one in parts_of(part) if isinstance(one, Unit)]


def works(part, is_up):
    if isinstance(part, Unit):
        return is_up(part)
    return sum(works(member, is_up) for member in part.members) >= part.need


@dataclass
class Plant:
    root: KOutOfN | Unit
    external_users: list
    pause: bool
    downtime_cost: float

    @property
    def own(self):
        return units_of(self.root)

    @property
    def units(self):
        return [*self.own, *self.external_users]

    @property
    def groups(self):
        return [part for part in parts_of(self.root) if getattr(part, "kind", "of") != "of"]

    @property
    def resources(self):
        used = (r for u in self.units for r in (u.crew, u.spares, u.planned_spares))
        return list(dict.fromkeys(filter(None, used)))

    def __str__(self):
        settings = f"pause = {str(self.pause).lower()}, downtime_cost = {self.downtime_cost}"
        lines = [one.declaration() for one in [*self.resources, *self.units]]
        return "\n".join([*lines, f"system = {self.root} with {settings}\n"])


def random_plant(seed, size, markov=False):
    """`markov` keeps to what a Markov chain can hold."""
    return _Maker(Random(seed), markov).plant(size)


def busy_plant(seed, size):
    """A random plant whose units compete for one crew and two stocks, with priorities."""
    plant, random = random_plant(seed, size), Random(-seed)
    maker = _Maker(random, markov=False)
    crew = random.choice(maker.crews)
    stocks = [replace(stock, holding_cost=0.125) for stock in maker.stocks]
    for unit in plant.units:
        if unit.repair or unit.inspect_every:
            unit.crew, unit.priority = crew, random.choice([None, 0, 1, 2])
            unit.spares = maker.maybe(0.6, random.choice(stocks))
        if unit.maintenance_cost:
            unit.planned_spares = maker.maybe(0.9, random.choice(stocks))
    if not any(unit.crew for unit in plant.own):
        plant.external_users.clear()
    return plant


class _Maker:
    def __init__(self, random, markov):
        self.random, self.markov, self.count = random, markov, 0
        # In some plants most times are whole numbers, so that many events fall together.
        self.lumpy = not markov and random.random() < 0.5
        self.crews = [Resource(f"crew{n}", "crew", n) for n in (1, 2)]
        self.stocks = [
            Resource(f"stock{n}", "stock", random.randint(0, 2), self.maybe(0.8, self.time(4)))
            for n in range(1 if markov else 2)
        ]

    def maybe(self, chance, value, otherwise=None):
        return value if self.random.random() < chance else otherwise

    def time(self, size, shortest=0):
        random = self.random
        if self.markov:
            return Law("exponential", round(random.uniform(1, 3) / size, 3))
        whole = random.randint(shortest, size)
        laws = [Law("constant", whole), Law("discrete", whole, whole + random.randint(1, 3))]
        if not self.lumpy or random.random() < 0.15:
            laws += [
                Law("exponential", 2 / size),
                Law("weibull", size * 0.8, random.choice([0.7, 2.5])),
                Law("uniform", 0.5, size),
                Law("lognormal", round(math.log(size / 2), 2), 0.6),
            ] * 2
        return random.choice(laws)

    def unit(self):
        self.count += 1
        random, maybe = self.random, self.maybe
        unit = Unit(f"u{self.count}", self.time(10, 2), repair_cost=random.randint(1, 9))
        unit.repair = maybe(0.85, self.time(3))
        if not self.markov:
            self.add_policies(unit)
        if unit.repair or unit.inspect_every:
            unit.crew = maybe(0.5, random.choice(self.crews))
            unit.spares = maybe(0.3, random.choice(self.stocks))
        return unit

    def add_policies(self, unit):
        random, maybe = self.random, self.maybe
        unit.age = maybe(0.25, 1.5 if unit.law.name != "constant" else 1, 0.0)
        unit.inspect_every = maybe(0.3, random.randint(2, 6))
        unit.replace_at_age = maybe(0.3, random.randint(1, 6), math.inf)
        unit.replace_every = maybe(0.25, random.randint(3, 9))
        if unit.inspect_every:
            unit.inspection_cost = 0.25
        if unit.inspect_every or unit.replace_every:
            unit.offset = maybe(0.5, random.randint(1, 4), 0.0)
        if unit.inspect_every and unit.replace_every:
            own = random.choice(["inspect_offset", "replace_offset"])
            setattr(unit, own, maybe(0.5, random.randint(0, 4)))
        if unit.replace_every or unit.replace_at_age < math.inf:
            unit.maintenance, unit.maintenance_cost = maybe(0.7, self.time(2)), 0.5
        unbounded = unit.law.name in ("exponential", "weibull", "lognormal")
        # A bounded life that is worn out would fail again the instant it is mended.
        takes_time = unit.repair and (unit.repair.a > 0 or unit.repair.name == "lognormal")
        if (takes_time or (unbounded and unit.repair)) and random.random() < 0.4:
            unit.restoration, unit.kijima = random.choice([0, 0.5, 0.75]), random.randint(1, 2)

    def structure(self, size, in_group=False):
        random = self.random
        if size == 1:
            return self.unit()
        cuts = sorted(random.sample(range(1, size), random.randint(1, min(size - 1, 3))))
        kind = "of" if in_group else random.choice(["of", "of", "standby", "standby", "sharing"])
        sizes = [end - start for start, end in zip([0, *cuts], [*cuts, size], strict=True)]
        members = [self.structure(one, in_group or kind != "of") for one in sizes]
        options = {}
        if kind == "standby":
            options = {"switch": random.choice([1, 0.7]), "dormancy": random.choice([0, 0.5, 1])}
        elif kind == "sharing":
            options = {"exponent": random.choice([1, 2])}
        elif not in_group and isinstance(members[0], KOutOfN) and random.random() < 0.3:
            members.append(random.choice(units_of(members[0])))
        return KOutOfN(kind, random.randint(1, len(members) - (kind != "of")), members, options)

    def plant(self, size):
        plant = Plant(self.structure(size), [], self.random.random() < 0.4, 2.0)
        crews = [one for one in plant.resources if one.kind == "crew"]
        if crews and self.random.random() < 0.4:
            other = Unit("other", self.time(10, 2), repair=self.time(3), crew=crews[0])
            plant.external_users.append(other)
        return plant
