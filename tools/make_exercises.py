"""Derive the students' notebooks in notebooks/exercises from those in notebooks/solutions.

With no arguments, do so for every set. An argument is the name of a set, or the path of a draft
NAME.py in jupytext's percent format, which first replaces the solution notebook and is executed.
"""

import argparse
import subprocess
import sys
from pathlib import Path

import nbformat

from mclab.course.checks import load_set, set_names
from mclab.grading.authoring import annotate, student_version, to_text

TOOLS = Path(__file__).resolve().parent
NOTEBOOKS = TOOLS.parent / "notebooks"


def save(notebook, path):
    path.parent.mkdir(exist_ok=True)
    path.write_text(to_text(notebook), encoding="utf-8", newline="\n")


def import_draft(draft):
    try:
        import jupytext
    except ImportError:
        raise ValueError("Reading a draft needs jupytext: pip install jupytext") from None

    solution = NOTEBOOKS / "solutions" / f"{draft.stem}.ipynb"
    save(annotate(jupytext.read(draft, fmt="py:percent"), load_set(draft.stem)), solution)
    if subprocess.call([sys.executable, TOOLS / "refresh_notebooks.py", solution]):
        raise ValueError(f"{solution.name} did not run, so it was saved without outputs.")


def derive(name):
    exercises = load_set(name)
    path = NOTEBOOKS / "solutions" / f"{name}.ipynb"
    solution = annotate(nbformat.read(path, as_version=4), exercises)
    save(solution, path)
    save(student_version(solution), NOTEBOOKS / "exercises" / path.name)
    print(f"derived   exercises/{path.name}")


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", type=Path, metavar="NAME")
    for path in parser.parse_args(argv).sets or map(Path, set_names()):
        try:
            if path.suffix == ".py":
                import_draft(path)
            derive(path.stem)
        except (ValueError, OSError) as error:
            print(error, file=sys.stderr)
            return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
