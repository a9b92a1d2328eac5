"""The compiler's phases, in order: names, declarations, then analyses."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from reldsl.compiler.analyses.build_target import target_of
from reldsl.compiler.analyses.statement import analysis_of, written_targets
from reldsl.compiler.analyses.written_units import as_written
from reldsl.compiler.context import Context
from reldsl.compiler.entered_inputs import EnteredInputs
from reldsl.compiler.error_log import ErrorLog, abridged, in_order
from reldsl.compiler.evaluation.expressions import Evaluator
from reldsl.compiler.external_values import Host
from reldsl.compiler.includes import Includes
from reldsl.compiler.incremental import indirect_dependencies, kept_declarations, warn_of_new_unit
from reldsl.compiler.model_checks import check_model
from reldsl.compiler.names.bare_tags import with_tag_hints
from reldsl.compiler.names.implicit_copies import assume_copies
from reldsl.compiler.names.resolver import Names
from reldsl.compiler.provenance import Provenance, given_values, provenance_of
from reldsl.compiler.scope import Scope
from reldsl.compiler.units import ModelUnit
from reldsl.compiler.values import structures_in
from reldsl.data.file_access import FileRead
from reldsl.diagnostics import Diagnostic, ReldslError, Source, did_you_mean, error
from reldsl.garbage_collection import collector_paused
from reldsl.model.analyses import Analysis
from reldsl.model.structures import walk
from reldsl.model.targets import Target
from reldsl.syntax import nodes
from reldsl.syntax.parser import parse_expression, parse_leniently


@dataclass(frozen=True, eq=False)
class Compiled:
    """A checked script. `declarations` are all that hold after it, earlier cells' included."""

    analyses: tuple[Analysis, ...]
    unit: str | None
    warnings: tuple[Diagnostic, ...]
    declarations: tuple[nodes.Declaration, ...]
    _scope: Scope = field(repr=False)
    _source: Source = field(repr=False)
    _entered: EnteredInputs = field(repr=False)
    originals: tuple[FileRead, ...] = ()
    """The fault-tree files that the script was converted from."""

    def provenance(self) -> Provenance:
        """The script with its inputs, and the files that it has read so far."""
        statements = [self._scope.names.statements[n] for n in sorted(self._scope.order)]
        files = [*self.originals, *self._scope.context.files.record.values()]
        return provenance_of(self._source, statements, self._entered, files)

    def target(self, text: str) -> Target:
        """Any further target, written as after `for`. Asking changes nothing."""
        if text == "system" and self._scope.names.default_targets == ["top"]:
            text = "top"
        node = parse_expression(text, "<target>")
        scope = replace(self._scope, evaluator=self._scope.evaluator.fork())
        for name_error in scope.names.unknown_name_errors(scope.names.uses_in([node])):
            raise name_error
        with np.errstate(all="ignore"):
            return target_of(node, scope)

    def __getstate__(self) -> tuple[object, dict[str, Any]]:
        # Pickle meets members before their parents, and so never recurses deeply.
        return walk(*structures_in(self._scope.values.values())), vars(self)

    def __setstate__(self, state: tuple[object, dict[str, Any]]) -> None:
        vars(self).update(state[1])


