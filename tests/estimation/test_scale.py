"""Many groups, many types, large sizes and large values."""

import numpy as np
import pandas as pd
import pytest
from oracles import all_networks, exact_moments, statistics
from scipy.special import expit, logit

import egoergm
from egoergm.problem import statistics_by_type

pytestmark = pytest.mark.filterwarnings("ignore::egoergm.EgoergmWarning")


def households(count, size=4):
    sexes = np.resize(["F", "M"], count * size)
    return pd.DataFrame({"home": np.repeat(np.arange(count), size), "sex": sexes})


@pytest.mark.parametrize("count", [30, 450, 5000])
def test_ties_that_all_lie_within_groups_are_a_boundary(count, here):
    fit = egoergm.fit_targets(households(count), 'edges + nodematch("home")', [2 * count] * 2)
    assert (fit.status, list(fit.coefficients)) == ("boundary", [-np.inf, np.inf])
    assert "no tie among actors in different groups" in fit.notes[-1]
    fit.save("fit.json")
    (network,) = egoergm.simulate(egoergm.load_fit("fit.json"))
    assert (network.pairs[:, 0] // 4 == network.pairs[:, 1] // 4).all()
    assert len(network.pairs) == pytest.approx(2 * count, abs=5 * count**0.5)


def test_thousands_of_groups_have_their_closed_forms():
    actors, within = households(3000), 6 * 3000
    across = 12_000 * 11_999 / 2 - within
    formula = 'edges + nodematch("home")'
    fit = egoergm.fit_targets(actors, formula, [9000, 6000], offset="none")
    expected = [logit(3000 / across), logit(6000 / within) - logit(3000 / across)]
    assert list(fit.coefficients) == pytest.approx(expected, abs=1e-5)
    full = egoergm.fit_targets(actors, formula, [within + 500, within], offset="none")
    assert list(full.coefficients) == pytest.approx([logit(500 / across), np.inf], abs=1e-5)
    assert egoergm.fit_targets(actors, formula, [19_000, within + 1]).status == "infeasible"


@pytest.mark.parametrize("formula", ['edges + nodematch("sex", diff=TRUE)', "edges + concurrent"])
def test_households_under_blockdiag_are_independent_small_networks(formula):
    values = statistics(formula, all_networks(4), households(1))
    theta = np.array([0.3, -0.8, 0.5])[: values.shape[1]]
    targets = 300 * exact_moments(values, theta)[0]
    fit = egoergm.fit_targets(
        households(300), formula, list(targets), constraints='blockdiag("home")', offset="none"
    )
    assert ((fit.coefficients - theta) / fit.std_errors).abs().max() < 0.15
    others = households(700).assign(home=lambda frame: frame["home"] + 1000)
    (network,) = egoergm.simulate(fit, actors=others)
    assert (network.pairs[:, 0] // 4 == network.pairs[:, 1] // 4).all()
    assert len(network.pairs) == pytest.approx(targets[0] * 7 / 3, rel=0.08)


@pytest.mark.parametrize("size", [1e3, 1e8, 1e9, 1e10, 1e11, 1e12])
def test_a_boundary_is_found_at_any_size(size):
    egos = pd.DataFrame({"ego_id": range(500)})
    fit = egoergm.fit(egoergm.Survey(egos, egos[:300]), "edges + degree(1)", size)
    assert (fit.status, list(fit.coefficients)) == ("boundary", [-np.inf, np.inf])
    assert "no actors have degree 2 or more" in fit.notes[-1]


@pytest.mark.parametrize("method", ["auto", "mcmc"])
@pytest.mark.parametrize("origin", [2e7, 1.7e9])
def test_the_origin_of_an_attribute_moves_only_the_edges(stand_in, origin, method):
    formula = 'nodecov("day") + edges + nodematch("sex") + degree(1)'
    near, far = (
        egoergm.fit(stand_in, formula, 1000, derive={"day": f"age + {shift:.0f}"}, method=method)
        for shift in (0, origin)
    )
    moved = far.coefficients + 2 * origin * far.coefficients.iloc[0] * np.array([0, 1, 0, 0])
    exact = method == "auto"
    assert ((moved - near.coefficients) / near.std_errors).abs().max() < (1e-3 if exact else 0.3)
    ratios = (far.std_errors / near.std_errors).drop("edges")
    assert list(ratios) == pytest.approx([1] * 3, rel=1e-4 if exact else 0.3)


def test_nearly_collinear_degree_terms_fit_as_their_plain_equivalent():
    egos = pd.DataFrame({"ego_id": range(60)})
    degrees = np.repeat(range(5), [6, 17, 20, 12, 5])
    survey = egoergm.Survey(egos, egos.loc[egos.index.repeat(degrees)])
    formula = "edges + kstar(2:3) + gwdegree(1, fixed=TRUE)"
    fit = egoergm.fit(survey, formula, constraints="bd(maxout=4)")
    assert (fit.status, fit.method) == ("ok", "mcmc")
    drawn = np.concatenate([network.degrees for network in egoergm.simulate(fit, count=200)])
    assert list(np.bincount(drawn) / 200) == pytest.approx([6, 17, 20, 12, 5], abs=1)


def test_continuous_attributes_are_fitted_as_if_every_pair_were_visited():
    random = np.random.default_rng(0)
    actors = pd.DataFrame({"x": random.uniform(18, 60, 2500), "y": random.normal(size=2500)})
    i, j = np.triu_indices(2500, 1)
    x, y = actors["x"].to_numpy(), actors["y"].to_numpy()
    values = np.array([np.ones(len(i)), abs(x[i] - x[j]), abs(y[i] - y[j])])
    theta = np.array([3.0, -0.2, -0.7])
    targets = values @ expit(theta @ values - np.log(2500))
    fit = egoergm.fit_targets(actors, 'edges + absdiff("x") + absdiff("y")', list(targets))
    assert fit.method == "expansion"
    assert ((fit.coefficients - theta) / fit.std_errors).abs().max() < 0.05
    assert ((fit.coefficients - theta).abs() <= 5 * fit.mc_errors + 1e-6).all()


def people_of_all_ages(count):
    random = np.random.default_rng(3)
    return pd.DataFrame(
        {
            "age": random.uniform(15, 65, count),
            "race": random.choice(["a", "b", "c"], count, p=[0.6, 0.3, 0.1]),
            "risk": random.integers(6, size=count),
        }
    )


def test_finely_rounded_ages_give_the_fit_on_every_pair():
    actors = people_of_all_ages(2400)
    i, j = np.triu_indices(len(actors), 1)
    age, race, risk = (actors[name].to_numpy() for name in actors)
    values = np.array([np.ones(len(i)), abs(age[i] - age[j]), race[i] == race[j], age[i] + age[j]])
    theta = np.array([2.5, -0.15, 1.0, -0.01])
    chances = expit(theta @ values - np.log(len(actors))) * (risk[i] != 0) * (risk[j] != 0)
    formula = (
        'edges + absdiff("age") + nodematch("race") + nodecov("age") + nodefactor("risk", levels=1)'
    )
    fit = egoergm.fit_targets(actors, formula, [*values @ chances, 0])
    errors = np.sqrt(np.diag(np.linalg.inv(values * chances * (1 - chances) @ values.T)))
    assert (fit.status, fit.coefficients.iloc[-1]) == ("boundary", -np.inf)
    assert np.abs((fit.coefficients.iloc[:4] - theta) / errors).max() < 0.03
    assert list(fit.std_errors.iloc[:4]) == pytest.approx(errors, rel=0.01)


@pytest.mark.parametrize("spread", ["concurrent", "dispersion"])
def test_with_degree_terms_they_give_the_fit_on_every_type(spread, monkeypatch):
    actors = people_of_all_ages(900)
    formula = (
        f'edges + absdiff("age") + nodematch("race") + nodefactor("risk", levels=1) + {spread}'
    )
    targets = [500, 3000, 350, 100, {"concurrent": 200, "dispersion": 800}[spread]]
    exact = egoergm.fit_targets(actors, formula, targets, 4000)
    monkeypatch.setattr(statistics_by_type, "MAX_FEW_TYPES", 500)
    rounded = egoergm.fit_targets(actors, formula, targets, 4000)
    assert (exact.method, rounded.method) == ("expansion", "expansion")
    assert ((rounded.coefficients - exact.coefficients) / exact.std_errors).abs().max() < 0.03
    assert list(rounded.std_errors) == pytest.approx(list(exact.std_errors), rel=0.005)


def test_attributes_that_no_rounding_serves_are_not_rounded_in_silence():
    random = np.random.default_rng(0)
    actors = pd.DataFrame(random.normal(size=(16_000, 3)), columns=list("xyz"))
    formula = 'edges + absdiff("x") + absdiff("y") + absdiff("z") + concurrent'
    with pytest.raises(egoergm.InputError, match="too unlike to be rounded"):
        egoergm.fit_targets(actors, formula, [8000, 4000, 4000, 4000, 3500], method="expansion")


def test_with_a_step_in_a_continuous_attribute_the_rounded_fit_is_still_the_exact_one(monkeypatch):
    actors = people_of_all_ages(900)
    formula = 'edges + exceeds("age", by="race", high="a", low="b") + concurrent'
    targets = [500, 120, 200]
    exact = egoergm.fit_targets(actors, formula, targets, 4000)
    monkeypatch.setattr(statistics_by_type, "MAX_FEW_TYPES", 500)
    rounded = egoergm.fit_targets(actors, formula, targets, 4000, method="expansion")
    assert ((rounded.coefficients - exact.coefficients) / exact.std_errors).abs().max() < 0.03
