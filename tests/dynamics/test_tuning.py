"""Tuning keeps a population on target, which is counted here from the written spells."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from layer_cases import LINKED, people
from support import command
from time_cases import (
    AGEING,
    BANDS,
    BY_AGE,
    TARGETS_BY_AGE,
    ageing_fit,
    at_time,
    by_quarters,
    evenly_aged,
    mean_duration,
    write_population,
)

import egoergm
from egoergm.dynamics import setting_up, tuning, tuning_plan
from egoergm.dynamics.newton_rounds import NOISE, newton_move

DEPARTURES = {"departure_rate": 0.02}
TARGETS = [3500, 1200]


@pytest.fixture(scope="module")
def tuned():
    return egoergm.tune(
        egoergm.fit_targets(people(10_000), "edges + concurrent", TARGETS), DEPARTURES, 10
    )


def test_a_tuned_fit_holds_in_a_world_that_someone_else_drives(tuned, here):
    tuned.save("fit.json")
    world = egoergm.evolve(egoergm.load_fit("fit.json"), size=20_000)
    random, seen = np.random.default_rng(0), []
    for _ in range(1000):
        world.advance(0.25)
        leavers = world.ids[random.random(20_000) < 0.01]
        world.remove(leavers)
        world.add({"count": [len(leavers)]})
        seen.append([len(world.pairs), (world.degrees > 1).sum()])
        world.advance(0.25)
    # Untuned, concurrent is 8% too high.
    assert np.mean(seen, axis=0) / 2 == pytest.approx(TARGETS, rel=0.02)


def test_a_saved_tuning_is_used_again_only_where_it_suits(tuned, here, monkeypatch):
    tuned.save("fit.json")
    assert json.loads(Path("fit.json").read_text())["version"] == 3
    loaded = egoergm.load_fit("fit.json")
    pd.testing.assert_frame_equal(loaded.tuning.table, tuned.tuning.table)
    assert loaded.coefficients.equals(tuned.coefficients)
    monkeypatch.setattr(setting_up, "tuning_for", lambda *_: 1 / 0)
    assert (
        egoergm.evolve(loaded, turnover=DEPARTURES, size=500, refit=True).fit.tuning
        is loaded.tuning
    )
    assert egoergm.evolve(loaded, turnover=DEPARTURES | {"tune": False}).fit.tuning is None
    with pytest.raises(ZeroDivisionError):
        egoergm.evolve(loaded, turnover={"departure_rate": 0.01})
    with pytest.raises(egoergm.InputError, match="tuned for other durations"):
        egoergm.evolve(loaded, 20)

    done = command("evolve", "fit.json", "--time", 50, "--out", "run")
    assert "Error left" in done.out, done.err
    assert pd.read_csv("run/actors.csv")["arrival"].count() == pytest.approx(10_000, rel=0.05)
    table = pd.read_csv("run/tuning.csv", index_col="term")
    assert table.loc["ending", "before"] == pytest.approx(1 / 10 - 2 * 0.02)
    assert table["before"][:2].tolist() == pytest.approx(tuned.coefficients.tolist())
    assert egoergm.load_fit("run/tuned-fit.json").tuning.turnover == tuned.tuning.turnover


@pytest.mark.parametrize(
    "damage",
    [
        lambda layer: layer["changes"].pop(),
        lambda layer: layer["table"].pop(),
        lambda layer: layer["departure_rates"].insert(0, -1.0),
        lambda layer: layer["durations"].clear(),
    ],
)
def test_a_damaged_tuning_is_refused(tuned, here, damage):
    tuned.save("fit.json")
    content = json.loads(Path("fit.json").read_text())
    damage(content["tuning"]["layers"][""])
    Path("fit.json").write_text(json.dumps(content))
    with pytest.raises(egoergm.InputError, match="damaged"):
        egoergm.load_fit("fit.json")


def test_the_rounds_find_a_direction_that_responds_slowly():
    random = np.random.default_rng(0)
    slopes, root = np.array([[1.0, 0.2], [0.0, 0.25]]), np.array([5.0, 20.0])
    tried, misses = [np.zeros(2)], []
    for _ in range(8):
        misses.append(slopes @ (root - tried[-1]) + NOISE * random.normal(size=2))
        tried.append(tried[-1] + newton_move(np.array(tried) - tried[-1], np.array(misses)).step)
    assert np.abs(slopes @ (root - tried[-1])).max() < 2 * NOISE


def test_a_duration_out_of_reach_is_named(monkeypatch):
    monkeypatch.setattr(tuning_plan, "MAX_ACTORS", 5000)
    monkeypatch.setattr(tuning, "MAX_ROUNDS_ON_TARGET", 2)
    # Everybody leaves after 20 units, so no tie can last 30.
    actors = pd.DataFrame({"age": np.arange(20.0), "count": 100})
    fit = egoergm.fit_targets(actors, "edges", [200])
    with pytest.warns(egoergm.EgoergmWarning, match="mean.duration is .* end ties sooner"):
        egoergm.tune(
            fit, {"ageing": {"age": 1}, "leave": "age >= 20", "enter": {"age": 0}, "step": 4}, 30
        )


@pytest.mark.slow
def test_a_term_out_of_reach_is_named():
    # The young take their many long ties into the next band, which is to have few.
    fit = ageing_fit('edges + nodefactor("band")', [3000, 600, 2400])
    with pytest.warns(
        egoergm.EgoergmWarning, match="nodefactor.band.2 is .* take their ties along"
    ):
        table = egoergm.tune(fit, AGEING, 300).tuning.table
    print(table)
    assert (table["error"].drop("nodefactor.band.2").abs() < 0.02).all()


def run(config, time, *flags):
    done = command("evolve", config, "--time", time, *flags, "--out", "run")
    assert done.status == 0, done.err
    assert "move the network" not in done.err
    return pd.read_csv("run/actors.csv"), pd.read_csv("run/ties.csv")


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_entry_at_15_and_exit_at_65_stay_within_two_percent(here, seed):
    evenly_aged(30_000).to_csv("actors.csv", index=False)
    model = {"formula": BY_AGE, "derive": BANDS}
    config = write_population(
        by_quarters(), model=model, targets=TARGETS_BY_AGE, durations=200, turnover=AGEING
    )
    actors, ties = run(config, 20_000, "--actors", "actors.csv", "--seed", seed)
    seen = []
    for time in np.arange(50.5, 20_000, 100):
        present, pairs = at_time(actors, ties, time)
        ages = present["age"].to_numpy()[pairs]
        bands = np.digitize(ages, [25, 45])
        mixing = [(bands == 1).sum(), (bands == 2).sum(), (bands[:, 0] == bands[:, 1]).sum()]
        seen.append(
            [
                len(pairs),
                *mixing,
                np.ptp(ages, axis=1).sum(),
                (np.bincount(pairs.ravel()) > 1).sum(),
            ]
        )
    found = np.append(np.mean(seen, axis=0) / 3, mean_duration(ties, 20_000))
    print((100 * (found / [*TARGETS_BY_AGE, 200] - 1)).round(1))
    assert found == pytest.approx([*TARGETS_BY_AGE, 200], rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_linked_layers_with_departures_stay_within_two_percent(here, seed):
    config = write_population(people(10_000), layers=LINKED, turnover={"departure_rate": 0.001})
    actors, ties = run(config, 40_000, "--size", 50_000, "--seed", seed)
    layers = [ties[ties["layer"] == name] for name in LINKED]
    seen = []
    for time in np.arange(100.5, 40_000, 200):
        main, casual = (
            np.bincount(at_time(actors, own, time)[1].ravel(), minlength=50_000) for own in layers
        )
        of_main = [main.sum() / 2, (main > 1).sum(), *(main[casual == k].sum() for k in (1, 2, 3))]
        seen.append(
            [
                *of_main,
                casual.sum() / 2,
                (casual > 1).sum(),
                *(casual[main == k].sum() for k in (1, 2)),
            ]
        )
    found = np.append(np.mean(seen, axis=0) / 5, [mean_duration(own, 40_000) for own in layers])
    wanted = [*LINKED["main"]["targets"], *LINKED["casual"]["targets"], 200, 50]
    print((100 * (found / wanted - 1)).round(1))
    assert found == pytest.approx(wanted, rel=0.02)
