"""Count the hits and false alarms of the search for copies, and time it on a class of 300.

The classes in ``classes/`` are model-written. Each student is copied in turn, in each disguise, and
the copy joins the class. A copier of part of the work keeps the rest of a classmate's, who leaves.
"""

import argparse
import ast
import math
import random
import re
import time
import warnings
from dataclasses import replace
from pathlib import Path

from mclab.grading.answers import Passage, collect
from mclab.grading.download.origin import Layout, Origin
from mclab.grading.masters import Masters
from mclab.grading.records.grades import Grade
from mclab.grading.records.submission import ProblemScore, Submission
from mclab.grading.similar.report import find_likenesses, similar_page

IMPORTS = "import math, numpy as np, mclab as mc; from scipy import stats"


def read_class(number, judged=True):
    """Return each student's submission, `judged` by the exercise's checks or taken as right."""
    masters = Masters()
    master = masters.get(*masters.resolve([number]))
    blanks = {cell.id: cell.source for cell in master.blank.cells}
    question = collect([], [], master, str)[0][0]
    text = (Path(__file__).parent / "classes" / f"{number}.txt").read_text("utf-8")
    works = []
    for student in text.split("=====\n")[1:]:
        code, prose = student.split("-----\n")
        names, problems = {}, []
        exec(f"{IMPORTS}\n{code}", names)
        for function in re.split(r"(?m)^(?=def )", code)[1:]:
            name, body = re.match(r"def (\w+).*?\n(.*)", function, re.S).groups()
            verdict = judged and master.exercises.judge(name, names[name], hints=False)
            status = verdict.status if verdict else "passed"
            source = blanks[name].partition("    # YOUR CODE HERE")[0] + body
            problems.append(ProblemScore(name, 1, status, code=source, given=blanks[name]))
        written = [replace(question, passages=(Passage(prose.strip()),))]
        works.append(
            Submission(Origin(Layout.FOLDERS, "", ""), "", "", number, 1, problems, written)
        )
    return works


def as_grades(works):
    return [
        Grade("", f"student-{n}", "", work.exercise, replace(work, file=f"{n}.ipynb"))
        for n, work in enumerate(works)
    ]


def renamed(problem):
    """Rename every variable, drop the comments, and lay the code out anew."""
    tree = ast.parse(problem.code)
    names = [node for node in ast.walk(tree) if isinstance(node, ast.Name)]
    own = {node.id for node in names if isinstance(node.ctx, ast.Store)}
    for node in names:
        node.id = f"my_{node.id[::-1]}" if node.id in own else node.id
    return replace(problem, code=ast.unparse(tree))


def reworded(work, every, rng):
    """Return the written answers with about one word in `every` changed."""
    (answer,) = work.written
    words = [
        f"w{rng.random():.4f}"[::2] if rng.random() < 1 / every else w
        for w in answer.answer.split()
    ]
    return [replace(answer, passages=(Passage(" ".join(words)),))]


def disguises(source, own, rng):
    """Return copies of `source`, by a student whose honest work would have been `own`."""
    code = [renamed(problem) for problem in source.problems]
    copies = {
        "everything, unchanged": source,
        "everything; renamed, no comments, 1 word in 6 changed": replace(
            source, problems=code, written=reworded(source, 6, rng)
        ),
        "the code alone; renamed, no comments": replace(own, problems=code),
        "the written answer alone": replace(own, written=source.written),
        "the written answer alone; 1 word in 6 changed": replace(
            own, written=reworded(source, 6, rng)
        ),
    }
    if wrong := [n for n, problem in enumerate(code) if problem.status in ("failed", "error")]:
        mixed = [code[n] if n == wrong[-1] else p for n, p in enumerate(own.problems)]
        copies["one wrong function alone; renamed, no comments"] = replace(own, problems=mixed)
    return copies


def listed(works):
    return [{x.pair.first, x.pair.second} for x in find_likenesses(as_grades(works))]


def measure(works):
    """Return the false alarms in the honest class, and each disguise's hits and trials."""
    rng, hits = random.Random(0), {}
    for index, source in enumerate(works):
        copier = (index + 1) % len(works)
        for name, copy in disguises(source, works[copier], rng).items():
            pairs = listed([copy if n == copier else work for n, work in enumerate(works)])
            hits.setdefault(name, []).append({index, copier} in pairs)
    return len(listed(works)), {name: (sum(found), len(found)) for name, found in hits.items()}


def seconds_for_300(works):
    """Time a class with eight problems and two written answers, put together from `works`."""
    rng, large = random.Random(0), []
    for _ in range(300):
        problems = [replace(rng.choice(works).problems[n % 3], name=f"p{n}") for n in range(8)]
        written = [replace(reworded(rng.choice(works), 3, rng)[0], question=q) for q in "ab"]
        large.append(replace(works[0], problems=problems, written=written))
    started = time.process_time()
    similar_page(find_likenesses(as_grades(large)))
    return time.process_time() - started


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("exercise", nargs="?", default="02", help="02, or 06 for the tuning class")
    warnings.simplefilter("ignore")
    works = read_class(parser.parse_args().exercise)
    alarms, hits = measure(works)
    print(f"{len(works)} honest students: {alarms} of {math.comb(len(works), 2)} pairs listed")
    for name, (found, trials) in hits.items():
        print(f"{found:3} of {trials} copies found: {name}")
    print(f"a class of 300: {seconds_for_300(works):.1f} s of processor time")


if __name__ == "__main__":
    main()
