"""The process against enumeration, and against its targets."""

import numpy as np
import pandas as pd
import pytest
from oracles import SIX, all_networks, statistics
from scipy.stats import kstest
from support import TWO_SEXES, known_fit, table_of_a_run
from time_cases import by_bits, gap_by_twentieths, shares_of_time

import egoergm
from egoergm.dynamics import loop_tables
from egoergm.problem import groups

pytestmark = pytest.mark.filterwarnings("ignore::egoergm.EgoergmWarning")
NETWORKS = all_networks(6)
I, J = np.triu_indices(6, 1)  # noqa: E741
CASES = {
    "degrees": ('edges + absdiff("age") + concurrent', [0.1, -0.04, -0.9], None),
    "triads": ('edges + nodematch("sex") + triangle + concurrent', [-1.2, 0.4, 0.9, -0.4], None),
    "shared": ('edges + absdiff("age") + transitiveties', [-0.7, -0.03, 0.35], None),
    "venues": ('edges + fuzzynodematch("venues") + concurrent', [-1.5, 0.8, -0.4], None),
    "bounded": ('edges + nodecov("age")', [1.5, -0.02], f"bd(maxout=2) + {TWO_SEXES}"),
}
GROUPS = pd.DataFrame({"g": [1, 2], "count": [5000, 5000]})


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("blocks", [96, 2])
def test_time_is_shared_as_the_model_says_and_lifetimes_are_exponential(case, blocks, monkeypatch):
    monkeypatch.setattr(loop_tables, "MAX_BLOCKS", blocks)
    monkeypatch.setattr(groups, "MAX_SHARE_WITH_A_VENUE", np.inf)
    formula, theta, constraints = CASES[case]
    formula += ' + nodematch("sex")' * ("sex" not in formula)
    theta = [*theta, 0.0][: formula.count("+") + 1]
    fit = known_fit(SIX, formula, theta, constraints=constraints, offset="none")
    world = egoergm.evolve(fit, [1.0, 3.0], actors=SIX, by='nodematch("sex")')
    same = SIX["sex"].to_numpy()
    matching = NETWORKS[:, I, J] @ (1.0 * (same[I] == same[J]))
    terms = formula.split(" + ")
    values = np.column_stack(
        [matching if "sex" in term else statistics(term, NETWORKS, SIX) for term in terms]
    )
    law = np.exp(values @ theta)
    if constraints:
        law *= (NETWORKS.sum(axis=2).max(axis=1) <= 2) & (matching == 0)
    exact = by_bits(NETWORKS, law)
    shares, changes = shares_of_time(world, 100_000)

    assert not shares[exact == 0].any()
    assert gap_by_twentieths(shares, exact) <= 0.006
    assert np.abs(shares - exact).max() < 0.004
    ended = changes.ended
    matched = same[ended["source"] - 1] == same[ended["target"] - 1]
    lives = (ended["time"] - ended["start"]) / np.where(matched, 3, 1)
    assert kstest(lives[ended["start"] > 0], "expon").pvalue > 1e-4


@pytest.fixture(scope="module")
def example():
    return egoergm.fit_targets(GROUPS, 'edges + concurrent + nodematch("g")', [3500, 1200, 2800])


def test_a_run_meets_its_targets_within_its_errors(example):
    table = table_of_a_run(example, 1500, 5)
    assert ((table["mean"] - [3500, 1200, 2800, 5]).abs() < 4 * table["std_error"]).all()
    assert (table["std_error"] < 0.004 * table["target"]).all()


@pytest.mark.slow
@pytest.mark.parametrize(("duration", "seed"), [(50, 1), (5, 2), (0.5, 3)])
def test_long_runs_meet_their_targets(example, duration, seed):
    table = table_of_a_run(example, 5000 * duration, duration, seed=seed)
    print(duration, (table["mean"] / table["target"] - 1).round(4).to_dict())
    assert table["mean"].tolist() == pytest.approx([3500, 1200, 2800, duration], rel=0.003)


def test_turnover_keeps_independent_ties_and_moves_concurrency(example):
    plain = table_of_a_run(egoergm.fit_targets(GROUPS, "edges", [3500]), 10_000, 50, 0.004)
    assert plain["mean"].tolist() == pytest.approx([3500, 50], rel=0.01)
    for rate, rise in ((0.001, 0.02), (0.004, 0.08)):
        table = table_of_a_run(example, 20_000, 50, rate)
        print(rate, (table["mean"] / table["target"] - 1).round(4).to_dict())
        assert table.loc["concurrent", "mean"] / 1200 - 1 == pytest.approx(rise, abs=0.015)


HOUSES = pd.DataFrame({"h": np.arange(900) // 3, "x": np.random.default_rng(0).normal(size=900)})
OTHERS = {
    "households": (HOUSES, 'edges + nodematch("h") + absdiff("x")', [800, 400, 700]),
    "forced": (HOUSES, 'edges + nodematch("h")', [1400, 900]),
    "continuous": (HOUSES, 'edges + absdiff("x") + concurrent', [400, 250, 120]),
    "monogamous": (GROUPS, "edges + concurrent", [3000, 0]),
    "hidden": (GROUPS, "edges + dispersion + degree(0)", [15_000, 70_000, 1500]),
    "triadic": (GROUPS.assign(count=200), "edges + gwesp(0.1, fixed=TRUE)", [350, 60]),
}


@pytest.mark.parametrize("name", OTHERS)
def test_every_kind_of_model_keeps_its_targets(name):
    actors, formula, targets = OTHERS[name]
    # The 120 concurrent actors need a longer run to be measured well within 2%.
    time = 5000 if name == "continuous" else 300
    table = table_of_a_run(egoergm.fit_targets(actors, formula, targets), time, 2)
    # One draw of 10,000 hidden activities moves the two-stars by about 4%.
    within = 0.1 if name in ("hidden", "triadic") else 0.02
    assert table["mean"].tolist()[:-1] == pytest.approx(targets, rel=within)
