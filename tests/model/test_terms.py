"""Every term, against its plain definition."""

import numba
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import DEFINITIONS, SIX, statistics
from support import problem_of, reference, shared_survey

import egoergm
from egoergm.model.formula import parse_formula
from egoergm.model.terms import TERMS
from egoergm.problem import statistics_by_type
from egoergm.sampling import NetworkApproximation, kernels
from egoergm.sampling.chains import MarkovChains

ACTORS = pd.concat([SIX, SIX.iloc[[0, 3, 4]]], ignore_index=True)
DYADS = np.column_stack(np.triu_indices(len(ACTORS), 1))


def adjacency(pairs):
    y = np.zeros((1, len(ACTORS), len(ACTORS)), dtype=np.int64)
    y[0, pairs[:, 0], pairs[:, 1]] = y[0, pairs[:, 1], pairs[:, 0]] = 1
    return y


@numba.njit
def add_ties(graph, pairs):
    for i, j in pairs:
        kernels.add_tie(graph, i, j)


@numba.njit
def log_odds(graph, compiled, odds, i, j, present):
    dyadic = kernels.dyadic_odds(graph, compiled, odds, i, j)
    return np.log(dyadic * kernels.dependent_odds(graph, odds, i, j, present))


def test_every_term_has_a_definition():
    tested = {call.definition for formula in DEFINITIONS for call in parse_formula(formula)}
    # The coefficient of dispersion is no log odds. estimation/test_dispersion.py tests it.
    assert tested == set(TERMS.values()) - {TERMS["dispersion"]}


@pytest.mark.parametrize("formula", DEFINITIONS)
def test_change_statistics_and_census(formula, monkeypatch):
    random = np.random.default_rng(0)
    pairs = DYADS[random.random(len(DYADS)) < 0.4]
    y = adjacency(pairs)
    (full,) = statistics(formula, y, ACTORS)

    census = egoergm.Network(ACTORS.assign(id=range(len(ACTORS))), pairs).to_survey(ties=True)
    values = egoergm.stats(census, formula)["value"]
    assert values.to_dict() == pytest.approx(dict(zip(DEFINITIONS[formula], full, strict=True)))
    assert list(values.index) == list(DEFINITIONS[formula])

    theta = random.uniform(0.2, 1, len(full)) / np.maximum(full, 1)
    # With too many types to tabulate, the sampler computes each tie's odds as it goes.
    for most_types in (statistics_by_type.MAX_FEW_TYPES, 0):
        monkeypatch.setattr(statistics_by_type, "MAX_FEW_TYPES", most_types)
        problem, types = problem_of(ACTORS, formula, theta, offset="none")
        count = problem.statistics.type_count
        approximation = NetworkApproximation(
            block_of_type=np.arange(count), tie_chances=np.ones((count, count))
        )
        sampler = MarkovChains(
            problem,
            np.bincount(types),
            approximation,
            theta=problem.fixed,
            seeds=[np.random.SeedSequence(0)],
        )
        place, graph = np.argsort(np.argsort(types, kind="stable")), sampler.graphs[0]
        add_ties(graph, place[pairs])
        per_actor = len(ACTORS) if formula == "meandeg" else 1
        assert sampler.draw(1, 0)[0, 0, : len(full)] / per_actor == pytest.approx(full)
        for i, j in DYADS[::2]:
            other = y.copy()
            other[0, i, j] = other[0, j, i] = 1 - y[0, i, j]
            change = (statistics(formula, other, ACTORS)[0] - full) * (1 - 2 * y[0, i, j])
            found = log_odds(
                graph, sampler.compiled_statistics, sampler.odds, place[i], place[j], y[0, i, j]
            )
            assert found == pytest.approx(change @ theta, abs=1e-10)


@settings(max_examples=25)
@given(st.lists(st.booleans(), min_size=len(DYADS), max_size=len(DYADS)))
@pytest.mark.filterwarnings("ignore::egoergm.EgoergmWarning")
def test_a_census_has_its_networks_statistics(tied):
    pairs, formula = np.vstack([DYADS[tied], DYADS[:1]]), " + ".join(DEFINITIONS)
    pairs = np.unique(pairs, axis=0)
    census = egoergm.Network(ACTORS.assign(id=range(len(ACTORS))), pairs).to_survey(ties=True)
    expected = statistics(formula, adjacency(pairs), ACTORS)[0]
    assert egoergm.stats(census, formula)["value"].to_numpy() == pytest.approx(expected)


def test_mesa_statistics_are_ergm_egos():
    formula = """edges + degree(0:3) + degree(1, by="Sex") + degrange(4) + concurrent
        + concurrentties + gwdegree(0.5, fixed=TRUE) + nodecov("Grade") + nodefactor("Race")
        + nodematch("Race") + nodematch("Grade", diff=TRUE) + nodemix("Sex") + absdiff("Grade")
        + absdiff("Grade", pow=2) + absdiffcat("Grade") + triangle + esp(1:3)
        + gwesp(0.25, fixed=TRUE) + transitiveties"""
    values = egoergm.stats(shared_survey("mesa", ties=True), formula)["value"]
    pd.testing.assert_series_equal(values, reference("mesa-statistics")["value"], rtol=1e-9)
