"""Checking, compiling and running a script."""

from __future__ import annotations

import os
from collections.abc import Mapping
from concurrent.futures import Executor
from typing import TYPE_CHECKING

from reldsl import cancellation
from reldsl.api import arguments
from reldsl.api.arguments import PathName
from reldsl.api.model import Model
from reldsl.api.syntax_only import UNNAMED, read_model_file
from reldsl.compiler.converted import compile_converted
from reldsl.compiler.external_values import Host
from reldsl.compiler.pipeline import compile_script
from reldsl.data.file_access import Files
from reldsl.diagnostics import Diagnostic, ReldslError
from reldsl.importers.tree_files import script_of

if TYPE_CHECKING:
    from reldsl.report.report import Report


def check(
    text: str,
    params: Mapping[str, object] | None = None,
    data_dir: PathName | None = None,
    timeout: float | None = None,
) -> list[Diagnostic]:
    """The errors and warnings of a script, without running its analyses. Never raises them."""
    try:
        return compile(text, params, data_dir, timeout).diagnostics
    except ReldslError as error:
        return error.diagnostics


def compile(
    text: str,
    params: Mapping[str, object] | None = None,
    data_dir: PathName | None = None,
    timeout: float | None = None,
) -> Model:
    """Check a script, read its data and make its fits, once, for a Model to use many times."""
    host = Host(arguments.params(params), files=_files_below(data_dir))
    with cancellation.time_limit(arguments.timeout(timeout)):
        return Model(compile_script(arguments.text(text), UNNAMED, host))


def run(
    text: str,
    params: Mapping[str, object] | None = None,
    seed: int | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    data_dir: PathName | None = None,
    timeout: float | None = None,
) -> Report:
    """Run a script and return its report. Raises ReldslError on any error in it or its data.

    `params` give `$name` its value, or override a `let`. `seed` serves the analyses without one.
    The work is shared among `threads`, by default one for each core, or given to `executor`.
    The script can read files only below `data_dir`. `timeout` is in seconds, for the whole call.
    """
    with cancellation.time_limit(arguments.timeout(timeout)):
        return compile(text, params, data_dir).run(seed, threads, executor)


def run_file(
    path: PathName,
    params: Mapping[str, object] | None = None,
    seed: int | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    data_dir: PathName | None = None,
    timeout: float | None = None,
) -> Report:
    """Like `run`, for a script, an Open-PSA file or a Galileo file.

    Without `data_dir`, the script may read any file, relative to itself.
    """
    script = arguments.path("path", path)
    files = Files.anywhere(script.parent) if data_dir is None else _files_below(data_dir)
    host = Host(arguments.params(params), files=files)
    with cancellation.time_limit(arguments.timeout(timeout)):
        model = Model(compile_converted(script_of([read_model_file(script)]), host))
        return model.run(seed, threads, executor)


def _files_below(data_dir: PathName | None) -> Files:
    if data_dir is None:
        return Files.none()
    folder = arguments.path("data_dir", data_dir)
    if not os.path.isdir(folder):  # noqa: PTH112, Path's may raise
        raise arguments.wrong("data_dir", "a folder that exists", str(folder))
    return Files.below(folder)
