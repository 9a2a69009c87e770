"""A tiny exercise of an instructor's own, and ways to answer it."""

import argparse
import csv
import json

from nbformat import writes
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from mclab.course.grading.commands import add_commands

CHECKS = """
from mclab.course.checks import ExerciseSet, Formula, Mistake

exercises = ExerciseSet("sums", version=1)

@exercises.problem(points=1)
def double(rng, index):
    x = int(rng.integers(3, 10**6))
    return Formula({"x": x}, value=2 * x, mistakes=[Mistake("That is the square.", value=x**2)])

@exercises.problem(points=2)
def triple(rng, index):
    x = int(rng.integers(3, 10**6))
    return Formula({"x": x}, value=3 * x)
"""
SETUP = """from mclab.course.checks import checker
THREE = 3
check = checker("sums", globals(), version=1)"""
ANSWER = "def {}(x):\n    ### BEGIN SOLUTION\n    return {}\n    ### END SOLUTION"
RIGHT = {
    "double": "def double(x):\n    return x + x",
    "triple": "def triple(x):\n    return x * THREE",
    "written-1": "Because θ is née 2.",
}


def write_source(folder):
    cells = [
        new_code_cell(SETUP),
        new_code_cell(ANSWER.format("double", "2 * x")),
        new_code_cell('check("double")'),
        new_markdown_cell("**Explanation.** A secret."),
        new_code_cell(ANSWER.format("triple", "3 * x")),
        new_code_cell('check("triple")'),
        new_markdown_cell("## Why?"),
        new_markdown_cell("**Model answer.** Another secret.\n\n**Rubric (3 points).** Says why."),
        new_markdown_cell("The end."),
    ]
    folder.mkdir()
    (folder / "sums_checks.py").write_text(CHECKS, encoding="utf-8")
    (folder / "sums.ipynb").write_text(writes(new_notebook(cells=cells)), encoding="utf-8")
    return folder


def answered(blank, **changes):
    """Return the hand-out with right answers, and then each named cell changed or deleted."""
    notebook = json.loads(json.dumps(blank))
    sources = RIGHT | {name.replace("_", "-"): source for name, source in changes.items()}
    for cell in notebook["cells"]:
        cell["source"] = sources.get(cell["id"], cell["source"])
    notebook["cells"] = [cell for cell in notebook["cells"] if cell["source"] is not None]
    return notebook


def saved(notebook, encoding="utf-8"):
    return json.dumps(notebook, indent=1, ensure_ascii=False).encode(encoding)


def mclab(*words):
    parser = argparse.ArgumentParser()
    add_commands(parser.add_subparsers())
    args = parser.parse_args([str(word) for word in words])
    return args.run(args)


def table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def write_table(path, rows, encoding="utf-8", **dialect):
    with path.open("w", encoding=encoding, newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), **dialect)
        writer.writeheader()
        writer.writerows(rows)
