import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import DEFINITIONS, SIX, all_networks, exact_moments, statistics
from scipy.optimize import linprog
from support import PAPER, TWO_SEXES

import egoergm

pytestmark = pytest.mark.filterwarnings("ignore::egoergm.EgoergmWarning")
HUNDRED = pd.DataFrame({"count": [100]})
SEXES = pd.DataFrame({"sex": ["F", "M"], "count": [300, 300]})
METHODS = ["auto", "expansion", "mcmc"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("edges", "concurrent", "status"),
    [(30, 5, "ok"), (50, 5, "metastable"), (50, 0, "boundary"), (80, 0, "infeasible")],
)
def test_edges_and_concurrent(edges, concurrent, status, method):
    targets = {"edges": edges, "concurrent": concurrent}
    fit = egoergm.fit_targets(HUNDRED, "edges + concurrent", targets, method=method)
    assert fit.status == status
    assert np.isfinite(fit.coefficients).all() == (status in ("ok", "metastable"))
    if status == "boundary":
        assert list(fit.coefficients) == [np.inf, -np.inf]
    if status == "infeasible":
        assert "edges = 80" in fit.notes[0]
        assert "concurrent" in fit.notes[0]


def test_the_other_mode_of_a_metastable_fit_is_named():
    fit = egoergm.fit_targets(HUNDRED, "edges + concurrent", {"edges": 50, "concurrent": 5}, np.inf)
    assert "mean degree about 18.6" in fit.notes[0]


@pytest.mark.parametrize("method", METHODS)
def test_without_same_sex_ties_only_that_coefficient_diverges(stand_in, method):
    egos, alters = stand_in.egos, stand_in.alters
    opposite = alters[alters["sex"] != alters["ego_id"].map(egos.set_index("ego_id")["sex"])]
    survey = egoergm.Survey(egos, opposite, weight="weight")
    fit = egoergm.fit(survey, PAPER["formula"], 1500, derive=PAPER["derive"], method=method)
    assert (fit.status, fit.coefficients["nodematch.sex"]) == ("boundary", -np.inf)
    assert np.isfinite(fit.coefficients.drop("nodematch.sex")).all()
    assert list(fit.std_errors.index[fit.std_errors.isna()]) == list(fit.coefficients.index[:3])

    formula = PAPER["formula"].replace('nodematch("sex")', 'offset(nodematch("sex"), -12)')
    near = egoergm.fit(survey, formula, np.inf, derive=PAPER["derive"]).coefficients
    limit = egoergm.fit(survey, PAPER["formula"], np.inf, derive=PAPER["derive"]).coefficients
    assert list(limit.drop("nodematch.sex")) == pytest.approx(
        list(near.drop("offset(nodematch.sex)")), abs=2e-3
    )


@pytest.mark.parametrize("method", METHODS)
def test_fewer_tie_ends_than_actors_of_degree_one(method):
    formula = 'nodefactor("sex", levels=TRUE) + nodematch("sex") + degree(1, by="sex")'
    names = ["nodefactor.sex.F", "nodefactor.sex.M", "nodematch.sex", "deg1.sex.F", "deg1.sex.M"]

    def fit(women_with_one):
        targets = dict(zip(names, [220, 230, 12, women_with_one, 200], strict=True))
        return egoergm.fit_targets(SEXES, formula, targets, method=method)

    assert fit(218).status == "ok"
    edge = fit(220)
    assert edge.status == "boundary"
    assert edge.coefficients[np.isinf(edge.coefficients)].to_dict() == {
        names[0]: -np.inf,
        names[3]: np.inf,
    }
    beyond = fit(220.5)
    assert beyond.status == "infeasible"
    assert beyond.notes[0].endswith("nodefactor.sex.F = 220, deg1.sex.F = 220.5.")


def test_a_boundary_fit_is_the_fit_under_the_matching_constraint():
    actors, targets = SIX.assign(count=50), {"edges": 110, "absdiff.age": 900, "concurrent": 0}
    edge = egoergm.fit_targets(actors, 'edges + absdiff("age") + concurrent', targets)
    bounded = egoergm.fit_targets(
        actors, 'edges + absdiff("age")', targets, constraints="bd(maxout=1)"
    )
    assert list(edge.coefficients) == pytest.approx([*bounded.coefficients, -np.inf])


