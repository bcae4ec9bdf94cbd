"""Run the example notebook in a real kernel, and check what it shows. `.ci/run` does this from the installed wheel."""

import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

notebook = nbformat.read(Path(sys.argv[1]), as_version=4)
NotebookClient(notebook, timeout=600).execute()
for cell in (each for each in notebook.cells if each.cell_type == "code"):
    shown = [kind for output in cell.outputs for kind in output.get("data", {})]
    assert shown.count("image/png") == ("oldest.plot" in cell.source), f"one figure should appear:\n{cell.source}"
    assert "text/html" in shown or not cell.source.startswith("oldest."), f"a table should appear:\n{cell.source}"
    assert "Warning" not in "".join(output.get("text", "") for output in cell.outputs), cell.outputs
print("The notebook runs.")
