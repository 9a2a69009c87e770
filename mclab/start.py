"""The learner's commands: ``mclab start`` and ``mclab progress``."""

import argparse
import os
import sys
import tempfile
from pathlib import Path
from urllib.parse import quote

from mclab.course import description, progress, restoring, workspace
from mclab.course.description import DESCRIPTION_NAME, Course, load_course
from mclab.course.outline import write_outline
from mclab.course.record import CHECKS, PROGRESS, READING, merge_entries
from mclab.course.saving import write_whole
from mclab.course.shell import command_line

DEFAULT_FOLDER = "work"
#: The options of ``mclab start`` itself. Any other goes to JupyterLab.
OPTIONS = {"-h", "--help", "--no-browser", "--port", "--update", "--course", "--restore"}
FOLDER_HELP = f"your copy of the course (default: the one you are in, or else {DEFAULT_FOLDER})"


def add_commands(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    """Add ``start`` and ``progress`` to the command line."""
    start = commands.add_parser(
        "start",
        help="open your own copy of the course in JupyterLab",
        description="Copy the notebooks to a work folder and open JupyterLab there, where you "
        "stopped. Your work is never overwritten.",
        epilog="Any other option goes to JupyterLab, with all that follows it, so put FOLDER "
        "first. 'jupyter lab --help' lists those options.",
    )
    start.add_argument("folder", nargs="?", type=_path, metavar="FOLDER", help=FOLDER_HELP)
    start.add_argument(
        "--update",
        action="store_true",
        help="carry your work into the course's newer notebooks, and keep your copies in "
        "FOLDER/earlier",
    )
    start.add_argument(
        "--course",
        type=_path,
        metavar="ZIP",
        help="your lecturer's course, as a zip or a folder; it is remembered",
    )
    start.add_argument(
        "--restore",
        type=_path,
        metavar="ZIP",
        help='bring back the zip that "Save all my work" made',
    )
    start.add_argument("--no-browser", action="store_true", help="only print the address to open")
    start.add_argument("--port", type=_port, help="the port to serve on (default: 8888)")
    start.set_defaults(run=_start)

    report = commands.add_parser(
        "progress",
        help="show what you have read and passed, and what comes next",
        description="Show the lessons read, the problems passed, the points and the time left.",
    )
    report.add_argument("folder", nargs="?", type=_path, metavar="FOLDER", help=FOLDER_HELP)
    report.set_defaults(run=_progress)


def _path(text: str) -> Path:
    return Path(os.path.expanduser(text)).resolve()


def _port(text: str) -> int:
    if not (text.isdecimal() and int(text) <= 65535):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 to 65535")
    return int(text)


def _progress(args: argparse.Namespace) -> int:
    folder = _work_folder(args.folder)
    try:
        if not _is_work_folder(folder):
            raise ValueError(f"{folder} is not a copy of the course. Name yours after 'progress'.")
        if not (folder / DESCRIPTION_NAME).is_file():
            start = command_line("start", folder)
            raise ValueError(f"No progress has been kept in {folder} yet. Begin with: {start}")
        text = progress.report(folder)
    except (OSError, ValueError) as error:
        print(f"mclab progress: {error}", file=sys.stderr)
        return 1
    encoding = sys.stdout.encoding or "utf-8"  # Windows gives a pipe one that has no tick
    print(text.encode(encoding, "replace").decode(encoding))
    return 0


def _start(args: argparse.Namespace) -> int:
    if args.folder and args.folder.suffix == ".zip" and args.folder.is_file() and not args.course:
        args.folder, args.course = None, args.folder
    folder = _work_folder(args.folder, for_new_course=bool(args.course))
    try:
        first = _prepare(folder, args)
    except (OSError, ValueError) as error:
        print(f"mclab start: cannot set up the work folder. {error}", file=sys.stderr)
        return 1

    page = f"/lab/tree/{quote(progress.last_place(folder) or first)}"
    options = [f"--ServerApp.root_dir={folder}", f"--LabApp.default_url={page}"]
    if args.no_browser:
        options.append("--no-browser")
    if args.port is not None:
        options.append(f"--port={args.port}")
    if hasattr(os, "geteuid") and os.geteuid() == 0 and "--allow-root" not in args.jupyter_options:
        options.append("--allow-root")
    run_jupyterlab(options + args.jupyter_options)
    return 0


def _work_folder(named: Path | None, for_new_course: bool = False) -> Path:
    """Return the folder to work in. One that lies inside a copy of a course means that copy."""
    folder = named or _path(DEFAULT_FOLDER)
    if named and for_new_course:
        return named
    around = (folder, *folder.parents)
    return next((each for each in around if _is_work_folder(each)), folder)


def _is_work_folder(folder: Path) -> bool:
    """Return whether `folder` has been started, or holds a course's unpacked zip."""
    if os.path.isfile(folder / workspace.RECORD_NAME):
        return True
    course = _course_in(folder)
    return course is not None and course.laid_out


def _course_in(folder: Path) -> Course | None:
    try:
        return load_course(folder / DESCRIPTION_NAME)
    except (OSError, ValueError):
        return None


def _prepare(folder: Path, args: argparse.Namespace) -> str:
    """Bring the work folder up to what was asked, say what was done, and name the first lesson."""
    saved_work = restoring.read_saved_work(args.restore) if args.restore else None
    if args.update and not (args.folder or args.course or saved_work or folder.is_dir()):
        raise ValueError(f"There is no {folder} to update. Name your folder after 'start'.")
    lines = [f"Your copy of the course is in {folder}"]
    with tempfile.TemporaryDirectory() as scratch:
        source = _source(folder, args)
        course = folder
        if source is not None:
            course = _lay_out(source, folder, Path(scratch))
            _refuse_another_course(folder, load_course(course), args)
        changes = workspace.fill(folder, course) if source else workspace.Changes()
        added = changes.added
        if args.course:
            record = workspace.FolderRecord.read(folder)
            record.course = str(args.course)
            record.write(folder)
        if added:
            lines.append(f"Added {added[0] if len(added) == 1 else f'{len(added)} files'}.")
        if saved_work is not None:
            restored = restoring.restore(folder, saved_work, course)
            lines += _describe_restored(restored)
            added = [name for name in added if name not in restored.files]
            changes = workspace.fill(folder, course) if source else changes
        if args.update:
            changes = workspace.update(folder, course)
            lines += _describe_update(changes) if changes.set_aside else [_nothing_newer(source)]
        described = _course_in(folder) or load_course(course)

    command = command_line("start", folder, "--update")
    if changes.updatable:
        lines += ["", "The course has a newer version of:", *_listed(changes.updatable)]
        lines += ["To carry your work into it, press Ctrl-C twice and run:", f"  {command}"]
    print("\n".join(lines) + "\n", flush=True)
    fresh = [folder / name for name in {*added, *changes.added} if name.endswith(".ipynb")]
    if not workspace.trust(fresh):
        print("Could not mark the notebooks as trusted: tables may look plain until you run them.")
    try:
        write_outline(folder, updatable=changes.updatable, command=command)
        for name in (CHECKS, READING):  # or the server logs a warning whenever they are asked for
            merge_entries(folder / PROGRESS / name, {})
    except (OSError, ValueError) as error:
        print(f"Your progress cannot be shown. {error}\nDelete that file, and start again.")
    return f"{next(iter(described.lessons))}.ipynb"


def _source(folder: Path, args: argparse.Namespace) -> Path | None:
    """Return where the folder's course comes from, or None if it has to do without its source."""
    if args.course:
        return Path(args.course)
    ours, present = description.notebooks_dir(), _course_in(folder)
    if present and not present.laid_out and not _is_work_folder(folder):
        workspace.check_place(folder, ours)
        command = command_line("start", folder.with_name(f"{folder.name}-work"), "--course", folder)
        raise ValueError(f"{folder} holds a course's sources. For a student's copy, run: {command}")
    remembered = workspace.FolderRecord.read(folder).course
    if remembered and os.path.exists(remembered):
        return Path(remembered)
    # Filling a lecturer's course from ours would add the lessons and solutions that it leaves out.
    if not remembered and (present is None or _is_ours(present, load_course(ours))):
        return ours
    if args.update or present is None:
        gone = f"{remembered} is no longer there. " if remembered else ""
        raise ValueError(f"{gone}Download the course's zip, and name it after --course.")
    return None


def _is_ours(course: Course, ours: Course) -> bool:
    """Return whether `course` is the installed one, which in a lecturer's wheel is laid out."""
    same_heading = (course.title, course.lecturer) == (ours.title, ours.lecturer)
    return same_heading and (ours.laid_out or course.solutions == course.practice)


def _lay_out(source: Path, folder: Path, scratch: Path) -> Path:
    """Return a folder that holds what students get of the course in the zip or folder `source`."""
    from mclab.publishing.layout import lay_out  # Here, because other commands need not load it.

    if source.name == DESCRIPTION_NAME:
        source = source.parent
    if not (source / DESCRIPTION_NAME).is_file():
        for name, content in restoring.read_archive(source, DESCRIPTION_NAME).items():
            write_whole(scratch / "unpacked" / name, content)
        source = scratch / "unpacked"
    workspace.check_place(folder, source)
    lay_out(load_course(source), scratch / "course")
    return scratch / "course"


def _refuse_another_course(folder: Path, course: Course, args: argparse.Namespace) -> None:
    if args.course and not args.update and _is_work_folder(folder):
        title = (_course_in(folder) or load_course()).title
        if title != course.title:
            other = folder.with_name(f"{folder.name}-2")
            command = command_line("start", other, "--course", args.course)
            raise ValueError(
                f'{folder} holds "{title}". Give "{course.title}" a folder of its own: {command}'
            )


def _nothing_newer(source: Path | None) -> str:
    if source == description.notebooks_dir():
        return "It is up to date with the mclab that is installed."
    return f"It is up to date with {source}. Name a newer download after --course."


def _describe_update(changes: workspace.Changes) -> list[str]:
    name, kept_at = next(iter(changes.set_aside.items()))
    count = len(changes.set_aside)
    lines = [
        f"Updated {name if count == 1 else f'{count} files'}. "
        f"Your earlier copies are kept whole in {kept_at.removesuffix(name)}"
    ]
    if changes.carried:
        lines.append("A note at the top of each of these says what was carried over:")
    for name, carried in changes.carried.items():
        lines += [f"  {name}", *(f"    {remark}" for remark in carried.remarks)]
    return lines


def _describe_restored(restored: restoring.Restored) -> list[str]:
    if not restored.files:
        return ["All the work in that zip is here already."]
    lines = ["Brought back:", *_listed(restored.files)]
    if restored.set_aside:
        lines += [
            "The copies that were here are kept as:",
            *_listed([*restored.set_aside.values()]),
        ]
    return lines


def _listed(names: list[str]) -> list[str]:
    return [f"  {name}" for name in names]


def run_jupyterlab(options: list[str]) -> None:
    """Run JupyterLab with the course's extension, until it is stopped.

    It runs in this process, so that Ctrl-C reaches the server on every platform and the kernels
    use the Python in which mclab is installed.
    """
    from jupyterlab.labapp import LabApp

    hook = "--ContentsManager.pre_save_hook"
    if not any(option.startswith(hook) for option in options):
        options = [f"{hook}=mclab.course.saving.forget_sliders", *options]
    extensions = Path(workspace.__file__).with_name("labextensions")
    options = [f"--LabApp.extra_labextensions_path={extensions}", *options]
    LabApp.launch_instance(argv=options)
