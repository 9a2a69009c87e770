"""The ``mclab`` command."""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from mclab import __version__
from mclab.course import description, workspace
from mclab.grading.commands import add_commands

FIRST_LESSON = "00_start_here.ipynb"
START_OPTIONS = {"-h", "--help", "--no-browser", "--port", "--update"}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    parser = _parser()
    ours, for_jupyter = _split_off_jupyter_options(list(sys.argv[1:] if argv is None else argv))
    args = parser.parse_args(ours, argparse.Namespace(jupyter_options=for_jupyter))
    if "run" not in args:
        parser.print_help()
        return 0
    status: int = args.run(args)
    return status


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="mclab", description="A course on Monte Carlo integration. Begin with: mclab start"
    )
    parser.add_argument("--version", action="version", version=f"mclab {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    start = commands.add_parser(
        "start",
        help="open your own copy of the course in JupyterLab",
        description="Copy the notebooks to a work folder and open JupyterLab there. "
        "Files already in the folder are never overwritten.",
        epilog="Any other option goes to JupyterLab, with all that follows it, so put FOLDER "
        "first. 'jupyter lab --help' lists those options.",
    )
    start.add_argument(
        "folder",
        nargs="?",
        default="work",
        metavar="FOLDER",
        help="where your copy is kept (default: work)",
    )
    start.add_argument(
        "--update",
        action="store_true",
        help="take the course's newer notebooks, and keep your copies in FOLDER/earlier",
    )
    start.add_argument("--no-browser", action="store_true", help="only print the address to open")
    start.add_argument("--port", type=_port, help="the port to serve on (default: 8888)")
    start.set_defaults(run=_start)
    add_commands(commands)
    return parser


def _split_off_jupyter_options(words: list[str]) -> tuple[list[str], list[str]]:
    # parse_known_args would take the value in "start --ip localhost" for the folder.
    if words[:1] == ["start"]:
        for index, word in enumerate(words):
            if word.startswith("-") and word.partition("=")[0] not in START_OPTIONS:
                return words[:index], words[index:]
    return words, []


def _port(text: str) -> int:
    if not (text.isdecimal() and int(text) <= 65535):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 to 65535")
    return int(text)


def _start(args: argparse.Namespace) -> int:
    folder = Path(os.path.expanduser(args.folder)).resolve()
    try:
        prepare = workspace.update if args.update else workspace.fill
        changes = prepare(folder, description.notebooks_dir())
    except (OSError, ValueError) as error:
        print(f"mclab start: cannot set up the work folder. {error}", file=sys.stderr)
        return 1
    print(_describe(folder, changes), flush=True)
    if not workspace.trust([folder / name for name in changes.added if name.endswith(".ipynb")]):
        print("Could not mark the notebooks as trusted: tables may look plain until you run them.")

    options = [f"--ServerApp.root_dir={folder}", f"--LabApp.default_url=/lab/tree/{FIRST_LESSON}"]
    if args.no_browser:
        options.append("--no-browser")
    if args.port is not None:
        options.append(f"--port={args.port}")
    if hasattr(os, "geteuid") and os.geteuid() == 0 and "--allow-root" not in args.jupyter_options:
        options.append("--allow-root")
    _run_jupyterlab(options + args.jupyter_options)
    return 0


def _describe(folder: Path, changes: workspace.Changes) -> str:
    lines = [f"Your copy of the course is in {folder}"]
    if count := len(changes.added):
        lines.append(f"Added {changes.added[0]}." if count == 1 else f"Added {count} files.")
    notices = {
        "The course has a newer version of these, which you have not edited.\n"
        "To get it, delete your copy and start again:": changes.outdated,
        "The course has a newer version of these, which you have edited.\n"
        "To get it and keep your work, rename your copy and start again:": (
            changes.outdated_and_edited
        ),
        "These differ from the course's, and there is no record of which version they began as.\n"
        "To get the course's as well, rename your copy and start again:": changes.of_unknown_origin,
    }
    for notice, names in notices.items():
        if names:
            lines += ["", notice, *(f"  {name}" for name in names)]
    if any(notices.values()):
        lines += ["", "Or get them all, and keep your copies, with: mclab start --update"]
    if changes.set_aside:
        lines += ["", "Your earlier copies, with all your work in them, are now:"]
        lines += [f"  {name}" for name in changes.set_aside.values()]
    return "\n".join(lines) + "\n"


def _run_jupyterlab(options: list[str]) -> None:
    # In this process, so that Ctrl-C reaches the server on every platform and the kernels use
    # the Python in which mclab is installed.
    from jupyterlab.labapp import LabApp

    hook = "--ContentsManager.pre_save_hook"
    if not any(option.startswith(hook) for option in options):
        options = [f"{hook}=mclab.course.saving.forget_sliders", *options]
    extensions = Path(workspace.__file__).with_name("labextensions")
    options = [f"--LabApp.extra_labextensions_path={extensions}", *options]
    LabApp.launch_instance(argv=options)