@collector_paused()
def compile_script(
    text: str, name: str, host: Host, earlier: Sequence[nodes.Declaration] = ()
) -> Compiled:
    """Compile a script, or raise `ReldslError` with all its errors.

    `earlier` holds the declarations of earlier notebook cells.
    """
    script, syntax_errors, unparsed = parse_leniently(text, name)
    includes = Includes(host.files)
    try:
        new = includes.expand(script.statements)
    except ReldslError as caught:
        raise ReldslError([*syntax_errors, *caught.diagnostics]) from None
    carried = kept_declarations(earlier, new)
    written = [*carried, *new]
    statements, assumptions = assume_copies(written, unparsed)
    names, error_log = Names(statements, unparsed), ErrorLog(dict.fromkeys(syntax_errors))
    context = Context(host.files, _unit_of(statements, error_log))
    order = _evaluation_order(names, len(carried), error_log)
    valid = [position for position in order if not error_log.add_all(names.errors_in(position))]
    if not syntax_errors:
        error_log.add_all(_unused_parameters(names, host))

    scope = Scope(names, valid, Evaluator(context, host), error_log)
    asked = [node for node in script.statements if isinstance(node, nodes.Analysis)]
    with np.errstate(all="ignore"):
        scope.declare_all()
        entered = EnteredInputs.of(scope, script.span.source, given_values(host))
        attempts = [error_log.attempt(node.span, analysis_of, node, scope) for node in asked]
        analyses = tuple(
            replace(one, as_written=as_written(node, one, scope, entered))
            for node, one in zip(asked, attempts, strict=True)
            if one
        )
        check_model(scope, analyses, script.statements)

    if any(position < len(carried) for position in order):
        warn_of_new_unit(earlier, new, context)
    in_use = {statements[position].span.source for position in order}
    assumed = [one for one in assumptions if one.span and one.span.source in in_use]
    warnings = abridged(
        [
            *script.warnings,
            *includes.warnings,
            *assumed,
            *context.warnings,
            *context.unit.warnings(),
        ]
    )
    if error_log.found:
        errors = with_tag_hints(error_log.found, context.tags.of_item.values(), statements)
        raise ReldslError(in_order([*errors, *warnings]))
    declarations = tuple(one for one in written if isinstance(one, nodes.Declaration))
    found, source = tuple(in_order(warnings)), script.span.source
    return Compiled(analyses, context.unit.label, found, declarations, scope, source, entered)


def _unit_of(statements: Sequence[nodes.Statement], error_log: ErrorLog) -> ModelUnit:
    unit = ModelUnit()
    for node in statements:
        if isinstance(node, nodes.Unit) and unit.declared:
            message = f"the unit is declared twice, first as `{unit.declared}`"
            error_log.add(error("declared-twice", message, "keep one", node.span))
        elif isinstance(node, nodes.Unit):
            unit.declared = node.name.text
    return unit


def _evaluation_order(names: Names, carried: int, error_log: ErrorLog) -> list[int]:
    """The positions of the statements, each after those that it uses.

    The first `carried` statements are from earlier cells, and count only where they are used.
    """
    statements = names.statements
    roots = list(range(carried, len(statements)))
    implicit = {
        node.kind
        for node in statements
        if isinstance(node, nodes.Analysis) and not written_targets(node)
    }
    defaults = [names.declared[name] for name in names.default_targets if name in names.declared]
    if implicit and defaults:
        roots += defaults
    elif "explain" in implicit:
        roots += range(carried)
    if carried:
        roots += indirect_dependencies(roots, names, carried)
    # Couplings come first, since copies that are coupled cannot be drawn as one.
    roots.sort(key=lambda position: not isinstance(statements[position], nodes.Depend))
    order, cycles = names.in_order(roots)
    error_log.add_all(cycles)
    return list(dict.fromkeys([*_behind_tags(order, names), *order]))


def _behind_tags(order: Sequence[int], names: Names) -> list[int]:
    """The `let`s that give tags. They come first, since an item's name depends on all tags."""
    lists = (one for position in order for one in nodes.declared_lists(names.statements[position]))
    used = names.dependencies_of(names.uses_in(n for one in lists for n in one.shape).declared)
    others = [
        position for position in used if not isinstance(names.statements[position], nodes.Let)
    ]
    first = used - names.dependents_of(others, order) if used else used
    return [position for position in order if position in first]


def _unused_parameters(names: Names, host: Host) -> Iterator[ReldslError]:
    if not host.params:
        return
    takers = {node.name.text for node in names.statements if isinstance(node, nodes.Let)}
    takers.update(*(names.uses_of(n).from_host for n in range(len(names.statements))))
    for name in host.params:
        if name not in takers:
            hint = did_you_mean(str(name), takers, f"use it as `${name}` or `let {name} = ...`")
            if name in names.declared:
                hint = f"only a `let` can be overridden; put what should vary in `{name}` in one"
            message = f"a value is given for `{name}`, but the script has no use for it"
            yield error("unused-parameter", message, hint)
