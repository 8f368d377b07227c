"""What a fit says where it has trouble."""

import time
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from oracles import law_of_edges, share_of_other_modes
from problems import random_problem

import egoergm

pytestmark = pytest.mark.filterwarnings("ignore::egoergm.EgoergmWarning")


def with_isolates(n, degree, excess, method):
    """The fit, and the exact probability of its other modes."""
    isolates = np.exp(-degree) + excess * (1 - np.exp(-degree))
    targets = [n * degree / 2, n * isolates]
    actors = pd.DataFrame({"count": [n]})
    fit = egoergm.fit_targets(actors, "edges + isolates", targets, method=method)
    if fit.distribution is None:
        return fit, np.nan
    law = law_of_edges(n, fit.coefficients["edges"] - np.log(n), fit.coefficients["isolates"])
    return fit, share_of_other_modes(law, targets[0])


@pytest.mark.parametrize(
    ("method", "sizes"),
    [("expansion", (60, 150)), pytest.param("auto", (20, 80, 300), marks=pytest.mark.slow)],
)
def test_the_status_follows_the_exact_share_of_the_other_mode(method, sizes):
    seen = Counter()
    for n in sizes:
        for degree, excess in ((d, e) for d in (2, 3.5, 5.3) for e in np.arange(0.04, 0.17, 0.02)):
            fit, share = with_isolates(n, degree, excess, method)
            seen[fit.status] += 1
            assert not (share > 0.5 and fit.status == "ok"), (n, degree, excess)
            assert not (share < 0.2 and fit.status == "metastable"), (n, degree, excess)
    assert min(seen["ok"], seen["metastable"]) >= 3


def test_an_empty_cell_that_has_no_term_is_named():
    actors = pd.DataFrame({"sex": ["F", "M"], "count": 200})
    fit = egoergm.fit_targets(actors, 'edges + nodemix("sex")', [150, 140, 10])
    assert "there is no tie among actors with sex F" in fit.notes[-1]


def test_a_level_that_is_too_small_for_its_ties_gets_a_size_that_works():
    actors = pd.DataFrame({"race": ["a", "b"], "count": [2, 198]})
    arguments = actors, 'edges + nodematch("race", TRUE, levels=1)', [150, 3]
    note = egoergm.fit_targets(*arguments).notes[0]
    assert "nodematch.race.a rests on a level of only 2 actors" in note
    assert note.endswith("such as 1,000.")
    assert egoergm.fit_targets(*arguments, 1000).status == "ok"


@pytest.mark.slow
def test_advice_leaves_out_what_was_tried():
    actors = pd.DataFrame({"count": [150]})
    fit = egoergm.fit_targets(actors, "edges + triangle", [220, 150])
    plain = fit.notes[0]
    assert fit.status == "not_converged"
    assert fit.coefficients.isna().all()
    assert "degenerate" in plain
    assert "gwesp with a decay of 0.5 or less in place of triangle" in plain
    assert "bd(maxout" in plain
    tried = egoergm.fit_targets(
        actors,
        "edges + gwesp(0.1, fixed=TRUE)",
        [220, 260],
        constraints="bd(maxout=5)",
        mc_error=0.3,
    )
    assert tried.status == "not_converged"
    assert "gwesp with" not in tried.notes[0]
    assert "bd(maxout" not in tried.notes[0]


def test_a_cap_on_the_degrees_is_named():
    egos = pd.DataFrame({"ego_id": range(300)})
    degrees = np.repeat(range(6), [70, 60, 55, 50, 25, 40])
    survey = egoergm.Survey(egos, egos.loc[egos.index.repeat(degrees)])
    fit = egoergm.fit(survey, "edges + degree(0:4)")
    assert fit.status == "boundary"
    assert "degrees stop at 5" in fit.notes[-1]


@pytest.mark.slow
def test_the_noise_of_standard_errors_is_reported(stand_in):
    formula = 'edges + nodematch("sex") + absdiff("age") + degree(1)'
    fits = [egoergm.fit(stand_in, formula, 300, method="mcmc", seed=seed) for seed in range(20)]
    spread = np.log([fit.std_errors for fit in fits]).var(axis=0, ddof=1).mean() ** 0.5
    assert np.mean([fit.chains.error_noise for fit in fits]) == pytest.approx(spread, rel=0.35)
    assert "standard errors vary by about" in fits[0].summary()


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_random_problems_end_with_a_status_and_seldom_give_up():
    seconds = {}
    for seed in range(300):
        started = time.perf_counter()
        fit = egoergm.fit(*random_problem(seed), threads=1)
        seconds.setdefault(fit.status, []).append(time.perf_counter() - started)
        assert fit.status == "ok" or fit.notes
    for status, times in seconds.items():
        print(f"{status}: {len(times)} fits, {np.mean(times):.2f} s each, at most {max(times):.1f}")
    assert len(seconds["not_converged"]) < 30


@pytest.mark.parametrize("cabins", [8, 150])
def test_more_ties_than_groups_can_hold_is_not_blamed_on_the_size(cabins):
    actors = pd.DataFrame({"cabin": np.repeat(np.arange(cabins), 3)})
    fit = egoergm.fit_targets(actors, "edges", [3.2 * cabins], constraints='blockdiag("cabin")')
    assert fit.status == "infeasible"
    assert f"The {cabins} groups have {3 * cabins} pairs" in fit.notes[0]
    assert "larger size" not in fit.notes[0]


@pytest.mark.parametrize("cabins", [8, 150])
def test_groups_that_are_wholly_tied_can_be_drawn(cabins):
    actors = pd.DataFrame({"cabin": np.repeat(np.arange(cabins), 5)})
    targets, within = [10 * cabins, 5 * cabins], 'blockdiag("cabin")'
    fit = egoergm.fit_targets(actors, "edges + concurrent", targets, constraints=within)
    assert len(egoergm.simulate(fit, actors=actors)[0].pairs) == 10 * cabins
