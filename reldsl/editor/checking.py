"""The errors and warnings of an open script, within a time limit. No analysis is run."""

from __future__ import annotations

from dataclasses import replace

from lsprotocol import types

from reldsl import cancellation
from reldsl.compiler.external_values import Host
from reldsl.compiler.pipeline import compile_script
from reldsl.diagnostics import Diagnostic, ReldslError
from reldsl.editor.open_script import OpenScript

# These say what was left unchecked, and are no mistakes in the script.
_NOTES = {
    "timeout": "the script is checked only in part; `reldsl check` checks all of it",
    "missing-host-value": "give it when you run the script; what uses it is not checked here",
}
_SEVERITIES = {"error": types.DiagnosticSeverity.Error, "warning": types.DiagnosticSeverity.Warning}


def diagnostics_of(script: OpenScript, seconds: float) -> list[types.Diagnostic]:
    """What `reldsl check` finds in `seconds`."""
    found: list[Diagnostic] = []
    with cancellation.time_limit(seconds):
        try:
            # Syntax errors are kept even if the rest takes too long.
            found = script.reading.errors
            host = Host(files=script.files())
            found = list(compile_script(script.source.text, script.source.name, host).warnings)
        except ReldslError as caught:
            late = [one for one in caught.diagnostics if one.code == "timeout"]
            others = [one for one in caught.diagnostics if one.code != "timeout"]
            found = [*(others or found), *late[:1]]
    return [_for_editor(one, script) for one in found]


def _for_editor(one: Diagnostic, script: OpenScript) -> types.Diagnostic:
    severity, related = _SEVERITIES[one.severity], None
    if one.code in _NOTES:
        severity, one = types.DiagnosticSeverity.Information, replace(one, hint=_NOTES[one.code])
    message = f"{one.message}\nhint: {one.hint}" if one.hint else one.message
    if one.span and one.span.source.is_included:
        message = f"{one.span.source.name}:{one.line}:{one.column}: {message}"
        related = [types.DiagnosticRelatedInformation(script.location(one.span), one.message)]
    return types.Diagnostic(
        range=script.own_range(one.span),
        message=message,
        severity=severity,
        code=one.code,
        source="reldsl",
        related_information=related,
    )
