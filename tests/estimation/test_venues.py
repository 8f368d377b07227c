"""`fuzzynodematch`, where the venues are too many for their combinations to be types."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from oracles import SIX, all_networks, exact_moments, statistics
from scipy.special import expit
from support import command, problem_of, statistics_of, write_config

import egoergm
from egoergm.expansion import pair_sums
from egoergm.problem import Settings, correlation_time, groups, statistics_by_type
from egoergm.sampling import MarkovChains, NetworkApproximation

pytestmark = pytest.mark.filterwarnings("ignore::egoergm.EgoergmWarning")


def crowd(count=2200, venues=150):
    """Actors with up to four venues, of which a few are popular; and the table of who is where."""
    random = np.random.default_rng(1)
    popularity = 1 / np.arange(5, 5 + venues)
    attends = np.zeros((count, venues), dtype=bool)
    for row in attends:
        row[random.choice(venues, random.integers(5), p=popularity / popularity.sum())] = True
    lists = ["|".join(f"v{at}" for at in np.flatnonzero(row)) for row in attends]
    return pd.DataFrame({"venues": lists, "age": random.uniform(18, 60, count)}), attends


@pytest.mark.parametrize("other_moves", [0.0, 0.6])
@pytest.mark.parametrize("gap", [False, True])
def test_proposals_within_venues_keep_the_exact_law(other_moves, gap, monkeypatch):
    monkeypatch.setattr(statistics_by_type, "MAX_FEW_TYPES", 3)
    monkeypatch.setattr(groups, "MAX_SHARE_WITH_A_VENUE", np.inf)
    formula, theta = 'edges + fuzzynodematch("venues") + concurrent', [-1.0, 0.7, -0.5]
    every = all_networks(6)
    allowed = ~(gap & (every.sum(axis=2) == 1).any(axis=1))
    values = statistics(formula, every[allowed], SIX)
    mean, covariance = exact_moments(values, np.array(theta))
    problem, types = problem_of(
        SIX, formula + " + degree(1)" * gap, theta + [-np.inf] * gap, offset="none"
    )
    approximation = NetworkApproximation.at(problem, problem.fixed, 1.5)
    sampler = MarkovChains(
        problem, np.bincount(types), approximation, theta=problem.fixed, seeds=Settings().seeds(4)
    )
    assert sampler.proposal.share_within > 0.3
    sampler.other_moves = other_moves
    draws = sampler.draw(4000, 100)[:, 10:, :3]
    errors = np.sqrt(np.diag(covariance) * correlation_time(draws) / draws[..., 0].size)
    assert np.abs((draws.mean(axis=(0, 1)) - mean) / errors).max() < 4.5


@pytest.mark.parametrize(("binary", "longest_list"), [(True, 20_000_000), (False, 200_000)])
def test_independent_ties_are_fitted_as_if_every_pair_were_visited(
    binary, longest_list, monkeypatch
):
    monkeypatch.setattr(pair_sums, "MAX_LISTED_PAIRS", longest_list)
    monkeypatch.setattr(pair_sums, "MAX_PAIRS_AT_EVERY_STEP", 50_000)
    actors, attends = crowd()
    i, j = np.triu_indices(len(actors), 1)
    shared = (1.0 * attends @ attends.T)[i, j]
    age = actors["age"].to_numpy()
    values = np.array([np.ones(len(i)), shared > 0 if binary else shared, abs(age[i] - age[j])])
    theta = np.array([0.5, 3.0 if binary else 2.0, -0.1])
    targets = values @ expit(theta @ values - np.log(len(actors)))
    formula = f'edges + fuzzynodematch("venues", binary={binary}) + absdiff("age")'
    fit = egoergm.fit_targets(actors, formula, list(targets))
    assert (fit.status, fit.method) == ("ok", "expansion")
    assert ((fit.coefficients - theta).abs() < 0.01 * fit.std_errors + 4 * fit.mc_errors).all()
    assert (fit.mc_errors < (0.03 if binary else 0.5) * fit.std_errors).all()


def test_with_degree_terms_a_saved_fit_draws_and_evolves_on_target(here):
    actors = crowd()[0]
    formula = 'edges + fuzzynodematch("venues", binary=TRUE) + absdiff("age") + concurrent'
    targets = np.array([800, 400, 6000, 300])
    egoergm.fit_targets(actors, formula, list(targets), mc_error=0.15).save("fit.json")
    fit = egoergm.load_fit("fit.json")
    check = egoergm.simulate(fit, actors=actors, count=10).check
    assert ((check["drawn"] - targets).abs() < 4.5 * check["std_error"]).all()

    world, seen = egoergm.evolve(fit, duration=1, actors=actors), []
    world.update({"id": world.ids[:1], "venues": actors["venues"][0] + "|new"})
    for _ in range(40):
        world.advance(2)
        seen.append(world.statistics())
    assert list(np.mean(seen, axis=0)) == pytest.approx(targets, rel=0.035)


@pytest.mark.parametrize("split", ["|", ",", " "])
def test_lists_of_numbers_in_a_file_are_venues_and_an_empty_cell_has_none(here, split):
    egos = pd.DataFrame({"ego_id": [1, 2, 3], "at": ["1|2", "2|10", ""]})
    alters = pd.DataFrame({"ego_id": [1, 1, 1, 2, 3], "at": ["2|1", "", "10", "10", ""]})
    for name, frame in (("egos", egos), ("alters", alters)):
        frame["at"] = frame["at"].str.replace("|", split, regex=False)
        Path(f"{name}.csv").write_text(frame.to_csv(index=False))
    term = f'fuzzynodematch("at", split="{split}"'
    config = write_config(formula=f"edges + {term}) + {term}, binary=TRUE)", weight=None)
    assert list(statistics_of(config)["value"]) == [5 / 2, 3 / 2, 2 / 2]
    assert command("stats", config).err == ""
