"""The docs and the notebooks say what the code does."""

import re
import runpy
import shutil
from pathlib import Path

import nbclient
import nbformat
import pytest

import optiwood as ow

ROOT = Path(__file__).parents[2]
PLANNERS = ("strategic", "bucking", "procurement", "crews")


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", *(f"docs/{name}.md" for name in PLANNERS)])
def test_the_python_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL):
        exec(example, names)
    assert names["plan"].status


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("d*/*.md"))], ids=lambda path: path.name)
def test_the_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", own).lower().replace(" ", "-") for own in headings], name


def test_the_reference_follows_the_schemas():
    for path, text in runpy.run_path(ROOT / "docs" / "generate.py")["pages"]().items():
        assert path.read_text(encoding="utf-8") == text, "run python docs/generate.py"


@pytest.mark.parametrize(
    ("package", "page"), [(ow, "python.md"), *((getattr(ow, name), f"{name}.md") for name in PLANNERS)]
)
def test_every_public_name_loads_and_is_documented(package, page):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    assert [name for name in package.__all__ if getattr(package, name).__name__.split(".")[-1] not in text] == []


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.name)
def test_the_notebooks_run(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells), "store notebooks without their outputs"
    shutil.copytree(ROOT / "data", tmp_path / "data")
    (folder := tmp_path / "notebooks").mkdir()
    nbclient.execute(notebook, cwd=folder, timeout=300)
    shown = {kind for cell in notebook.cells for output in cell.get("outputs", ()) for kind in output.get("data", ())}
    assert {"text/html", "application/vnd.plotly.v1+json"} <= shown


def test_a_notebook_shows_progress_in_the_cell(tmp_path):
    messages = []

    class Listener(nbclient.NotebookClient):
        def process_message(self, message, *where):
            messages.append(message["content"].get("data", {}).get("text/plain", ""))
            return super().process_message(message, *where)

    cell = nbformat.v4.new_code_cell("import optiwood as ow; plan = ow.solve(ow.example('tiny'), gap=0.1)")
    Listener(nbformat.v4.new_notebook(cells=[cell])).execute(cwd=tmp_path)
    assert any("profit" in text and "gap" in text for text in messages)
    assert [output["data"]["text/plain"] for output in cell.outputs] == [""]
