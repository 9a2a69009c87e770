"""A tiny exercise of an instructor's own, and ways to answer it."""

import argparse
import csv
import io
import json
import zipfile

from nbformat import writes
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from mclab.grading.commands import add_commands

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


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


class Course:
    """An instructor at work in one folder, grading into ``out``."""

    def __init__(self, folder, source, blank, capsys):
        self.folder, self.source, self.blank, self._capsys = folder, source, blank, capsys
        self.out = folder / "out"

    def notebook(self, score=3, **changes):
        """Return a notebook that earns `score` of the three auto-graded points."""
        wrong = {"double": "def double(x):\n    return x * x"} if score in (0, 2) else {}
        wrong |= {"triple": "def triple(x):\n    return -1"} if score in (0, 1) else {}
        return saved(answered(self.blank, **wrong | changes))

    def hand_in(self, files, to="in"):
        """Save files, each given by its content or by the score that it should earn."""
        files = {name: self.notebook(c) if isinstance(c, int) else c for name, c in files.items()}
        if to.endswith(".zip"):
            files, to = {to: zipped(files)}, "."
        for name, content in files.items():
            path = self.folder / to / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content.encode() if isinstance(content, str) else content)

    def _run(self, words, status):
        found = mclab("grade", "--out", "out", "--source", self.source, *words)
        printed = self._capsys.readouterr()
        assert found == status, printed.err
        return " ".join((printed.err if status else printed.out).split())

    def grade(self, *words):
        """Run the command, and return its summary."""
        return self._run(words, 0)

    def refusal(self, *words):
        """Run a command that must stop without changing anything, and return its message."""
        before = {path: path.read_bytes() for path in self.out.rglob("*.*") if path.is_file()}
        message = self._run(words, 1)
        assert {path: path.read_bytes() for path in before} == before
        return message

    def rows(self, name="grades.csv"):
        rows = table(self.out / name)
        assert len({row["student"] for row in rows}) == len(rows)
        return {row["student"]: row for row in rows}

    def column(self, column, name="grades.csv"):
        return {student: row[column] for student, row in self.rows(name).items()}

    def edit(self, name, student, /, **cells):
        rows = self.rows(name)
        rows[student] |= cells
        write_table(self.out / name, [dict.fromkeys(cells, "") | row for row in rows.values()])

    def mark_all(self, mark):
        write_table(
            self.out / "marks.csv", [r | {"mark": mark} for r in table(self.out / "marks.csv")]
        )

    def page(self, student):
        return (self.out / self.rows()[student]["feedback"]).read_text(encoding="utf-8")
