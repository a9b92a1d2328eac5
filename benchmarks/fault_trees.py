"""Generated fault trees, solved by reldsl and by SCRAM or Storm. A missing peer is skipped.

Each contender goes from the file to the probability of the top event. Times are CPU seconds.
"""

import math
import re
import resource
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from random import Random

import reldsl
from benchmarks.timing import print_table

_PATIENCE = 10


def static_tree(events: int, shared: float, seed: int) -> str:
    """An Open-PSA tree. That share of the lowest gates also takes an event of a gate nearby."""
    random, gates = Random(seed), []
    level = [f'<basic-event name="e{k}"/>' for k in range(events)]
    for depth in range(events):
        above, start = [], 0
        while start < len(level):
            size = random.randint(2, 4)
            inputs = level[start : start + size + (len(level) == start + size + 1)]
            if start and not depth and random.random() < shared:
                inputs.append(random.choice(level[max(start - 40, 0) : start]))
            start += size + (len(level) == start + size + 1)
            kind = "or" if random.random() < 0.55 else "and" if len(inputs) < 3 else "atleast"
            least = ' min="2"' * (kind == "atleast")
            name = f"g{len(gates)}"
            formula = f"<{kind}{least}>{''.join(inputs)}</{kind}>"
            gates.append(f'<define-gate name="{name}">{formula}</define-gate>')
            above.append(f'<gate name="{name}"/>')
        if len(level := above) == 1:
            break
    data = [
        f'<define-basic-event name="e{k}"><float value="{random.uniform(0.001, 0.05):.5f}"/>'
        "</define-basic-event>"
        for k in range(events)
    ]
    lines = ['<opsa-mef><define-fault-tree name="tree">', *gates, *data, "</define-fault-tree>"]
    return "\n".join([*lines, "</opsa-mef>"])


def _galileo(top: str, lines: list[str]) -> str:
    return "".join(f"{line};\n" for line in ("toplevel top", f"top {top}", *lines))


def computers(systems: int, units: int) -> str:
    """Half the systems are needed. The units of each have a spare disk and share a spare memory."""
    lines = []
    for s in range(systems):
        names = [f"{s}_{u}" for u in range(units)]
        lines += [f"S{s} and {' '.join(f'U{n}' for n in names)}", f"PS{s} lambda=0.01 dorm=0"]
        lines += [f"MS{s} lambda=0.3 dorm=0.5"]
        for u, n in enumerate(names):
            lines += [f"U{n} or DISK{n} MEM{n} PS{s}", f"DISK{n} wsp DA{n} DB{n}"]
            lines += [f"MEM{n} wsp M{n} MS{s}", f"M{n} lambda={0.3 + s / 100:.2f} dorm=0"]
            lines += [f"D{d}{n} lambda={1 + u / 10:.1f} dorm=0.5" for d in "AB"]
    return _galileo(f"{systems // 2}of{systems} {' '.join(f'S{s}' for s in range(systems))}", lines)


def filters(count: int, stages: int) -> str:
    """Each filter fails if its stages fail in order, which priority gates over pairs say."""
    lines = []
    for f in range(count):
        lines += [f"F{f} and {' '.join(f'G{f}_{k}' for k in range(stages - 1))}"]
        lines += [f"G{f}_{k} pand E{f}_{k} E{f}_{k + 1}" for k in range(stages - 1)]
        lines += [f"E{f}_{k} lambda={3 - k / 10 + f / 100:.2f} dorm=0" for k in range(stages)]
    return _galileo(f"or {' '.join(f'F{f}' for f in range(count))}", lines)


def triads(count: int) -> str:
    """Each triad has a cold spare. Four network elements each take one unit of every triad."""
    lines = [f"N{k} lambda=0.02 dorm=1" for k in range(4)]
    lines += [f"D{k} fdep N{k} {' '.join(f'P{t}_{k}' for t in range(count))}" for k in range(4)]
    for t in range(count):
        lines += [f"T{t} 2of3 C{t}_0 C{t}_1 C{t}_2"]
        lines += [f"C{t}_{k} csp P{t}_{k} P{t}_3" for k in range(3)]
        lines += [f"P{t}_{k} lambda={0.1 + (t + k) / 100:.2f} dorm=0" for k in range(4)]
    return _galileo(f"or {' '.join(f'T{t}' for t in range(count))}", lines)


def by_reldsl(path: Path) -> float:
    return reldsl.run_file(path, threads=1)[0].rows("probability")[0].value


def by_scram(path: Path) -> float:
    call = ["scram", "--bdd", "--probability", "true", "-l", "1", str(path)]
    done = subprocess.run(call, capture_output=True, text=True, check=True, timeout=_PATIENCE)
    return float(re.findall(r'<sum-of-products[^>]* probability="([^"]+)"', done.stdout)[0])


def by_storm(path: Path) -> float:
    import stormpy
    import stormpy.dft

    settings = stormpy.dft.DftEnvironment()
    settings.analysis_environment.use_modularisation = True
    tree = stormpy.dft.prepare_for_analysis(stormpy.dft.load_dft_galileo_file(str(path)))
    question = stormpy.parse_properties('Pmin=? [F<=1 "failed"]')
    return stormpy.dft.analyze_dft(tree, question, environment=settings)[0]


def _cpu_seconds() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def best_of(solve: Callable[[Path], float], path: Path, repeats: int) -> tuple[float, float]:
    """The least time of some runs, and the answer."""
    times = []
    for _ in range(repeats):
        start, answer = _cpu_seconds(), solve(path)
        times.append(_cpu_seconds() - start)
    return min(times), answer


def against_peers(repeats: int) -> None:
    scram = "SCRAM", by_scram if shutil.which("scram") else None, "tree.xml"
    storm = "Storm", by_storm if find_spec("stormpy") else None, "tree.dft"
    trees = {
        "Static, 1,000 events, few shared": (static_tree(1000, 0.1, 1), scram),
        "Static, 1,000 events, some shared": (static_tree(1000, 0.3, 2), scram),
        "Static, 1,000 events, many shared": (static_tree(1000, 0.9, 2), scram),
        "8 systems of 3 computers": (computers(8, 3), storm),
        "2 systems of 5 computers": (computers(2, 5), storm),
        "4 filters of 12 stages": (filters(4, 12), storm),
        "3 triads with triggers": (triads(3), storm),
        "4 triads with triggers": (triads(4), storm),
    }
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, (text, (peer, solve, file)) in trees.items():
            (path := Path(folder) / file).write_text(text)
            own, answer = best_of(by_reldsl, path, repeats)
            rows.append([name, f"{own:.3g}", f"{peer} is not installed", ""])
            if solve:
                try:
                    other, theirs = best_of(solve, path, repeats)
                except subprocess.TimeoutExpired:
                    rows[-1][2] = f"{peer} stopped after {_PATIENCE} s"
                    continue
                agreed = "" if math.isclose(answer, theirs, rel_tol=1e-5) else " (answers differ)"
                rows[-1][2:] = f"{peer} {other:.3g}", f"**{other / own:.3g}x**{agreed}"
    print_table("Fault trees", ["Tree", "reldsl (s)", "Peer (s)", "Ratio"], rows)
