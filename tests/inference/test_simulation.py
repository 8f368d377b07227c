import json
from pathlib import Path

import networkx
import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom
from support import PAPER, SMALL_FORMULA, TWO_SEXES, known_fit, small_survey

import egoergm

pytestmark = pytest.mark.filterwarnings("ignore::egoergm.EgoergmWarning")
SEXES = pd.DataFrame({"sex": ["F", "M"], "count": [300, 300]})


@pytest.fixture(scope="module")
def paper_fit(stand_in):
    return egoergm.fit(stand_in, PAPER["formula"], derive=PAPER["derive"])


def drawn_statistics(networks, formula, ties=False):
    return pd.DataFrame(
        [egoergm.stats(network.to_survey(ties), formula)["value"] for network in networks]
    )


@pytest.mark.parametrize("size", [3357, 45_000])
def test_twenty_draws_match_the_models_expectations(stand_in, size):
    fit = egoergm.fit(stand_in, PAPER["formula"], size, derive=PAPER["derive"])
    drawn = drawn_statistics(egoergm.simulate(fit, count=20), PAPER["formula"])
    assert ((drawn.mean() - fit.targets) / drawn.sem()).abs().max() < 4.5


def test_draws_are_nearly_independent(paper_fit):
    first, second = (
        {tuple(tie) for tie in net.pairs} for net in egoergm.simulate(paper_fit, count=2)
    )
    assert len(first & second) < 0.05 * len(first)


def test_other_actors_keep_the_coefficients_and_their_rows():
    fit = known_fit(SEXES, 'edges + nodematch("sex")', [0.7, -1.2])
    actors = pd.DataFrame(
        {"ID": [f"p{k}" for k in range(2000)], "sex": ["m", "F", "F", "F"] * 500, "note": "x"}
    )
    networks = egoergm.simulate(fit, actors=actors, count=20)
    assert networks[0].actors["id"].tolist() == actors["ID"].tolist()
    drawn = drawn_statistics(networks, 'nodemix("sex", levels2=TRUE)')
    odds = np.exp([-0.5, 0.7, -0.5]) / 2000
    expected = np.array([1500 * 1499 / 2, 1500 * 500, 500 * 499 / 2]) * odds / (1 + odds)
    assert np.abs((drawn.mean() - expected) / np.sqrt(expected / 20)).max() < 4


def test_an_unseen_level_is_bad_input(paper_fit):
    actors = pd.DataFrame(
        {"sex": ["Male", "Female", "Male"], "race": ["White", "Black", "Martian"], "age": 30}
    )
    with pytest.raises(egoergm.InputError, match=r"row 3.*never saw race = 'Martian'"):
        egoergm.simulate(paper_fit, actors=actors)
    assert len(egoergm.simulate(paper_fit, actors=actors[:2].assign(age=30.5))[0].actors) == 2


def test_constraints_hold_in_every_draw():
    fit = egoergm.fit_targets(
        SEXES, "edges", {"edges": 250}, constraints=f"bd(maxout=1) + {TWO_SEXES}"
    )
    drawn = drawn_statistics(
        egoergm.simulate(fit, count=10), 'edges + concurrent + nodematch("sex")'
    )
    assert drawn.iloc[:, 1:].sum().tolist() == [0, 0]
    assert drawn["edges"].mean() == pytest.approx(250, abs=8)


@pytest.mark.parametrize(
    ("formula", "targets", "kept"),
    [
        ("edges + concurrent", [300, 0], "degree(1)"),
        ('edges + nodematch("sex") + concurrent', [300, 100, 0], "degree(1)"),
        ('edges + nodematch("sex")', [200, 200], 'nodemix("sex", levels2=2)'),
        (
            'edges + nodefactor("sex", levels=1) + degree(1, by="sex", levels=1)',
            [200, 190, 190],
            'concurrent(by="sex", levels=1)',
        ),
    ],
)
def test_a_saved_boundary_fit_simulates_on_its_face(here, formula, targets, kept):
    names = egoergm.stats(
        egoergm.Survey(SEXES.assign(ego_id=[1, 2]), SEXES.assign(ego_id=[1, 2])), formula
    ).index
    fit = egoergm.fit_targets(SEXES, formula, dict(zip(names, targets, strict=True)))
    assert fit.status == "boundary"
    fit.save("fit.json")
    drawn = drawn_statistics(
        egoergm.simulate(egoergm.load_fit("fit.json"), 1200, count=10), f"{formula} + {kept}"
    )
    assert set(drawn.iloc[:, -1].round(6)) == {1200 if kept == "degree(1)" else 0}
    assert list(drawn.mean()[: len(targets)]) == pytest.approx(
        [2 * value for value in targets], rel=0.08
    )
    assert list(egoergm.gof(fit)["expected"][: len(targets)]) == pytest.approx(targets, abs=1.5)


