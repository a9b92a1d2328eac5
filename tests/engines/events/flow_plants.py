"""Random plants with named blocks and capacities, and their flows by the rules of the manual."""

import math
from random import Random

from tests.engines.events.plants import KOutOfN, Plant, Unit, _Maker, parts_of
from tests.engines.events.reference import Reference

CAPACITIES = (20, 35, 50, 50, 50, 60, 100, 130)


class Named(KOutOfN):
    def __str__(self):
        return self.options["name"]


class Series(KOutOfN):
    def __str__(self):
        return f"series({', '.join(map(str, self.members))})"


class Bridge(KOutOfN):
    """To the plain simulator it is its four paths in parallel."""

    def __init__(self, a, b, c, d, e):
        paths = [[a, d], [b, e], [a, c, e], [b, c, d]]
        super().__init__("of", 1, [Series("of", len(path), path) for path in paths])
        self.stops, self.cuts = (a, b, c, d, e), [[a, b], [d, e], [a, c, e], [b, c, d]]

    def __str__(self):
        a, b, c, d, e = self.stops
        across = f"{a} -> {c} -> {e}, {b} -> {c} -> {d}"
        return f"network(in -> {a} -> {d} -> out, in -> {b} -> {e} -> out, {across})"


class FlowPlant(Plant):
    """`capacities` is by part. Without any, it has only named blocks."""

    capacities, demand = None, None

    @property
    def named(self):
        return [one for one in parts_of(self.root) if isinstance(one, Unit | Named)]

    def __str__(self):
        lines = [one.declaration() for one in [*self.resources, *self.external_users]]
        for part in self.named:
            setting = f"capacity = {self.capacities[part]}" if part in self.capacities else ""
            if isinstance(part, Unit):
                lines.append(part.declaration() + (setting and f", {setting}"))
            else:
                lines.append(f"block {part} = {part.members[0]} {setting and f'with {setting}'}")
        settings = f"pause = {str(self.pause).lower()}, downtime_cost = {self.downtime_cost}"
        settings += f", demand = {self.demand}" * bool(self.capacities)
        return "\n".join([*lines, f"system = {self.root} with {settings}\n"])

    def state(self, part, is_up, running, restored=None):
        """Whether the part works, and its flow."""

        def of(member):
            return self.state(member, is_up, running, restored)

        if isinstance(part, Unit):
            up, flow = is_up(part), math.inf if is_up(part) else 0
        else:
            states = [of(member) for member in part.members]
            up, flows = sum(one for one, _ in states) >= part.need, [one for _, one in states]
            if isinstance(part, Bridge):
                flow = min(sum(of(stop)[1] for stop in cut) for cut in part.cuts)
            elif isinstance(part, Series | Named):
                flow = min(flows)
            elif part.kind == "standby":
                waiting = [m for m in part.members if m not in running.get(part, ()) and of(m)[0]]
                flow = sum(of(m)[1] for m in [*running.get(part, ()), *waiting][: part.need])
            else:
                flow = sum(flows) if up or part.need == 1 or part.kind == "sharing" else 0
        if part is restored:
            up, flow = True, max(flow, self.state(part, lambda _: True, {})[1])
        return up, min(flow, self.capacities.get(part, math.inf))

    def losses(self, is_up, running):
        """The rate at which each measure grows in one state."""
        up, flow = self.state(self.root, is_up, running)
        share = min(flow / self.demand, 1)
        found = {("capacity_probability", round(share, 12)): 1, ("lost", None): 1 - share}
        for part in self.named:
            would_work, more = self.state(self.root, is_up, running, part)
            found["avoidable_downtime", str(part)] = would_work and not up
            found["avoidable_loss", str(part)] = min(more / self.demand, 1) - share
        return found


class FlowReference(Reference):
    def pass_time(self, until):
        if (span := until - self.now) > 0:
            for key, rate in self.plant.losses(self.is_up, self.running).items():
                self.losses[key] = self.losses.get(key, 0) + span * rate
        super().pass_time(until)

    def run(self, horizon):
        self.losses = {}
        return super().run(horizon)


class FlowMaker(_Maker):
    def __init__(self, seed, markov, independent):
        super().__init__(Random(seed), markov)
        self.independent, self.capacities, self.shared = independent, {}, []

    def unit(self):
        unit = super().unit()
        if self.independent:
            unit.repair, unit.crew, unit.spares = self.time(3), None, None
        return unit

    def limited(self, part, chance):
        if self.random.random() < chance:
            self.capacities[part] = self.random.choice(CAPACITIES)
        return part

    def block(self, part):
        self.count += 1
        return Named("of", 1, [part], {"name": f"b{self.count}"})

    def structure(self, size, in_group=False):
        random = self.random
        if size == 1:
            part = self.limited(self.unit(), 0.75)
            if not in_group and random.random() < 0.2:
                if not self.shared:
                    supply = self.unit()
                    self.shared = [supply, self.block(supply)]
                part = Series("of", 2, [part, random.choice(self.shared)])
            return part
        cuts = sorted(random.sample(range(1, size), random.randint(1, min(size - 1, 5))))
        kinds = ["of", "series"] + ["standby", "standby", "sharing"] * (
            not in_group and not self.independent
        )
        kind = random.choice(kinds)
        if size >= 5 and self.markov and not in_group and random.random() < 0.4:
            cuts, kind = [1, 2, 3, 4], "bridge"
        sizes = [end - start for start, end in zip([0, *cuts], [*cuts, size], strict=True)]
        inner = in_group or kind in ("standby", "sharing")
        members = [self.structure(one, inner) for one in sizes]
        if kind == "bridge":
            named = (m if isinstance(m, Unit | Named) else self.block(m) for m in members)
            part = Bridge(*named)
        elif kind == "series":
            part = Series("of", len(members), members)
        else:
            options = {"switch": random.choice([1, 0.7]), "dormancy": 0.5}
            options = {"standby": options, "sharing": {"exponent": 1}, "of": {}}[kind]
            part = KOutOfN(kind, random.randint(1, len(members) - (kind != "of")), members, options)
        return self.limited(self.block(part), 0.4) if random.random() < 0.6 else part


def flow_plant(seed, size, markov=False, independent=False):
    """`independent` keeps to what `exact` solves component by component."""
    maker = FlowMaker(seed, markov or independent, independent)
    root = maker.structure(size)
    plant = FlowPlant(root, [], not independent and seed % 3 == 0, 2.0)
    plant.capacities = maker.capacities if seed % 5 else {}
    plant.demand = maker.random.choice([60, 100, 100, 150]) if plant.capacities else 1
    return plant
