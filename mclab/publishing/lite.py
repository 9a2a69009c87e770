"""JupyterLite with the course in it: the notebooks, and a kernel that already has mclab."""

from __future__ import annotations

import hashlib
import json
import shutil
import subprocess
import sys
from collections.abc import Iterator, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

from mclab import __version__
from mclab.course.description import load_course
from mclab.course.editions import CELLS_KEY, cell_prints
from mclab.course.outline import write_outline

from .layout import files_in, write_files
from .package import DISTRIBUTION, PACKAGE, archive

#: The release that the lessons are tested on. constraints-oldest.txt has its packages' versions.
PYODIDE_VERSION = "0.27.7"
OFFICIAL_PYODIDE = f"https://cdn.jsdelivr.net/pyodide/v{PYODIDE_VERSION}/full/pyodide.js"
#: Pyodide's own builds that every kernel loads as it starts, so that no notebook installs anything.
FROM_PYODIDE = ["numpy", "scipy", "matplotlib", "ipython", "micropip", "jedi", "ssl", "sqlite3"]
#: Pure Python, and taken from this environment, so that they have their pinned versions.
FROM_HERE = ["comm", "ipywidgets", "tqdm"]
RUNTIME_FILES = ["pyodide.js", "pyodide.asm.js", "pyodide.asm.wasm", "python_stdlib.zip"]
LOCK_FILE = "pyodide-lock.json"
KERNEL_PLUGIN = "@jupyterlite/pyodide-kernel-extension:kernel"
#: The kernel fetches from extensions/@jupyterlite/pyodide-kernel-extension/static/.
KERNEL_TO_ROOT = "../../../../"
#: The notebook metadata that says which version of a notebook a learner's copy began as.
EDITION_KEY = "mclab_edition"
PLUGINS = Path(__file__).with_name("lite_plugins")


def pyodide_files(folder: Path) -> tuple[list[str], dict[str, Any]]:
    """Return the files of a Pyodide distribution that the course needs, or say what is wrong."""
    if not (folder / LOCK_FILE).is_file():
        raise ValueError(f"{folder} is not an unpacked Pyodide: it has no {LOCK_FILE}.")
    lock = json.loads((folder / LOCK_FILE).read_text(encoding="utf-8"))
    series = PYODIDE_VERSION.rpartition(".")[0]
    if not (version := lock["info"].get("version", "a later one")).startswith(f"{series}."):
        raise ValueError(f"The kernel needs Pyodide {series}, and {folder} holds {version}.")
    needed: dict[str, Any] = {}
    waiting = list(FROM_PYODIDE)
    while waiting:
        name = waiting.pop().lower().replace("_", "-")
        if name not in lock["packages"]:
            raise ValueError(f"The Pyodide in {folder} lacks {name}. Use the full distribution.")
        if name not in needed:
            needed[name] = lock["packages"][name]
            waiting += needed[name]["depends"]
    names = [*RUNTIME_FILES, *(package["file_name"] for package in needed.values())]
    if missing := [name for name in names if not (folder / name).is_file()]:
        raise ValueError(f"The Pyodide in {folder} lacks {missing[0]}. Use the full distribution.")
    return names, lock | {"packages": needed}


def _bundle_pyodide(folder: Path, target: Path) -> None:
    names, lock = pyodide_files(folder)
    target.mkdir(parents=True)
    for name in names:
        shutil.copyfile(folder / name, target / name)
    (target / LOCK_FILE).write_text(json.dumps(lock), encoding="utf-8")


def _write_wheel(folder: Path, name: str, version: str, files: Mapping[str, bytes]) -> Path:
    """Zip files, given by their names in the archive, as Pyodide loads a package.

    The wheel names no requirements, for mclab's include JupyterLab. Its folder is named after its
    content, so that a browser's cache cannot pair a new lesson with an old library.
    """
    content = dict(sorted(files.items()))
    stem = f"{name}-{version}"
    content[f"{stem}.dist-info/METADATA"] = (
        f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n".encode()
    )
    digest = hashlib.sha256(b"".join(content.values())).hexdigest()[:12]
    path = folder / digest / f"{stem}-py3-none-any.whl"
    path.parent.mkdir(parents=True)
    path.write_bytes(archive(content))
    return path


def _write_wheels(folder: Path, library: Mapping[str, bytes]) -> Iterator[Path]:
    yield _write_wheel(folder, DISTRIBUTION, __version__, library)
    for name in FROM_HERE:
        files = {
            file.as_posix(): file.read_binary()
            for file in metadata.files(name) or []
            if (file.parts[0] == name and file.suffix != ".pyc") or "LICEN" in file.name
        }
        yield _write_wheel(folder, name, metadata.version(name), files)


