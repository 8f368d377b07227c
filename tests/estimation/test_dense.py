"""The exact fit with hidden activities, in networks too dense for the 1/n correction."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from oracles import hidden_moments
from support import problem_of

import egoergm
from egoergm.expansion.exact_dispersion import TieChances, exact_statistics

FORMULA = 'edges + nodematch("age") + nodefactor("age") + dispersion'
THETA = np.array([2.0, 1.8, 0.3, 0.5])
COUNTS = np.array([80, 40])
ACTORS = pd.DataFrame({"age": ["old", "young"], "count": COUNTS})
ODDS = np.exp(THETA[0] + THETA[1] * np.eye(2) + THETA[2] * np.add.outer([0, 1], [0, 1])) / 120


def exact_targets():
    ties, stars = hidden_moments(COUNTS, ODDS, THETA[3])
    return [ties.sum(), np.trace(ties), 2 * ties[1].sum(), stars]


@pytest.fixture(scope="module")
def simulated():
    """The statistics and degrees of networks drawn from the model's plain definition."""
    random, young = np.random.default_rng(0), np.repeat([0, 1], COUNTS)
    statistics, degrees = [], []
    for _ in range(4000):
        z = random.gamma(1 / THETA[3], THETA[3], 120)
        odds = ODDS[young][:, young] * np.outer(z, z)
        tied = np.triu(random.random(odds.shape) < odds / (1 + odds), 1)
        degree = tied.sum(axis=0) + tied.sum(axis=1)
        matching = tied[young[:, None] == young].sum()
        statistics.append([tied.sum(), matching, degree @ young, degree @ (degree - 1) / 2])
        degrees.append(np.bincount(degree, minlength=120))
    return np.array(statistics), np.array(degrees)


def test_exact_targets_give_back_the_coefficients_without_a_sampler():
    fit = egoergm.fit_targets(ACTORS, FORMULA, exact_targets())
    assert (fit.status, fit.method, fit.notes) == ("ok", "expansion", ())
    assert ((fit.coefficients - THETA) / fit.std_errors).abs().max() < 0.002


def test_the_covariance_is_that_of_simulated_networks(simulated):
    problem, _ = problem_of(ACTORS, FORMULA, THETA)
    found, seen = TieChances(problem, problem.fixed).covariance()[:4, :4], np.cov(simulated[0].T)
    # The statistics are nearly collinear, so every combination of them is compared.
    ratios = np.linalg.eigvals(np.linalg.solve(seen, found)).real
    assert ratios == pytest.approx(1, abs=0.12)


def test_the_degrees_are_those_of_simulated_networks(simulated):
    problem, _ = problem_of(ACTORS, FORMULA + " + degree(0:69)", [*THETA, *[0] * 70])
    expected, seen = exact_statistics(problem)[4:74], simulated[1][:, :70]
    errors = np.sqrt(np.maximum(seen.var(axis=0), expected) / len(seen))
    assert np.abs((seen.mean(axis=0) - expected) / errors).max() < 4


def test_the_derivatives_are_those_of_differences():
    problem, _ = problem_of(ACTORS, FORMULA, targets=exact_targets())
    theta, step = np.append(THETA, problem.fixed[4:]), 1e-5
    here = TieChances(problem, theta)
    moved = [TieChances(problem, theta + step * unit).expected for unit in np.eye(5)[:4]]
    slopes = (np.array(moved) - here.expected).T / step
    np.testing.assert_allclose(here.jacobian()[:4, :4], slopes[:4], rtol=1e-3)
    more = [
        TieChances(replace(problem, counts=problem.counts + step * t), theta) for t in np.eye(2)
    ]
    by_actor = np.array([chances.expected - here.expected for chances in more]) / step
    # A new actor's pairs with their own type are counted as n − 1, where the slope has n − ½.
    np.testing.assert_allclose(here.by_actor()[:, :4], by_actor[:, :4], rtol=0.02)
