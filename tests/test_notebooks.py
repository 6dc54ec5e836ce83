from pathlib import Path

import pytest

nbclient = pytest.importorskip("nbclient", reason="running notebooks needs the dev extra")
nbformat = pytest.importorskip("nbformat")


@pytest.mark.notebook
@pytest.mark.parametrize(
    "file", sorted(Path(__file__).parents[1].glob("notebooks/*.ipynb")), ids=lambda f: f.stem
)
def test_a_notebook_runs_and_draws(file, tmp_path, monkeypatch):
    monkeypatch.setenv("ABMSIM_JHU_DIR", str(tmp_path))  # empty, so that nothing is downloaded
    notebook = nbformat.read(file, as_version=4)
    nbclient.NotebookClient(
        notebook, timeout=600, resources={"metadata": {"path": tmp_path}}
    ).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not [output.text for output in outputs if "Warning" in output.get("text", "")]
