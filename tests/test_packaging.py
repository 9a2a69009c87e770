"""The routes to an installed course agree, and the wheel works outside the checkout."""

import json
import os
import re
import subprocess
import sys
import time
import tomllib
import urllib.error
import urllib.request
import zipfile
from pathlib import Path

import pytest
import yaml
from hatchling.builders.wheel import WheelBuilder
from packaging.requirements import Requirement

from mclab.cli import FIRST_LESSON

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def test_conda_installs_what_pyproject_asks_for():
    *packages, from_pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    extras = PROJECT["optional-dependencies"]
    tools = {*extras["teach"], *extras["cluster"], *extras["test"]}
    tools -= {"mclab-course[teach,cluster]", "ruff", "mypy"}  # linting needs the pinned versions
    python = f"python{PROJECT['requires-python']}"
    packages = [name.replace("jupyter_core", "jupyter-core") for name in packages]  # conda's name
    assert set(packages) == {python, *PROJECT["dependencies"], *tools, "pip"}
    assert from_pip == {"pip": ["-e ."]}


def test_the_oldest_versions_tested_are_the_oldest_allowed():
    lines = (ROOT / "constraints-oldest.txt").read_text().splitlines()
    oldest = dict(line.split("==") for line in lines if "==" in line)
    for wanted in map(Requirement, PROJECT["dependencies"]):
        if wanted.name != "jupyterlab":  # neither Pyodide nor Colab has it
            floor = str(wanted.specifier).removeprefix(">=")
            assert f"{oldest[wanted.name]}.".startswith(f"{floor}."), wanted


@pytest.mark.parametrize("python", ["3.11", "3.12", "3.13"])
def test_every_dependency_has_one_bare_pin_that_satisfies_it(python):
    machine = {"python_version": python, "python_full_version": f"{python}.7"}
    pins = [Requirement(line) for line in (ROOT / "constraints.txt").read_text().splitlines()]
    assert all(re.fullmatch(r"==[\w.]+", str(pin.specifier)) and not pin.url for pin in pins)
    pins = [pin for pin in pins if not pin.marker or pin.marker.evaluate(machine)]
    for group in [PROJECT["dependencies"], *PROJECT["optional-dependencies"].values()]:
        for wanted in map(Requirement, group):
            if wanted.name != PROJECT["name"]:
                versions = [str(pin.specifier)[2:] for pin in pins if pin.name == wanted.name]
                assert len(versions) == 1, f"pin {wanted.name} in constraints.txt"
                assert wanted.specifier.contains(versions[0]), wanted


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A folder holding the unpacked wheel."""
    folder = tmp_path_factory.mktemp("wheel")
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(folder), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder / "site-packages")
    return folder / "site-packages"


def notebooks_in(folder):
    return {
        path.relative_to(folder): path.read_bytes()
        for path in folder.rglob("*.ipynb")
        if ".ipynb_checkpoints" not in path.parts
    }


def test_the_wheel_carries_the_notebooks_and_the_command(installed):
    carried = notebooks_in(installed / "mclab" / "notebooks")
    assert Path(FIRST_LESSON) in carried
    assert carried == notebooks_in(ROOT / "notebooks")
    (information,) = installed.glob("*.dist-info")
    assert set(installed.iterdir()) == {installed / "mclab", information}
    assert "mclab = mclab.cli:main" in (information / "entry_points.txt").read_text()


def wait_for_server(process, runtime):
    """Return the details that a Jupyter server writes once it is up."""
    for _ in range(1200):
        assert process.poll() is None, "mclab start stopped early"
        for path in runtime.glob("jpserver-*.json"):
            if (text := path.read_text()).endswith("}"):
                return json.loads(text)
        time.sleep(0.1)
    pytest.fail("JupyterLab did not start")


def test_the_wheel_serves_the_course_behind_a_token(installed, tmp_path):
    description = installed / "mclab" / "notebooks" / "course.toml"
    description.write_bytes(description.read_bytes().replace(b"Monte Carlo", b"Only in the wheel"))
    environment = {name: value for name, value in os.environ.items() if "JUPYTER" not in name}
    environment["PYTHONPATH"] = str(installed)
    for kind in ("CONFIG", "DATA", "RUNTIME"):
        environment[f"JUPYTER_{kind}_DIR"] = str(tmp_path / kind)
    command = [sys.executable, "-m", "mclab", "start", "my wörk", "--no-browser", "--port", "0"]
    process = subprocess.Popen(command, cwd=tmp_path, env=environment, stdin=subprocess.DEVNULL)
    try:
        server = wait_for_server(process, tmp_path / "RUNTIME")
        assert server["hostname"] == "localhost"
        address, token = f"http://localhost:{server['port']}", f"?token={server['token']}"
        fetch = urllib.request.build_opener(
            urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor()
        ).open
        with pytest.raises(urllib.error.HTTPError, match="403"):
            fetch(f"{address}/api/contents", timeout=60)
        with fetch(f"{address}/{token}", timeout=60) as front_page:
            assert f"/lab/tree/{FIRST_LESSON}" in front_page.url
        with fetch(f"{address}/api/contents/{FIRST_LESSON}{token}", timeout=60) as reply:
            cells = json.load(reply)["content"]["cells"]
        with fetch(f"{address}/lab/extensions/mclab/static/entry.js{token}", timeout=60) as reply:
            assert b"_JUPYTERLAB" in reply.read()
        assert {cell["metadata"]["trusted"] for cell in cells if "outputs" in cell} == {True}
    finally:
        process.terminate()
        process.wait(timeout=60)
    assert b"Only in the wheel" in (tmp_path / "my wörk" / "course.toml").read_bytes()
