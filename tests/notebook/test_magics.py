"""The magics in a real IPython shell."""

from pathlib import Path

import pytest
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

import reldsl
from tests.api.models import FAILS_LATE, UNIT, codes


@pytest.fixture(scope="module")
def ipython(tmp_path_factory):
    config = Config({"HistoryManager": {"enabled": False}})
    home = str(tmp_path_factory.mktemp("ipython"))
    with pytest.MonkeyPatch.context() as patch:
        # A shell installs a `__main__` of its own, which would outlive these tests.
        patch.setattr(InteractiveShell, "init_sys_modules", lambda shell: None)
        yield InteractiveShell.instance(config=config, ipython_dir=home)
    InteractiveShell.clear_instance()


@pytest.fixture
def shell(ipython, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    reldsl.load_ipython_extension(ipython)
    return ipython


@pytest.fixture
def cell(shell):
    return lambda text, line="": shell.run_cell_magic("reldsl", line, text)


def mttf(report):
    return pytest.approx(report[0]["mttf"].value)


def fault(cell, *arguments):
    with pytest.raises(reldsl.ReldslError) as caught:
        cell(*arguments)
    return caught.value.diagnostics[-1]


def plotted_runs(report):
    return [source.runs for source in report[0].chart.sources]


def test_declaring_a_name_again_replaces_it_for_all_that_use_it(cell):
    assert cell(UNIT) is None
    assert mttf(cell("let life = 4; exact")) == 4
    assert mttf(cell("component B ~ exponential(mean = life); system = A & B; exact")) == 2
    assert mttf(cell("let life = 6; exact")) == 3


def test_fresh_forgets(cell):
    cell(UNIT)
    cell("let other = 1", "--fresh")
    assert fault(cell, "exact").code == "no-system"


def test_set_holds_for_one_cell(cell):
    cell(f"unit hours; {UNIT}")
    assert mttf(cell("exact", '--set "life=2 days"')) == 48
    assert mttf(cell("exact")) == 10


def test_a_host_value_is_read_when_a_cell_runs(shell, cell):
    shell.user_ns["mean"] = 3
    assert mttf(cell("component A ~ exponential(mean = $mean); exact for A")) == 3
    shell.user_ns["mean"] = 5
    assert mttf(cell("exact for A")) == 5
    assert fault(cell, "let x = $maen").hint == "did you mean `mean`?"


def test_a_line_sees_the_variables_of_its_function(shell):
    shell.run_cell("def f(m):\n  r = %reldsl exact for exponential(mean = $m)\n  return r")
    assert mttf(shell.user_ns["f"](7)) == 7


def test_a_cell_whose_analysis_fails_changes_nothing(shell, cell, capsys):
    cell(f"{UNIT}; let A2 = 1; exact", "-o kept")
    before = shell.user_ns["kept"]
    assert fault(cell, f"let life = 1; {FAILS_LATE}", "-o kept").code == "draw-out-of-range"
    assert "mttf" in capsys.readouterr().out.lower(), "the finished result is shown"
    assert shell.user_ns["kept"] is before
    assert mttf(cell("exact for exponential(mean = life)")) == 10
    assert fault(cell, "exact for scale").code == "undeclared-name"


@pytest.mark.parametrize("line", ["-o", "-o 1x", "-o class", "--seed x", "--fast", "exact", "'"])
def test_a_wrong_flag(cell, line):
    assert fault(cell, UNIT, line).code == "bad-flag"


def test_one_line_takes_flags_and_keeps_its_dollars_and_quotes(shell):
    shell.user_ns["n"] = 100
    shell.run_line_magic("reldsl", f'-o r --seed 4 {UNIT}; simulate $n generator "philox" # a.rel')
    assert (shell.user_ns["r"][0].runs, shell.user_ns["r"][0].seed) == (100, 4)


@pytest.mark.parametrize("line", ["my site/m.rel --seed 1", '--seed 1 "my site/m.rel"'])
def test_a_script_file_keeps_its_own_data_in_later_cells(shell, cell, line):
    Path("my site").mkdir()
    Path("my site/d.csv").write_text("hours\n3\n4\n")
    Path("d.csv").write_text("hours\n100\n")
    Path("my site/m.rel").write_text('let life = sum(read("d.csv").hours); simulate 9 for life')
    assert shell.run_line_magic("reldsl", line)[0].seed == 1
    assert mttf(cell("exact for exponential(mean = life)")) == 7
    assert mttf(cell('exact for exponential(mean = life + sum(read("d.csv").hours))')) == 107


@pytest.mark.parametrize(
    "quoted",
    [
        '"PROGRA~1/m.rel"',
        '"~draft.rel"',
        '"line #2/m.rel"',
        '"Ann\'s plant/m.rel"',
        "'Ann's plant/m.rel'",
        '"pumps\' data - 2.rel"',
        '"a=1; {b} $c 5%.rel"',
        '"-model.txt"',
    ],
)
@pytest.mark.parametrize("form", ["--seed 1 {}", '{} --seed 1  # Ann\'s "best"'])
def test_any_path_may_stand_in_quotes(shell, quoted, form):
    path = Path(quoted[1:-1])
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"{UNIT}; simulate 12")
    shell.run_cell(f"r = %reldsl {form.format(quoted)}").raise_error()
    assert (shell.user_ns["r"][0].runs, shell.user_ns["r"][0].seed) == (12, 1)


