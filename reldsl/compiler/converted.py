"""Compiles a script that was converted from other files."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from reldsl.compiler.external_values import Host
from reldsl.compiler.pipeline import Compiled, compile_script
from reldsl.data.file_access import FileRead
from reldsl.diagnostics import warning
from reldsl.importers.script_writer import MISSION_TIME, Converted
from reldsl.syntax import nodes


def compile_converted(
    script: Converted, host: Host, earlier: Sequence[nodes.Declaration] = ()
) -> Compiled:
    """Like `compile_script`, with the warnings of the conversion first."""
    compiled = compile_script(script.text, script.name, host, earlier)
    warnings = [*script.warnings, *compiled.warnings]
    has_no_time = script.originals and script.text.startswith(f"let {MISSION_TIME} = 1\n")
    if has_no_time and MISSION_TIME not in host.params:
        message = "the file gives no time, so the figures are at 1, in the unit of its rates"
        hint = f"for one year of hourly rates, set `{MISSION_TIME}`: `--set {MISSION_TIME}=8760`"
        warnings.append(warning("default-mission-time", message, hint))
    originals = tuple(FileRead.of(name, raw) for name, raw in script.originals)
    return replace(compiled, warnings=tuple(warnings), originals=originals)
