from itertools import pairwise

import numpy as np
import pytest
from scipy import stats

from mclab import explore
from mclab.explore._moves import MOVES, Ridge, first_moves, simulate


def test_the_ridge_is_a_correlated_normal():
    x = np.random.default_rng(1).normal(size=(2, 5))
    normal = stats.multivariate_normal(cov=[[1, 0.9], [0.9, 1]])
    assert Ridge(0.9).log_density(x) == pytest.approx(normal.logpdf(x.T) - normal.logpdf([0, 0]))


@pytest.mark.parametrize("move", MOVES)
def test_a_move_keeps_the_target(move):
    rng, ridge = np.random.default_rng(1), Ridge(0.8)
    x = ridge.from_normal(rng.normal(size=(2, 40_000)))
    for _ in range(3):
        path, log_ratio = MOVES[move](ridge, x, 0.7, 3, rng)
        x = np.where(np.log(rng.uniform(size=40_000)) < log_ratio, path[-1], x)
    assert np.cov(x) == pytest.approx(np.array([[1, 0.8], [0.8, 1]]), abs=0.03)


def test_gibbs_has_its_exact_autocorrelation():
    draws, accepted = simulate("Gibbs", 1, 1, 0.8, 20_000, seed=1)
    assert np.mean(draws[:, 1:] * draws[:, :-1]) / draws.var() == pytest.approx(0.64, abs=0.02)
    assert accepted == 1


def test_a_move_starts_where_the_last_one_left_the_chain():
    made = first_moves("random walk", 0.5, 1, Ridge(0.9), 20, seed=1)
    assert {accepted for _, _, accepted in made} == {True, False}
    for (path, _, accepted), (following, _, _) in pairwise(made):
        assert np.array_equal(following[0], path[-1 if accepted else 0])
    fewer = first_moves("random walk", 0.5, 1, Ridge(0.9), 5, seed=1)
    assert np.array_equal(fewer[-1][0], made[4][0])


def test_the_lessons_answers_hold():
    def read(label, **settings):
        return float(explore.moves().set(**settings).readout[label].strip(" %").replace(",", ""))

    assert read("moves accepted") > 85 and read("moves accepted", size=0.4) < 2
    worth = "for each 1,000 evaluations"
    assert read(worth, leaps=1) < read(worth) / 5
    assert read(worth, move="Gibbs", correlation=0) == pytest.approx(1000, rel=0.1)
