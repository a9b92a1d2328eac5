"""A plain, slow simulator, written from docs/methods/events.md and sharing no code with the kernel.

It looks at every unit for every event, counts lives down, and keeps real queues. It draws the same
uniforms as the kernel, so the two must agree run by run.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from itertools import count

from tests.engines.events.plants import Law, units_of, works

TINY = 1e-9
FREEING, REPAIRED, RENEWED, PART, FAILURE, FINDING, CREW, INSTANT_REPAIR, RENEWAL = range(9)


def philox(key, left, right):
    for _ in range(10):
        high, low = divmod(0xD2B74407B1CE6E93 * left, 2**64)
        left, right, key = high ^ key ^ right, low, (key + 0x9E3779B97F4A7C15) % 2**64
    return left


def calendar(unit, kind):
    period, offset = getattr(unit, f"{kind}_every"), getattr(unit, f"{kind}_offset")
    offset = unit.offset if offset is None else offset
    return (time for time in (offset + n * period for n in count()) if time > 0)


def urgency(unit):
    return math.inf if unit.priority is None else unit.priority


class Reference:
    """One run. `key_of` gives a stream's key. `tally` is by (measure, at or of)."""

    def __init__(self, plant, key_of, pair, mirrored=False):
        self.plant, self.key_of, self.pair, self.mirrored = plant, key_of, pair, mirrored
        self.units, self.own, self.groups = plant.units, plant.own, plant.groups
        self.drawn, self.tally = Counter(), Counter()
        self.now, self.system, self.history = 0.0, "up", []
        self.pending = []  # Things that are bound to happen: (time, rank, unit, action).
        self.free = {one: one.size for one in plant.resources}
        self.queue = defaultdict(list)  # Of repairs.
        self.renewal_queue, self.on_order = defaultdict(list), Counter()
        self.status, self.left, self.tie_breaker = {}, {}, {}
        self.virtual_age = {unit: unit.age for unit in self.units}  # When its life began.
        self.run_for = dict.fromkeys(self.units, 0.0)
        self.hidden_for = dict.fromkeys(self.units, 0.0)  # The age it is believed to gain.
        self.last_found, self.last_renewed = defaultdict(lambda: -1), defaultdict(lambda: -1)
        self.running = {
            group: group.members[: group.need if group.kind == "standby" else None]
            for group in self.groups
        }
        for unit in self.units:
            self.new_life(unit, "life")

    def uniform(self, stream):
        draw = self.drawn[stream] + stream.endswith("worn life")
        self.drawn[stream] += 1
        value = ((philox(self.key_of(stream), self.pair, draw) >> 12) + 0.5) / 2**52
        return 1 - value if self.mirrored else value

    def duration(self, owner, role, law):
        return law.remaining(self.uniform(f"{owner.name}/{role}")) if law else 0.0

    def age(self, unit):
        return self.virtual_age[unit] + self.run_for[unit]

    def is_up(self, unit):
        return self.status[unit] == "up"

    def is_sound(self, unit):
        return self.status[unit] in ("up", "planned")

    def speed(self, unit):
        if self.plant.pause and self.system != "up" and unit in self.own:
            return 0.0
        for group, running in self.running.items():
            if any(unit in units_of(member) for member in running):
                return (len(group.members) / len(running)) ** group.options.get("exponent", 0)
            if unit in units_of(group):
                return group.options.get("dormancy", 0.0)
        return 1.0

    def run(self, horizon):
        while True:
            due = [*self.pending_events(), *(e for u in self.units for e in self.events_of(u))]
            time = min((event[0] for event in due), default=math.inf)
            if time > horizon + TINY or time == math.inf:
                break
            _, _, _, unit, action = min(
                (event for event in due if event[0] <= time + TINY),
                key=lambda event: (event[1], event[2], self.units.index(event[3])),
            )
            self.pass_time(min(time, horizon))
            self.happen(unit, action)
            if horizon == math.inf and self.system == "down":
                return self
        if horizon < math.inf:
            self.pass_time(horizon)
            self.charge_inspections(horizon)
        return self

    def pending_events(self):
        return [(time, rank, 0, unit, action) for time, rank, unit, action in self.pending]

    def events_of(self, unit):
        def after(wear):
            speed = self.speed(unit)
            return self.now + (0 if wear < TINY else wear / speed if speed else math.inf)

        def next_of(kind, last):
            times = calendar(unit, kind)
            return next(t for t in times if t >= self.now - TINY and t > last[unit] + TINY)

        status, stock = self.status[unit], unit.spares
        if status == "up":
            yield after(self.left[unit]), FAILURE, self.tie_breaker[unit], unit, self.fail
        planned = unit.planned_spares
        waits = unit in self.renewal_queue[planned]
        if waits and self.free[planned] and self.waiting_for(planned)[0] is unit:
            yield self.now, RENEWAL, 0, unit, self.take_planned_part
        if self.has_priorities(unit.crew) and self.free[unit.crew]:
            by_priority = sorted(self.queue[unit.crew], key=urgency)
            if by_priority[:1] == [unit]:
                yield self.now, CREW, 0, unit, self.take_crew
        if not waits and (status == "up" or (status == "hidden" and unit.inspect_every)):
            believed = self.age(unit) + self.hidden_for[unit]
            yield after(unit.replace_at_age - believed), RENEWAL, 0, unit, self.renew
        if not waits and status in ("up", "hidden", "final") and unit.replace_every:
            yield next_of("replace", self.last_renewed), RENEWAL, 0, unit, self.renew
        if status == "hidden":
            found = next_of("inspect", self.last_found) if unit.inspect_every else self.now
            yield found, FINDING, 0, unit, self.find
        if stock and self.free[stock] and self.queue[stock][:1] == [unit]:
            yield self.now, PART, 0, unit, self.take_part

    def has_priorities(self, crew):
        return crew and len({unit.priority for unit in self.units if unit.crew == crew}) > 1

    def waiting_for(self, stock):
        return self.queue[stock] + self.renewal_queue[stock]

    def charge(self, kind, amount):
        self.tally["cost", None] += amount
        self.tally["cost_by_kind", kind] += amount

    def pass_time(self, until):
        span = max(until - self.now, 0.0)
        for unit in filter(self.is_up, self.units):
            self.left[unit] -= span * self.speed(unit)
            self.run_for[unit] += span * self.speed(unit)
        for unit in self.units:
            self.hidden_for[unit] += span * self.speed(unit) * (self.status[unit] == "hidden")
        for resource, queue in self.queue.items():
            measure = "crew_wait" if resource.kind == "crew" else "spares_wait"
            self.tally[measure, resource.name] += span * len(queue)
        self.tally["downtime", None] += span * (self.system != "up")
        for unit in self.own if span and self.system != "up" else ():
            restored = works(self.plant.root, lambda one, unit=unit: one is unit or self.is_up(one))
            self.tally["avoidable_downtime", unit.name] += span * restored
        self.tally["planned_downtime", None] += span * (self.system == "planned")
        self.charge("downtime", span * (self.system != "up") * self.plant.downtime_cost)
        for stock in {s for unit in self.own for s in (unit.spares, unit.planned_spares) if s}:
            self.charge("holding", span * self.free[stock] * stock.holding_cost)
        self.now += span

    def charge_inspections(self, horizon):
        for unit in self.own:
            for time in calendar(unit, "inspect") if unit.inspect_every else ():
                if time > horizon:
                    break
                self.charge("inspection", unit.inspection_cost)

    def happen(self, unit, action):
        self.pending = [one for one in self.pending if one[3] is not action]
        was_sound, self.cause = works(self.plant.root, self.is_sound), None
        action(unit)
        self.review_groups()
        before = self.system
        if works(self.plant.root, self.is_up):
            self.system = "up"
        elif self.cause:
            self.system = "down"
        elif before == "up" or (works(self.plant.root, self.is_sound) and not was_sound):
            self.system = "planned"
        if self.system != before:
            self.history.append((self.now, self.system, self.cause))

    def later(self, span, rank, unit, action):
        self.pending.append((self.now + span, rank, unit, lambda unit: action(unit)))

    def review_groups(self):
        for group, running in self.running.items():
            fit = [member for member in group.members if works(member, self.is_up)]
            running[:] = [one for one in fit if one in running or group.kind == "sharing"]
            for spare in (one for one in fit if one not in running and len(running) < group.need):
                luck = self.uniform(f"{units_of(group)[0].name}/switch")
                chance, units = group.options["switch"], units_of(spare)
                if luck < chance:
                    running.append(spare)
                    continue
                first = int((luck - chance) / (1 - chance) * len(units))
                for unit in filter(self.is_up, units[first:] + units[:first]):
                    self.break_down(unit)

    def new_life(self, unit, stream):
        self.status[unit], self.hidden_for[unit] = "up", 0.0
        self.left[unit] = unit.law.remaining(self.uniform(f"{unit.name}/{stream}"), self.age(unit))
        self.tie_breaker[unit] = 0
        fails_first = self.left[unit] <= max(unit.replace_at_age - self.age(unit), 0) + TINY
        if fails_first:
            self.draw_lot(unit)

    def draw_lot(self, unit):
        if unit.law.name in ("constant", "discrete") and not self.tie_breaker[unit]:
            self.tie_breaker[unit] = self.uniform(f"{unit.name}/lots")

    def break_down(self, unit):
        views = self.is_up, self.is_sound
        worked = [works(self.plant.root, view) for view in views]
        self.status[unit] = "hidden"
        if not self.cause and worked != [works(self.plant.root, view) for view in views]:
            self.cause = unit
        self.charge("repair", unit.repair_cost * (unit in self.own))

    def fail(self, unit):
        self.break_down(unit)
        if not unit.inspect_every:
            self.find(unit)

    def find(self, unit):
        self.status[unit], self.last_found[unit] = "down", self.now
        stock, renewals = unit.spares, self.renewal_queue[unit.planned_spares]
        if unit in renewals and (unit.repair or unit.inspect_every or not unit.replace_every):
            renewals.remove(unit)
        if not (unit.repair or unit.inspect_every):
            self.status[unit] = "final"
        elif not stock:
            self.ask_for_crew(unit)
        elif stock.size == 0 and stock.lead and all(u.planned_spares != stock for u in self.units):
            self.order_own_part(unit, stock)
        else:
            self.queue[stock].append(unit)
            if self.demand(stock, unit):
                self.take_part(unit)

    def order_own_part(self, unit, stock):
        self.tally["demands", stock.name] += 1

        def arrive(unit):
            self.queue[stock].remove(unit)
            self.ask_for_crew(unit)

        self.queue[stock].append(unit)
        if lead := self.duration(stock, "lead time", stock.lead):
            self.later(lead, PART, unit, arrive)
        else:
            self.tally["fill_rate", stock.name] += 1
            arrive(unit)

    def demand(self, stock, unit):
        """Order up to the stock's size, and say whether the unit can have a part at once."""

        def deliver(_):
            self.on_order[stock] -= 1
            self.free[stock] += 1

        position = self.free[stock] + self.on_order[stock] - len(self.waiting_for(stock))
        if stock.lead and position < stock.size:
            self.on_order[stock] += 1
            if lead := self.duration(stock, "lead time", stock.lead):
                self.later(lead, FREEING, unit, deliver)
            else:
                deliver(unit)
        filled = self.free[stock] > 0 and self.waiting_for(stock)[0] is unit
        self.tally["demands", stock.name] += 1
        self.tally["fill_rate", stock.name] += filled
        return filled

    def take_part(self, unit):
        self.free[unit.spares] -= 1
        self.queue[unit.spares].remove(unit)
        self.ask_for_crew(unit)

    def ask_for_crew(self, unit):
        if unit.crew and (self.has_priorities(unit.crew) or not self.free[unit.crew]):
            self.queue[unit.crew].append(unit)
        else:
            self.start_repair(unit, has_waited=False)

    def take_crew(self, unit):
        self.queue[unit.crew].remove(unit)
        self.start_repair(unit, has_waited=False)

    def start_repair(self, unit, has_waited):
        span = self.duration(unit, "repair", unit.repair or Law("constant", 0))
        self.later(span, REPAIRED if span or has_waited else INSTANT_REPAIR, unit, self.end_repair)
        if unit.crew:
            self.free[unit.crew] -= 1
            self.later(span, FREEING, unit, self.release_crew)

    def release_crew(self, unit):
        self.free[unit.crew] += 1
        if self.queue[unit.crew] and not self.has_priorities(unit.crew):
            self.start_repair(self.queue[unit.crew].pop(0), has_waited=True)

    def end_repair(self, unit):
        self.tally["repairs", unit.name] += unit in self.own
        v, x, kept = self.virtual_age[unit], self.run_for[unit], 1 - unit.restoration
        self.virtual_age[unit] = v + kept * x if unit.kijima == 1 else kept * (v + x)
        self.virtual_age[unit] *= kept > 0  # A full repair makes the unit new.
        self.run_for[unit] = 0.0
        is_worn = kept and unit.law.name not in ("exponential", "weibull", "lognormal")
        self.new_life(unit, "worn life" if is_worn else "life")

    def renew(self, unit):
        self.last_renewed[unit] = self.now
        if not (stock := unit.planned_spares):
            self.start_renewal(unit)
            return
        self.renewal_queue[stock].append(unit)
        if self.demand(stock, unit):
            self.take_planned_part(unit)
        elif self.is_up(unit):
            self.draw_lot(unit)

    def take_planned_part(self, unit):
        self.free[unit.planned_spares] -= 1
        self.renewal_queue[unit.planned_spares].remove(unit)
        self.start_renewal(unit)

    def start_renewal(self, unit):
        self.charge("maintenance", unit.maintenance_cost * (unit in self.own))
        self.last_renewed[unit] = self.now
        if span := self.duration(unit, "maintenance", unit.maintenance):
            self.status[unit] = "planned"
            self.later(span, RENEWED, unit, self.end_renewal)
        else:
            self.end_renewal(unit)

    def end_renewal(self, unit):
        self.virtual_age[unit] = self.run_for[unit] = 0.0
        self.new_life(unit, "life")

    @property
    def failures(self):
        """The time and the cause of each."""
        return [(time, unit.name) for time, state, unit in self.history if state == "down"]

    def measures(self, times):
        found = Counter(self.tally)
        found["mean_availability", None] = 1 - found["downtime", None] / self.now
        found["cost_rate", None] = found["cost", None] / self.now
        # Of a ratio, the numerator.
        found["mtbf", None] = self.now - found["downtime", None]
        found["mdt", None] = found["downtime", None] - found["planned_downtime", None]
        found["failures", None] = len(self.failures)
        found.update(("cause", name) for _, name in self.failures)
        for time in times:
            states = ["up", *(state for when, state, _ in self.history if when <= time + TINY)]
            found["availability", time] = states[-1] == "up"
            found["reliability", time] = "down" not in states
        return found
