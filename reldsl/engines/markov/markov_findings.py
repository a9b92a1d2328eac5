"""`exact` and `explain` by Markov chains: gathers what can be had, and names what cannot."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from reldsl.diagnostics import ReldslError, conflict, error, listed
from reldsl.engines import method_notes
from reldsl.engines.markov.applicability import dynamic_features
from reldsl.engines.markov.chain_builder import Chain
from reldsl.engines.markov.first_failure import FirstFailure
from reldsl.engines.markov.modular_system import modular_system
from reldsl.engines.markov.module_names import ModuleNames
from reldsl.engines.markov.repairable_system import CURVE_POINTS, RepairableSystem
from reldsl.engines.method_notes import MethodNote
from reldsl.estimates import Curve, Estimate, Findings, Label
from reldsl.model.analyses import Options
from reldsl.model.components import Component
from reldsl.model.engine_support import Engine, require_support
from reldsl.model.refusals import MAINTENANCE
from reldsl.model.structures import Priority
from reldsl.model.targets import Lifetime
from reldsl.numerics.probabilities import floats
from reldsl.vocabulary import measures

_MOST_MODULES_SHOWN = 20
_ADDITIVE = (measures.REPAIRS, measures.CAUSE, measures.CAUSE_BY)
_AVOIDABLE = (measures.AVOIDABLE_DOWNTIME, measures.AVOIDABLE_LOSS)
_FIRST_FAILURE = "the time to the first failure"


def exact_markov(target: Lifetime, options: Options) -> Findings:
    """Solve a target whose components depend on each other."""
    try:
        return _solved(target, options)
    except ReldslError as problem:
        first, names = problem.diagnostics[0], listed(dynamic_features(target))
        if first.code != "not-exact" or "not exponential" not in first.message or not names:
            raise
        message = f"{first.message}, together with {names}"
        raise error(first.code, message, first.hint, first.span) from None


def _solved(target: Lifetime, options: Options) -> Findings:
    require_support(Engine.EXACT_MARKOV, target)
    for gate in target.parts if target.maintained else ():
        if isinstance(gate, Priority):
            hint = "the order of failures has no one meaning once they are mended; drop the repairs"
            raise conflict("a priority gate", MAINTENANCE, hint, gate.span)
    if options.signature or (target.maintained and (options.importance or options.cuts)):
        raise _needs_independence(target, options)
    if not target.maintained:
        return _first_failure(target, options)
    try:
        system = RepairableSystem(target)
    except ReldslError as problem:
        if problem.diagnostics[0].code != "limit" or options.sil:
            raise
        rest = "all measures but `reliability`" if options.horizon else "the steady state"
        return _gathered({rest: problem, _FIRST_FAILURE: lambda: _first_failure(target, options)})
    chains = [chain for _, chain in system.modules.chains]
    note = Findings((), notes=(MethodNote(_method(chains)),))
    tasks: dict[str, Callable[[], Findings] | ReldslError] = {}
    if options.horizon:
        tasks["the measures up to the horizon"] = lambda: _merged(system.over_time(options), chains)
    tasks[_FIRST_FAILURE] = lambda: _first_failure(target, options)
    tasks["the steady state"] = lambda: system.steady_state(not options.horizon)
    return _joined([note, _gathered(tasks)])


def _needs_independence(target: Lifetime, options: Options) -> ReldslError:
    word = "signature" if options.signature else "cuts" if options.cuts else "importance"
    hint = (
        "spares, shared crews, priority gates and triggers tie the events together; "
        f"leave `{word}` out, and the table of causes shows which ones stop the system"
    )
    return conflict(f"`{word}`", listed(dynamic_features(target)), hint)


def with_first_failure(
    solve: Callable[[Lifetime, Options], Findings], target: Lifetime, options: Options
) -> Findings:
    """What `solve` gives for independent components, with `reliability` or a whole lifetime."""
    try:
        found = solve(target, options)
    except ReldslError as problem:
        if problem.diagnostics[0].code != "not-exact" or options.importance or options.cuts:
            raise
        return exact_markov(target, options)
    if any(row.measure == measures.RELIABILITY for row in found.estimates):
        return found
    try:
        more = _first_failure(target, options)
    except ReldslError as problem:
        first = problem.diagnostics[0]
        if first.code != "limit":
            raise
        return replace(found, notes=(*found.notes, f"for {_FIRST_FAILURE}, {first.message}"))
    notes = (_without_reliability(note) for note in found.notes if _FIRST_FAILURE not in note)
    found = replace(found, notes=tuple(filter(None, notes)))
    return _joined([found, more] if options.horizon else [more, found])


def _without_reliability(note: str) -> str:
    """A note on what is left out, once `reliability` is not."""
    if isinstance(note, MethodNote):
        return note
    if note.startswith("left out: reliability, which"):
        return ""
    return note.replace("left out: reliability, ", "left out: ")


def _first_failure(target: Lifetime, options: Options) -> Findings:
    by_module = (options.importance or options.cuts) and not target.maintained
    model = FirstFailure(target, ModuleNames(target) if by_module else None)
    if by_module and not model.has_own_events:
        raise _needs_independence(target, options)
    chains = list(model.chains.values())
    up_to = "up to the first failure, " if target.maintained else ""
    notes: tuple[str, ...] = (MethodNote(up_to + _method(chains)),) if chains else ()
    if by_module and model.module_names:
        modules = listed(model.module_names, most=_MOST_MODULES_SHOWN)
        notes += (f"in cut sets and importances, each dynamic part is one event: {modules}",)
    if not (target.maintained and options.horizon is not None):
        plain = replace(options, importance=False, cuts=False) if target.maintained else options
        found = _merged(model.findings(plain), chains)
        kept = [
            note for note in found.notes if not chains or note != method_notes.INDEPENDENT_MODULES
        ]
        return replace(found, notes=(*notes, *kept))
    times, grid = floats(options.times), np.linspace(0, options.horizon, CURVE_POINTS)
    works, fails = model.distribution.probabilities(np.append(times, grid))
    works = np.where(fails < 0.5, 1 - fails, works)
    pairs = zip(options.times, works.tolist(), strict=False)
    curves = {
        measures.RELIABILITY: Curve(grid, works[len(times) :]),
        measures.UNRELIABILITY: Curve(grid, fails[len(times) :]),
    }
    rows = tuple(Estimate(measures.RELIABILITY, time, None, value) for time, value in pairs)
    return Findings(rows, curves, notes)


def _merged(found: Findings, chains: Sequence[Chain]) -> Findings:
    """One row for all members of a group, where a chain has not told them apart."""
    groups = [group for chain in chains for group in chain.merged]
    if not groups:
        return found
    names = {one.name: f"{group[0].name} to {group[-1].name}" for group in groups for one in group}
    rows: dict[Label, Estimate] = {}
    for row in found.estimates:
        if row.measure in _AVOIDABLE and row.of in names:
            continue
        of = names.get(row.of, row.of) if row.of and row.measure in _ADDITIVE else row.of
        label = row.label._replace(of=of)
        earlier = rows[label].value if label in rows else 0.0
        rows[label] = replace(row, of=of, value=earlier + row.value)
    groups_named = listed(list(dict.fromkeys(names.values())))
    note = f"to keep the chain small, {groups_named} are counted together; `simulate` gives each"
    return replace(found, estimates=tuple(rows.values()), notes=(*found.notes, note))


def _gathered(tasks: dict[str, Callable[[], Findings] | ReldslError]) -> Findings:
    """What the tasks give. One that meets a limit is named in a note, unless all of them do."""
    parts, problems = [], {}
    for what, task in tasks.items():
        try:
            if isinstance(task, ReldslError):
                raise task
            parts.append(task())
        except ReldslError as problem:
            if problem.diagnostics[0].code != "limit":
                raise
            problems[what] = problem
    if not parts:
        raise next(iter(problems.values()))
    notes = (
        f"left out: {what}, since {why.diagnostics[0].message}" for what, why in problems.items()
    )
    return _joined([*parts, Findings((), notes=tuple(notes))])


def _joined(parts: Sequence[Findings]) -> Findings:
    return Findings(
        tuple(row for part in parts for row in part.estimates),
        {name: curve for part in parts for name, curve in part.curves.items()},
        tuple(note for part in parts for note in part.notes),
        tuple(one for part in parts for one in part.diagnostics),
    )


def _method(chains: Sequence[Chain]) -> str:
    sizes = [len(chain.start) for chain in chains]
    if len(sizes) == 1:
        return f"a Markov chain of {_states(sizes[0])}"
    return f"{len(sizes):,} independent Markov chains, the largest of {_states(max(sizes))}"


def _states(count: int) -> str:
    return f"{count:,} state{'s' * (count != 1)}"


def explain_chains(target: Lifetime) -> Iterator[str]:
    """The lines of `explain`: the modules that `exact` would solve, and their numbers of states."""
    finders: dict[str, Callable[[], list[tuple[list[Component], Chain]]]] = {}
    if target.maintained:
        finders["with repair"] = lambda: modular_system(target).chains
    finders["up to the first failure"] = lambda: [
        (chain.model.components[: chain.model.own], chain)
        for chain in FirstFailure(target).chains.values()
    ]
    for title, find in finders.items():
        try:
            modules = sorted(find(), key=lambda module: -len(module[1].start))
        except ReldslError as problem:
            if problem.diagnostics[0].code == "timeout":
                raise
            if problem.diagnostics[0].code == "limit":
                yield f"{title}: {problem.diagnostics[0].message}"
            continue
        for components, chain in modules[:_MOST_MODULES_SHOWN]:
            names = listed([component.name for component in components], most=4)
            size = f"{_states(len(chain.start))} and {chain.rates.nnz:,} transitions"
            yield f"{title}, {names}: {size}"
        if more := len(modules[_MOST_MODULES_SHOWN:]):
            yield f"{title}: {more:,} more modules, none of them larger"
