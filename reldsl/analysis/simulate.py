"""The results of a `simulate` statement: its targets, swept values and differences."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from reldsl import limits
from reldsl.analysis import accuracy_warnings, sil_bands
from reldsl.analysis.build_result import difference_of, result_of
from reldsl.analysis.few_failures import with_few_failures
from reldsl.analysis.seeds import analysis_seed
from reldsl.diagnostics import Diagnostic
from reldsl.engines.dispatch import sampler_for, samplers_for
from reldsl.engines.input_summary import approximations
from reldsl.estimates import Curve, Estimate, Findings
from reldsl.model.analyses import Options, Variant
from reldsl.model.gates import is_noncoherent
from reldsl.model.targets import Target
from reldsl.results import Result
from reldsl.sampling.design import Design
from reldsl.sampling.estimators.differences import differences, warnings_of_difference
from reldsl.sampling.estimators.estimator import Scheme
from reldsl.sampling.runner import Job, Simulation
from reldsl.sampling.sampler import Sampler
from reldsl.sampling.scheduler import Workers

_DESIGN_WORDS = ("rare", "synchronized", "antithetic")


def simulated_results(variants: Sequence[Variant], seed: int, workers: Workers) -> Iterator[Result]:
    """Run a `simulate` statement: a result for each swept value, target and difference."""
    for variant, samplers, own_chunk in _simulation_groups(variants, seed):
        options = variant.options
        chunk_runs = min(own_chunk, options.chunk_runs or own_chunk)
        design = Design.of(options)
        runs = design.rounded(options.runs or 0)
        if design.layout == "sobol":
            runs = min(runs, limits.SOBOL_RUNS) if options.precision else runs
            limits.enforce(
                runs, limits.SOBOL_RUNS, "Sobol runs", "ask for fewer, or use `precision`"
            )
        scheme = Scheme(design, options.level.two_sided, runs, options.compare)
        spans = [target.span for target in variant.targets]
        job = Job(samplers, spans, scheme, analysis_seed(options, seed))
        simulation = Simulation(job, chunk_runs, options.precision, _label(variant))
        simulation.finish(workers)
        yield from _results(variant, simulation)
        if simulation.interrupted:
            raise KeyboardInterrupt


def _simulation_groups(
    variants: Sequence[Variant], seed: int
) -> Iterator[tuple[Variant, list[Sampler], int]]:
    """The targets that are simulated together, with their samplers and the size of their chunks.

    Common random numbers need common chunks, since streams start afresh in each.
    """
    if not variants:
        return
    seed = analysis_seed(variants[0].options, seed)
    if len(variants) == 1 and not variants[0].options.compare:
        for target in variants[0].targets:
            sampler = sampler_for(target, variants[0].options, seed)
            yield replace(variants[0], targets=(target,)), [sampler], sampler.chunk_runs
        return
    planned = samplers_for([(one, v.options) for v in variants for one in v.targets], seed)
    chunk_runs, samplers = min(sampler.chunk_runs for sampler in planned), iter(planned)
    for variant in variants:
        apart = [(target,) for target in variant.targets]
        for targets in [variant.targets] if variant.options.compare else apart:
            own = list(islice(samplers, len(targets)))
            yield replace(variant, targets=targets), own, chunk_runs


def _label(variant: Variant) -> str:
    swept = (f"{name} = {value}" for name, value in variant.parameters.items())
    return ", ".join([*(target.name for target in variant.targets), *swept])


def _results(variant: Variant, simulation: Simulation) -> Iterator[Result]:
    job, merged, options = simulation.job, simulation.merged, variant.options
    design = [word for word in _DESIGN_WORDS if getattr(options, word)]
    design += [options.layout] * job.scheme.design.scrambled
    rows = [
        estimators.rows(totals)
        for estimators, totals in zip(job.estimator_sets, merged.totals, strict=True)
    ]
    results = []
    for position, target in enumerate(variant.targets):
        estimates = tuple(row.estimate for row in rows[position])
        if options.sil:
            estimates = sil_bands.from_runs(estimates, merged.runs, job.scheme.confidence)
        curves = job.estimator_sets[position].curves(merged.totals[position])
        findings = Findings(
            estimates,
            curves | _convergence(simulation, position),
            (*job.samplers[position].notes, *approximations(target)),
            tuple(_warnings(simulation, position, target, options, estimates)),
        )
        findings = with_few_failures(findings, merged.runs, job.scheme.confidence)
        results.append(
            replace(
                result_of("simulate", variant, target, findings),
                runs=merged.runs,
                seed=job.seed,
                chunk_runs=simulation.chunk_runs,
                design=" ".join(design),
                partial=simulation.interrupted,
            )
        )
    yield from results
    basis = job.estimator_sets[0].basis(merged.totals[0])
    for result, own, target in zip(results[1:], rows[1:], variant.targets[1:], strict=True):
        found = warnings_of_difference(own, rows[0], basis)
        difference = difference_of(result, results[0], differences(own, rows[0], basis))
        yield replace(difference, diagnostics=tuple(one.placed(target.span) for one in found))


def _convergence(simulation: Simulation, position: int) -> dict[str, Curve]:
    primaries = [(runs, one) for runs, each in simulation.history if (one := each[position])]
    points = [
        (runs, one.value, one.low, one.high)
        for runs, one in primaries
        if one.label == primaries[-1][1].label
    ]
    return {"convergence": Curve(*np.array(points, float).T)} if points else {}


def _warnings(
    simulation: Simulation,
    position: int,
    target: Target,
    options: Options,
    rows: Sequence[Estimate],
) -> Iterator[Diagnostic]:
    merged = simulation.merged
    yield from simulation.job.estimator_sets[position].warnings(merged.totals[position])
    yield from simulation.job.samplers[position].warnings
    yield from accuracy_warnings.of_few_events(target, options, rows, merged.runs)
    if not is_noncoherent(target):
        yield from accuracy_warnings.of_rare_large_events(target, options, rows, merged.runs)
    yield from accuracy_warnings.of_unanimous_runs(target, rows, merged.runs)
    yield from accuracy_warnings.of_short_period(options, merged.uniforms)
    if options.precision and not simulation.interrupted:
        primary = simulation.history[-1][1][position]
        if not simulation.is_precise(primary):
            yield accuracy_warnings.of_missed_precision(primary, options.precision, merged.runs)
