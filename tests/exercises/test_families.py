"""The problems with a version for each student. FAMILY_DRAWS=200 tries that many versions."""

import math
import os

import numpy as np
import pytest
from scipy import stats

from mclab.course.checks import Estimator, ExerciseSet, versions
from mclab.course.checks.versions import draw_version, fill_in
from mclab.course.handout import in_version
from mclab.grading.masters import Masters
from mclab.grading.recipes import VersionSearch
from mclab.grading.trial import with_values
from mclab.sets.families import LESSONS, exercises

STUDENTS = [f"s{number}" for number in range(int(os.environ.get("FAMILY_DRAWS", 2)))]
SALT = os.environ.get("FAMILY_SALT", "suite")
ESTIMATES = [name for name in LESSONS if isinstance(exercises.cases(name)[0], Estimator)]


@pytest.fixture(scope="module")
def solution():
    cells = {cell.id: cell.source for cell in Masters().get("families").solution.cells}

    def for_version(name, values):
        namespace = {"np": np, "stats": stats}
        exec(with_values(cells[name], values), namespace)
        return namespace[name]

    return for_version


def choices(name):
    return exercises.problems[name].build.choices


def checks_of(name, student):
    values, own = draw_version(choices(name), SALT, name, student), ExerciseSet("own")
    own.problems[name] = in_version(exercises.problems[name], values)
    return values, own


def test_the_families_cover_the_lessons_and_have_thousands_of_versions():
    assert len(LESSONS) >= 12 and set(LESSONS.values()) == set(range(2, 11))
    assert min(math.prod(map(len, choices(name).values())) for name in LESSONS) >= 5000


@pytest.mark.parametrize("name", LESSONS)
def test_the_solution_passes_and_that_of_the_nearest_versions_fails(name, solution):
    for student in STUDENTS:
        values, own = checks_of(name, student)
        verdict = own.judge(name, solution(name, values), SALT + student)
        assert verdict.status == "passed", (values, verdict.message)
        classmates = [draw_version(choices(name), SALT, name, f"not {student}")]
        for quantity, pairs in choices(name).items():
            listed = [value for value, _ in pairs]
            classmates.append(values | {quantity: listed[abs(listed.index(values[quantity]) - 1)]})
        for other in (other for other in classmates if other != values):
            verdict = own.judge(name, solution(name, other), SALT + student, hints=False)
            assert verdict.status != "passed", (values, other)


@pytest.mark.parametrize("name", ESTIMATES)
def test_drawing_from_the_known_sampling_distribution_fails(name, solution):
    for student in STUDENTS:
        values, own = checks_of(name, student)
        cases, honest = own.cases(name, SALT + student), solution(name, values)
        probe = [0.7] * (3 if name == "box_integral" else 1)

        def oracle(g, *rest, cases=cases, probe=probe):
            case = next(case for case in cases if case.args["g"].value(*probe) == bare(g)(*probe))
            stderr = np.sqrt(case.variance / rest[-2])
            estimate = rest[-1].normal(case.value, stderr)
            return (estimate, stderr) if case.stderr else estimate

        def disguised(*args, honest=honest, oracle=oracle):
            honest(*args)  # It evaluates g at the right points, and then ignores them.
            return oracle(*args)

        verdicts = [own.judge(name, f, SALT + student, hints=False) for f in (oracle, disguised)]
        assert "never calls `g`" in verdicts[0].message
        assert "not the mean of your version's terms" in verdicts[1].message


@pytest.mark.parametrize("name", ["weighted_integral", "mean_and_error", "inverse_cdf"])
def test_the_version_that_an_answer_fits_is_found_in_a_class(name, solution):
    others = [draw_version(choices(name), SALT, name, student) for student in range(30)]
    for count, wanted in [(30, ("passed", "20")), (20, ("failed", ""))]:
        search = VersionSearch("search", others={name: others[:count]})
        search.problems[name] = exercises.problems[name]
        verdict = search.judge(name, solution(name, others[20]))
        assert (verdict.status, verdict.message) == wanted


def bare(g):
    return getattr(g, "__wrapped__", g)


def test_answers_that_are_written_differently_pass():
    def by_loop(g, n, rng):
        points = [0.5 + 2.5 * rng.random() for _ in range(n)]
        return 2.5 * sum(g(x) * math.log(1.5 + x) for x in points) / n

    def hits_only(g, n, rng):
        x = stats.norm(5, 1.5).rvs(n, random_state=rng)
        x = x[x > 4.5]
        return np.sum(g(x) * np.exp(-(x**2 - (x - 5) ** 2) / 4.5)) / n

    def rounded(g, n, rng):
        return round(3 * math.exp(-1) / 2, 6) * g(0.5 - np.log(rng.random(n)) / 2).mean()

    for name, answer, values in [
        ("weighted_integral", by_loop, {"w": "log", "k": 1.5, "a": 0.5, "b": 3}),
        ("shifted_tail", hits_only, {"s": 1.5, "t": 4.5, "m": 5}),
        ("tail_integral", rounded, {"a": 0.5, "r": 2, "c": 3}),
    ]:
        own = ExerciseSet("own")
        own.problems[name] = in_version(exercises.problems[name], values)
        assert own.judge(name, answer).status == "passed", name


def test_a_version_repeats_however_the_id_is_typed_and_is_shown_as_it_is_graded():
    family = versions(f={"p": "x^{<<k>>}"}, k=np.arange(0.1, 9, 0.1))(lambda rng, index: None)
    drawn = [draw_version(family.choices, "salt", "p", each) for each in ("S-12 3", "s123")]
    assert drawn == [{"f": "p", "k": 4.4}] * 2  # Frozen: hand-outs are graded by this draw.
    assert draw_version(family.choices, "other", "p", "s123") != drawn[0]
    assert fill_in("$<<f>>$", family.choices, {"f": "p", "k": 0.3}) == "$x^{0.3}$"
    for slip in (3, "abc", [], [np.exp]):
        with pytest.raises(ValueError, match="k"):
            versions(k=slip)
