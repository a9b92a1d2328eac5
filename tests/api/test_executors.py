"""However the work is spread, the numbers are those of one thread, bit for bit."""

import json
import multiprocessing
import os
import signal
import sys
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor

import dask
import pytest
from distributed import Client, LocalCluster, get_task_stream

import reldsl
from reldsl import cancellation
from reldsl.cli import main
from reldsl.sampling import cluster
from tests.api.models import ENDLESS, FAILS_LATE, UNIT, codes

EVERY_KIND = """\
let scale = 2
random frailty ~ uniform(1, 2)
component A, B ~ weibull(scale * frailty, 2)
component C ~ gamma(2.5, 1)
process shocks ~ power_law(3, 2)
system = A & (B | C)
simulate 2e4 antithetic at 1 sweep scale = [1, 2]
simulate 1e4 for system, A compare sobol
simulate 1e7 for C precision 0.7%
simulate 1e4 for A > frailty
simulate 1e4 for shocks until 4"""
MAINTAINED = "component M[2] ~ weibull(9, 2) with repair = 1; simulate 1e4 for 1 of M until 20"


@pytest.fixture(scope="module")
def alone():
    return reldsl.run(EVERY_KIND, seed=1, threads=1).to_dict()


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.fixture(scope="module")
def client():
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    quiet = {"dashboard": False, **loopback}
    with (
        # Dask would try a dead worker for 30 s before it gave up.
        dask.config.set({"distributed.comm.timeouts.connect": "5s"}),
        LocalCluster(
            n_workers=2, threads_per_worker=1, scheduler_kwargs=quiet, **loopback
        ) as local,
        Client(local, set_as_default=False) as connected,
    ):
        yield connected


def test_threads(alone):
    assert reldsl.run(EVERY_KIND, seed=1, threads=3).to_dict() == alone
    with ThreadPoolExecutor(2) as pool:
        assert reldsl.run(EVERY_KIND, seed=1, executor=pool).to_dict() == alone
        assert pool.submit(int, "1").result() == 1, "the caller's executor stays open"


def test_processes(alone, processes):
    assert reldsl.run(EVERY_KIND, seed=1, executor=processes).to_dict() == alone


def test_a_maintained_model_on_processes(processes):
    expected = reldsl.run(MAINTAINED, seed=1, threads=1).to_dict()
    assert reldsl.run(MAINTAINED, seed=1, executor=processes).to_dict() == expected


def test_faults_and_the_time_limit_come_back_from_processes(processes):
    for script, timeout, code in (FAILS_LATE, None, "draw-out-of-range"), (ENDLESS, 0.2, "timeout"):
        with pytest.raises(reldsl.ReldslError) as caught:
            reldsl.run(script, executor=processes, timeout=timeout)
        assert codes(caught.value.diagnostics) == [code]


def test_an_executor_that_is_closed_or_given_with_threads_is_refused():
    with ThreadPoolExecutor(1) as pool:
        pass
    with pytest.raises(reldsl.ReldslError, match="executor-failed"):
        reldsl.run(f"{UNIT}; simulate 1e4", executor=pool)
    with pytest.raises(reldsl.ReldslError, match="`threads` must be left out"):
        reldsl.run(UNIT, threads=2, executor=pool)


def test_dask(alone, client):
    assert reldsl.run(EVERY_KIND, seed=1, executor=client.get_executor()).to_dict() == alone


def test_the_scheduler_flag(client, capsys):
    script = f"{UNIT}; simulate 1e4 seed 1"
    with get_task_stream(client) as tasks:
        assert main(["-e", script, "--json", "--scheduler", client.scheduler.address]) == 0
    assert tasks.data
    assert json.loads(capsys.readouterr().out) == reldsl.run(script, threads=1).to_dict()


def test_a_dask_worker_of_another_version_is_refused(client):
    def pretend(number):
        reldsl.version.__version__ = number

    odd_one = [min(client.nthreads())]
    client.run(pretend, "0.0.1", workers=odd_one)
    try:
        with pytest.raises(reldsl.ReldslError, match=r"a worker has reldsl 0\.0\.1") as caught:
            reldsl.run(f"{UNIT}; simulate 4e6", executor=client.get_executor())
    finally:
        client.run(pretend, reldsl.__version__, workers=odd_one)
    assert codes(caught.value.diagnostics) == ["worker-version"]


def test_a_dask_worker_that_lacks_our_modules_is_refused_and_lives_on(client):
    def hide():
        sys.modules["hidden"] = sys.modules["reldsl.sampling.cluster"]
        sys.modules["reldsl.sampling.cluster"] = None

    def restore():
        sys.modules["reldsl.sampling.cluster"] = sys.modules.pop("hidden")

    workers = client.run(os.getpid)
    client.run(cluster.installed_version)
    client.run(hide)
    try:
        with pytest.raises(reldsl.ReldslError, match="an older reldsl, or none"):
            reldsl.run(f"{UNIT}; simulate 1e4", executor=client.get_executor())
    finally:
        client.run(restore)
    assert client.run(os.getpid) == workers