def test_a_metastable_fit_simulates_networks_like_its_targets():
    fit = egoergm.fit_targets(
        pd.DataFrame({"count": [100]}), "edges + concurrent", {"edges": 50, "concurrent": 5}
    )
    assert np.mean(
        [len(network.pairs) for network in egoergm.simulate(fit, count=40)]
    ) == pytest.approx(50, abs=5)


@pytest.mark.parametrize("method", ["expansion", "mcmc"])
def test_a_saved_fit_comes_back_whole(here, method):
    fit = egoergm.fit(egoergm.Survey(*small_survey(200)), SMALL_FORMULA, method=method)
    fit.save("fit.json")
    loaded = egoergm.load_fit("fit.json")
    assert loaded.summary() == fit.summary()
    pd.testing.assert_frame_equal(loaded.covariance, fit.covariance)
    first, second = (egoergm.simulate(item, 500, seed=3)[0] for item in (fit, loaded))
    pd.testing.assert_frame_equal(first.actors, second.actors)
    np.testing.assert_array_equal(first.pairs, second.pairs)

    content = json.loads(Path("fit.json").read_text(), parse_constant=pytest.fail)
    Path("later.json").write_text(json.dumps({**content, "version": 4}))
    Path("cut.json").write_text(json.dumps(content)[:500])
    for name, message in (("later.json", "format version 4"), ("cut.json", "damaged")):
        with pytest.raises(egoergm.InputError, match=message):
            egoergm.load_fit(name)


def test_conversions_hold_the_same_network(here):
    egos, alters = (frame.replace("Köln", "<K&ln>") for frame in small_survey())
    (network,) = egoergm.simulate(egoergm.fit(egoergm.Survey(egos, alters), SMALL_FORMULA), 200)
    network.write_graphml("network.graphml")
    graph, read = network.to_networkx(), networkx.read_graphml("network.graphml", node_type=int)
    assert (dict(read.nodes(data=True)), set(read.edges)) == (
        dict(graph.nodes(data=True)),
        set(graph.edges),
    )
    assert (network.to_scipy() != networkx.to_scipy_sparse_array(graph)).nnz == 0
    assert network.to_igraph().degree() == network.degrees.tolist()
    assert network.to_igraph().vs["town"] == network.actors["town"].tolist()


@pytest.mark.parametrize("method", ["auto", "mcmc"])
def test_gof_expects_binomial_degrees_of_independent_ties(method):
    survey = egoergm.Survey(*small_survey(300))
    fit = egoergm.fit(survey, "edges", method=method)
    table, odds = egoergm.gof(fit), np.exp(fit.coefficients["edges"]) / 300
    rows = table.loc[[f"degree{d}" for d in range(5)]]
    assert list(rows["observed"]) == pytest.approx(list(np.bincount(survey.degrees)[:5]))
    expected = 300 * binom.pmf(range(5), 299, odds / (1 + odds))
    assert list(rows["expected"]) == pytest.approx(
        list(expected), abs=1 if method == "mcmc" else 0.02
    )


def test_gof_gives_back_the_fitted_statistics_and_adds_mixing(paper_fit):
    table = egoergm.gof(paper_fit)
    model = table[table["group"] == "model"]
    assert list(model["expected"]) == pytest.approx(list(paper_fit.targets), rel=1e-4)
    assert table[table["group"] == "degree"]["expected"].sum() == pytest.approx(3357)
    assert table.filter(like="mix.race", axis=0)["expected"].sum() == pytest.approx(
        model["observed"].iloc[:2].sum() / 2, rel=1e-5
    )


def test_an_mcmc_fit_shows_its_chains():
    fit = egoergm.fit(egoergm.Survey(*small_survey(200)), SMALL_FORMULA, method="mcmc")
    assert (fit.diagnostics()["effective_size"] > 200).all()
    assert (fit.diagnostics()["r_hat"] < 1.05).all()
    assert len(egoergm.trace_plot(fit).axes) == len(fit.coefficients)
