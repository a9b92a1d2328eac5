"""Compiles scripts for the tests, and picks out what they look at."""

import pytest

from reldsl.compiler.external_values import Host
from reldsl.compiler.pipeline import compile_script
from reldsl.diagnostics import ReldslError


def compiled(text, earlier=(), name="<script>", **params):
    return compile_script(text, name, Host(params), earlier)


def target(text, **params):
    """The first target of the last analysis."""
    return compiled(text, **params).analyses[-1].variants[0].targets[0]


def number(expression, declarations="", **params):
    return float(target(f"{declarations}\nexact for {expression}", **params).formula())


def error_log(text, earlier=(), **params):
    with pytest.raises(ReldslError) as caught:
        compiled(text, earlier, **params)
    return [one for one in caught.value.diagnostics if one.severity == "error"]


def error_codes(text, earlier=(), **params):
    return [fault.code for fault in error_log(text, earlier, **params)]


def warning_codes(text, earlier=(), **params):
    return [one.code for one in compiled(text, earlier, **params).warnings]


def laws(text, **params):
    """Each unit of the target, with its law as it is echoed."""
    return {unit.name: str(unit.law) for unit in target(text, **params).components}
