"""Compiles a script that was converted from other files."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from reldsl.compiler.external_values import Host
from reldsl.compiler.pipeline import Compiled, compile_script
from reldsl.importers.script_writer import Converted
from reldsl.syntax import nodes


def compile_converted(
    script: Converted, host: Host, earlier: Sequence[nodes.Declaration] = ()
) -> Compiled:
    """Like `compile_script`, with the warnings of the conversion first."""
    compiled = compile_script(script.text, script.name, host, earlier)
    return replace(compiled, warnings=(*script.warnings, *compiled.warnings))
