"""The check of a private hand-out: one call, which shows that a function is fit to be graded."""

from __future__ import annotations

import functools
import importlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from .checks import Named, Verdict
from .checks.answer import Answer, AnswerRaised, Array, Reply, WrongAnswer
from .checks.randomness import IGNORES_RNG, draws_from_generator, require_reproducible

NOT_TESTED = "Not tested: whether the result is right. Grading tests that, on other arguments."


def read_arguments(source: str) -> dict[str, Any]:
    """Return the arguments that a private hand-out holds as a Python expression."""

    def function(code: str, name: str, /, **names: Any) -> Any:
        exec(code, names)
        return names[name]

    tools = {"Named": Named, "function": function, "module": importlib.import_module}
    return dict(eval(source, tools | {"partial": functools.partial, "np": np}))


def rehearse(problem: str, function: object, example: Mapping[str, Any]) -> Verdict:
    """Call an answer on the hand-out's `example`. A pass says what it did and did not test.

    An example has the leading ``arguments``, perhaps ``n`` and ``rng``, and what the answer
    ``returns``, in words. That is tested by ``size`` or ``shape``, where there is one.
    """
    if not callable(function):
        return Verdict(
            problem, "unanswered", f"Run the cell that defines `{problem}`, then this one."
        )
    if "arguments" not in example:
        tested = f"Tested: only that `{problem}` is defined. Try it on arguments of your own."
        return Verdict(problem, "passed", f"{tested}\n{NOT_TESTED}")
    answer = Answer(problem, function, entropy=0)
    try:
        with answer.listening():
            verdict = Verdict(problem, "passed", f"{_try(answer, example)}\n{NOT_TESTED}")
    except WrongAnswer as wrong:
        verdict = Verdict(problem, "failed", str(wrong))
    except AnswerRaised as raised:
        if type(raised.__cause__) is NotImplementedError:
            advice = "Replace `raise NotImplementedError()` with your code, and run that cell."
            return Verdict(problem, "unanswered", advice)
        verdict = Verdict(problem, "error", str(raised), type(raised.__cause__).__name__)
    printed = answer.transcript.excerpt(verdict.message)
    return Verdict(problem, verdict.status, verdict.message, verdict.exception, printed)


def _try(answer: Answer, example: Mapping[str, Any]) -> str:
    """Raise if the answer is unfit, and otherwise return what was tested."""
    arguments = list(read_arguments(example["arguments"]).items())
    arguments += [("n", example["n"])] if "n" in example else []
    if example.get("draws_on_axes"):
        return f"Tested: {_draw(answer, arguments).call} runs, and draws on `ax`."

    def call(rng: np.random.Generator) -> Reply:
        return answer.call([*arguments, ("rng", rng)] if example.get("rng") else arguments)

    def run(rng: np.random.Generator) -> Array:
        return _numbers(call(rng), example)

    reply = call(answer.stream(0, 0))
    _numbers(reply, example)
    tested = ["runs", f"returns {example['returns']}"] if "returns" in example else ["runs"]
    if example.get("rng"):
        require_reproducible(run, lambda index: answer.stream(0, index))
        if not draws_from_generator(run, answer.stream(0, 0)):
            raise WrongAnswer(IGNORES_RNG)
        tested.append("draws from `rng`")
    listed = " and ".join(filter(None, [", ".join(tested[:-1]), tested[-1]]))
    return f"Tested: {reply.call} {listed}."


def _numbers(reply: Reply, example: Mapping[str, Any]) -> Array:
    """Return the result as numbers, or none if the example does not ask for numbers."""
    if "returns" not in example:
        return np.empty(0)
    result, wanted = reply.returned(), example["returns"]
    if not example.get("numbers"):
        return np.empty(0)
    if example.get("rng") and hasattr(result, "value") and hasattr(result, "stderr"):
        result = (result.value, result.stderr)[: example.get("size", 1)]
    numbers = np.squeeze(reply.numbers(wanted, result))
    shape = tuple(example.get("shape", numbers.shape))
    if numbers.size != example.get("size", numbers.size) or numbers.shape != shape:
        found = f"an array of shape {numbers.shape}" if numbers.ndim else "one number"
        raise WrongAnswer(f"{reply.call} should return {wanted}, but returned {found}.")
    if example.get("rng"):  # An exact result, such as a variance, may well be infinite.
        reply.require_finite(numbers)
    return numbers


def _draw(answer: Answer, arguments: list[tuple[str, Any]]) -> Reply:
    import matplotlib.pyplot as plt

    already_open = set(plt.get_fignums())
    try:
        ax = plt.figure().add_subplot()
        reply = answer.call([("ax", Named(ax, "…")), *arguments])
        if not ax.has_data():
            raise WrongAnswer("Nothing was drawn on `ax`. Use the axes that you are given.")
    finally:
        for number in set(plt.get_fignums()) - already_open:
            plt.close(number)
    return reply
