"""Execute notebooks and save them in a normal form, so that a second run changes nothing.

With no paths, refresh every lesson and solution, then rebuild the students' exercise notebooks.
A notebook that raises an error or writes to stderr is reported and left as it was.
"""

import argparse
import base64
import hashlib
import io
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from PIL import Image

from mclab.course.saving import write_whole

TOOLS = Path(__file__).resolve().parent
NOTEBOOKS = TOOLS.parent / "notebooks"
CELL_TIMEOUT_SECONDS = 300
WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"
PNG_SIGNATURE = "iVBORw0KGgo"  # in base64
KEPT_NOTEBOOK_METADATA = {"mclab", "nbgrader"}
KEPT_CELL_METADATA = {"tags", "mclab", "nbgrader", "editable", "deletable", "jupyter"}
KERNEL_METADATA = {
    "kernelspec": {"display_name": "Python 3 (ipykernel)", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "pygments_lexer": "ipython3"},
}
#: Runs in each kernel, and saves with every figure what the site needs to know about it.
DESCRIBE_FIGURES = """
def describe(figure, **_):
    from mclab.plots.description import alt_text, cuts

    figure.draw_without_rendering()
    # The inline backend crops a figure, and leaves a tenth of an inch around it.
    shown = figure.get_tightbbox().padded(0.1).transformed(figure.dpi_scale_trans)
    return {}, {"mclab": {"alt": alt_text(figure), "cuts": cuts(figure, shown)}}

formatter = get_ipython().display_formatter.mimebundle_formatter
formatter.for_type_by_name("matplotlib.figure", "Figure", describe)
"""


class RefreshError(Exception):
    """A notebook cannot be saved as a reference for nbval."""


def use_reproducible_environment(scratch):
    """Make kernels started from this process print the same on every run. nbval uses this too."""
    os.environ.update(
        TQDM_DISABLE="1",
        OMP_NUM_THREADS="1",
        OPENBLAS_NUM_THREADS="1",
        MKL_NUM_THREADS="1",
        VECLIB_MAXIMUM_THREADS="1",
        IPYKERNEL_CELL_NAME="<cell>",  # otherwise a warning names a temporary file
        IPYTHONDIR=str(scratch),  # no personal start-up files or history
    )
    os.environ.pop("MPLBACKEND", None)  # it would displace the inline backend

    # On a new machine, build the font cache here, where its notice reaches no cell's output.
    import matplotlib.font_manager  # noqa: F401


def executed_notebooks():
    """The notebooks that are committed with outputs: lessons and solutions."""
    return sorted(NOTEBOOKS.glob("*.ipynb")) + sorted(NOTEBOOKS.glob("solutions/*.ipynb"))


def read(path):
    """Read a notebook, naming cells that have no id (or a repeated one) after their source."""
    raw = json.loads(path.read_text(encoding="utf-8"))
    taken = set()
    for cell in raw["cells"]:
        while "id" not in cell or cell["id"] in taken:
            text = cell.get("id", "") + "".join(cell["source"])
            cell["id"] = hashlib.sha256(text.encode()).hexdigest()[:8]
        taken.add(cell["id"])
    raw["nbformat_minor"] = 5
    return nbformat.reads(json.dumps(raw), as_version=4)


def execute(notebook, folder):
    # With no folders to search, "python3" can only mean this interpreter.
    manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    client = NotebookClient(
        notebook,
        km=manager,
        timeout=CELL_TIMEOUT_SECONDS,
        record_timing=False,
        extra_arguments=[
            f"--IPKernelApp.exec_lines=exec({DESCRIBE_FIGURES!r}, {{}})",
            "--InlineBackend.figure_formats=retina",  # sharp on a projector
        ],
        store_widget_state=False,
        resources={"metadata": {"path": str(folder)}},
    )
    try:
        client.execute(cleanup_kc=True, stderr=subprocess.DEVNULL)
    except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
        raise RefreshError(re.sub(r"\x1b\[[0-9;]*m", "", str(error))) from None


def reject_stderr(notebook):
    complaints = [
        f"This cell wrote to stderr:\n{cell.source}\n------------------\n{output.text}"
        for cell in notebook.cells
        for output in cell.get("outputs", [])
        if output.get("name") == "stderr"
    ]
    if complaints:
        raise RefreshError("\n".join(complaints))


def shrink_pictures(notebook):
    """Give each picture a palette, which more than pays for its double resolution."""
    for cell in notebook.cells:
        for data in (output.get("data", {}) for output in cell.get("outputs", [])):
            if data.get("image/png", "").startswith(PNG_SIGNATURE):
                picture = Image.open(io.BytesIO(base64.b64decode(data["image/png"]))).convert("RGB")
                file = io.BytesIO()
                picture.quantize(method=Image.Quantize.MAXCOVERAGE).save(file, "png")
                data["image/png"] = base64.b64encode(file.getvalue()).decode()


def normal_outputs(outputs):
    """Merge neighbouring streams, and drop what only a live kernel can use."""
    kept = []
    for output in outputs:
        output.get("data", {}).pop(WIDGET_VIEW, None)
        if output.output_type == "error":  # only in a cell tagged raises-exception
            output.traceback = [f"{output.ename}: {output.evalue}"]
        if output.output_type == "stream" and kept and kept[-1].get("name") == output.name:
            kept[-1].text += output.text
        else:
            kept.append(output)
    return kept


def normalise(notebook):
    def only(metadata, keys):
        return {key: value for key, value in metadata.items() if key in keys and value != []}

    notebook.metadata = only(notebook.metadata, KEPT_NOTEBOOK_METADATA) | KERNEL_METADATA
    for cell in notebook.cells:
        cell.metadata = only(cell.metadata, KEPT_CELL_METADATA)
        if cell.cell_type == "code":
            cell.outputs = normal_outputs(cell.outputs)


def refresh(path):
    """Execute one notebook and save it. Return whether the file changed."""
    before = path.read_bytes()
    notebook = read(path)
    execute(notebook, path.parent)
    shrink_pictures(notebook)
    normalise(notebook)
    reject_stderr(notebook)
    nbformat.validate(notebook)
    after = (nbformat.writes(notebook) + "\n").encode()
    if path.read_bytes() != before:
        raise RefreshError("The file was edited while it ran. Refresh it again.")
    if after != before:
        write_whole(path, after)
    return after != before


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="*", type=Path, metavar="NOTEBOOK")
    paths = parser.parse_args(argv).paths
    for path in paths:
        if not path.is_file():
            parser.error(f"{path} is not a file")
        if path.resolve().parent == NOTEBOOKS / "exercises":
            parser.error(f"{path} is generated: edit and refresh its twin in solutions/")

    failed = []
    with tempfile.TemporaryDirectory() as scratch:
        use_reproducible_environment(scratch)
        for path in paths or executed_notebooks():
            started = time.perf_counter()
            try:
                outcome = "updated" if refresh(path) else "unchanged"
            except (RefreshError, ValueError, nbformat.ValidationError) as error:
                failed.append(path.name)
                print(f"FAILED    {path}\n{error}", file=sys.stderr)
            else:
                print(f"{outcome:9} {path} ({time.perf_counter() - started:.0f} s)", flush=True)
    if failed:
        print(f"Not saved: {', '.join(failed)}", file=sys.stderr)
        return 1
    make_exercises = TOOLS / "make_exercises.py"
    if not paths and make_exercises.exists():
        return subprocess.call([sys.executable, make_exercises])
    return 0


if __name__ == "__main__":
    sys.exit(main())
