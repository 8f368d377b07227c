"""`blocks` on many levels, against the plain table of the pairs that it forbids."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import logit
from support import problem_of

import egoergm
from egoergm.model import blocks

ROOMS = 30
ROW, COLUMN = np.indices((ROOMS, ROOMS))
LOW, HIGH = np.minimum(ROW, COLUMN), np.maximum(ROW, COLUMN)
POSITION = HIGH * (HIGH + 1) // 2 + LOW + 1


def rooms(count):
    return pd.DataFrame({"room": np.repeat(np.arange(count), 4)})


@pytest.mark.parametrize(
    ("arguments", "forbidden"),
    [
        ("levels2=diag(TRUE, 30)", ROW == COLUMN),
        ("levels2=diag(30)", ROW == COLUMN),
        ("levels2=!diag(TRUE, 30)", ROW != COLUMN),
        ("levels2=1 - diag(30)", ROW != COLUMN),
        ("levels2=c(1, 5, 400:450)", np.isin(POSITION, [1, 5, *range(400, 451)])),
        ("levels2=-(1:3)", POSITION > 3),
        ("levels2=rep(c(TRUE, FALSE, FALSE), 155)", POSITION % 3 == 1),
        ('levels2=c("3.7", "9.9")', ((LOW == 3) & (HIGH == 7)) | ((LOW == 9) & (HIGH == 9))),
        ("levels2=matrix(c(8, 4), ncol=2)", (LOW == 3) & (HIGH == 7)),
        ("levels=11:30, levels2=diag(TRUE, 20)", (ROW == COLUMN) & (ROW >= 10)),
        ("levels=11:30, levels2=TRUE", LOW >= 10),
    ],
)
@pytest.mark.parametrize("separate", [0, 500])
def test_each_way_to_choose_forbids_its_pairs(arguments, forbidden, separate, monkeypatch):
    monkeypatch.setattr(blocks, "MAX_SEPARATE_PAIRS", separate)
    problem, types = problem_of(rooms(ROOMS), "edges", constraints=f'blocks("room", {arguments})')
    banned = problem.statistics[1 : problem.edges_position]
    found = sum(item.on(types[::4, None], types[1::4]) for item in banned)
    np.testing.assert_array_equal(found, forbidden)


def test_thousands_of_rooms_have_their_closed_form_and_no_tie_within():
    actors, pairs = rooms(3000), 12_000 * 11_999 / 2 - 6 * 3000
    constraints = 'blocks("room", levels2=diag(TRUE, 3000))'
    fit = egoergm.fit_targets(actors, "edges", [60_000], constraints=constraints, offset="none")
    assert fit.coefficients["edges"] == pytest.approx(logit(60_000 / pairs), abs=1e-5)
    (network,) = egoergm.simulate(fit, actors=actors)
    assert (network.pairs[:, 0] // 4 != network.pairs[:, 1] // 4).all()


def test_a_fit_saved_with_a_coefficient_for_each_pair_opens(here, monkeypatch):
    constraints = 'blocks("room", levels2=diag(TRUE, 120))'
    with monkeypatch.context() as patch:
        patch.setattr(blocks, "MAX_SEPARATE_PAIRS", 500)
        egoergm.fit_targets(rooms(120), "edges", [2000], constraints=constraints).save("fit.json")
    assert len(json.loads(Path("fit.json").read_text())["generator"]["working"]) == 121
    (network,) = egoergm.simulate(egoergm.load_fit("fit.json"), actors=rooms(120))
    assert (network.pairs[:, 0] // 4 != network.pairs[:, 1] // 4).all()
    assert len(network.pairs) == pytest.approx(2000, rel=0.1)
