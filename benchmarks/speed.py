"""reldsl beside its peers."""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from benchmarks import models, peers
from benchmarks.models import with_reldsl
from benchmarks.timing import Answer, Contender, print_table, race

JOBS = (None, os.cpu_count())


class Work(NamedTuple):
    """The best of the `peers` counts. They are one library at its different settings."""

    title: str
    ours: Contender
    peer_name: str
    peers: Sequence[Contender]
    by_hand: Contender | None = None
    uniforms: float = 0


def works() -> Iterator[Work]:
    yield Work(
        "Three Weibulls, 5e6 runs",
        with_reldsl(models.THREE + "simulate 5e6", "mttf"),
        "RePyability",
        [peers.lifetimes(peers.three_components, 5_000_000, jobs) for jobs in JOBS],
        peers.three_by_numpy,
        3 * 5e6,
    )
    yield Work(
        "Twenty stages, 5e5 runs",
        with_reldsl(models.TWENTY_STAGES + "simulate 5e5", "mttf"),
        "RePyability",
        [peers.lifetimes(peers.twenty_stages, 500_000, jobs) for jobs in JOBS],
        peers.stages_by_numpy,
        100 * 5e5,
    )
    yield Work(
        "Twenty stages, `synchronized`, 5e6 runs",
        with_reldsl(models.TWENTY_STAGES + "simulate 5e6 synchronized", "mttf"),
        "RePyability",
        [peers.lifetimes(peers.twenty_stages, 5_000_000, JOBS[-1])],
        uniforms=2 * 5e6,
    )
    yield Work(
        "Pumps and valve, repaired, 5e4 runs",
        with_reldsl(models.PUMPS_AND_VALVE + "simulate 5e4 until 8760", "mean_availability"),
        "RePyability",
        [peers.availability(50_000, jobs) for jobs in JOBS],
    )
    yield Work(
        "Twenty stages, `exact` at 200 times",
        with_reldsl(models.TWENTY_STAGES + "exact at range(5, 1000, 5)", "mttf"),
        "RePyability",
        [peers.exact_stages],
    )
    yield Work(
        "Power-law process, 1e5 runs",
        with_reldsl("simulate 1e5 for power_law(sqrt(10), 2) until 10", "count"),
        "SurPyval",
        [peers.power_law],
        peers.power_law_by_numpy,
        11 * 1e5,
    )
    yield Work(
        "Gamma by inversion, 2e6 runs",
        with_reldsl("simulate 2e6 for gamma(2.5 * $nudge, 1)", "mttf"),
        "SciPy",
        [peers.gamma_by_scipy],
        peers.gamma_by_numpy,
        2e6,
    )
    yield Work("First example, cold shell", _cold_reldsl, "RePyability", [_cold_peer])


def _python(*arguments: str) -> str:
    command = [sys.executable, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def _cold_reldsl(seed: int) -> Callable[[], Answer]:
    output = _python("-m", "reldsl", "--json", "-e", models.FIRST_EXAMPLE)
    row = json.loads(output)["results"][0]["estimates"][0]
    return lambda: Answer(row["value"], row["stderr"])


def _cold_peer(seed: int) -> Callable[[], Answer]:
    output = _python("-c", peers.FIRST_EXAMPLE)
    return lambda: Answer(float(output))


def _row(work: Work, repeats: int) -> list[str]:
    contenders = {"ours": work.ours} | {f"peer {i}": peer for i, peer in enumerate(work.peers)}
    contenders |= {"by hand": work.by_hand} if work.by_hand else {}
    timed = race(
        contenders | ({"floor": peers.floor(work.uniforms)} if work.uniforms else {}), repeats
    )
    ours = timed["ours"]
    for name in contenders:
        # A peer that gives no standard error has the same one as ours.
        theirs = timed[name].answer._replace(stderr=timed[name].answer.stderr or ours.answer.stderr)
        if not ours.answer.agrees_with(theirs):
            raise SystemExit(f"{work.title}: {ours.answer} disagrees with {name}, {theirs}")
    peer = min(timed[name].seconds for name in timed if name.startswith("peer"))
    ratio = peer / ours.seconds
    return [
        work.title,
        f"{ours.seconds:.3g}",
        f"{work.peer_name} {peer:.3g}",
        f"**{ratio:.3g}x**",
        *(f"{timed[name].seconds:.3g}" if name in timed else "" for name in ("by hand", "floor")),
    ]


def against_peers(repeats: int) -> None:
    header = ["Work", "reldsl (s)", "Peer (s)", "Ratio", "NumPy (s)", "Floor (s)"]
    print_table("Against peers", header, [_row(work, repeats) for work in works()])


def designs(repeats: int) -> None:
    script = models.THREE + "simulate 1e9 precision 0.01% "
    names = ("", "antithetic", "latin", "sobol")
    timed = race({name: with_reldsl(script + name, "mttf") for name in names}, repeats)
    rows = [
        [
            f"`{name}`" if name else "plain",
            f"{one.seconds:.3g}",
            f"{timed[''].seconds / one.seconds:.3g}x",
        ]
        for name, one in timed.items()
    ]
    print_table("To a 0.01% interval on the MTTF", ["Design", "Seconds", "Ratio"], rows)