def write_notebooks(course: Path, target: Path) -> dict[str, str]:
    """Copy the notebooks, ready for the browser's kernel. Return each one's edition, by name."""
    files, editions = files_in(course), {}
    for name in [name for name in files if name.endswith(".ipynb")]:
        notebook = json.loads(files[name])
        sources = json.dumps(["".join(cell["source"]) for cell in notebook["cells"]])
        editions[name] = hashlib.sha256(sources.encode()).hexdigest()[:12]
        notebook["metadata"][EDITION_KEY] = editions[name]
        notebook["metadata"][CELLS_KEY] = cell_prints(notebook)
        notebook["metadata"]["kernelspec"] |= {"name": "python", "display_name": "Python (Pyodide)"}
        for cell in notebook["cells"]:
            if cell["cell_type"] == "code":
                cell["metadata"]["trusted"] = True  # or saved tables lose their styling
                for output in cell["outputs"]:
                    if "text" in output:  # JupyterLite would put commas between the lines
                        output["text"] = "".join(output["text"])
        files[name] = json.dumps(notebook).encode()
    write_files(files, target)
    write_outline(target)
    return editions


def _installed_extension(distribution: str) -> Path:
    """Return the folder of the JupyterLab extension that a package installed."""
    manifests = [file for file in metadata.files(distribution) or [] if file.name == "package.json"]
    shared = [file for file in manifests if "labextensions" in file.parts]
    return Path(min(shared, key=lambda file: len(file.parts)).locate()).resolve().parent


def _settings(
    title: str, editions: dict[str, str], wheels: list[Path], bundled: bool
) -> dict[str, Any]:
    kernel = {
        "pyodideUrl": "./pyodide/pyodide.js" if bundled else OFFICIAL_PYODIDE,
        "disablePyPIFallback": bundled,
        "loadPyodideOptions": {
            "packages": [*FROM_PYODIDE, *(KERNEL_TO_ROOT + wheel.as_posix() for wheel in wheels)]
        },
    }
    return {
        "appName": title,
        "exposeAppInBrowser": True,  # for the tests
        "litePluginSettings": {KERNEL_PLUGIN: kernel},
        "settingsOverrides": {
            # Keep every cell on the page, so that the browser's own search finds it.
            "@jupyterlab/notebook-extension:tracker": {"windowingMode": "none"},
            "@jupyterlab/apputils-extension:themes": {"adaptive-theme": True},
        },
        "mclabPlugins": sorted(path.name for path in PLUGINS.glob("*.js")),
        "mclab": {
            "editions": editions,
            "editionKey": EDITION_KEY,
        },
    }


def build(
    course: Path,
    output: Path,
    scratch: Path,
    library: Mapping[str, bytes],
    pyodide: Path | None = None,
) -> None:
    """Build JupyterLite into `output`, with a laid-out `course` and mclab's files, `library`."""
    source, extras = scratch / "lite", scratch / "extras"
    editions = write_notebooks(course, source / "files")
    wheels = [path.relative_to(extras) for path in _write_wheels(extras / "wheels", library)]
    if pyodide:
        _bundle_pyodide(pyodide, extras / "pyodide")
    ours = shutil.copytree(PACKAGE / "course" / "labextensions" / "mclab", scratch / "extension")
    shutil.copytree(PLUGINS, ours / "static", dirs_exist_ok=True)
    theirs = map(_installed_extension, ["jupyterlite-pyodide-kernel", "jupyterlab-widgets"])

    options = {
        "apps": ["lab"],
        "federated_extensions": [str(folder) for folder in (ours, *theirs)],
        "ignore_sys_prefix": True,  # other extensions in this environment need a server
        "no_sourcemaps": True,
        "no_unused_shared_packages": True,
        "output_dir": str(output),
    }
    page = _settings(load_course(course).title, editions, wheels, bundled=bool(pyodide))
    for name, content in {
        "jupyter_lite_config.json": {"LiteBuildConfig": options},
        "jupyter-lite.json": {"jupyter-lite-schema-version": 0, "jupyter-config-data": page},
    }.items():
        (source / name).write_text(json.dumps(content), encoding="utf-8")
    command = [sys.executable, "-m", "jupyterlite_core", "build"]
    result = subprocess.run(command, cwd=source, capture_output=True, text=True)
    if result.returncode:
        raise RuntimeError(f"JupyterLite did not build:\n{result.stdout[-2000:]}{result.stderr}")
    shutil.copytree(extras, output, dirs_exist_ok=True)
