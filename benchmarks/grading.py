"""Time `mclab grade` on a made-up class, delivered as a Canvas zip and gradebook.

Each student answers a problem rightly, wrongly or not at all, at random. The scores that come back
are compared with the ones expected, in grades.csv and, once marks are entered, in upload.csv.
"""

import argparse
import copy
import csv
import os
import platform
import re
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

import numpy as np

from mclab.grading.authoring import to_text
from mclab.grading.masters import Masters

MCLAB = [sys.executable, "-c", "import sys, mclab.cli; sys.exit(mclab.cli.main())"]


def submission(master, rng):
    """Return a filled-in notebook and the score that it deserves."""
    notebook, score = copy.deepcopy(master.blank), 0
    solved = {cell.id: cell.source for cell in master.solution.cells}
    for cell in notebook.cells:
        if cell.id.startswith("written-"):
            cell.source = r"A written answer, with $\sigma / \sqrt{N}$ in it."
        elif problem := master.exercises.problems.get(cell.id):
            effort = rng.choice(["right", "wrong", "blank"], p=[0.8, 0.15, 0.05])
            if effort == "right":
                cell.source = re.sub(r".*### (BEGIN|END) SOLUTION\n?", "", solved[cell.id])
                score += problem.points
            elif effort == "wrong":
                cell.source = f"def {cell.id}(*args):\n    return 0.123"
    return to_text(notebook), score


def timed(*arguments):
    """Run mclab, and return the seconds that it took by the clock and of processor time."""
    started, before = time.perf_counter(), os.times()
    subprocess.run([*MCLAB, *map(str, arguments)], check=True, stdout=subprocess.DEVNULL)
    after = os.times()
    used = (
        after.children_user + after.children_system - before.children_user - before.children_system
    )
    return time.perf_counter() - started, used


def table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def give_no_marks(path):
    rows = [row | {"mark": "0"} for row in table(path)]
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("students", type=int, nargs="?", default=30, help="the size of the class")
    parser.add_argument("--exercise", default="01", help="a set's name or number (default: 01)")
    args = parser.parse_args()
    masters = Masters()
    (name,) = masters.resolve([args.exercise])
    rng = np.random.default_rng(0)

    with tempfile.TemporaryDirectory() as scratch:
        batch, out = Path(scratch, "submissions.zip"), Path(scratch, "graded")
        expected = {}
        with zipfile.ZipFile(batch, "w", zipfile.ZIP_DEFLATED) as archive:
            for index in range(args.students):
                student = f"student-{index + 1:03}"
                text, expected[student] = submission(masters.get(name), rng)
                archive.writestr(f"{student}_{1000 + index}_{5000 + index}_{name}.ipynb", text)
        roster = Path(scratch, "gradebook.csv")
        lines = [f"{student},{1000 + index},,\n" for index, student in enumerate(expected)]
        roster.write_text("".join(["Student,ID,SIS User ID,Homework (1)\n", *lines]))
        first, used = timed("grade", batch, "--out", out, "--roster", roster, "--seed", "benchmark")
        give_no_marks(out / "marks.csv")
        again, _ = timed("grade", batch, "--out", out)
        scores = {row["student"]: row["score"] for row in table(out / "grades.csv")}
        uploaded = {row["Student"]: row["Homework (1)"] for row in table(out / "upload.csv")}

    wrong = [s for s, score in expected.items() if not scores.get(s) == uploaded[s] == str(score)]
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    print(f"{args.students} notebooks: {first:.0f} s, {first / args.students:.2f} s a notebook")
    print(f"processor time: {used / args.students:.2f} s a notebook")
    print(f"the same again, as after entering marks: {again:.1f} s")
    print(f"scores as expected: {args.students - len(wrong)} of {args.students}", *wrong)
    return bool(wrong)


if __name__ == "__main__":
    sys.exit(main())
