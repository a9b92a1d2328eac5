"""A plain simulator of dynamic fault trees, written from the manual, and random trees to feed it.

All times are fixed, so one run is the whole answer. Lives are small whole numbers, and often tie.
"""

import math
from dataclasses import dataclass, field

TINY = 1e-9


@dataclass(eq=False)
class Part:
    name: str
    kind: str  # event, vote, standby, sharing, priority_and or priority_or
    members: list = field(default_factory=list)
    need: int = 1
    dormancy: float | None = None
    life: float = 0.0
    repair: float | None = None

    def __str__(self):
        names = ", ".join(member.name for member in self.members)
        if self.kind == "event":
            given = {"dormancy": self.dormancy, "repair": self.repair}
            keys = ", ".join(f"{key} = {x!r}" for key, x in given.items() if x is not None)
            return f"event {self.name} ~ constant({self.life})" + f" with {keys}" * bool(keys)
        if self.kind.startswith("priority"):
            return f"gate {self.name} = {self.kind}({names})"
        if self.kind == "vote":
            return f"block {self.name} = {self.need} of ({names})"
        dormancy = f", dormancy = {self.dormancy}" * (self.kind == "standby")
        return f"block {self.name} = {self.kind}({names}, need = {self.need}{dormancy})"


class Tree:
    """A random tree. `parts` are in the order written, and the last is the top."""

    def __init__(self, rng, repaired):
        self.rng, self.repaired, self.parts, self.spares = rng, repaired, [], []
        self.dormancy = rng.choice([0, 0.5])
        for _ in range(rng.randint(0, 2)):
            self.spares.append(self.event() if rng.random() < 0.7 else self.gate("vote", 0))
        kinds = ["vote"] if repaired else ["vote", "priority_and", "priority_or"]
        self.top = self.gate(rng.choice(kinds), 2)
        used = list(below(self.top))
        events = [part for part in used if part.kind == "event"]
        top, self.triggers = self.parts.pop(), []
        for _ in range(rng.randint(0, 3)):
            source = rng.choice(used[1:]) if rng.random() < 0.7 else self.event()
            others = [event for event in events if event is not source]
            self.triggers.append((source, rng.sample(others, min(len(others), rng.randint(1, 3)))))
        self.parts.append(top)

    def add(self, kind, **fields):
        self.parts.append(Part(f"p{len(self.parts) + 100 * hasattr(self, 'top')}", kind, **fields))
        return self.parts[-1]

    def event(self):
        rng = self.rng
        repair = rng.uniform(0.3, 4) if self.repaired else None
        dormancy = rng.choice([None, None, 0, 0.25, 1])
        return self.add("event", life=rng.randint(1, 7), dormancy=dormancy, repair=repair)

    def gate(self, kind, depth):
        rng = self.rng
        kinds = ["standby"] * 4 + ["vote", "sharing"] + ["priority_and"] * (not self.repaired)
        members = [
            self.gate(rng.choice(kinds), depth - 1) if rng.random() < 0.4 * depth else self.event()
            for _ in range(rng.randint(2, 3))
        ]
        need = rng.randint(1, len(members) - (kind != "vote"))
        dormancy = rng.choice([0, 0.5, 1])
        for spare in self.spares * (kind == "standby"):
            if rng.random() < 0.7:
                members.insert(rng.randint(need, len(members)), spare)
                dormancy = self.dormancy
        return self.add(kind, members=members, need=need, dormancy=dormancy)

    def __str__(self):
        depends = [
            f"depend {', '.join(one.name for one in hit)} ~ triggered({source.name})"
            for source, hit in self.triggers
        ]
        return "\n".join([*map(str, self.parts), *depends, f"system = {self.top.name}"])


def below(part):
    found = {part: None}
    for member in part.members:
        found |= below(member)
    return found


