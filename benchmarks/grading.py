"""Time `mclab grade` on a made-up class, delivered as a Canvas zip.

Each student answers a problem rightly, wrongly or not at all, at random. The scores that come back
are compared with the ones expected.
"""

import argparse
import copy
import csv
import os
import platform
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

import numpy as np

from mclab.course.grading.authoring import to_text
from mclab.course.grading.masters import Masters

MCLAB = [sys.executable, "-c", "import sys, mclab.cli; sys.exit(mclab.cli.main())"]


def submission(master, rng):
    """Return a filled-in notebook and the score that it deserves."""
    notebook, score = copy.deepcopy(master.blank), 0
    solved = {cell.id: cell.source for cell in master.solution.cells}
    for cell in notebook.cells:
        if cell.id.startswith("written-"):
            cell.source = "A written answer."
        elif problem := master.exercises.problems.get(cell.id):
            effort = rng.choice(["right", "wrong", "blank"], p=[0.8, 0.15, 0.05])
            if effort == "right":
                cell.source = solved[cell.id]
                score += problem.points
            elif effort == "wrong":
                cell.source = f"def {cell.id}(*args):\n    return 0.123"
    return to_text(notebook), score


def timed(*arguments):
    started = time.perf_counter()
    subprocess.run([*MCLAB, *map(str, arguments)], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - started


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("students", type=int, nargs="?", default=30, help="the size of the class")
    parser.add_argument("--exercise", help="one set's name or number (default: each in turn)")
    args = parser.parse_args()
    masters = Masters()
    names = masters.resolve([args.exercise]) if args.exercise else masters.names
    rng = np.random.default_rng(0)

    with tempfile.TemporaryDirectory() as scratch:
        batch, out = Path(scratch, "submissions.zip"), Path(scratch, "graded")
        expected = {}
        with zipfile.ZipFile(batch, "w", zipfile.ZIP_DEFLATED) as archive:
            for index in range(args.students):
                student, name = f"student-{index + 1:03}", names[index % len(names)]
                text, expected[student] = submission(masters.get(name), rng)
                archive.writestr(f"{student}_{1000 + index}_{5000 + index}_{name}.ipynb", text)
        first = timed("grade", batch, "--out", out, "--seed", "benchmark")
        again = timed("grade", batch, "--out", out)
        with (out / "grades.csv").open(encoding="utf-8-sig", newline="") as file:
            scores = {row["student"]: row["score"] for row in csv.DictReader(file)}

    wrong = [student for student, score in expected.items() if scores.get(student) != str(score)]
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    print(f"{args.students} notebooks: {first:.0f} s, {first / args.students:.2f} s a notebook")
    print(f"the same again, as after entering marks: {again:.1f} s")
    print(f"scores as expected: {args.students - len(wrong)} of {args.students}", *wrong)
    return bool(wrong)


if __name__ == "__main__":
    sys.exit(main())
