"""A small language for reliability engineers. docs/python.md describes every name here."""

from importlib import import_module
from typing import TYPE_CHECKING

from reldsl.version import __version__

__all__ = [
    "Diagnostic",
    "Estimate",
    "Interrupted",
    "Model",
    "ReldslError",
    "Report",
    "Result",
    "__version__",
    "check",
    "compile",
    "format",
    "nodes",
    "parse",
    "run",
    "run_file",
]

if TYPE_CHECKING:
    from reldsl.api.entry_functions import check, compile, run, run_file
    from reldsl.api.execution import Interrupted
    from reldsl.api.model import Model
    from reldsl.api.syntax_only import format, parse
    from reldsl.diagnostics import Diagnostic, ReldslError
    from reldsl.estimates import Estimate
    from reldsl.report.report import Report
    from reldsl.results import Result
    from reldsl.syntax import nodes
else:
    # Each name is imported when it is first used, so that parsing loads no NumPy.
    _HOMES = {
        "Model": "api.model",
        "Interrupted": "api.execution",
        **dict.fromkeys(("check", "compile", "run", "run_file"), "api.entry_functions"),
        **dict.fromkeys(("format", "parse"), "api.syntax_only"),
        **dict.fromkeys(("Diagnostic", "ReldslError"), "diagnostics"),
        "Estimate": "estimates",
        "Report": "report.report",
        "Result": "results",
        "load_ipython_extension": "notebook.magics",
    }

    def __getattr__(name: str) -> object:
        if name == "nodes":
            return import_module("reldsl.syntax.nodes")
        if name not in _HOMES:
            raise AttributeError(f"module 'reldsl' has no attribute {name!r}")
        return getattr(import_module(f"reldsl.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
