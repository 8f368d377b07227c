"""The routes by which networks are drawn, against enumeration and against a long chain."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from oracles import SIX, all_networks, exact_moments, statistics
from support import TWO_SEXES, problem_of

from egoergm.problem import Settings, correlation_time
from egoergm.sampling import LongChain, NetworkApproximation, NetworkSampler, independent, networks
from egoergm.sampling.envelope import Envelope

RANDOM = np.random.default_rng(5)
VARIED = pd.DataFrame(
    {
        "sex": RANDOM.choice(["F", "M"], 240),
        "age": RANDOM.uniform(18, 60, 240),
        "house": np.arange(240) // 4,
        "venues": ["|".join(map(str, RANDOM.integers(40, size=at % 5))) for at in range(240)],
    }
)
DYADIC = [
    ('edges + absdiff("age") + nodematch("sex") + nodecov("age")', [2, -0.1, -1, 0.01], None),
    ('edges + absdiff("age", pow=2):nodecov("age") + nodemix("sex")', [2, -1e-4, 1, -1], None),
    ('edges + exceeds("age", "sex", "M", "F") + nodematch("house")', [0.5, 0.7, 6], None),
    ('edges + absdiff("age") + fuzzynodematch("venues")', [1, -0.05, 2.5], None),
    ('edges + fuzzynodematch("venues", binary=TRUE):nodecov("age")', [1, 0.04], None),
    ('edges + absdiff("age")', [6.5, -0.05], f'blockdiag("house") + {TWO_SEXES}'),
]


def all_odds(problem, types):
    i, j = np.triu_indices(len(types), 1)
    values = np.array([item.on(types[i], types[j]) for item in problem.statistics])
    finite = np.isfinite(problem.fixed)
    return i, j, np.exp(problem.fixed[finite] @ values[finite]) * ~values[~finite].any(axis=0)


@pytest.mark.parametrize(("formula", "theta", "constraints"), DYADIC)
@pytest.mark.parametrize("blocks", [1, 12, 400])
def test_independent_ties_have_their_exact_chances(
    formula, theta, constraints, blocks, monkeypatch
):
    monkeypatch.setattr(independent, "MAX_BLOCKS", blocks)
    problem, types = problem_of(VARIED, formula, theta, constraints=constraints)
    model, random = problem.statistics, np.random.default_rng(0)
    z = random.gamma(2, 0.5, len(types))
    weights = independent.actor_weights(model, problem.fixed)[types] * z
    i, j, odds = all_odds(problem, types)

    envelope = Envelope.of(model, problem.fixed, problem.counts, max_blocks=blocks)
    bounds = envelope.across[envelope.block_of_type[types[i]], envelope.block_of_type[types[j]]]
    if len(envelope.memberships):
        first, second = (
            envelope.memberships[types[i], :, None],
            envelope.memberships[types[j], None],
        )
        shared = ((first == second) & (first >= 0)).sum(axis=(1, 2))
        bounds = np.where(shared, shared * envelope.within, bounds)
    assert (odds * z[i] * z[j] <= bounds * weights[i] * weights[j] * (1 + 1e-9)).all()

    chances, seen, count = 1 - 1 / (1 + odds * z[i] * z[j]), np.zeros((240, 240)), 15
    for _ in range(count):
        seen[
            *independent.independent_ties(
                model, problem.fixed, types=types, weights=weights, random=random
            ).T
        ] += 1
    assert not seen[i, j][chances == 0].any()
    for part in np.array_split(np.argsort(chances), [20_000, 26_000, 28_000, 28_500]):
        error = np.sqrt(count * chances[part] @ (1 - chances[part]))
        assert seen[i, j][part].sum() == pytest.approx(count * chances[part].sum(), abs=4 * error)


@pytest.mark.parametrize(
    ("gap", "degrees"), [("degree(2)", [2]), ("degree(1:2)", [1, 2]), ("degree(1) + triangle", [1])]
)
def test_leaps_across_a_gap_keep_the_exact_law(gap, degrees):
    every = all_networks(6)
    formula, triadic = f'edges + absdiff("age") + {gap}', "triangle" in gap
    theta = np.array([0.2, -0.03, -np.inf, *[-np.inf] * (":" in gap), *[0.2] * triadic])
    values = statistics('edges + absdiff("age")' + " + triangle" * triadic, every, SIX)
    finite, base = np.isfinite(theta), np.isin(every.sum(axis=2), degrees).any(axis=1)
    mean = exact_moments(values, theta[finite], np.where(base, -np.inf, 0.0))[0]
    problem, _ = problem_of(SIX, formula, theta, offset="none")
    draws = LongChain(
        problem, NetworkApproximation.at(problem, problem.fixed, 2.0), Settings()
    ).statistics(20_000)
    draws = draws[:, : len(theta)][:, finite]
    errors = np.sqrt(draws.var(axis=0) * correlation_time(draws[None]) / len(draws))
    assert (np.abs(draws.mean(axis=0) - mean) < 4 * errors).all()


# After the model come statistics that are not in it, with coefficients of 0.
UNSEEN = ' + degree(2) + kstar(3) + nodecov("age") + absdiff("age", pow=2)'
MODELS = {
    "monogamy": ('edges + nodematch("sex") + absdiff("age") + degree(1)', [1, -4, -0.2, 3], None),
    "spread": ('edges + absdiff("age") + degree(0:1)', [2.1, -0.025, 2.2, 1.0], None),
    "bounds": ('edges + absdiff("age")', [4, -0.1], f"bd(maxout=2) + {TWO_SEXES}"),
    "hidden": ('edges + absdiff("age") + dispersion + degree(0)', [1.5, -0.03, 0.5, -1], None),
    "gap": ('edges + absdiff("age") + degree(3)', [1.3, -0.03, -np.inf], None),
    "triads": ('edges + absdiff("age") + gwesp(0.2, fixed=TRUE)', [0.8, -0.03, -0.7], None),
}
DEGREE = {"monogamy": 0.8, "spread": 5, "bounds": 1.7, "hidden": 3, "gap": 2, "triads": 1.6}


def beside_a_long_chain(name, size, count, seed=1):
    """Differences of means in standard errors, and ratios of variances."""
    formula, theta, constraints = MODELS[name]
    actors = pd.DataFrame({"sex": ["F", "M"] * 20, "age": np.arange(20, 60), "count": size / 40})
    problem, _ = problem_of(actors, formula + UNSEEN, [*theta, 0, 0, 0, 0], constraints=constraints)
    settings = Settings(seed=np.random.SeedSequence(seed), threads=2)
    source = NetworkSampler(problem, settings, mean_degree=DEGREE[name], expects_fitted_mode=False)
    quick = np.array([drawn.statistics for drawn in source.networks(count)])
    approximation = replace(
        NetworkApproximation.at(problem, problem.fixed, DEGREE[name]),
        mean_degree_bounds=source.mean_degree_bounds,
    )
    chain = LongChain(problem, approximation, Settings(), source.activities)
    long = chain.chain.draw(4 * count, int(chain.correlation_steps))[0]
    quick, long = (draws[:, long.std(axis=0) > 0] for draws in (quick, long))
    errors = np.sqrt(long.var(axis=0) * (1 + correlation_time(long[None]) / 4) / count)
    return (quick.mean(axis=0) - long.mean(axis=0)) / errors, quick.var(axis=0) / long.var(axis=0)


@pytest.mark.parametrize("name", ["monogamy", "bounds", "hidden"])
def test_a_start_in_equilibrium_needs_only_a_short_chain(name, monkeypatch):
    monkeypatch.setattr(networks, "MAX_CHEAP_STEPS", 0)
    scores, ratios = beside_a_long_chain(name, 2000, 60)
    assert np.abs(scores).max() < 4
    assert np.abs(np.log(ratios)).max() < 0.85


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_means_and_variances_agree_with_a_long_chains(name, monkeypatch):
    """With only the burn-in that the largest networks get."""
    monkeypatch.setattr(networks, "MAX_CHEAP_STEPS", 0)
    scores, ratios = beside_a_long_chain(name, 400 if name == "triads" else 6000, 400)
    print(f"{name}: means {scores.round(1)} standard errors, variances {ratios.round(2)} times")
    assert np.abs(scores).max() < 3.5
    assert np.abs(np.log(ratios)).max() < 0.3


def test_networks_do_not_depend_on_the_threads():
    problem, _ = problem_of(pd.DataFrame({"count": [3000]}), "edges + degree(1)", [0.2, 1])
    one, two = (
        list(
            NetworkSampler(
                problem, Settings(threads=threads), mean_degree=1.0, expects_fitted_mode=True
            ).networks(3)
        )
        for threads in (1, 2)
    )
    for first, second in zip(one, two, strict=True):
        np.testing.assert_array_equal(first.ties, second.ties)
