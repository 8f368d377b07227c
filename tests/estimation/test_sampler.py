"""The sampler and the Monte Carlo MLE, against all 32,768 networks on six actors."""

from dataclasses import replace

import numpy as np
import pytest
from oracles import SIX, all_networks, exact_moments, naive_gibbs, statistics
from support import TWO_SEXES, problem_of

from egoergm.estimation.mcmc import search
from egoergm.estimation.solve import solve
from egoergm.problem import Settings, statistics_by_type
from egoergm.problem.diagnostics import correlation_time, r_hat
from egoergm.sampling import NetworkApproximation, round_counts
from egoergm.sampling.chains import MarkovChains

NETWORKS = all_networks(6)
EDGES = NETWORKS.sum(axis=(1, 2)) / 2
SAME_SEX = statistics('nodematch("sex", diff=TRUE)', NETWORKS, SIX).sum(axis=1)
TOP_DEGREE = NETWORKS.sum(axis=2).max(axis=1)
# Formula, coefficients, constraints, and the networks that those allow.
CASES = {
    "dyadic": ('edges + nodematch("race") + absdiff("age")', [1.5, 0.8, -0.05], None, True),
    "degrees": (
        'edges + exceeds("age", by="sex", high="M", low="F") + concurrent(by="sex") + isolates',
        [1.0, 0.7, -1.2, -0.4, -0.5],
        None,
        True,
    ),
    "triadic": (
        'edges + nodematch("race") + gwesp(0.25, fixed=TRUE)',
        [0.3, 0.5, -0.2],
        None,
        True,
    ),
    "triangles": ("edges + triangle + concurrent", [0.8, -0.9, -0.3], None, True),
    "couples": (
        'edges + absdiff("age")',
        [3.5, -0.1],
        f"bd(maxout=1) + {TWO_SEXES}",
        (TOP_DEGREE <= 1) & (SAME_SEX == 0),
    ),
    "bounded": (
        'edges + nodematch("race") + isolates',
        [2.0, 0.6, 0.4],
        "bd(maxout=2)",
        TOP_DEGREE <= 2,
    ),
}


def truth(case):
    """The exact mean and covariance, under ergm.ego's form of the size offset."""
    formula, theta, _, allowed = CASES[case]
    triadic = case.startswith("tria")
    counted = EDGES - triadic * statistics("transitiveties", NETWORKS, SIX)[:, 0] / 3
    base = np.where(allowed, -np.log(6) * counted, -np.inf)
    return exact_moments(statistics(formula, NETWORKS, SIX), np.array(theta), base)


def sample(formula, theta, other_moves=None, threads=1, **model):
    problem, types = problem_of(SIX, formula, theta, **model)
    approximation = NetworkApproximation.at(problem, problem.fixed, 1.5)
    sampler = MarkovChains(
        problem,
        np.bincount(types),
        approximation,
        theta=problem.fixed,
        seeds=Settings().seeds(4),
        threads=threads,
    ).started()
    if other_moves is not None:
        sampler.other_moves = other_moves
    return sampler.draw(5000, 60)[:, 10:, : len(theta)]


@pytest.mark.parametrize("merged", [False, True])
@pytest.mark.parametrize("other_moves", [0.0, 0.8])
@pytest.mark.parametrize("case", CASES)
def test_draws_have_the_exact_moments(case, other_moves, merged, monkeypatch):
    if merged:
        monkeypatch.setattr(statistics_by_type, "MAX_FEW_TYPES", 3)
        monkeypatch.setattr(statistics_by_type, "MAX_BLOCKS", 3)
    formula, theta, constraints, _ = CASES[case]
    mean, covariance = truth(case)
    draws = sample(formula, theta, other_moves, constraints=constraints)
    errors = np.sqrt(np.diag(covariance) * correlation_time(draws) / draws[..., 0].size)
    assert np.abs((draws.mean(axis=(0, 1)) - mean) / errors).max() < 4.5
    assert draws.var(axis=(0, 1)) == pytest.approx(np.diag(covariance), rel=0.1)


def test_draws_agree_with_the_papers_gibbs_sampler():
    formula, theta = "edges + isolates + triangle", np.array([-0.6, 0.8, 0.4])
    slow = naive_gibbs(formula, theta, SIX, 2000, 250, np.random.default_rng(0))
    fast = sample(formula, theta, offset="none")
    errors = np.sqrt(
        slow.var(axis=0) * (1 / len(slow) + correlation_time(fast) / fast[..., 0].size)
    )
    assert np.abs((fast.mean(axis=(0, 1)) - slow.mean(axis=0)) / errors).max() < 4


@pytest.mark.parametrize("method", ["auto", "mcmc"])
@pytest.mark.parametrize("case", CASES)
def test_estimates_are_the_exact_ones(case, method):
    formula, theta, constraints, _ = CASES[case]
    mean, covariance = truth(case)
    problem, _ = problem_of(SIX, formula, targets=mean, constraints=constraints)
    fit, count = solve(problem, Settings(method=method)), len(theta)
    errors = np.sqrt(np.diag(np.linalg.inv(covariance)))
    exact = (case, method) == ("dyadic", "auto")
    assert fit.status == "ok"
    assert np.abs((fit.coefficients[:count] - theta) / errors).max() < (1e-5 if exact else 0.2)
    assert np.sqrt(np.diag(fit.covariance))[:count] == pytest.approx(errors, rel=0.2)
    assert (fit.mc_error[:count] <= 0.05 * np.sqrt(np.diag(fit.covariance))[:count]).all()


def test_the_monte_carlo_error_is_the_spread_over_seeds():
    formula, theta, *_ = CASES["degrees"]
    problem, _ = problem_of(SIX, formula, targets=truth("degrees")[0])
    fits = [
        solve(problem, Settings(method="mcmc", seed=np.random.SeedSequence(seed)))
        for seed in range(30)
    ]
    scores = np.array([(fit.coefficients[:5] - theta) / fit.mc_error[:5] for fit in fits])
    assert np.sqrt((scores**2).mean()) == pytest.approx(1, abs=0.3)


def test_threads_do_not_change_the_draws():
    formula, theta, *_ = CASES["degrees"]
    np.testing.assert_array_equal(sample(formula, theta), sample(formula, theta, threads=3))


def test_chains_that_disagree_give_no_estimate(monkeypatch):
    draw = MarkovChains.draw
    apart = np.array([-1.0, -1, 1, 1])[:, None, None]
    monkeypatch.setattr(MarkovChains, "draw", lambda self, *how: draw(self, *how) + apart)
    monkeypatch.setattr(search, "MIN_STEP_BUDGET", 5_000_000)
    problem, _ = problem_of(SIX, "edges + isolates", targets=[4, 1.2])
    assert solve(problem, replace(Settings(method="mcmc"), mc_error=0.5)).status == "not_converged"


def test_diagnostics_on_an_autoregressive_series():
    noise, series = np.random.default_rng(0).normal(size=(4, 20_000, 1)), np.zeros((4, 20_000, 1))
    for step in range(1, 20_000):
        series[:, step] = 0.8 * series[:, step - 1] + noise[:, step]
    assert correlation_time(series) == pytest.approx([(1 + 0.8) / (1 - 0.8)], rel=0.12)
    assert r_hat(series) < 1.01 < 1.1 < r_hat(series + np.arange(4)[:, None, None])


def test_rounding_keeps_every_run_of_types_within_one():
    counts = np.random.default_rng(0).uniform(0, 1.5, 200)
    assert np.ptp(np.cumsum(round_counts(counts) - counts)) < 1
