"""The limit and its correction, against differences and closed forms."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from oracles import SIX
from scipy.special import gammaln, logsumexp
from support import problem_of

import egoergm
from egoergm.expansion import many_types, newton, roots
from egoergm.expansion.correction import correction, correction_gradient
from egoergm.expansion.derivatives import composition_slopes, derivatives
from egoergm.expansion.logistic import moments
from egoergm.expansion.poisson import PoissonLimit
from egoergm.expansion.starts import from_poisson
from egoergm.problem import statistics_by_type

ACTORS = SIX.assign(count=[40, 25.5, 10, 30, 44.5, 50])
DYADIC = 'edges + nodefactor("sex") + nodematch("race") + absdiff("age")'
FORMULA = DYADIC + ' + degree(1, by="sex") + isolates + gwdegree(0.5, fixed=TRUE)'
THETA = np.array([0.6, 0.2, 0.7, -0.03, 0.9, 0.4, 0.5, -0.3])


@pytest.fixture(autouse=True)
def precise(monkeypatch):
    monkeypatch.setattr(roots, "CONVERGED_CHANGE", 1e-9)
    monkeypatch.setattr(roots, "MAX_TOTAL_CHANGE_INSIDE", 0)
    monkeypatch.setattr(newton, "CONVERGED_CHANGE", 1e-9)


def settled(problem):
    return roots.fixed_point(problem, problem.fixed, 1.0).state


def differences(function, point, step=1e-5):
    shifts = step * np.eye(len(point))
    return np.array(
        [(function(point + shift) - function(point - shift)) / (2 * step) for shift in shifts]
    )


@pytest.mark.parametrize("constraints", [None, "bd(maxout=3)"])
def test_derivatives_agree_with_differences(constraints):
    problem, _ = problem_of(ACTORS, FORMULA, THETA, constraints=constraints)
    state, p = settled(problem), len(THETA)
    at = derivatives(state)

    def moved(theta):
        return settled(problem.fixing(np.arange(p), theta))

    information = differences(lambda theta: moved(theta).expected[:p], THETA)
    np.testing.assert_allclose(at.information[:p, :p], information, rtol=1e-5, atol=1e-5)
    gradient = differences(lambda theta: correction(moved(theta)), THETA)
    np.testing.assert_allclose(
        correction_gradient(state, at.rates_by_weight)[:p], gradient, rtol=1e-4, atol=1e-6
    )
    by_actor = differences(
        lambda n: settled(replace(problem, counts=n)).expected[:p], problem.counts, 1e-3
    )
    np.testing.assert_allclose(
        composition_slopes(state, at.rates_by_weight)[:, :p], by_actor, rtol=1e-5, atol=1e-6
    )


@pytest.mark.parametrize("most_types", [statistics_by_type.MAX_FEW_TYPES, 0])
def test_logistic_derivatives_agree_with_differences(most_types, monkeypatch):
    monkeypatch.setattr(statistics_by_type, "MAX_FEW_TYPES", most_types)
    monkeypatch.setattr(statistics_by_type, "PAIR_VALUES_PER_SLICE", 12)
    problem, _ = problem_of(ACTORS, DYADIC, THETA[:4])
    at = moments(problem, problem.fixed)
    np.testing.assert_allclose(
        at.expected,
        differences(lambda t: moments(problem, t).log_normaliser, problem.fixed),
        rtol=1e-6,
    )
    np.testing.assert_allclose(
        at.information,
        differences(lambda t: moments(problem, t).expected, problem.fixed),
        rtol=1e-6,
    )


def test_poisson_moments_are_those_of_the_limit():
    problem, _ = problem_of(ACTORS, DYADIC, THETA[:4])
    state = settled(problem)
    expected, information = PoissonLimit(problem, problem.fixed).moments()
    np.testing.assert_allclose(expected, state.expected, rtol=1e-8)
    np.testing.assert_allclose(
        information,
        differences(lambda t: PoissonLimit(problem, t).moments()[0], problem.fixed),
        rtol=1e-6,
    )


@pytest.mark.parametrize(
    ("targets", "inside"), [([200, 300], True), ([200, 399], True), ([200, 400], False)]
)
def test_a_rough_root_is_near_the_root_and_never_on_a_boundary(targets, inside, monkeypatch):
    """With 200 ties, 400 actors of degree 1 leave no tie end for anyone else."""
    monkeypatch.undo()
    problem, _ = problem_of(pd.DataFrame({"count": [1000]}), "edges + degree(1)", targets=targets)
    rough, exact = (
        roots.solve_limit(problem, from_poisson, within) for within in (roots.START_TOLERANCE, 0)
    )
    assert (rough is not None) == (exact is not None) == inside
    if inside:
        gaps = (rough.state.theta - exact.state.theta)[problem.free]
        assert (np.abs(gaps) < 0.1 * np.sqrt(np.diag(exact.solution().covariance))).all()


def test_edges_alone_have_their_closed_forms():
    actors = pd.DataFrame({"count": [500]})
    finite = egoergm.fit_targets(actors, "edges", {"edges": 600})
    assert finite.coefficients["edges"] == pytest.approx(np.log(500 * 600 / (500 * 499 / 2 - 600)))
    limit = egoergm.fit_targets(actors, "edges", {"edges": 600}, size=np.inf)
    assert limit.coefficients["edges"] == pytest.approx(np.log(2.4))


def test_the_correction_leaves_an_error_of_order_one_over_n_squared():
    """Monogamous networks with m ties number n! / ((n − 2m)! m! 2^m)."""
    errors = []
    for n in (100, 1000):
        m = np.arange(n // 2 + 1)
        logs = m * (1.0 - np.log(2 * n)) - gammaln(n - 2 * m + 1) - gammaln(m + 1)
        target = m @ np.exp(logs - logsumexp(logs))
        fit = egoergm.fit_targets(
            pd.DataFrame({"count": [n]}), "edges", {"edges": target}, constraints="bd(maxout=1)"
        )
        assert fit.method == "expansion"
        errors.append(abs(fit.coefficients["edges"] - 1.0))
    assert errors[0] < 1e-3
    assert errors[1] < errors[0] / 50


@pytest.mark.parametrize("degree_term", ["", " + degree(1)"])
@pytest.mark.parametrize("rounded_values", [(400,), (3,)])
def test_merging_types_does_not_change_the_fit(degree_term, rounded_values, stand_in, monkeypatch):
    monkeypatch.setattr(many_types, "ROUNDED_VALUE_COUNTS", rounded_values)
    monkeypatch.setattr(statistics_by_type, "MAX_COARSE_CLASSES_WHEN_ROUNDED", 4)
    formula = 'edges + nodematch("sex") + nodecov("age") + absdiff("age")' + degree_term
    whole = egoergm.fit(stand_in, formula)
    monkeypatch.setattr(statistics_by_type, "MAX_FEW_TYPES", 30)
    monkeypatch.setattr(statistics_by_type, "MAX_BLOCKS", 30)
    for method, tolerance in (("expansion", 0.01), ("auto", 0.2)):
        merged = egoergm.fit(stand_in, formula, method=method)
        assert (
            (merged.coefficients - whole.coefficients) / whole.std_errors
        ).abs().max() < tolerance
    assert merged.method == ("mcmc" if degree_term and rounded_values == (3,) else "expansion")


def test_a_tiny_level_is_left_to_mcmc():
    """Its self-loops and double ties cancel in the correction, which is then small but wrong."""
    actors = pd.DataFrame({"race": ["a", "b"], "count": [3, 197]})
    targets = {"edges": 80, "nodematch.race.a": 1, "degree1": 120}
    formula = 'edges + nodematch("race", TRUE, levels=1) + degree(1)'
    assert egoergm.fit_targets(actors, formula, targets).method == "mcmc"


def test_past_the_limit_on_types_only_mcmc_fits_what_rounding_cannot(stand_in, monkeypatch):
    monkeypatch.setattr(many_types, "ROUNDED_VALUE_COUNTS", (3,))
    monkeypatch.setattr(statistics_by_type, "MAX_COARSE_CLASSES_WHEN_ROUNDED", 4)
    formula = 'edges + nodematch("sex") + absdiff("age") + degree(1)'
    whole = egoergm.fit(stand_in, formula)
    for name in (
        "problem.statistics_by_type.MAX_FEW_TYPES",
        "problem.statistics_by_type.MAX_BLOCKS",
        "limits.EXPANDED_TYPES",
    ):
        monkeypatch.setattr(f"egoergm.{name}", 30)
    with pytest.raises(egoergm.InputError, match="84 types of actor"):
        egoergm.fit(stand_in, formula, np.inf)
    fit = egoergm.fit(stand_in, formula)
    assert fit.method == "mcmc"
    assert ((fit.coefficients - whole.coefficients) / whole.std_errors).abs().max() < 0.2


@pytest.mark.parametrize("size", [1e6, 1e8, 1e12])
def test_huge_networks_are_fitted_by_the_expansion_and_near_the_limit(size, stand_in, monkeypatch):
    monkeypatch.undo()
    fit, limit = (
        egoergm.fit(stand_in, DYADIC + ' + degree(1, by="sex")', n) for n in (size, np.inf)
    )
    assert (fit.method, fit.notes) == ("expansion", ())
    assert (fit.coefficients - limit.coefficients).abs().max() < 2000 / size + 1e-5
