"""Sums over kinds and classes, against the same sums pair by pair."""

import numpy as np
import pandas as pd
import pytest
from support import TWO_SEXES, problem_of

from egoergm.arrays import distinct_rows
from egoergm.problem.tie_weights import TieWeights

RANDOM = np.random.default_rng(0)
ACTORS = pd.DataFrame(
    {
        "sex": RANDOM.choice(["F", "M"], 90),
        "race": RANDOM.choice(["B", "H", "W"], 90),
        "age": RANDOM.integers(18, 60, 90),
    }
)
COARSE = 'nodematch("sex") + nodematch("race", diff=TRUE)'
FINE = 'absdiff("age") + exceeds("age", by="sex", high="M", low="F")'


@pytest.mark.parametrize("constraints", [None, TWO_SEXES])
@pytest.mark.parametrize("terms", ["isolates", COARSE, FINE, f"{FINE} + {COARSE}"])
def test_factored_sums_are_those_over_all_pairs(terms, constraints):
    problem, _ = problem_of(ACTORS, f"edges + {terms}", constraints=constraints)
    model, random = problem.statistics, np.random.default_rng(1)
    types = np.arange(model.type_count)
    f = np.empty((len(model.pairwise), model.type_count, model.type_count))
    for table, k in zip(f, model.pairwise, strict=True):
        table[...] = model[k].on(types[:, None], types)
    banned = np.isneginf(problem.fixed[model.pairwise])
    theta = random.normal(size=len(f)) / model.units[model.pairwise]
    w = np.exp(np.tensordot(theta * ~banned, f, 1)) * (f[banned] == 0).all(axis=0)
    x = random.uniform(0.5, 2, model.type_count)
    ties = w * np.outer(x, x)

    weights = TieWeights(model.pair_tables, np.where(banned, -np.inf, theta))
    by_type, products = weights.moments(x)
    for found, expected in [
        (weights.matrix, w),
        (np.exp(model.pair_tables.log_weights(np.where(banned, -np.inf, theta))), w),
        (weights.times(x), w @ x),
        (weights.total(x), np.einsum("ts,kts->k", ties, f)),
        (model.pair_tables.total(ties), np.einsum("ts,kts->k", ties, f)),
        (by_type, np.einsum("ts,kts->tk", ties, f)),
        (products, np.einsum("ts,jts,kts->jk", ties, f, f) / 2),
    ]:
        np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-40)


@pytest.mark.parametrize("rows", [0, 1, 200])
def test_distinct_rows_are_grouped_as_pandas_groups_them(rows):
    frame = pd.DataFrame(np.random.default_rng(0).choice([-1, 0.5, 2, np.nan], (rows, 3)))
    frame[3] = 7.0
    groups, first = distinct_rows(frame.to_numpy().T, rows)
    expected = frame.groupby(list(frame), dropna=False).ngroup()
    assert groups.tolist() == expected.tolist()
    assert first.tolist() == expected.drop_duplicates().sort_values().index.tolist()
