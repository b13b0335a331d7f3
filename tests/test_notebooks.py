"""The notebooks run, and show formulas and plots. Run as a script, this file refreshes their stored outputs."""

import os
import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

ROOT = Path(__file__).resolve().parent.parent
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def executed(path):
    """The notebook with fresh outputs, and no trace of when or where it ran. An error in a cell raises."""
    notebook = nbformat.read(path, as_version=4)
    client = NotebookClient(notebook, timeout=600, record_timing=False, coalesce_streams=True)
    backend = "module://matplotlib_inline.backend_inline"
    client.execute(cwd=path.parent, env=os.environ | {"PYTHONPATH": str(ROOT), "MPLBACKEND": backend})
    notebook.metadata.language_info = {"name": "python"}
    return notebook


def assert_presentable(notebook):
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    shown = {kind for output in outputs for kind in output.get("data", {})}
    assert "text/latex" in shown, "it shows no formula"
    assert "image/png" in shown, "it shows no plot"
    assert not [output for output in outputs if output.output_type == "error"]


def test_the_index_links_every_notebook():
    index = (ROOT / "notebooks" / "README.md").read_text(encoding="utf-8")
    assert NOTEBOOKS
    assert re.findall(r"\]\((\S+\.ipynb)\)", index) == [path.name for path in NOTEBOOKS]


@each_notebook
def test_a_notebook_runs_and_shows_formulas_and_plots(path):
    assert_presentable(executed(path))


@each_notebook
def test_a_notebook_is_stored_executed_small_and_clean(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    assert_presentable(notebook)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert not any("execution" in cell.metadata for cell in code), "it records timestamps"
    assert not any(output.get("name") == "stderr" for cell in code for output in cell.outputs), "it shows a warning"
    assert path.stat().st_size < 400_000


if __name__ == "__main__":
    for notebook_path in NOTEBOOKS:
        nbformat.write(executed(notebook_path), notebook_path)
