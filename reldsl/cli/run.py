"""`reldsl run`: runs one script, prints its report and writes the files asked for."""

from __future__ import annotations

import os
import sys
from argparse import Namespace
from contextlib import ExitStack
from pathlib import Path

from reldsl.api.execution import INTERRUPTION, run_compiled
from reldsl.api.progress import showing_progress, terminal_bar
from reldsl.cli import console
from reldsl.cli.dask_client import dask_executor
from reldsl.cli.scripts import Script, as_errors, idle_uncertain
from reldsl.compiler.pipeline import Compiled
from reldsl.data.file_access import Files
from reldsl.diagnostics import Diagnostic, ReldslError, warning
from reldsl.report.files import write_whole
from reldsl.report.report import Report
from reldsl.report.terminal import print_report
from reldsl.sampling.scheduler import Workers


def main(call: Namespace) -> int:
    """Run the script, print its report, and return the exit status."""
    try:
        _check_destinations(call)
        script = _script(call)
        with ExitStack() as stack:
            executor = call.scheduler and stack.enter_context(dask_executor(call.scheduler))
            stack.enter_context(showing_progress(terminal_bar()))
            report, status = _run(script, Workers(call.threads, executor or None), call)
    except ReldslError as error:
        report, status = Report((), error.diagnostics), console.exit_status(error)
    except KeyboardInterrupt:
        report, status = Report((), [INTERRUPTION]), console.INTERRUPTED
    console.write_diagnostics(report.diagnostics)
    _print(report, call)
    if status == console.SUCCESS and not report:
        console.write_stderr(
            "the script asks for nothing: add a line such as `simulate 1e5` or `exact`"
        )
    return status


def _script(call: Namespace) -> Script:
    if not call.text:
        return Script.named(*call.files, uncertain=call.uncertain)
    if call.uncertain:
        raise idle_uncertain()
    return Script("\n".join(call.text), "<text>")


def _run(script: Script, workers: Workers, call: Namespace) -> tuple[Report, int]:
    compiled = script.compiled(call.settings, call.strict)
    _check_inputs_are_kept(compiled, script, call)
    outcome = run_compiled(compiled, call.seed, workers)
    report, interrupted = outcome.report, outcome.interrupted
    report.diagnostics += _unused_flag_warnings(compiled, call)
    if call.strict:
        report.diagnostics = as_errors(report.diagnostics)
    try:
        if report or not (outcome.failed or interrupted):
            _write_views(report, call)
        if call.samples and not (outcome.failed or interrupted):
            from reldsl.cli.samples import samples_csv

            write_whole(call.samples, samples_csv(compiled.analyses, report, workers))
    except ReldslError as error:
        report.diagnostics += error.diagnostics
    except KeyboardInterrupt:
        report.diagnostics.append(warning("interrupted", "stopped before all files were written"))
        interrupted = True
    except BrokenPipeError:
        pass  # A reader such as `head` has seen enough of `--samples /dev/stdout`.
    verdict = console.SUCCESS if report.passed else console.REQUIREMENT_NOT_MET
    status = console.FAILURE if outcome.failed else verdict
    return report, console.INTERRUPTED if interrupted else status


def _write_views(report: Report, call: Namespace) -> None:
    if call.html:
        write_whole(call.html, report.to_html())
    if call.xlsx:
        report.to_xlsx(call.xlsx)
    if call.plots:
        report.save_plots(call.plots)


def _print(report: Report, call: Namespace) -> None:
    if call.json:
        console.write_stdout(f"{report.to_json()}\n")
    elif call.csv:
        console.write_stdout(report.to_csv())
    else:
        with console.writing(sys.stdout) as output:
            print_report(report, output)


def _unused_flag_warnings(compiled: Compiled, call: Namespace) -> list[Diagnostic]:
    kinds = {analysis.kind for analysis in compiled.analyses}
    needs = [("--plots", call.plots, "plot"), ("--samples", call.samples, "simulate")]
    return [
        warning("idle-flag", f"`{flag}` has nothing to write", f"add a `{kind}` statement")
        for flag, given, kind in needs
        if given and kind not in kinds
    ]


def _check_inputs_are_kept(compiled: Compiled, script: Script, call: Namespace) -> None:
    """A workbook of results is easily given the name of the workbook of data."""
    outputs = {"--html": call.html, "--xlsx": call.xlsx, "--samples": call.samples}
    flags = {os.path.realpath(path): flag for flag, path in outputs.items() if path}
    for file in compiled.provenance().files[len(compiled.originals) :] if flags else ():
        if flag := flags.get(str(Files.anywhere(script.folder).real_path(file.name))):
            message = f"`{flag}` would overwrite `{file.name}`, which the script reads"
            raise console.usage_error(message, "name another file")


def _check_destinations(call: Namespace) -> None:
    """Check the output paths first, so that a long run is not lost to a wrong path."""
    taken = {os.path.realpath(file): "the script" for file in call.files}
    if os.path.isfile("/dev/stdout"):  # noqa: PTH113
        taken[os.path.realpath("/dev/stdout")] = "the file that standard output goes to"
    for flag, path in (("--html", call.html), ("--xlsx", call.xlsx), ("--samples", call.samples)):
        if path is None:
            continue
        real = Path(os.path.realpath(path))
        if os.path.isdir(real):  # noqa: PTH112, Path's may raise
            raise console.usage_error(
                f"`{flag}` needs a file, but `{path}` is a folder", "name a file"
            )
        if not os.path.isdir(real.parent):  # noqa: PTH112
            raise console.usage_error(f"there is no folder `{path.parent}`", "make it first")
        if other := taken.get(str(real)):
            raise console.usage_error(
                f"`{flag} {path}` would overwrite {other}", "name another file"
            )
        taken[str(real)] = f"the file of `{flag}`"
    if call.xlsx:
        from reldsl.report.excel_workbook import require_xlsxwriter

        require_xlsxwriter()
    if call.plots and os.path.isfile(call.plots):  # noqa: PTH113
        message = f"`--plots` needs a folder, but `{call.plots}` is a file"
        raise console.usage_error(message, "name a folder, which need not exist yet")
