import pytest

from tests.notebook.browser.lab import running_lab

pytestmark = pytest.mark.browser

MODEL = """\
component life[3] ~ weibull(2 years, 1.8)  # a keyword as a name
system = 2 of life
simulate 1e4 for system life 1% seed 1
plot diagram"""
PYTHON = "import math\ncomponent = simulate = 1"

# The words of an editor that have the theme's keyword colour.
KEYWORDS = """editor => {
    const probe = editor.appendChild(document.createElement('i'));
    probe.style.color = 'var(--jp-mirror-editor-keyword-color)';
    const colour = getComputedStyle(probe).color;
    probe.remove();
    return [...editor.querySelectorAll('.cm-line span')]
        .filter(span => getComputedStyle(span).color === colour)
        .map(span => span.textContent);
}"""
MODEL_KEYWORDS = ["component", "system", "of", "simulate", "for", "life", "seed", "plot"]


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    with running_lab(tmp_path_factory.mktemp("lab")) as running:
        yield running


def keywords(editor, first):
    """The highlighted keywords, once the `first` of them shows."""
    editor.locator(".cm-line span").get_by_text(first, exact=True).first.wait_for()
    return editor.evaluate(KEYWORDS)


def test_a_cell_shows_its_card_and_diagram(lab):
    _, cell = lab.open_notebook("run.ipynb", ["%load_ext reldsl", f"%%reldsl\n{MODEL}"])
    lab.command("notebook:run-all-cells")
    output = cell.locator(".jp-OutputArea")
    assert "mttf" in output.locator(".reldsl-card").first.inner_text().lower()
    diagram = output.get_by_alt_text("diagram plot of system")
    assert diagram.evaluate("image => image.decode().then(() => image.naturalWidth)") > 100


def test_only_reldsl_cells_are_highlighted_as_reldsl(lab):
    cell, python = lab.open_notebook("colours.ipynb", [f"%%reldsl -o report\n{MODEL}", PYTHON])
    assert keywords(cell, "simulate") == MODEL_KEYWORDS
    assert keywords(python, "import") == ["import"]


def test_keywords_that_the_build_does_not_list_are_told_by_their_place(lab):
    script = "%%reldsl\nnovel x = 1\nsimulate 10 h newvalue x newflag seed 1"
    (cell,) = lab.open_notebook("unlisted.ipynb", [script])
    assert keywords(cell, "simulate") == ["novel", "simulate", "newvalue", "newflag", "seed"]


def test_highlighting_follows_the_first_line_as_it_is_typed(lab):
    (cell,) = lab.open_notebook("typing.ipynb", ["exact at 1"])
    cell.locator(".cm-content").click()
    lab.page.keyboard.press("Home")
    lab.page.keyboard.type("%%reldsl\n")
    assert keywords(cell, "exact") == ["exact", "at"]
    cell.locator(".cm-content").fill(PYTHON)
    assert keywords(cell, "import") == ["import"]


def test_a_script_file_is_highlighted(lab):
    (lab.folder / "plant.rel").write_text(MODEL)
    lab.open("plant.rel")
    assert keywords(lab.page.locator(".jp-FileEditor"), "simulate") == MODEL_KEYWORDS
