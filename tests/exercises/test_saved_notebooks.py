"""A notebook whose checks have passed stays green under nbval, whichever release saved it."""

import subprocess
import sys

import nbclient
import nbformat

from mclab.course.description import notebooks_dir


def test_passes_are_green_as_a_release_saved_them_and_as_they_are_saved_now(tmp_path):
    # A solutions notebook stores only the printed line of each pass, as the releases did.
    notebook = nbformat.read(notebooks_dir() / "solutions" / "07_antithetic_variables.ipynb", 4)
    wanted = ("given-1", "antithetic_integral", "event_gain")
    notebook.cells = [cell for cell in notebook.cells if cell.id.endswith(wanted)]
    nbformat.write(notebook, tmp_path / "released.ipynb")
    nbclient.execute(notebook, cwd=str(tmp_path))
    assert "image/png" in notebook.cells[-1].outputs[-1].data
    nbformat.write(notebook, tmp_path / "today.ipynb")
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert "10 passed" in run.stdout, run.stdout
