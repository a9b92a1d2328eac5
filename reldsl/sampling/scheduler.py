"""Hands tasks to threads or to an executor, and returns their outcomes in order."""

from __future__ import annotations

import contextvars
import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import cache, partial
from itertools import chain, islice
from typing import TypeVar

import numpy as np

from reldsl import cancellation
from reldsl.diagnostics import ReldslError
from reldsl.sampling.cluster import WorkerMonitor, executor_error, submit_checked

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_TASKS_FOR_EACH_THREAD = 3
_TASKS_FOR_AN_EXECUTOR = 64
_SECONDS_BETWEEN_LOOKS = 0.1
_LARGE_BLOCK = 30 << 20


@dataclass(frozen=True)
class Workers:
    """Where the work runs: on the `executor`, or on so many `threads`, by default one a core."""

    threads: int | None = None
    executor: Executor | None = None


def in_order(
    work: Callable[[Task], Outcome], tasks: Iterable[Task], workers: Workers
) -> Generator[Outcome, None, None]:
    """The outcome of each task. Few are under way at a time, and closing this ends them."""
    tasks = iter(tasks)
    if workers.executor:
        yield from _on_executor(work, tasks, workers.executor)
        return
    leading = list(islice(tasks, workers.threads or _cores()))
    if len(leading) <= 1:
        yield from (_carry_out(work, task) for task in chain(leading, tasks))
        return
    yield from _on_threads(work, chain(leading, tasks), len(leading))


def _on_threads(
    work: Callable[[Task], Outcome], tasks: Iterator[Task], threads: int
) -> Iterator[Outcome]:
    """This thread is one of the `threads`. To wake it for each outcome would stall the others."""
    with ThreadPoolExecutor(threads - 1, "reldsl") as pool, cancellation.for_workers() as context:
        own = partial(_in_context, context, work)
        submit = partial(pool.submit, own)
        yield from _ahead(submit, tasks, _TASKS_FOR_EACH_THREAD * threads, meanwhile=own)


def _on_executor(
    work: Callable[[Task], Outcome], tasks: Iterator[Task], executor: Executor
) -> Iterator[Outcome]:
    def submit(task: Task) -> Future[Outcome]:
        return submit_checked(executor, partial(_carry_out, work, task, cancellation.time_left()))

    try:
        yield from _ahead(submit, tasks, _TASKS_FOR_AN_EXECUTOR, WorkerMonitor(executor))
    except ReldslError:
        raise
    except Exception as fault:  # Each kind of executor fails in its own way.
        raise executor_error(fault) from fault


def _ahead(
    submit: Callable[[Task], Future[Outcome]],
    tasks: Iterator[Task],
    most: int,
    monitor: WorkerMonitor | None = None,
    meanwhile: Callable[[Task], Outcome] | None = None,
) -> Iterator[Outcome]:
    pending = deque((task, submit(task)) for task in islice(tasks, most))
    try:
        while pending:
            if meanwhile:
                _take_over(pending, meanwhile)
            task, future = pending[0]
            _await(future, monitor)
            if monitor and monitor.may_be_lost(future):
                pending[0] = task, submit(task)
                _await(pending[0][1], monitor)
            pending.extend((task, submit(task)) for task in islice(tasks, 1))
            yield pending.popleft()[1].result()
    finally:
        for _, future in pending:
            future.cancel()


def _take_over(
    pending: deque[tuple[Task, Future[Outcome]]], work: Callable[[Task], Outcome]
) -> None:
    """Until the first task is done, carry out here those that no thread has started."""
    for position in range(len(pending)):
        task, future = pending[position]
        if pending[0][1].done():
            return
        if future.cancel():
            future = Future()
            pending[position] = task, future
            try:
                future.set_result(work(task))
            except Exception as caught:  # It is raised in its turn, as from any other thread.
                future.set_exception(caught)


def _await(future: Future[Outcome], monitor: WorkerMonitor | None) -> None:
    cancellation.checkpoint()
    while not wait([future], _SECONDS_BETWEEN_LOOKS).done:
        cancellation.checkpoint()
        if monitor:
            monitor.check()


def _in_context(
    context: contextvars.Context, work: Callable[[Task], Outcome], task: Task
) -> Outcome:
    return context.copy().run(_carry_out, work, task)


def _carry_out(
    work: Callable[[Task], Outcome], task: Task, seconds: float | None = None
) -> Outcome:
    keep_freed_memory()
    with cancellation.time_limit(seconds), np.errstate(all="ignore"):
        return work(task)


@cache
def keep_freed_memory() -> None:
    """Make glibc keep each chunk's memory for reuse, by freeing one large block first."""
    np.empty(_LARGE_BLOCK, np.uint8)


def _cores() -> int:
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1