@pytest.mark.parametrize("line", ["~/m.rel", '"~/m.rel"'])
def test_a_path_may_start_at_home(shell, monkeypatch, tmp_path, line):
    Path("home").mkdir()
    Path("home/m.rel").write_text(f"{UNIT}; exact")
    for name in "HOME", "USERPROFILE":
        monkeypatch.setenv(name, str(tmp_path / "home"))
    assert mttf(shell.run_line_magic("reldsl", line)) == 10


def test_a_fault_in_or_after_a_quoted_path(shell):
    assert fault(shell.run_line_magic, "reldsl", '"no #1.rel"').code == "file-not-found"
    assert fault(shell.run_line_magic, "reldsl", '"m.rel" exact').code == "bad-flag"


def test_a_plot_draws_the_analysis_of_an_earlier_cell(cell):
    cell(f"{UNIT}; simulate 1234")
    cell("exact for A")
    assert 1234 in plotted_runs(cell("plot reliability"))
    assert 1234 in plotted_runs(cell("let life = 10; plot causes"))


@pytest.mark.parametrize("change", ["let", "new", "set", "unset", "variable", "file", "fresh"])
def test_a_plot_never_draws_a_stale_analysis(shell, cell, change):
    Path("d.csv").write_text("hours\n3\n")
    shell.user_ns["extra"] = [1.0]
    model = """let k = 1; let life = k + sum($extra) + sum(read("d.csv").hours)
        component A, B ~ exponential(mean = life); system = A | B"""
    cell(f"{model}; simulate 1234", "--set k=2" if change == "unset" else "")
    if change == "variable":
        shell.user_ns["extra"].append(2.0)
    if change == "file":
        Path("d.csv").write_text("hours\n30\n")
    text = {"let": "let k = 2", "new": "depend A, B ~ clayton(2)", "fresh": model}.get(change, "")
    line = {"set": "--set k=2", "fresh": "--fresh"}.get(change, "")
    assert 1234 not in plotted_runs(cell(f"{text}\nplot reliability", line))


def test_help_on_a_misspelt_word(shell):
    with pytest.raises(reldsl.ReldslError) as caught:
        shell.run_line_magic("reldsl", "help wiebull")
    assert codes(caught.value.diagnostics) == ["unknown-name"]
    assert "%reldsl help NAME" in repr(shell.run_line_magic("reldsl", ""))
