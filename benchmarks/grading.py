"""Time `mclab grade` on a made-up class, delivered as a Canvas zip and gradebook.

Each student answers a problem rightly, wrongly or not at all, at random. The scores that come back
are compared with the ones expected, in grades.csv and, once marks are entered, in upload.csv.
It times the first run, in the sandbox, a second run, the search for copies and one saved mark.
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
from mclab.grading.records.assembly import assemble
from mclab.grading.records.desk import read_answers, save_mark
from mclab.grading.records.folder import GradingFolder
from mclab.grading.sandbox import obstacle
from mclab.grading.similar.report import find_likenesses, similar_csv, similar_page

MCLAB = [sys.executable, "-c", "import sys, mclab.cli; sys.exit(mclab.cli.main())"]
#: A written answer has so many words, drawn from the hand-out's.
WRITTEN_WORDS = 80


def submission(master, rng):
    """Return a filled-in notebook and the score that it deserves."""
    notebook, score = copy.deepcopy(master.blank), 0
    solved = {cell.id: cell.source for cell in master.solution.cells}
    prose = " ".join(cell.source for cell in master.blank.cells if cell.cell_type == "markdown")
    vocabulary = re.findall(r"\b[a-z]{2,}\b", prose)
    for cell in notebook.cells:
        if cell.id.startswith("written-"):
            text = " ".join(rng.choice(vocabulary, WRITTEN_WORDS))
            cell.source = rf"The error is $\sigma / \sqrt{{N}}$, {text}."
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


def timed_call(function, *arguments):
    """Return the seconds that a call took by the clock and of processor time."""
    started, before = time.perf_counter(), time.process_time()
    function(*arguments)
    return time.perf_counter() - started, time.process_time() - before


def search_for_copies(grades):
    found = find_likenesses(grades)
    return similar_csv(found), similar_page(found)


def table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def give_no_marks(path):
    rows = [row | {"mark": "0"} for row in table(path)]
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


def write_class(folder, master, size):
    """Write a download and a gradebook, and return the score that each student deserves."""
    rng, expected = np.random.default_rng(0), {}
    with zipfile.ZipFile(folder / "submissions.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for index in range(size):
            student = f"student-{index + 1:03}"
            text, expected[student] = submission(master, rng)
            archive.writestr(f"{student}_{1000 + index}_{5000 + index}_work.ipynb", text)
    lines = [f"{student},{1000 + index},,\n" for index, student in enumerate(expected)]
    (folder / "gradebook.csv").write_text("".join(["Student,ID,SIS User ID,Work (1)\n", *lines]))
    return expected


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("students", type=int, nargs="?", default=30, help="the size of the class")
    parser.add_argument("--exercise", default="01", help="a set's name or number (default: 01)")
    parser.add_argument("--no-sandbox", action="store_true", help="grade without isolation")
    args = parser.parse_args()
    if not args.no_sandbox and (why := obstacle()):
        parser.error(f"there is no sandbox here ({why}). Give --no-sandbox.")
    masters = Masters()
    (name,) = masters.resolve([args.exercise])

    with tempfile.TemporaryDirectory() as scratch:
        expected = write_class(Path(scratch), masters.get(name), args.students)
        out = Path(scratch, "graded")
        command = ["grade", Path(scratch, "submissions.zip"), "--out", out, "--seed", "benchmark"]
        command += ["--roster", Path(scratch, "gradebook.csv"), *["--no-sandbox"] * args.no_sandbox]
        times = {"first run": timed(*command)}
        give_no_marks(out / "marks.csv")
        times["the same again, after marking"] = timed(*command)
        folder = GradingFolder(out)
        grades, _ = assemble(folder.submissions, folder.record, folder.roster())
        times["the search for copies"] = timed_call(search_for_copies, grades)
        for row in read_answers(out)[:1]:
            entry = row.key, 0, "Seen.", row.mark.revision
            times["saving one mark"] = timed_call(save_mark, out, *entry)
        scores = {row["student"]: row["score"] for row in table(out / "grades.csv")}
        uploaded = {row["Student"]: row["Work (1)"] for row in table(out / "upload.csv")}

    wrong = [s for s, due in expected.items() if not scores.get(s) == uploaded.get(s) == str(due)]
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    print(
        f"{args.students} notebooks of {name}, {'with no' if args.no_sandbox else 'in the'} sandbox"
    )
    for what, (clock, processor) in times.items():
        print(f"{what}: {clock:.2f} s by the clock, {processor:.2f} s of processor time")
    print(f"scores as expected: {args.students - len(wrong)} of {args.students}", *wrong)
    return bool(wrong)


if __name__ == "__main__":
    sys.exit(main())
