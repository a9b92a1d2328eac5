"""One real kernel, driven through nbclient."""

import os
import signal
import sys

import IPython
import nbformat
import pytest
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

from tests.api.models import ENDLESS, FIRST, UNIT


class Notebook:
    def __init__(self, client):
        self.client = client

    def run(self, source):
        cells = self.client.nb.cells
        cells.append(nbformat.v4.new_code_cell(source))
        return self.client.execute_cell(cells[-1], len(cells) - 1).outputs

    def failure(self, source):
        """The outputs of a cell that would stop Run All."""
        with pytest.raises(CellExecutionError):
            self.run(source)
        return self.client.nb.cells[-1].outputs

    def value(self, expression):
        return self.run(expression)[-1].data["text/plain"]

    def completed(self, source):
        """`source` as each completion at its end would leave it."""
        reply = self.client.wait_for_reply(self.client.kc.complete(source))["content"]
        return [source[: reply["cursor_start"]] + match for match in reply["matches"]]


@pytest.fixture(scope="module")
def notebook(tmp_path_factory):
    home = tmp_path_factory.mktemp("kernel")
    client = NotebookClient(nbformat.v4.new_notebook(), timeout=120, kernel_name="python3")
    client.reset_execution_trackers()
    with client.setup_kernel(cwd=str(home), env=os.environ | {"IPYTHONDIR": str(home)}):
        running = Notebook(client)
        assert running.run("%load_ext reldsl") == []
        yield running


def test_the_first_example_gives_the_same_card_twice(notebook):
    first, second = (notebook.run(f"%%reldsl --seed 1\n{FIRST}")[-1] for _ in range(2))
    assert first.output_type == "execute_result"
    assert "reldsl-card" in first.data["text/html"]
    assert "0.74" in first.data["text/html"]
    assert first.data["text/plain"].partition("^")[2] == second.data["text/plain"].partition("^")[2]
    assert notebook.value("round(_[0]['mttf'].value, 2)") == "0.74"


def test_a_failing_cell_shows_no_traceback_and_changes_nothing(notebook):
    assert notebook.run(f"%%reldsl --fresh\n{UNIT}") == []
    *before, error = notebook.failure("%%reldsl --fresh\nlet life = 1\nexact for pump")
    # On a slow machine any cell may show a progress bar, which is then left empty.
    assert all(one.data == {"text/plain": ""} for one in before)
    assert error.traceback[0] == "error[undeclared-name]: `pump` is not declared"
    assert error.traceback[2] == "3 | exact for pump"
    assert ".py" not in "".join(error.traceback)
    assert notebook.value("r = %reldsl exact\nround(r[0]['mttf'].value, 6)") == "10.0"


@pytest.mark.skipif(sys.platform == "win32", reason="there, `os.kill` ends the kernel")
def test_a_long_cell_shows_progress_and_an_interrupt_keeps_its_result(notebook, monkeypatch):
    client, bars = notebook.client, []
    process_message = client.process_message

    def interrupt_at_the_bar(message, *cell):
        html = message["content"].get("data", {}).get("text/html", "")
        if "<progress value=" in html and not bars:
            bars.append(html)
            os.kill(client.km.provisioner.pid, signal.SIGINT)
        return process_message(message, *cell)

    monkeypatch.setattr(client, "process_message", interrupt_at_the_bar)
    erased, card, error = notebook.failure(f"%%reldsl --fresh -o stopped\n{ENDLESS}")
    assert erased.data == {"text/plain": ""}
    assert "partial" in card.data["text/html"].lower()
    assert error.traceback == ["Interrupted: stopped before the analyses were finished"]
    assert notebook.value("stopped[0].partial, 0 < stopped[0].runs < 1e12") == "(True, True)"


@pytest.mark.skipif(IPython.version_info < (8, 6), reason="completion needs IPython 8.6")
def test_tab_completion(notebook):
    notebook.run("%reldsl --fresh component gearbox ~ exponential(1)\nscale_of_pump = 3")
    for typed, wanted in {
        "%%reldsl\nsimu": "late",
        "%%reldsl\nlet x = 1\nexact for gear": "box",
        "%%reldsl\ncomponent A ~ weibull(1, shap": "e=",
        "%%reldsl\nlet x = $scale_of": "_pump",
        "%%reldsl --fr": "esh",
        "%reldsl help weib": "ull",
    }.items():
        assert notebook.completed(typed) == [typed + wanted]


def test_help(notebook):
    (page,) = notebook.run("%reldsl help weibull")
    assert "weibull(scale, shape)" in page.data["text/markdown"]
    assert "weibull(scale, shape)" in page.data["text/plain"]


@pytest.mark.parametrize(
    ("cell", "shown"),
    [
        ("%%reldsl\ncomponent A ~ wei¦bull(1, 2)", "weibull("),
        ("%%reldsl\ncomponent A ~ weibull(max(1, 2), ¦", "weibull("),
        ("%%reldsl\nlet mean = 1\ncomponent A ~ weibull(mean¦, 2)", "weibull("),
        ("x = 1\n%reldsl exact imp¦ortance\ny = 2", "importance"),
        ("%%reldsl\nlet a = $divmod¦", "Return the tuple"),
        ("max¦", "its biggest item"),
        ("%%reldsl\nlet a = divmod¦", None),
    ],
)
def test_shift_tab_shows_help(notebook, cell, shown):
    request = notebook.client.kc.inspect(cell.replace("¦", ""), cell.index("¦"))
    reply = notebook.client.wait_for_reply(request)["content"]
    assert (reply["status"], reply["found"]) == ("ok", shown is not None)
    assert (shown or "") in reply["data"].get("text/plain", "")
