"""What students' code can see: a bubblewrap command that shows programs and libraries alone.

Nothing is visible unless it is named here. Of the system and of the Python environment only the
folders of programs and libraries are, since an environment may share its own folder with a course.
"""

from __future__ import annotations

import os
import shutil
import site
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
PROGRAM_FOLDERS = ("bin", "sbin", "lib", "lib32", "lib64", "libexec")
#: What programs need beside those folders. The rest of /etc may hold passwords.
SYSTEM_PATHS = (
    *("/usr/share", "/nix/store", "/sys/devices/system/cpu"),
    *("/etc/alternatives", "/etc/fonts", "/etc/ld.so.cache", "/etc/localtime"),
)
#: The variables that say where programs are, or how to read text. Others may hold secrets.
KEPT_VARIABLES = ("PATH", "LD_LIBRARY_PATH", "PYTHONHOME", "PYTHONPATH", "LANG", "LC_ALL", "TZ")
#: The sandbox works if Python starts in it and finds these.
NEEDED_MODULES = ("mclab", "numpy", "scipy", "matplotlib", "ipykernel")
#: Starting takes a few hundredths of a second, so this is reached only by a sandbox that hangs.
PROBE_SECONDS = 60
#: Begins a program. As ipykernel's launcher does, it keeps the current folder from hiding modules.
PREAMBLE = f"import sys; del sys.path[0]; sys.path.append({str(PACKAGE.parent)!r}); "


@cache
def obstacle() -> str:
    """Return why there is no sandbox on this computer, or an empty string if there is one."""
    if sys.platform != "linux":
        return "it needs Linux"
    if not _bubblewrap():
        return "bubblewrap is not installed"
    probe = (
        "from importlib.util import find_spec; "
        f"sys.exit(next((m + ' is out of reach' for m in {NEEDED_MODULES} if not find_spec(m)), 0))"
    )
    with tempfile.TemporaryDirectory(prefix="mclab") as folder:
        try:
            tried = subprocess.run(
                [*command(Path(folder).resolve()), sys.executable, "-c", PREAMBLE + probe],
                env=environment(),
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                errors="replace",
                timeout=PROBE_SECONDS,
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            return f"bubblewrap does not start: {type(error).__name__}"
    last_line = tried.stderr.strip().rpartition("\n")[2]
    return f"bubblewrap does not work here: {last_line}" if tried.returncode else ""


def _bubblewrap() -> str | None:
    """Return the program, which conda installs beside Python."""
    return shutil.which("bwrap") or shutil.which("bwrap", path=Path(sys.prefix, "bin"))


def environment() -> dict[str, str]:
    """Return the variables for a program in the sandbox."""
    kept = {name: os.environ[name] for name in KEPT_VARIABLES if name in os.environ}
    return kept | {"HOME": "/tmp", "USER": "student", "PYTHONUSERBASE": site.getuserbase()}


def command(folder: Path) -> list[str]:
    """Return the words that go before a program, which can then write only within `folder`.

    ``folder/shared`` has the same path inside and outside. The program is process 1 of the
    sandbox, so every other process there ends with it.
    """
    shared, temporary, memory = folder / "shared", folder / "tmp", folder / "shm"
    for path in (shared, temporary, memory):
        path.mkdir(exist_ok=True)
    options: list[tuple[str | Path, ...]] = [
        ("--unshare-all", "--as-pid-1", "--new-session", "--cap-drop", "ALL"),
        # The superuser could change the kernel's settings through a /proc that is writable.
        ("--proc", "/proc", "--remount-ro", "/proc"),
        ("--dev", "/dev", "--bind", memory, "/dev/shm", "--remount-ro", "/dev"),
        ("--bind", temporary, "/tmp"),
        *_showing(_visible_paths()),
        ("--bind", shared, shared),
        ("--remount-ro", "/", "--chdir", "/", "--"),
    ]
    return [_bubblewrap() or "bwrap", *(str(word) for option in options for word in option)]


def _visible_paths() -> list[Path]:
    prefixes = {"/", "/usr", "/usr/local", sys.prefix, sys.base_prefix, sys.base_exec_prefix}
    paths = [
        *(Path(prefix, name) for prefix in prefixes for name in PROGRAM_FOLDERS),
        *map(Path, SYSTEM_PATHS),
        Path(sys.executable),
        Path(sys.prefix, "pyvenv.cfg"),
        # Any other entry of sys.path may be a checkout or a course folder.
        *(Path(entry) for entry in sys.path if entry.endswith(("site-packages", "dist-packages"))),
        PACKAGE,
    ]
    return [path.absolute() for path in paths if path.exists()]


def _solutions() -> set[Path]:
    """Return the notebooks within this copy of mclab, and within any other that is installed."""
    found = set()
    for package in {PACKAGE, *(Path(entry, "mclab") for entry in sys.path)}:
        content = (path for path in package.glob("sets/**/*") if path.is_file())
        found |= {path for path in content if path.suffix not in {".py", ".pyc"}}
        found |= set(package.glob("notebooks"))
    return {path.resolve() for path in found}


def _showing(paths: Iterable[Path]) -> Iterator[tuple[str | Path, ...]]:
    """Yield the options that show `paths` read-only, and cover the solutions within them.

    A link stays a link. Were its target mounted in its place, a covered file would have two paths.
    """
    paths = list(paths)
    shown: list[Path] = []

    def is_shown(path: Path) -> bool:
        return any(path.is_relative_to(folder) for folder in shown)

    for path in sorted({path.resolve() for path in paths}):
        if not is_shown(path):
            shown.append(path)
            yield "--ro-bind", path, path
    for link in sorted({link for path in paths for link in _links_towards(path)}):
        if not is_shown(link):
            yield "--symlink", link.resolve(), link
    for path in sorted(filter(is_shown, _solutions())):
        if path.is_dir():
            yield "--tmpfs", path, "--remount-ro", path
        else:
            yield "--ro-bind", os.devnull, path


def _links_towards(path: Path) -> Iterator[Path]:
    """Yield each symbolic link that is followed on the way to `path`."""
    for step in (path, *path.parents):
        if step.is_symlink():
            link = step.parent.resolve() / step.name
            yield link
            yield from _links_towards(link.parent / link.readlink())
