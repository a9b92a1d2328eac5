"""Every snippet in the README and docs/ runs, from examples/ as the working folder."""

import re
from pathlib import Path

import pytest

import reldsl
from reldsl.manual.render import glossary, reference

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")), *ROOT.glob("examples/**/*.md")]
FENCE = re.compile(r"^( *)```([\w-]*)\n(.*?)^\1```", re.MULTILINE | re.DOTALL)


def blocks(page, language):
    """Each block, after as many blank lines as make its line numbers those of the page."""
    text = page.read_text(encoding="utf-8")
    for match in FENCE.finditer(text):
        if match[2] == language:
            body = re.sub(f"^{match[1]}", "", match[3], flags=re.MULTILINE)
            yield "\n" * text.count("\n", 0, match.start(3)) + body


def name(page):
    return page.relative_to(ROOT).as_posix()


def anchors(page):
    headings = re.findall(
        r"^#+ (.+)", FENCE.sub("", page.read_text(encoding="utf-8")), re.MULTILINE
    )
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def scripts(language):
    return [
        pytest.param(block, id=f"{name(page)}:{len(block) - len(block.lstrip()) + 1}")
        for page in PAGES
        if name(page) != "docs/builtins.md"  # test_help.py has its examples.
        for block in blocks(page, language)
    ]


@pytest.fixture(autouse=True)
def _in_examples(monkeypatch):
    monkeypatch.chdir(ROOT / "examples")


@pytest.mark.parametrize("script", scripts("reldsl"))
def test_a_script_runs(script):
    report = reldsl.run(script, seed=1, data_dir=".")
    assert "error" not in {diagnostic.severity for diagnostic in report.diagnostics}
    assert bool(report.to_text()) == bool(report)


@pytest.mark.parametrize("script", scripts("reldsl-error"))
def test_a_wrong_script_is_refused(script):
    with pytest.raises(reldsl.ReldslError):
        reldsl.run(script, seed=1, data_dir=".")


@pytest.mark.parametrize("page", [page for page in PAGES if any(blocks(page, "python"))], ids=name)
def test_the_python_of_a_page_runs(page):
    namespace = {}
    for block in blocks(page, "python"):
        exec(compile(block, page, "exec"), namespace)


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCE.sub("", page.read_text(encoding="utf-8")))
    paths = re.findall(r"\]\((?![a-z]+:)([^)#\s]+)", prose)
    assert [path for path in paths if not (page.parent / path).exists()] == []
    links = re.findall(r"\]\((?![a-z]+:)([^)#\s]*)#([^)\s]+)", prose)
    assert [
        f"{path}#{anchor}"
        for path, anchor in links
        if anchor not in anchors(page.parent / path if path else page)
    ] == []


def test_the_index_lists_every_page():
    index = ROOT / "docs/README.md"
    listed = re.findall(r"\]\(([^)#]+)", index.read_text(encoding="utf-8"))
    assert set(ROOT.glob("docs/**/*.md")) - {index.parent / path for path in listed} == {index}


def test_the_tour_of_the_code_names_real_files():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    folders = (ROOT, ROOT / "reldsl", ROOT / "reldsl/engines")
    paths = re.findall(r"`([a-z_/]+(?:\.py|/))`", page)
    assert len(paths) > 50
    assert [path for path in paths if not any((one / path).exists() for one in folders)] == []


def test_the_reference_page_is_current():
    written = (ROOT / "docs/builtins.md").read_text(encoding="utf-8")
    assert written == f"{reference()}\n", "run `python -m reldsl.manual > docs/builtins.md`"


def test_the_glossary_page_is_current():
    written = (ROOT / "docs/glossary.md").read_text(encoding="utf-8")
    assert written == f"{glossary()}\n", "run `python -m reldsl.manual glossary > docs/glossary.md`"


def test_the_readme_shows_what_its_example_prints():
    _, script = blocks(ROOT / "README.md", "reldsl")
    (shown,) = blocks(ROOT / "README.md", "text")
    report = reldsl.run(script)
    assert not report.diagnostics
    assert report.to_text().split()[: len(shown.split())] == shown.split()
