"""The lines of `explain` that list each failure mode with its rate."""

from __future__ import annotations

from collections.abc import Iterator

from reldsl.engines.input_summary import names_text
from reldsl.laws.discrete.finite import Probability
from reldsl.laws.families.closed_form import Exponential
from reldsl.model.failure_modes import Detection, Mode, split_modes
from reldsl.model.targets import Lifetime, Target


def mode_lines(target: Target) -> Iterator[str]:
    """A line for each mode. Components with the same modes share their lines."""
    modes: dict[str, list[str]] = {}
    for mode in split_modes(target).modes if isinstance(target, Lifetime) else ():
        if mode.share:
            modes.setdefault(mode.owner, []).append(_mode_text(mode))
    owners: dict[tuple[str, ...], list[str]] = {}
    for owner, texts in modes.items():
        owners.setdefault(tuple(texts), []).append(owner)
    return (f"{names_text(names)}: {text}" for texts, names in owners.items() for text in texts)


def _mode_text(mode: Mode) -> str:
    law, share = mode.event.law, f"{100 * mode.share:.6g}%"
    if isinstance(law, Probability):
        return f"on demand, probability {float(law.fails):.6g} ({share})"
    rate = f"rate {float(law.rate):.6g} ({share})" if isinstance(law, Exponential) else share
    return f"{mode.detection.value}, {rate}, {_ending(mode)}"


def _ending(mode: Mode) -> str:
    policy = mode.event.maintenance
    if mode.detection is Detection.HIDDEN:
        return "found at the next inspection"
    if mode.detection is Detection.PARTIAL:
        return "found at the next partial or full test"
    if policy and policy.repair:
        return "repaired at once"
    return (
        "stays until the next replacement" if policy and policy.replace_every else "stays for ever"
    )
