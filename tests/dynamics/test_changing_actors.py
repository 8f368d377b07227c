"""A world follows its actors in place, and is then the world of those actors."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from oracles import SIX, all_networks, statistics
from support import TWO_SEXES, known_fit
from time_cases import by_bits, gap_by_twentieths, shares_of_time

import egoergm
from egoergm.dynamics import actor_profiles, present_actors, process

pytestmark = pytest.mark.filterwarnings("ignore::egoergm.EgoergmWarning")
CASES = {
    "gaps": {"edges": 2.0, 'absdiff("age")': -0.06, "concurrent": -0.8},
    "activity": {"edges": 3.5, 'nodecov("age")': -0.04, 'absdiff("age")': 0.03},
    "triads": {"edges": 2.5, 'nodecov("age")': -0.03, "triangle": 0.9},
    "venues": {"edges": 0.3, 'fuzzynodematch("venues")': 0.8, 'absdiff("age")': -0.02},
}


@pytest.fixture
def processes(monkeypatch):
    """Those that are made."""
    made = []
    make = process.Process.__init__
    monkeypatch.setattr(process.Process, "__init__", lambda *given: made.append(make(*given)))
    return made


@pytest.mark.parametrize("case", CASES)
def test_after_changes_the_network_has_the_law_of_the_new_actors(case):
    terms, theta = list(CASES[case]), list(CASES[case].values())
    world = egoergm.evolve(
        known_fit(SIX, " + ".join(terms), theta, offset="log-size-edges"), 1, actors=SIX
    )
    world.add(SIX[:2])
    world.advance(3)
    world.remove([1, 3, 4, 8])
    world.add(SIX[2:3].assign(age=33.3))
    for _ in range(20):
        world.update({"id": world.ids, "age": world.actors["age"] + [0.4, -0.3, -0.9, 0.5, 0.1]})
        world.advance(0.1)
    networks = all_networks(5)
    values = np.column_stack([statistics(term, networks, world.actors) for term in terms])
    exact = by_bits(networks, np.exp(values @ theta - np.log(5) * values[:, 0]))
    assert gap_by_twentieths(shares_of_time(world, 80_000)[0], exact) < 0.005


def people(count, random):
    return pd.DataFrame(
        {"sex": random.choice(["F", "M"], count), "age": random.uniform(15, 65, count)}
    )


def change_at_random(world, random):
    world.remove(random.choice(world.ids, random.integers(30), replace=False))
    world.add(people(random.integers(30), random))
    world.update({"id": world.ids, "age": world.actors["age"] + 0.1})
    world.update(people(10, random).assign(id=random.choice(world.ids, 10, replace=False)))


@pytest.fixture(scope="module")
def linked():
    layers = {
        "main": {
            "formula": 'edges + absdiff(~sqrt(age)) + nodefactor(~age>40) + nodecov("deg.casual")',
            "constraints": TWO_SEXES,
            "targets": [400, 200, 400, 200],
            "durations": {"mean": [3, 6], "by": "nodematch(~age > 40)"},
        },
        "casual": {
            "formula": 'edges + nodecov("age")',
            "eligible": "age >= 18 & age < 60",
            "targets": [300, 21_000],
            "durations": 2,
        },
        "once": {
            "formula": 'edges + absdiff("age") + nodecov("age") + nodecov("deg.main")',
            "eligible": "age >= 16",
            "targets": [200, 1200, 15_000, 250],
            "redraw": True,
        },
    }
    return egoergm.fit_layers(people(1000, np.random.default_rng(0)).round(), layers)


@pytest.mark.parametrize("spare_rows", [500, 20])
def test_changes_at_random_keep_the_ties_the_events_and_the_statistics_in_step(
    linked, spare_rows, monkeypatch
):
    monkeypatch.setattr(present_actors, "MIN_SPARE_ROWS", spare_rows)
    monkeypatch.setattr(present_actors, "SPARE_SHARE", 0)
    random = np.random.default_rng(1)
    world = egoergm.evolve(linked, actors=people(1000, random))
    ties = {(name, frozenset(pair)) for name in world.layers for pair in world[name].ties.tolist()}
    for _ in range(25):
        change_at_random(world, random)
        changes = world.advance(0.5)
        for frame in (changes.formed, changes.ended):
            for name, *pair in frame[["layer", "source", "target"]].to_numpy().tolist():
                ties ^= {(name, frozenset(pair))}
        assert ties == {
            (name, frozenset(pair)) for name in world.layers for pair in world[name].ties.tolist()
        }
        age, sex = world.actors["age"].to_numpy(), world.actors["sex"].to_numpy()
        main, casual, once = (world[name] for name in world.layers)
        assert (sex[main.pairs[:, 0]] != sex[main.pairs[:, 1]]).all()
        assert not casual.degrees[(age < 18) | (age >= 60)].any()
        counted = [
            *(
                len(main.pairs),
                np.ptp(age[main.pairs] ** 0.5, axis=1).sum(),
                main.degrees @ (age > 40),
                main.degrees @ casual.degrees,
            ),
            *(len(casual.pairs), casual.degrees @ age),
            *(
                len(once.pairs),
                np.ptp(age[once.pairs], axis=1).sum(),
                once.degrees @ age,
                once.degrees @ main.degrees,
            ),
        ]
        assert world.statistics().to_numpy() == pytest.approx(counted)


def test_once_changes_stop_the_statistics_settle_at_what_is_expected(linked):
    random = np.random.default_rng(2)
    world = egoergm.evolve(linked, actors=people(6000, random))
    for _ in range(40):
        change_at_random(world, random)
        world.update({"id": world.ids, "age": world.actors["age"] * 0.99})
        world.advance(0.2)
    world.advance(30)
    seen = pd.DataFrame([(world.advance(8), world.statistics())[1] for _ in range(80)])
    assert (seen.mean() / world.expected()).to_numpy() == pytest.approx(1, abs=0.03)


def test_ageing_and_known_newcomers_build_nothing_again(linked, processes):
    random = np.random.default_rng(3)
    world = egoergm.evolve(linked, actors=people(5000, random))
    for step in range(25):
        change_at_random(world, random)
        world.advance(0.1)
        if step == 4:
            processes.clear()
    assert not processes


def test_profiles_that_nobody_has_are_forgotten(monkeypatch):
    monkeypatch.setattr(actor_profiles, "MAX_SPARE_PROFILES", 50)
    random = np.random.default_rng(4)
    actors = people(200, random)
    fit = known_fit(actors, 'edges + exceeds("age", "sex", "M", "F")', [1, -np.inf])
    world = egoergm.evolve(fit, 5, actors=actors)
    for _ in range(12):
        change_at_random(world, random)
        world.advance(1)
        assert world.statistics().iloc[1] == 0 < world.statistics()["offset(edges)"]
    assert len(world._evolution.lasting[0].profiles) < 1200


def test_a_layer_may_be_left_without_eligible_actors(linked):
    world = egoergm.evolve(linked)
    ages = world.actors["age"]
    world.update({"id": world.ids, "age": 15.5})
    world.advance(1)
    assert len(world["casual"].ties) == len(world["once"].ties) == 0
    world.update({"id": world.ids, "age": ages})
    world.advance(50)
    counts = [(world.advance(10), len(world["casual"].ties))[1] for _ in range(100)]
    assert np.mean(counts) == pytest.approx(300, rel=0.05)


def test_a_copy_goes_on_as_the_world_itself_does(linked):
    world = egoergm.evolve(
        linked, turnover={"ageing": {"age": 0.1}, "departure_rate": 0.01, "tune": False}
    )
    world.advance(3)
    worlds = [copy.deepcopy(world), pickle.loads(pickle.dumps(world)), world]
    ended = [item.advance(20).ended for item in worlds]
    assert ended[0].equals(ended[2])
    assert ended[1].equals(ended[2])


def test_a_level_with_a_count_of_0_may_appear(here):
    actors = pd.DataFrame({"status": ["s", "i", "r"], "count": [1800, 200, 0]})
    formula = 'edges + nodefactor("status", levels="i") + nodematch("status")'
    egoergm.fit_targets(actors, formula, [2000, 200, 1850]).save("fit.json")
    world = egoergm.evolve(egoergm.load_fit("fit.json"), 1)
    world.update({"id": world.ids[world.actors["status"] == "s"], "status": "r"})
    world.advance(20)
    # The recovered are now all that the susceptible were.
    assert world.expected().to_numpy() == pytest.approx([2000, 200, 1850], rel=0.002)
    with pytest.raises(egoergm.InputError, match="never saw status = 'v'"):
        world.add({"status": ["v"]})
    fit = egoergm.fit_targets(actors, 'edges + nodefactor("status")', [2000, 3800])
    with pytest.warns(egoergm.EgoergmWarning, match="nobody with status = r"):
        egoergm.simulate(fit, actors=actors.assign(count=100))
