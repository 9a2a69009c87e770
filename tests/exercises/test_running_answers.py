"""What a learner sees when an answer prints, never ends, or meets a floating-point accident."""

import signal
import sys
import time
import warnings

import numpy as np
import pytest

from mclab.course.checks import ExerciseSet, Formula
from mclab.course.checks.findings import Findings

exercises = ExerciseSet("running")


@exercises.problem(points=1, instances=4)
def square(rng, index):
    x = (3, 4, 5, 0)[index]
    return Formula({"x": x}, value=x**2, edge="x is 0" * (x == 0))


def judge(answer):
    return exercises.judge("square", answer, call_seconds=0.05)


def never_accepts(x):
    kept = []
    while len(kept) < x:
        kept.extend(np.flatnonzero(np.zeros(100)))


def catches_everything(x):
    while x > 0:
        try:
            x += sum(range(1000))
        except:  # noqa: E722
            continue


def loops_in_a_helper(x):
    return never_accepts(x)


def on_one_line(x):
    return sum(1 for _ in iter(int, 1))


def on_the_spot(x):
    while True: pass  # fmt: skip  # noqa: E701


@pytest.mark.parametrize(
    ("answer", "line"),
    [
        (on_the_spot, "while True"),
        (never_accepts, "while len(kept) < x"),
        (catches_everything, "while x > 0"),
        (loops_in_a_helper, "while len(kept) < x"),
        (on_one_line, "iter(int, 1)"),
    ],
)
def test_an_endless_loop_is_stopped_at_its_head(answer, line):
    tracer = sys.gettrace()
    verdict = judge(answer)
    assert (verdict.status, verdict.exception) == ("error", "TimeoutError")
    assert line in verdict.message
    assert "did not finish" in str(verdict)
    assert sys.gettrace() is tracer


def swallows(step, passes):
    """Return an answer whose loops catch everything. They give up, so that no test can hang."""

    def answer(x):
        for _ in range(4):
            try:
                for _ in range(4):
                    try:
                        passes.append(x)
                        step()
                        x += 1
                    except:  # noqa: E722
                        pass
            except BaseException:
                pass

    return answer


def test_a_loop_that_catches_everything_round_a_slow_call_is_stopped(monkeypatch):
    passes = []
    monkeypatch.setattr("mclab.course.checks.stopwatch.GRACE_SECONDS", 0.0)
    monkeypatch.setattr(time, "process_time", lambda: float(len(passes)))
    assert judge(swallows(lambda: time.sleep(0.06), passes)).exception == "TimeoutError"
    assert len(passes) <= 2


def test_stop_ends_a_loop_that_catches_everything():
    passes, before = [], signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            exercises.judge("square", swallows(lambda: signal.raise_signal(signal.SIGINT), passes))
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert len(passes) == 1


def test_a_deprecation_is_kept_only_if_the_learners_own_line_caused_it():
    def answer(x):
        warnings.warn("mine", DeprecationWarning, stacklevel=1)
        warnings.warn("no deprecation", stacklevel=1)
        warnings.warn_explicit("a library's", DeprecationWarning, "library.py", 1)
        return x**2

    findings = Findings()
    assert exercises.judge("square", answer, findings=findings).status == "passed"
    assert list(findings.deprecations) == ["DeprecationWarning: mine"]


def test_time_spent_waiting_for_a_busy_machine_does_not_count():
    def answer(x):
        time.sleep(0.06 * (x == 3))
        for _ in range(3):
            result = x**2
        return result

    assert judge(answer).status == "passed"


def test_an_endless_loop_is_stopped_in_a_browser_whose_process_clock_stands_still(monkeypatch):
    def answer(x):
        end = time.monotonic() + 5
        while time.monotonic() < end:
            pass

    monkeypatch.setattr(sys, "platform", "emscripten")
    monkeypatch.setattr(time, "process_time", lambda: 0.0)
    assert judge(answer).exception == "TimeoutError"


def test_the_learner_can_still_interrupt():
    def answer(x):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        judge(answer)


def test_a_passing_answer_s_prints_are_shown_once():
    verdict = judge(lambda x: print("x is", x) or x**2)
    assert str(verdict) == "✓ square: passed.\n  One call of square(x=3) printed:\n  | x is 3"


def test_the_prints_shown_are_those_of_the_call_that_failed():
    verdict = judge(lambda x: print("x is", x) or min(x**2, 20))
    assert verdict.printed.endswith("| x is 5")
    assert "x is" not in verdict.message + verdict.diagnosis


def test_an_endless_flood_of_prints_is_cut_short():
    def answer(x):
        while True:
            print("again", file=sys.stderr)

    lines = judge(answer).printed.splitlines()
    assert lines[1:] == ["| again"] * 20 + ["| …"]


@pytest.mark.parametrize(
    ("answer", "said", "unsaid"),
    [
        (lambda x: np.exp(-1000 * x) / np.exp(-1001 * x), "underflow", "division by zero"),
        (lambda x: np.exp(1000 * x), "overflow", "division by zero"),
        (lambda x: x / np.zeros(1), "division by zero", "overflow"),
        (lambda x: np.inf, "returned inf", "NumPy met"),
    ],
)
def test_a_result_that_is_not_finite_is_traced_to_what_happened(answer, said, unsaid):
    message = judge(answer).message
    words = " ".join(line.partition("The line was")[0] for line in message.splitlines())
    assert said in words
    assert unsaid not in words


def test_an_edge_case_is_named_only_once_the_rest_have_passed():
    assert "It fails when x is 0." in judge(lambda x: x**3 / x).message
    assert "x is 0" not in judge(lambda x: x**4 / x).message
