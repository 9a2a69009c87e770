"""Derive the students' notebooks in notebooks/exercises from those in notebooks/solutions.

With no arguments, do so for every set. An argument is the name of a set, or the path of a draft
NAME.py in jupytext's percent format, which first replaces the solution notebook and is executed.

Before changing a set that has been released, run this with --retire. It keeps what grading the
present version needs, and raises the version. When the new one is final, run it with --record.
"""

import argparse
import json
import re
import subprocess
import sys
from pathlib import Path

import nbformat

from mclab.course.checks import load_set, set_names
from mclab.course.checks.catalogue import SETS
from mclab.grading.authoring import annotate, student_version, to_text
from mclab.grading.hidden import is_solution_only

TOOLS = Path(__file__).resolve().parent
NOTEBOOKS = TOOLS.parent / "notebooks"
OUTLINES = TOOLS.parent / "tests" / "fixtures" / "exercise_outlines.json"
RETIRED_CHECKS = '''"""Version {version} of the checks for lesson {lesson}."""

from mclab.course.checks.catalogue import as_released

exercises = as_released(
    "{name}",
    {version},
{points})
'''


def write(path, text):
    path.write_text(text, encoding="utf-8", newline="\n")


def save(notebook, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    write(path, to_text(notebook))


def import_draft(draft):
    try:
        import jupytext
    except ImportError:
        raise ValueError("Reading a draft needs jupytext: pip install jupytext") from None

    solution = NOTEBOOKS / "solutions" / f"{draft.stem}.ipynb"
    save(annotate(jupytext.read(draft, fmt="py:percent"), load_set(draft.stem)), solution)
    if subprocess.call([sys.executable, TOOLS / "refresh_notebooks.py", solution]):
        raise ValueError(f"{solution.name} did not run, so it was saved without outputs.")


def derive(name, exercises=None):
    exercises = exercises or load_set(name)
    path = NOTEBOOKS / "solutions" / f"{name}.ipynb"
    solution = annotate(nbformat.read(path, as_version=4), exercises)
    save(solution, path)
    save(student_version(solution), NOTEBOOKS / "exercises" / path.name)
    print(f"derived   exercises/{path.name}")


def for_grading(solution):
    """Return what grading needs of an annotated solution: the hand-out's text, and the answers."""
    cells = [
        {"cell_type": c.cell_type, "id": c.id, "source": c.source}
        | {"metadata": {key: c.metadata[key] for key in c.metadata.keys() & {"tags", "jupyter"}}}
        | ({"outputs": [], "execution_count": None} if c.cell_type == "code" else {})
        | ({"attachments": c.attachments} if c.get("attachments") else {})
        for c in solution.cells
        if c.metadata.get("nbgrader", {}).get("solution") or not is_solution_only(c)
    ]
    return nbformat.from_dict({"cells": cells, "metadata": {}, "nbformat": 4, "nbformat_minor": 5})


def outline_of(blank):
    """List what a submitted notebook relies on: its cells, their points and their functions."""
    return [
        " ".join(
            [
                tags["grade_id"],
                *([f"({tags['points']:g} points)"] if "points" in tags else []),
                *re.findall(rf"^def ({tags['grade_id']}\(.*\)):", cell.source, re.MULTILINE),
            ]
        )
        for cell in blank.cells
        if (tags := cell.metadata.get("nbgrader"))
    ]


def retired_checks(exercises):
    points = "".join(f"    {name}={each.points},\n" for name, each in exercises.problems.items())
    name = exercises.name
    return RETIRED_CHECKS.format(
        name=name, lesson=name[:2], version=exercises.version, points=points
    )


def retire(name):
    """Keep what grading the present version of a set needs, and raise its version."""
    exercises, path = load_set(name), NOTEBOOKS / "solutions" / f"{name}.ipynb"
    version, solution = exercises.version, annotate(nbformat.read(path, as_version=4), exercises)
    handed_out = nbformat.read(NOTEBOOKS / "exercises" / path.name, as_version=4)
    blank, recorded = student_version(solution), json.loads(OUTLINES.read_text(encoding="utf-8"))
    if f"{name} v{version}" not in recorded:
        raise ValueError(f"Version {version} of {name} is not on record as released. Just edit it.")
    is_as_derived = [c.source for c in blank.cells] == [c.source for c in handed_out.cells]
    if not is_as_derived or outline_of(blank) != recorded[f"{name} v{version}"]:
        raise ValueError(f"{name} has been edited already. Undo that, retire it, and then edit it.")
    folder = SETS / "retired" / f"v{version}"
    save(for_grading(solution), folder / path.name)
    write(folder / f"{name}_checks.py", retired_checks(exercises))
    for file in (SETS / f"set_{name}.py", path):
        stamp = rf'({name}\\?", (?:globals\(\), )?version=){version}\b'
        write(file, re.sub(stamp, rf"\g<1>{version + 1}", file.read_text(encoding="utf-8")))
    print(f"retired   version {version} of {name}")
    derive(name, exercises.earlier(version + 1))


def record(name):
    """Put the outline of a new version on record. One that is there is never replaced."""
    outlines = json.loads(OUTLINES.read_text(encoding="utf-8"))
    blank = nbformat.read(NOTEBOOKS / "exercises" / f"{name}.ipynb", as_version=4)
    outlines.setdefault(f"{name} v{load_set(name).version}", outline_of(blank))
    write(OUTLINES, json.dumps(outlines, indent=1) + "\n")


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", type=Path, metavar="NAME")
    step = parser.add_mutually_exclusive_group()
    step.add_argument("--retire", action="store_true", help="keep this version, and begin the next")
    step.add_argument("--record", action="store_true", help="record the version as released")
    args = parser.parse_args(argv)
    for path in args.sets or map(Path, set_names()):
        try:
            if path.suffix == ".py":
                import_draft(path)
            (retire if args.retire else derive)(path.stem)
            if args.record:
                record(path.stem)
        except (ValueError, OSError) as error:
            print(error, file=sys.stderr)
            return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
