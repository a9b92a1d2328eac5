"""Checks on workers in other processes: that they run our code, and that some are left."""

from __future__ import annotations

import hashlib
import pickle
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

from reldsl import cancellation, version
from reldsl.diagnostics import ReldslError, error

Outcome = TypeVar("Outcome")

_SECONDS_BETWEEN_COUNTS = 1.0
# Long enough for Dask to restart a worker that died.
_SECONDS_WITHOUT_WORKERS = 15.0
_DASK_SETTING = "distributed.scheduler.no-workers-timeout"


def installed_version() -> str:
    """The version number and a digest of the code, since many commits share one number."""
    return f"{version.__version__} (code {_source_digest(Path(version.__file__).parent)})"


def submit_checked(executor: Executor, call: Callable[[], Outcome]) -> Future[Outcome]:
    """Submit `call`, to be refused by a worker of another version, also if it joins late."""
    if _dask_client(executor) is None:
        return executor.submit(_checked, installed_version(), call)
    from distributed.protocol import pickle as dask_pickle

    # A Dask worker dies of a task that it cannot unpickle. So the unpickling is itself the task.
    dumps: Any = dask_pickle.dumps
    sealed = partial(_call_pickled, dumps(call))
    task = pickle.dumps(_CallOnLoad(_checked, (installed_version(), sealed)))
    return executor.submit(pickle.loads, task)


def executor_error(fault: Exception) -> ReldslError:
    """What to tell the user of a `fault` that came from an executor."""
    if isinstance(fault, ModuleNotFoundError) and (fault.name or "").startswith("reldsl"):
        return _other_version("an older reldsl, or none", installed_version())
    message = f"the executor failed: {type(fault).__name__}: {fault}"
    hint = "check that it is running, and that its workers have this version of reldsl"
    return error("executor-failed", message, hint)


@dataclass(frozen=True)
class _CallOnLoad:
    """Unpickles as what `function` returns for the `arguments`."""

    function: Callable[..., object]
    arguments: tuple[object, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return self.function, self.arguments


def _call_pickled(call: bytes) -> Any:
    return pickle.loads(call)()


def _checked(wanted: str, call: Callable[[], Outcome]) -> Outcome:
    if (found := installed_version()) != wanted:
        raise _other_version(f"reldsl {found}", wanted)
    return call()


def _other_version(found: str, wanted: str) -> ReldslError:
    return error(
        "worker-version",
        f"a worker has {found}, but this program has reldsl {wanted}",
        "install the same reldsl on every machine, then restart the workers and this program",
    )


def _dask_client(executor: Executor) -> Any:
    is_dask = type(executor).__module__.startswith("distributed.")
    return getattr(executor, "_client", None) if is_dask else None


@cache
def _source_digest(package: Path) -> str:
    sources = {path.relative_to(package).as_posix(): path for path in package.rglob("*.py")}
    digest = hashlib.blake2b(digest_size=4)
    for name in sorted(sources):
        # Editors leave copies under such names as `.ipynb_checkpoints/a.py`.
        if all(part.isidentifier() for part in name.removesuffix(".py").split("/")):
            digest.update(sources[name].read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


class WorkerMonitor:
    """Notices that a Dask cluster has lost all its workers, for which Dask would wait for ever."""

    def __init__(self, executor: Executor) -> None:
        self._client = _dask_client(executor)
        self._counted = self._last_seen = time.monotonic()
        self._had_workers = self._count() not in (0, None)

    def check(self) -> None:
        """Raise the error `workers-lost` if all workers have been gone for too long.

        Call this while waiting for an outcome. A cluster that is only starting is waited for.
        """
        now = time.monotonic()
        if now - self._counted < _SECONDS_BETWEEN_COUNTS:
            return
        self._counted, count = now, self._count()
        if count != 0:
            self._last_seen = now
            self._had_workers |= bool(count)
            return
        cancellation.listener().notice("waiting for a worker to join the cluster")
        patience = _patience()
        if now - self._last_seen > patience and (self._had_workers or self._last_worker_died()):
            raise error(
                "workers-lost",
                f"the cluster has lost all its workers, and none came back in {patience:g} s",
                "look in the workers' logs for the reason, start them, and run again; "
                f"to wait longer, set Dask's `{_DASK_SETTING}`",
            )

    def may_be_lost(self, future: Future[Any]) -> bool:
        """Whether a finished task deserves a second try.

        If a worker dies just as it hands over an outcome, Dask tries to unpack that as an error.
        """
        unpacking = (TypeError, ValueError, AttributeError)
        return self._client is not None and isinstance(future.exception(), unpacking)

    def _count(self) -> int | None:
        """The number of workers, or None if that is not known."""
        if self._client is None or self._client.asynchronous:
            return None
        try:
            return len(self._client.nthreads(callback_timeout=_SECONDS_BETWEEN_COUNTS))
        except TimeoutError:  # A busy scheduler must not delay the time limit.
            return None

    def _last_worker_died(self) -> bool:
        """Whether the last worker left unexpectedly.

        An adaptive cluster retires idle workers on purpose, and will start new ones.
        """
        events = [event for _, event in self._client.get_events("all") if isinstance(event, dict)]
        removals = [event for event in events if event.get("action") == "remove-worker"]
        return bool(removals) and not removals[-1].get("expected")


def _patience() -> float:
    from dask import config, utils

    seconds: float | None = utils.parse_timedelta(config.get(_DASK_SETTING, None))
    return _SECONDS_WITHOUT_WORKERS if seconds is None else seconds
