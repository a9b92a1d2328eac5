"""A compiled script, to run and to sample as often as needed."""

from __future__ import annotations

from concurrent.futures import Executor
from datetime import timedelta
from typing import Any

import numpy as np

from reldsl import cancellation, limits
from reldsl.analysis.seeds import script_seed
from reldsl.api import arguments
from reldsl.api.execution import run_compiled
from reldsl.compiler.pipeline import Compiled
from reldsl.diagnostics import Diagnostic
from reldsl.model.analyses import Options
from reldsl.model.questions import Question, question_of
from reldsl.report.report import Report
from reldsl.sampling.scheduler import Workers


class Model:
    """A compiled script, from `reldsl.compile`. It pickles, and threads may share it."""

    def __init__(self, compiled: Compiled) -> None:
        self._compiled = compiled

    @property
    def unit(self) -> str | None:
        """The script's unit of time, or None if it declares none."""
        return self._compiled.unit

    @property
    def diagnostics(self) -> list[Diagnostic]:
        """The warnings from compiling."""
        return list(self._compiled.warnings)

    def run(
        self,
        seed: int | None = None,
        threads: int | None = None,
        executor: Executor | None = None,
        timeout: float | None = None,
    ) -> Report:
        """Run the script's analyses. The arguments are those of `reldsl.run`."""
        seed, workers = arguments.seed(seed), _workers(threads, executor)
        with cancellation.time_limit(arguments.timeout(timeout)):
            return run_compiled(self._compiled, seed, workers).finished_report()

    def sample(
        self,
        n: int,
        target: str = "system",
        seed: int | None = None,
        until: float | timedelta | np.timedelta64 | None = None,
        threads: int | None = None,
        executor: Executor | None = None,
        timeout: float | None = None,
    ) -> Any:
        """The outcomes of the runs that `simulate n for target` makes with that seed.

        That is an array of n lifetimes or values. With `until`, in the model's unit, it is a list
        of n arrays: the events of a process, or the failures of a maintained system, in each run.
        """
        from reldsl.analysis.raw_samples import samples_of

        runs = arguments.whole("n", n, 1, limits.SAMPLED_VALUES)
        options = Options(runs=runs, until=arguments.time("until", until, self.unit))
        seed = script_seed(arguments.seed(seed))
        workers = _workers(threads, executor)
        if not isinstance(target, str):
            raise arguments.wrong("target", "text, as written after `for`", target)
        with cancellation.time_limit(arguments.timeout(timeout)):
            subject = self._compiled.target(target)
            _check_horizon(question_of(subject, options), options.until)
            chunks = samples_of(subject, options, seed, workers)
            if until is None:
                return np.concatenate(list(chunks))
            histories: list[Any] = []
            events = 0
            for chunk in chunks:
                histories += list(chunk)
                events += sum(map(len, chunk))
                limits.enforce(events, limits.SAMPLED_VALUES, "event times", "sample fewer runs")
            return histories

    def __repr__(self) -> str:
        declarations, analyses = self._compiled.declarations, self._compiled.analyses
        return f"<Model: declarations {len(declarations)}, analyses {len(analyses)}>"


def _workers(threads: object, executor: object) -> Workers:
    if not (executor is None or isinstance(executor, Executor)):
        hint = "for Dask, pass `client.get_executor()`"
        raise arguments.wrong("executor", "a `concurrent.futures.Executor`", executor, hint)
    if executor is not None and threads is not None:
        hint = "the executor decides how many work at once"
        raise arguments.wrong("threads", "left out when there is an `executor`", threads, hint)
    return Workers(arguments.threads(threads), executor)


def _check_horizon(question: Question, until: float | None) -> None:
    if question is Question.COUNT and until is None:
        raise arguments.wrong("until", "a time, to sample a process", until)
    if until is not None and question not in (Question.COUNT, Question.AVAILABILITY):
        hint = "it is for a process or a maintained model"
        raise arguments.wrong("until", "left out for this target", until, hint)
