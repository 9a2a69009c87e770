"""A verdict's look: code, mathematics, pictures, and the learner's own text."""

import html
import io
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from mclab.course.checks import Estimator, ExerciseSet, Formula, Sampler
from mclab.course.checks.findings import Findings
from mclab.course.checks.picture import draw
from mclab.course.checks.showing import verdict_markdown
from mclab.course.checks.typeset import literal, sentence

exercises = ExerciseSet("showing")


@exercises.problem(points=1, instances=1)
def double(rng, index):
    return Formula({"x": 2}, value=4)


@exercises.problem(points=1, instances=2)
def mean(rng, index):
    return Estimator({"b": 1 + index}, value=(1 + index) / 2, variance=(1 + index) ** 2 / 12)


@exercises.problem(points=1, instances=1)
def draws(rng, index):
    return Sampler({}, cdf=lambda x: np.clip(x, 0, 1), n=2000)


@pytest.mark.parametrize(
    ("plain", "formulae"),
    [
        ("It is too high by σ²/n. Divide it by √n.", ["σ^{2}/n", r"\sqrt{n}"]),
        ("The gain has 1 + ρ in it, not a ρ.", ["1 + ρ", "ρ"]),
        ("Does E[X^j] need exp(−x/m)/m?", ["E[X^{j}]", r"\operatorname{exp}(-x/m)/m"]),
        ("A term is f + c·(g − μ).", [r"f + c\cdot (g - μ)"]),
        ("I drew a point and/or 2, by `x/2` and g(x=1/2).", []),
    ],
)
def test_formulae_are_found_in_plain_sentences(plain, formulae):
    assert re.findall(r"\$(.*?)\$", sentence(plain, "g")) == formulae


@given(st.text(st.characters(max_codepoint=126, min_codepoint=32)))
def test_literal_text_holds_no_markup_and_reads_the_same(text):
    bare = re.sub("</?span>", "", literal(text))
    assert html.unescape(bare) == text
    assert not re.search(r"[<>$\\*_`\[]", bare)


def test_what_the_learner_wrote_stays_text():
    nasty = "<img src=x> $x/2$ **b** `c` [a](b)"

    def answer(x):
        print(nasty)
        raise ValueError(f"{nasty}\n\n{nasty}")  # <img src=x>

    markdown = verdict_markdown(exercises.judge("double", answer))
    assert markdown.count(literal(nasty)) == 3
    assert "<img" not in markdown
    assert "$" not in markdown


@pytest.mark.parametrize(
    ("problem", "answer", "faulty"),
    [
        ("mean", lambda b, n, rng: rng.uniform(0, b, n).mean(), False),
        ("mean", lambda b, n, rng: rng.uniform(0, 1, n).mean(), True),
        ("mean", lambda b, n, rng: 0 * rng.random() + n, True),
        ("draws", lambda n, rng: rng.random(n), False),
        ("draws", lambda n, rng: 50 + rng.random(n), True),
        ("draws", lambda n, rng: 0 * rng.random(n), True),
    ],
)
def test_the_picture_is_of_the_instance_at_fault(problem, answer, faulty):
    findings = Findings()
    exercises.judge(problem, answer, findings=findings, hints=False)
    assert (findings.faulty is not None) == faulty
    png, words = draw(findings.faulty or findings.first, passed=not faulty)
    assert Image.open(io.BytesIO(png)).size == (1200, 300)
    if problem == "draws":  # The range holds the wanted distribution, wherever the draws are.
        low, high = map(float, re.search(r"from (\S+) to (\S+)\.$", words).groups())
        assert low < 0.02 < 0.98 < high
