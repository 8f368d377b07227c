"""`ErgmNet` does what Starsim expects of a network."""

import copy
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from support import TWO_SEXES

import egoergm

ss = pytest.importorskip("starsim")
ErgmNet = pytest.importorskip("egoergm.dynamics.starsim").ErgmNet
pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture(scope="module")
def couples():
    sexes = pd.DataFrame({"sex": ["F", "M"], "count": [2000, 2000]})
    return egoergm.fit_targets(sexes, "edges + concurrent", [1600, 400], constraints=TWO_SEXES)


def attributes(people):
    return {"sex": np.where(people.female.values, "F", "M")}


def simulation(network, **keys):
    return ss.Sim(**{"n_agents": 3000, "dur": 5, "verbose": 0} | keys, networks=network)


def test_an_epidemic_runs_on_the_living_people(couples):
    sim = simulation(
        ErgmNet(couples, 2, attributes, departure_rate=0.02),
        diseases=ss.SIS(beta=0.9, init_prev=0.05),
        demographics=[ss.Births(birth_rate=60), ss.Deaths(death_rate=20)],
        dur=20,
    ).run()
    network, people = sim.networks[0], sim.people
    assert len(people) > 5000
    assert 2 * len(network) / len(people) == pytest.approx(0.8, rel=0.08)
    assert (people.female[network.p1] != people.female[network.p2]).all()
    assert sim.results.sis.cum_infections[-1] > 1000


@pytest.mark.parametrize("keys", [{"beta": 0}, {"pars": {"beta": 0}}])
def test_a_beta_of_0_stops_all_spread(couples, keys):
    sim = simulation(
        ErgmNet(couples, 2, attributes, **keys), diseases=ss.SIS(beta=0.9, init_prev=0.1)
    )
    assert sim.run().results.sis.new_infections[1:].sum() == 0


@pytest.mark.parametrize("p1", ['sex == "M"', lambda people: people.male.values])
def test_the_user_says_who_is_the_first_end(couples, p1):
    sim = simulation(ErgmNet(couples, 2, attributes, p1=p1), demographics=True).run()
    assert sim.people.male[sim.networks[0].p1].all()
    assert sim.people.female[sim.networks[0].p2].all()


@pytest.mark.parametrize("dt", [1, 1 / 12])
@pytest.mark.parametrize(
    "keys",
    [
        {"duration": ss.years(2)},
        {"duration": [ss.days(730)]},
        {"duration": 24, "unit": ss.months(1)},
    ],
)
def test_a_duration_with_units_holds_at_any_step(couples, dt, keys):
    sim = simulation(ErgmNet(couples, attributes=attributes, **keys), n_agents=10_000, dt=dt)
    with warnings.catch_warnings(action="error", category=egoergm.EgoergmWarning):
        sim.init()
    first = set(map(frozenset, sim.networks[0].to_edgelist()))
    for _ in range(round(1 / dt)):
        sim.run_one_step()
    kept = first & set(map(frozenset, sim.networks[0].to_edgelist()))
    assert len(kept) / len(first) == pytest.approx(np.exp(-0.5), abs=0.03)


def test_a_plain_number_counts_steps_with_a_warning(couples):
    sim = simulation(ErgmNet(couples, 2, attributes), dt=1 / 12)
    with pytest.warns(egoergm.EgoergmWarning, match="count time steps"):
        sim.init()
    assert sim.networks[0].world.durations["duration"].tolist() == [2]


def test_a_rate_with_units_is_converted(couples):
    network = ErgmNet(couples, ss.years(2), attributes, departure_rate=ss.peryear(0.3))
    with pytest.raises(egoergm.InputError, match=r"24, is too long for the departure rate 0\.025"):
        simulation(network, dt=1 / 12).init()


def test_unborn_agents_have_no_ties(couples):
    births = ss.Pregnancy(fertility_rate=150)
    sim = simulation(ErgmNet(couples, 1, attributes), demographics=births, dt=1 / 12, dur=2).run()
    unborn = (sim.people.age < 0).uids
    assert len(unborn) > 20
    assert not len(unborn.intersect(sim.networks[0].members))
    assert len(sim.networks[0].world.ids) > 3000


def test_a_simulation_can_be_saved_copied_and_repeated(couples, here):
    sim = simulation(ErgmNet(couples, 2, attributes), diseases=ss.SIS(beta=0.9, init_prev=0.1))
    repeated = ss.MultiSim(sim.copy(), n_runs=2, shrink=True).run(parallel=False)
    counts = [item.results.ergmnet.n_edges.values.tolist() for item in repeated.sims]
    assert counts[0] != counts[1]
    sim.run(until=2002)
    copies = [copy.deepcopy(sim), pickle.loads(pickle.dumps(sim)), sim]
    counts = [item.run().results.ergmnet.n_edges.values.tolist() for item in copies]
    assert counts[0] == counts[1] == counts[2]
    assert ss.load(sim.save("run.sim")).results.ergmnet.n_edges.values.tolist() == counts[0]


def test_each_layer_may_have_its_own_beta():
    layers = {name: {"formula": "edges", "targets": [500], "durations": 3} for name in "ab"}
    fit = egoergm.fit_layers(pd.DataFrame({"count": [3000]}), layers)
    sim = simulation(ErgmNet.for_layers(fit, beta={"b": 0.25})).run()
    assert [set(sim.networks[name].beta) for name in "ab"] == [{1}, {0.25}]
    sim.shrink()
