"""`importance` and `cuts` of maintained components, with q the unavailability of each."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from reldsl.array_types import Floats
from reldsl.diagnostics import Diagnostic, warning
from reldsl.engines.exact.availability.mean_importance import MeanImportance
from reldsl.engines.exact.availability.time_integrals import Rows, System
from reldsl.engines.exact.skipped_measures import SkippedMeasures
from reldsl.engines.exact.structure_rows import StructureRows
from reldsl.engines.just_maintained import just_maintained
from reldsl.engines.method_notes import MethodNote
from reldsl.estimates import Estimate, Findings
from reldsl.model.analyses import Options
from reldsl.model.components import Component
from reldsl.numerics.probabilities import floats
from reldsl.structure.module_rule import Probabilities

_OF_MEANS = MethodNote(
    "importances and cut sets named `mean_` are of the mean unavailability up to the horizon; "
    "the others are of its last instant, after any test or renewal at that time"
)


def structure_findings(
    system: System, down: Rows, options: Options, panels: Floats | None
) -> Findings:
    """The rows at the times of the options. Without times, `down` is the steady state.

    With the edges of `panels` up to the horizon, there are rows of the mean over time too.
    """

    def probabilities(t: Floats) -> Probabilities:
        fails = down(t)[system.kinds]
        return Probabilities(1 - fails, fails)

    skipped, structure_function = SkippedMeasures(), system.structure_function
    times: Sequence[float | None] = options.times or [None]
    found = StructureRows(structure_function, probabilities, times, skipped, "unavailability")
    rows: list[Estimate] = []
    if options.importance:
        with skipped.trying("importance", asked=True):
            rows += list(found.importance(structure_function))
    if options.cuts:
        with skipped.trying("cuts", asked=True):
            rows += list(found.cuts())
    means: list[Estimate] = []
    if panels is not None:
        with skipped.trying("means of importance and cuts"):
            mean = MeanImportance(system, down, panels)
            means = [
                *(mean.importance() if options.importance else ()),
                *(mean.cuts() if options.cuts else ()),
            ]
    if means:
        # A cut set that is listed twice has one row of its order.
        return Findings(
            tuple(dict.fromkeys([*rows, *means])),
            notes=(_OF_MEANS, *skipped.notes),
            diagnostics=tuple(skipped.warnings),
        )
    when = "at that time" if options.times else "in the steady state"
    note = f"importances and cut sets rest on each component's unavailability {when}"
    used = options.times if options.importance else options.times[-1:]
    on_a_date = next(_on_dates(structure_function.components, floats(used)), None)
    warnings = (*skipped.warnings, *filter(None, [on_a_date]))
    return Findings(tuple(rows), notes=(note, *skipped.notes), diagnostics=warnings)


def _on_dates(components: Sequence[Component], times: Floats) -> Iterator[Diagnostic]:
    """Warn of times at which a component has just been tested or renewed, so looks its best."""
    for date in just_maintained(components, times):
        message = f"{date}, so its importance and its cut sets are at their lowest"
        yield warning("just-maintained", message, "add `at` with a time shortly before")