@pytest.mark.parametrize("method", ["auto", "mcmc"])
@pytest.mark.parametrize(
    ("formula", "targets", "diverging", "allowed"),
    [
        ('edges + nodematch("race")', [6, 4], [None, np.inf], lambda g: g[:, 1] == 4),
        ("edges + isolates", [5, 0], [None, -np.inf], lambda g: g[:, 1] == 0),
        ("edges + triangle", [4, 0], [None, -np.inf], lambda g: g[:, 1] == 0),
        ("edges + degree(0:2)", [6, 1, 2, 0], [None, None, None, -np.inf], lambda g: g[:, 3] == 0),
    ],
)
def test_the_rest_is_fitted_on_the_face(formula, targets, diverging, allowed, method):
    names = [name for term in formula.split(" + ") for name in DEFINITIONS[term]]
    fit = egoergm.fit_targets(
        SIX, formula, dict(zip(names, targets, strict=True)), method=method, offset="none"
    )
    finite = np.array([value is None for value in diverging])
    assert list(fit.coefficients[~finite]) == [value for value in diverging if value]
    values = statistics(formula, all_networks(6), SIX)
    mean, covariance = exact_moments(
        values[allowed(values)][:, finite], fit.coefficients[finite].to_numpy()
    )
    assert np.abs((mean - np.array(targets)[finite]) / np.sqrt(np.diag(covariance))).max() < 0.2


DYADIC = 'edges + nodematch("sex", diff=TRUE) + nodematch("race")'
POINTS = np.unique(statistics(DYADIC, all_networks(6), SIX), axis=0)


@settings(max_examples=60)
@given(st.tuples(st.integers(0, 16), *[st.integers(0, 3)] * 2, st.integers(0, 4)))
def test_the_status_is_the_targets_place_in_the_convex_hull(targets):
    """Find the largest weight that a mixture matching the targets can put on every point."""
    rows = np.vstack([POINTS.T, np.ones(len(POINTS))])
    best = linprog(
        [*np.zeros(len(POINTS)), -1], A_eq=np.c_[rows, rows.sum(axis=1)], b_eq=[*targets, 1]
    )
    expected = "infeasible" if best.status else "ok" if best.x[-1] > 1e-9 else "boundary"
    names = ["edges", "nodematch.sex.F", "nodematch.sex.M", "nodematch.race"]
    assert (
        egoergm.fit_targets(SIX, DYADIC, dict(zip(names, targets, strict=True))).status == expected
    )


@pytest.mark.parametrize(
    ("formula", "constraints", "message"),
    [
        (
            'edges + nodefactor("sex", levels=TRUE)',
            None,
            "edges, nodefactor.sex.F, nodefactor.sex.M are collinear",
        ),
        (
            "edges + degree(0:1) + concurrent",
            None,
            "terms degree0, degree1, concurrent are collinear",
        ),
        (
            "edges + isolates + concurrentties",
            None,
            "edges, isolates, concurrentties are collinear",
        ),
        ("edges + esp(0) + transitiveties", None, "edges, esp0, transitiveties are collinear"),
        ('nodematch("sex") + nodematch("sex")', None, "nodematch.sex, nodematch.sex are collinear"),
        ('edges + nodefactor("sex")', TWO_SEXES, "collinear under the constraints"),
        ("edges + concurrent", "bd(maxout=1)", "concurrent is the same in every network"),
    ],
)
def test_collinear_terms_are_named(formula, constraints, message):
    egos = pd.DataFrame({"ego_id": range(20), "sex": ["F", "M"] * 10})
    alters = pd.DataFrame({"ego_id": [0, 1], "alter_id": 1, "sex": ["M", "F"]})
    survey = egoergm.Survey(egos, alters, ties=pd.DataFrame(columns=["ego_id", "source", "target"]))
    with pytest.raises(egoergm.InputError, match=message):
        egoergm.fit(survey, formula, constraints=constraints)


def test_auto_samples_where_the_expansion_has_no_solution():
    """Positive star coefficients have no limit, and make the complete network the most probable."""
    arguments = (pd.DataFrame({"count": [300]}), "edges + kstar(2)", {"edges": 150, "kstar2": 158})
    assert egoergm.fit_targets(*arguments, method="expansion").status == "not_converged"
    fit = egoergm.fit_targets(*arguments)
    assert (fit.status, fit.method) == ("metastable", "mcmc")
    assert fit.coefficients["kstar2"] > 0


@pytest.mark.parametrize("size", [1000, np.inf])
@pytest.mark.parametrize(
    ("formula", "constraints", "message"),
    [
        ("edges + offset(isolates, -Inf)", "bd(maxout=1)", "edges is the same in every network"),
        ('edges + nodefactor("sex") + isolates', TWO_SEXES, "collinear under the constraints"),
        ('edges + nodefactor("sex")', TWO_SEXES, "collinear under the constraints"),
    ],
)
def test_collinear_terms_are_named_where_the_targets_can_be_met(
    formula, constraints, message, size
):
    actors = pd.DataFrame({"sex": ["F", "M"], "count": 500})
    targets = {"edges": 500, "nodefactor.sex.M": 500, "isolates": 300}
    with pytest.raises(egoergm.InputError, match=message):
        egoergm.fit_targets(actors, formula, targets, size, constraints=constraints)
