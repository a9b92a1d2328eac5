"""Answers a `plot` statement from the latest analyses of its targets, or by making some."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from reldsl.analysis.plot_data import reuse_results
from reldsl.analysis.plot_data.from_runs import histogram_of, timeline_of
from reldsl.analysis.plot_data.implicit_analyses import PLAIN_RUNS, ImplicitAnalyses, is_timeout
from reldsl.analysis.plot_data.life_charts import LifeChart
from reldsl.analysis.seeds import analysis_seed
from reldsl.diagnostics import Diagnostic, ReldslError, error
from reldsl.fitting.stress_model import StressTarget
from reldsl.model.analyses import Analysis, Options
from reldsl.model.gates import is_gate, is_noncoherent
from reldsl.model.targets import Lifetime, Quantity, Target, state_diagram_of
from reldsl.results import Chart, Result
from reldsl.vocabulary import measures
from reldsl.vocabulary.analysis_options import SAMPLING
from reldsl.vocabulary.plot_kinds import NO_FAILURES, PLOTS


def plot_results(
    analysis: Analysis,
    earlier: Sequence[Result],
    answer: Callable[[Analysis], list[Result]],
    seed: int,
) -> list[Result]:
    """Run a `plot` statement and return its one result. `answer` runs implicit analyses."""
    kind, targets = analysis.plot_kind, analysis.variants[0].targets
    assert kind is not None
    plot = _Plot(kind, analysis, earlier, ImplicitAnalyses(kind, analysis, answer, seed))
    chart = plot.chart()
    simulated = [source for source in chart.sources if source.runs]
    seeds = {source.seed for source in chart.sources if source.seed is not None}
    level = (simulated or chart.sources)[0].level
    fits = dict.fromkeys(fit for target in targets for fit in target.fits)
    result = Result(
        "plot",
        ", ".join(target.name for target in targets),
        "plot",
        runs=max((source.runs or 0 for source in simulated), default=None),
        seed=seeds.pop() if len(seeds) == 1 else None,
        confidence=level.confidence,
        one_sided=level.one_sided,
        partial=any(source.partial for source in chart.sources),
        fits=tuple(fit.at_level(level.two_sided) for fit in fits),
        notes=tuple(dict.fromkeys(plot.notes)),
        chart=chart,
        diagnostics=tuple(dict.fromkeys(plot.warnings)),
    )
    return [result]


@dataclass
class _Plot:
    """Collects the results, notes and warnings for the chart of one `plot` statement."""

    kind: str
    analysis: Analysis
    earlier: Sequence[Result]
    implicit: ImplicitAnalyses
    notes: list[str] = field(default_factory=list)
    warnings: list[Diagnostic] = field(default_factory=list)

    @property
    def targets(self) -> tuple[Target, ...]:
        return self.analysis.variants[0].targets

    @property
    def options(self) -> Options:
        return self.analysis.variants[0].options

    def chart(self) -> Chart:
        seed = analysis_seed(self.options, self.implicit.seed)
        if self.kind == "fit":
            return Chart("fit", tuple(replace(_blank(t), fits=t.fits) for t in self.targets))
        if self.kind == "diagram" and (states := state_diagram_of(self.targets[0])):
            return Chart("diagram", (_blank(self.targets[0]),), states=states)
        lifetimes = [target for target in self.targets if isinstance(target, Lifetime)]
        is_tree = any(is_gate(one.structure) or is_noncoherent(one) for one in lifetimes)
        if self.kind == "diagram" and is_tree:
            from reldsl.analysis.plot_data.fault_tree_chart import fault_tree_chart

            return fault_tree_chart(lifetimes, self.earlier, self.implicit, self.notes)
        if self.kind == "stress":
            return self._against_stress()
        is_histogram = self.kind == "density" and isinstance(self.targets[0], Quantity)
        if (is_histogram or self.kind == "timeline") and any(t.uncertain for t in self.targets):
            self.notes.append("this plot takes each uncertain value at its median")
        if self.kind == "timeline":
            return timeline_of(self.analysis, self.earlier, seed)
        if is_histogram:
            return histogram_of(self.analysis, PLAIN_RUNS, seed)
        positions = [i for i, one in enumerate(self.targets) if not isinstance(one, StressTarget)]
        if self.options.compare:
            found = [one for one in self._made(positions) if one.baseline is not None]
        else:
            found = [source for position in positions for source in self._sources(position)]
        sources = reuse_results.trimmed(self.kind, found, self._options_of) if found else ()
        self._check(sources)
        if self.kind == "weibull" and any(target.fits for target in self.targets):
            return self._with_data(sources)
        structures = {one.name: one.structure for one in lifetimes if self.kind == "diagram"}
        if structures and any(one.dependences and one.maintained for one in self.targets):
            self.notes.append("the share of a component leaves out its common causes")
        elif structures and any(one.dependences or one.triggers for one in self.targets):
            self.notes.append("the diagram does not show `depend`, but its shading allows for it")
        return Chart(self.kind, sources, structures)

    def _options_of(self, source: Result) -> Options:
        """The options at the source's swept value, which may change them, as in `until x`."""
        own = (one for one in self.analysis.variants if one.parameters == source.parameters)
        return next(own, self.analysis.variants[0]).options

    def _sources(self, position: int) -> list[Result]:
        target, options = self.targets[position], self.options
        found = []
        if options.written <= {"for", "until", "importance"}:
            found = reuse_results.latest(self.kind, target.name, self.earlier, options.until)
        if self.kind == "diagram":
            return found or self._shading(position)
        found = found or self._made([position])
        is_unchecked = all(source.runs and not source.partial for source in found)
        if self.kind in reuse_results.CURVE_OF and is_unchecked:
            found += self._exact_beside(position, found)
        return found

    def _made(self, positions: Sequence[int]) -> list[Result]:
        """An exact answer where there is one and no option asks for runs, or else a simulation."""
        target, options = self.targets[positions[0]], self.options
        if self.kind == "sweep" and "sweep" not in options.written:
            hint = "give the plot one, as in `plot sweep sweep x = [1, 2, 3]`, or run one before it"
            raise self._error(f"there is no sweep of `{target.name}` to plot", hint)
        needs_horizon = self.kind in ("availability", "unavailability", "count", "losses")
        if needs_horizon and target.maintained and not options.times:
            hint = f"add one, as in `plot {self.kind} until 1000`"
            raise self._error(f"`plot {self.kind}` needs a horizon", hint, "missing-horizon")
        # An exact answer that rests on a fit has intervals too.
        sampling = SAMPLING - {"confidence", "one_sided"} if target.fits else SAMPLING
        if any(one.uncertain for one in self.targets):
            sampling -= {"confidence", "one_sided", "draws"}
        needs_runs = options.written & sampling or options.rare
        found = [] if needs_runs or self.kind == "convergence" else self.implicit.exact(positions)
        is_timed = self.kind in reuse_results.OF_CAUSES
        if not found or not all(
            reuse_results.serves(self.kind, one, one.horizon if is_timed else None) for one in found
        ):
            found = self.implicit.simulated(positions)
        self.warnings += [warning for source in found for warning in source.diagnostics]
        lacking = [one for one in found if not reuse_results.serves(self.kind, one)]
        if lacking and self.kind not in ("causes", "diagram", "sweep"):
            why, hint = PLOTS[self.kind].if_missing
            if self.kind in ("hazard", "density") and not lacking[0].curves.get(
                measures.RELIABILITY
            ):
                why = NO_FAILURES[0]
            raise self._error(f"`plot {self.kind}` has nothing for `{target.name}`: {why}", hint)
        return found

    def _exact_beside(self, position: int, simulated: list[Result]) -> list[Result]:
        """The exact curves, unless those simulated are of a sweep that this statement lacks."""
        own = [variant.parameters for variant in self.analysis.variants]
        if own != [one.parameters for one in simulated]:
            return []
        times = {simulated[0].horizon}
        if self.kind == "convergence" and (followed := reuse_results.primary(simulated[0])):
            times.add(followed.at)
        exact = self.implicit.exact([position], tuple(sorted(filter(None, times))))
        return [
            r for r in exact if self.kind == "convergence" or reuse_results.serves(self.kind, r)
        ]

    def _shading(self, position: int) -> list[Result]:
        """The results that shade a diagram, or a blank one if the shares cannot be found."""
        target, is_bare = self.targets[position], self.options.written <= {"for"}
        why = "add `until` with a time, or simulate first"
        try:
            if not (target.maintained and is_bare):
                return self._made([position])
        except ReldslError as caught:
            if is_timeout(caught) or not is_bare:
                raise
            why = caught.diagnostics[0].message
        self.notes.append(f"the blocks are not shaded by their share of failures: {why}")
        return [_blank(target)]

    def _check(self, sources: Sequence[Result]) -> None:
        if self.kind == "tornado" and len(sources) > 1:
            hint = "name one target after `for`; with its own `sensitivity 20%` it ignores a sweep"
            raise self._error(f"`plot tornado` draws one result, not {len(sources)}", hint)
        if self.kind == "sweep" and len({tuple(source.parameters) for source in sources}) > 1:
            hint = "give this plot a `sweep` of its own"
            raise self._error("the latest sweeps of these targets are over different names", hint)
        points = [len(curve.x) for source in sources for curve in source.curves.values()]
        if self.options.until and self.kind in ("hazard", "density") and max(points) < 3:
            message = f"too few runs fail by {self.options.until:g} to show the {self.kind}"
            raise self._error(message, "move `until` out, or use `plot unreliability`")

    def _with_data(self, sources: tuple[Result, ...]) -> Chart:
        """A Weibull plot, with the data of each target that is exactly a law that was fitted."""
        from reldsl.analysis.plot_data.life_data_plots import caption_of, samples_of

        swept = {source.target for source in sources if source.parameters}
        plain = [target for target in self.targets if target.name not in swept]
        blanks = tuple(_blank(one) for one in self.targets if isinstance(one, StressTarget))
        samples = tuple(samples_of(plain))
        return LifeChart("weibull", blanks + sources, samples=samples, caption=caption_of(plain))

    def _against_stress(self) -> Chart:
        from reldsl.analysis.plot_data.life_data_plots import acceleration_note, life_against_stress

        (target,), options = self.targets, self.options
        # At another level, the band would contradict the bound on the card above it.
        own = [one for one in self.earlier if one.target == target.name and one.analysis == "exact"]
        is_set = options.written & {"confidence", "one_sided"}
        level = own[-1].level if own and not is_set else options.level
        plot, caption = life_against_stress(target, options.life, level)
        self.notes += filter(None, [acceleration_note(target)])
        source = replace(_blank(target), confidence=level.confidence, one_sided=level.one_sided)
        return LifeChart("stress", (source,), against_stress=plot, caption=caption)

    def _error(self, message: str, hint: str, code: str = "unsuited-plot") -> ReldslError:
        return error(code, message, hint, self.analysis.span)


def _blank(target: Target) -> Result:
    return Result("plot", target.name, "plot")