def test_other_code_is_another_version_but_other_line_ends_are_not(tmp_path, monkeypatch):
    def version_of(folder, code):
        (tmp_path / folder / "laws").mkdir(parents=True)
        (tmp_path / folder / "laws" / "a.py").write_bytes(code)
        monkeypatch.setattr(reldsl.version, "__file__", str(tmp_path / folder / "version.py"))
        return cluster.installed_version()

    assert version_of("a", b"x = 1\n") == version_of("b", b"x = 1\r\n")
    assert version_of("c", b"x = 1\n") != version_of("d", b"x = 2\n")


def test_an_outcome_that_dask_loses_on_its_way_is_computed_again(client, monkeypatch):
    executor, lost = client.get_executor(), Future()
    lost.set_exception(TypeError("cannot unpack non-iterable object"))
    submit, first = executor.submit, [lost]
    monkeypatch.setattr(executor, "submit", lambda *call: first.pop() if first else submit(*call))
    script = f"{UNIT}; simulate 1e5 seed 1"
    assert reldsl.run(script, executor=executor).to_dict() == reldsl.run(script).to_dict()


class KillsAWorker(cancellation.Listener):
    def __init__(self, pid):
        self.pid, self.killed_at = pid, None

    def progress(self, label, done, total):
        if done and self.killed_at is None:
            os.kill(self.pid, signal.SIGKILL)
            self.killed_at = done / total


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs SIGKILL")
def test_dask_when_a_worker_is_killed_mid_run(client):
    script = f"{UNIT}; simulate 4e6 seed 1"
    workers = set(client.run(os.getpid).values())
    killer = KillsAWorker(min(workers))
    with cancellation.reporting_to(killer):
        report = reldsl.run(script, executor=client.get_executor())
    assert killer.killed_at < 0.5
    assert killer.pid not in client.run(os.getpid).values()
    assert report.to_dict() == reldsl.run(script, threads=1).to_dict()


@pytest.fixture
def empty(monkeypatch):
    """A client of a cluster that has no workers yet, and little patience."""
    monkeypatch.setattr(cluster, "_SECONDS_BETWEEN_COUNTS", 0.3)
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    options = {"processes": False, "threads_per_worker": 1, "protocol": "tcp://", **loopback}
    with (
        LocalCluster(n_workers=0, scheduler_kwargs={"dashboard": False}, **options) as local,
        Client(local, set_as_default=False) as connected,
        # Set after the scheduler has started, so that Dask itself does not act on it.
        dask.config.set({"distributed.scheduler.no-workers-timeout": "10ms"}),
    ):
        yield connected


def add_worker(client):
    client.cluster.scale(1)
    client.wait_for_workers(1)


def lose_worker(client):
    (address,) = client.nthreads()
    client.sync(client.cluster.scheduler.remove_worker, address, stimulus_id="test")


class EmptiesTheCluster(cancellation.Listener):
    def __init__(self, client):
        self.client = client

    def progress(self, label, done, total):
        if done:
            self.client.cluster.scale(0)


def test_a_cluster_that_loses_all_its_workers_mid_run(empty):
    add_worker(empty)
    with (
        cancellation.reporting_to(EmptiesTheCluster(empty)),
        pytest.raises(reldsl.ReldslError) as caught,
    ):
        reldsl.run(ENDLESS, executor=empty.get_executor(), timeout=60)
    assert codes(caught.value.diagnostics) == ["workers-lost"]


def test_a_cluster_that_lost_all_its_workers_before_the_run(empty, capsys):
    add_worker(empty)
    lose_worker(empty)
    assert main(["-e", f"{UNIT}; simulate 1e4", "--scheduler", empty.scheduler.address]) == 1
    assert "error[workers-lost]" in capsys.readouterr().err


@pytest.mark.parametrize("retired", [False, True])
def test_a_cluster_that_is_starting_is_waited_for(empty, retired):
    class StartsAWorker(cancellation.Listener):
        notices = 0

        def notice(self, message):
            self.notices += 1
            if self.notices == 3:
                add_worker(empty)

    if retired:
        add_worker(empty)
        empty.retire_workers(list(empty.nthreads()))  # As an adaptive cluster does when idle.
        empty.cluster.scale(0)
    with cancellation.reporting_to(StartsAWorker()):
        report = reldsl.run(f"{UNIT}; simulate 1e4", executor=empty.get_executor(), timeout=60)
    assert report[0].runs == 10_000