class Run:
    """The one run of a tree, up to a horizon."""

    def __init__(self, tree, horizon):
        self.tree, self.now, self.step = tree, 0.0, 0
        used = below(tree.top)
        for source, _ in tree.triggers:
            used |= below(source)
        self.parts = [part for part in tree.parts if part in used]
        self.events = [part for part in self.parts if part.kind == "event"]
        self.groups = [part for part in self.parts if part.kind == "standby"]
        self.left = {event: event.life for event in self.events}
        self.running = {group: group.members[: group.need] for group in self.groups}
        self.back_at, self.failed_in, self.short_since, self.pending = {}, {}, {}, set()
        self.first_failure, self.downtime = math.inf, 0.0
        while self.advance(horizon):
            pass

    def users(self, spare):
        return [group for group in self.groups if spare in group.members]

    def is_free(self, spare):
        return not any(spare in running for running in self.running.values())

    def works(self, part):
        if part.kind == "event" or part.kind.startswith("priority"):
            return part not in self.failed_in
        members = part.members
        if part.kind == "standby":
            members = [one for one in members if one in self.running[part] or self.is_free(one)]
        return sum(map(self.works, members)) >= part.need

    def pace(self, part):
        """The dormancy that the groups around a part give it (inf if none), and its load."""
        parents = [one for one in self.parts if part in one.members]
        parents = [one for one in parents if part in self.running.get(one, ())] or parents
        paces = []
        for parent in parents:
            dormancy, load = self.pace(parent)
            if parent.kind == "standby" and part not in self.running[parent]:
                dormancy = min(dormancy, parent.dormancy)
            if parent.kind == "sharing":
                load *= len(parent.members) / max(sum(map(self.works, parent.members)), 1)
                dormancy = dormancy if self.works(part) else 0
            paces.append((dormancy, load))
        return tuple(map(max, zip(*paces, strict=True))) if paces else (math.inf, 1)

    def speed(self, event):
        dormancy, load = self.pace(event)
        if dormancy == math.inf:
            return load
        return load * (dormancy if event.dormancy is None else event.dormancy)

    def advance(self, horizon):
        for number, place in sorted(self.pending):
            self.pending.remove((number, place))
            if self.works(event := self.tree.triggers[number][1][place]):
                self.happen([event])
                return True
        speeds = {event: self.speed(event) for event in self.events if self.works(event)}
        waits = {e: self.left[e] / speed for e, speed in speeds.items() if speed}
        waits |= {event: 0 for event in speeds if self.left[event] < TINY}
        waits |= {event: time - self.now for event, time in self.back_at.items()}
        wait = min(*waits.values(), horizon - self.now, math.inf)
        self.downtime += wait * (not self.works(self.tree.top))
        self.now += wait
        for event, speed in speeds.items():
            self.left[event] -= wait * speed
        due = [event for event in self.events if waits.get(event, math.inf) < wait + TINY]
        if due:
            self.happen([event for event in due if event in self.back_at][:1] or due)
        return bool(due)

    def happen(self, events):
        self.step += 1
        were_up = [self.works(source) for source, _ in self.tree.triggers]
        for event in events:
            if self.back_at.pop(event, None):
                del self.failed_in[event]
                self.left[event] = event.life
            else:
                self.failed_in[event] = self.step
                self.back_at |= {event: self.now + event.repair} if event.repair else {}
        if self.tree.repaired:
            while self.move_a_spare():
                pass
        else:
            self.update_in_order()
        for number, (source, hit) in enumerate(self.tree.triggers):
            if were_up[number] and not self.works(source):
                self.pending |= {(number, place) for place in range(len(hit))}
        if not self.works(self.tree.top):
            self.first_failure = min(self.first_failure, self.now)

    def waiting(self, group):
        return [one for one in group.members if self.is_free(one) and self.works(one)]

    def update_in_order(self):
        for part in self.parts:
            if part.kind == "standby":
                kept = [*filter(self.works, self.running[part]), *self.waiting(part)]
                self.running[part] = kept[: part.need]
            steps = [self.failed_in.get(member, math.inf) for member in part.members]
            in_order = part.kind == "priority_and" and steps == sorted(steps)
            is_first = part.kind == "priority_or" and steps[0] == min(steps) < math.inf
            if (in_order and steps[-1] < math.inf) or is_first or not self.works(part):
                self.failed_in.setdefault(part, self.step)

    def move_a_spare(self):
        own = {}
        for group in self.groups:
            self.running[group] = [*filter(self.works, self.running[group])]
            since = self.short_since.pop(group, self.step)
            self.short_since |= {group: since} if len(self.running[group]) < group.need else {}
            own[group] = [one for one in self.waiting(group) if len(self.users(one)) == 1]
        short = [group for group in self.groups if group in self.short_since]
        for group in sorted(short, key=self.short_since.get):
            if self.waiting(group) and not own[group]:
                self.running[group].append(self.waiting(group)[0])
                return True
        for group, running in self.running.items():
            borrowed = [one for one in group.members if one in running and self.users(one)[1:]]
            if own[group] and (group in short or borrowed):
                if group not in short:
                    running.remove(borrowed[-1])
                running.append(own[group][0])
                return True
        return False
