"""The actors age, leave and arrive by the rules of a turnover, and a run's files say so."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import command, table_of_a_run
from time_cases import (
    AGEING,
    BANDS,
    ageing_fit,
    at_time,
    by_quarters,
    evenly_aged,
    write_population,
)

import egoergm

UNTUNED = {"tune": False}
COUPLES = pd.DataFrame({"sex": ["F", "M"], "count": [3000, 1000]})


@pytest.fixture(scope="module")
def plain():
    return egoergm.fit_targets(COUPLES, 'edges + nodematch("sex")', [1500, 500])


@pytest.mark.parametrize(
    ("leave", "leaves"),
    [
        ("age >= 65", lambda age, risk: age >= 65),
        ("age == 65", lambda age, risk: age == 65),
        ("age > 65", lambda age, risk: age > 65),
        ("age >= 60 + 2 * risk", lambda age, risk: age >= 60 + 2 * risk),
        (
            "age >= 40 & age < 40.1 | age > 64",
            lambda age, risk: (age >= 40) & (age < 40.1) | (age > 64),
        ),
        ("age + years > 70", None),
    ],
)
def test_each_actor_leaves_at_the_first_step_that_meets_the_condition(plain, leave, leaves):
    random = np.random.default_rng(0)
    ages = np.append(random.uniform(15, 65, 600), np.arange(15, 65))
    actors = pd.DataFrame(
        {"sex": "F", "age": ages, "risk": random.integers(3, size=650), "years": 0}
    )
    turnover = {"ageing": {"age": 0.25, "years": 0.25}, "leave": leave, "enter": {"age": 15}}
    world = egoergm.evolve(plain, 5, actors=actors, turnover=turnover | UNTUNED)
    for _ in range(230):
        before = world.actors
        world.advance(1)
        age, years = before["age"] + 0.25, before["years"] + 0.25
        stays = ~(leaves(age, before["risk"]) if leaves else age + years > 70)
        after = world.actors
        assert after["id"][: stays.sum()].tolist() == before["id"][stays].tolist()
        assert after["age"].tolist() == pytest.approx([*age[stays], *[15] * (~stays).sum()])


def test_bands_and_eligibility_follow_the_ages():
    layer = {
        "formula": 'edges + nodefactor("band") + absdiff(~floor(age))',
        "eligible": "age >= 18 & band < 3",
    }
    layers = {"a": layer | {"targets": [4000, 6000, 20_000], "durations": 100}}
    fit = egoergm.fit_layers(by_quarters(), layers, derive=BANDS)
    world = egoergm.evolve(fit, actors=evenly_aged(5000), turnover=AGEING | UNTUNED)
    for _ in range(80):
        world.advance(1)
        age, degrees = world.actors["age"].to_numpy(), world.degrees
        assert not degrees[(age < 18) | (age >= 45)].any()
        counted = [degrees @ (age >= 25), np.ptp(np.floor(age)[world.pairs], axis=1).sum()]
        assert world.statistics().tolist()[1:] == counted
    assert degrees[(age > 18) & (age < 19)].any()


@pytest.mark.parametrize(
    ("rate", "of_age"),
    [
        (0.01, lambda age: 0.01),
        ("ifelse(age < 40, 0.002, 0.02)", lambda age: np.where(age < 40, 0.002, 0.02)),
        ("exp(age / 20) / 1000", lambda age: np.exp(age / 20) / 1000),
    ],
)
def test_actors_leave_at_their_rates(plain, rate, of_age):
    actors = evenly_aged(40_000).assign(sex="F")
    turnover = {"step": 2, "ageing": {"age": 0.1}, "departure_rate": rate}
    world = egoergm.evolve(plain, 5, actors=actors, turnover=turnover | UNTUNED)
    world.advance(41)
    chances = np.exp(-2 * sum(of_age(actors["age"] + 0.2 * step) for step in range(1, 21)))
    gaps = (np.isin(np.arange(1, 40_001), world.ids) - np.asarray(chances)).reshape(4, -1)
    assert np.abs(gaps.mean(axis=1)).max() < 0.017


@pytest.mark.parametrize("growth", [0.01, -0.005])
def test_the_population_grows_at_its_rate_and_keeps_its_mean_degree(plain, growth):
    world = egoergm.evolve(
        plain, 1, turnover={"departure_rate": 0.01, "growth_rate": growth, "step": 0.5} | UNTUNED
    )
    world.advance(100)
    assert len(world.ids) == pytest.approx(4000 * np.exp(100 * growth), abs=2)
    assert (world.actors["sex"] == "F").mean() == pytest.approx(0.75, abs=0.025)
    assert world.degrees.mean() == pytest.approx(0.75, rel=0.1)


def test_a_user_may_still_change_the_actors(plain):
    actors = evenly_aged(100).assign(sex="F", id=[f"p{k}" for k in range(100)])
    world = egoergm.evolve(plain, 5, actors=actors, turnover=AGEING | UNTUNED)
    world.advance(1)
    world.add({"id": ["baby", "elder"], "sex": "M", "age": [1, 80]})
    world.update({"id": ["p0", "p1"], "age": [64.99, 30]})
    with pytest.raises(egoergm.InputError, match="no column 'age'"):
        world.add({"id": ["x"], "sex": "M"})
    world.advance(2)
    ages = world.actors.set_index("id")["age"]
    assert ages[["baby", "p1"]].tolist() == pytest.approx([1 + 2 / 52, 30 + 2 / 52])
    assert (len(ages), "elder" in ages, "p0" in ages) == (102, False, False)


def test_homes_and_hidden_activities_turn_over_too(here):
    actors = evenly_aged(900).assign(home=np.random.default_rng(0).permutation(900) // 3)
    layers = {
        "home": {"within": "home"},
        "close": {"formula": "edges", "within": "home", "targets": [400], "durations": 10},
        "out": {
            "formula": 'edges + offset(nodecov("deg.home"), 0.1) + dispersion',
            "targets": [900, 3500],
            "eligible": "age >= 18",
            "durations": 10,
        },
    }
    config = write_population(actors, layers=layers, turnover=AGEING | {"step": 20} | UNTUNED)
    done = command("evolve", config, "--time", 400, "--actors", "population.csv", "--out", "run")
    assert done.status == 0, done.err
    everyone, ties = pd.read_csv("run/actors.csv"), pd.read_csv("run/ties.csv")
    by_layer = {name: at_time(everyone, own, 385) for name, own in ties.groupby("layer")}
    present, pairs = by_layer["home"]
    homes = present["home"].to_numpy()
    assert len(pairs) == (np.bincount(homes) * (np.bincount(homes) - 1)).sum() / 2
    for name in ("home", "close"):
        assert not np.ptp(homes[by_layer[name][1]], axis=1).any()
    is_adult = present["age"] - 5 / 52 >= 18
    assert present["hidden_activity.out"][is_adult].notna().all()


def test_the_files_of_a_run_agree_with_each_other(here):
    actors = by_quarters(2000).merge(pd.DataFrame({"sex": ["F", "M"]}), how="cross")
    model = {"formula": 'edges + nodefactor("band") + concurrent', "derive": BANDS}
    turnover = (
        AGEING | {"departure_rate": 'ifelse(sex == "M", 0.001, 0)', "growth_rate": 0.0005} | UNTUNED
    )
    config = write_population(
        actors, model=model, targets=[1500, 1400, 1000, 500], durations=50, turnover=turnover
    )
    done = command("evolve", config, "--time", 600, "--monitor", 'absdiff("age")', "--out", "run")
    assert "what the fit expects of the actors who were present" in done.out, done.err
    assert not Path("run/tuning.csv").exists()
    everyone, ties = pd.read_csv("run/actors.csv"), pd.read_csv("run/ties.csv")
    newcomers = everyone[everyone["arrival"].notna()]
    assert (newcomers[["age", "band"]] == [15, 1]).all().all()
    assert len(everyone) - len(newcomers) == 4000
    women = everyone[(everyone["sex"] == "F") & everyone["departure"].notna()]
    assert (women["age"] + women["departure"] / 52).to_numpy() == pytest.approx(65.01, abs=0.0101)
    seen = []
    for time in np.arange(1.5, 600, 3):
        present, pairs = at_time(everyone, ties, time)
        degrees = np.bincount(pairs.ravel(), minlength=len(present))
        ages = present["age"].to_numpy()
        seen.append(
            [
                len(pairs),
                degrees @ (ages >= 45),
                (degrees > 1).sum(),
                np.ptp(ages[pairs], axis=1).sum(),
            ]
        )
    assert len(present) == pytest.approx(4000 * np.exp(0.3), rel=0.002)
    means = pd.read_csv("run/diagnostics.csv", index_col=0)["mean"]
    assert means[
        ["edges", "nodefactor.band.3", "concurrent", "absdiff.age"]
    ].tolist() == pytest.approx(np.mean(seen, axis=0), rel=0.005)


def test_a_change_of_composition_is_not_taken_for_drift(plain):
    # Independent ties of men alone have a closed form, and departures do not move them.
    turnover = {"departure_rate": 0.02, "enter": {"sex": "M"}}
    world = egoergm.evolve(plain, 1, turnover=turnover | UNTUNED)
    world.advance(600)
    assert world.expected()["edges"] == pytest.approx(
        3999 / 2 * np.exp(plain.coefficients.sum()), rel=0.002
    )
    table = table_of_a_run(plain, 200, 1, turnover=turnover | UNTUNED)
    assert table.loc["nodematch.sex", "target"] > 550
    assert table["mean"].tolist() == pytest.approx(table["target"].tolist(), rel=0.015)


def test_drift_is_never_silent():
    fit = ageing_fit()
    with pytest.warns(egoergm.EgoergmWarning, match=r"concurrent is \d+.* Leave out tune: false"):
        table_of_a_run(fit, 3000, 200, turnover=AGEING | {"step": 10} | UNTUNED)
    with pytest.warns(egoergm.EgoergmWarning, match="Leave out tune: false"):
        egoergm.evolve(fit, 200, turnover=AGEING | {"step": 10} | UNTUNED).advance(3000)
    with pytest.warns(egoergm.EgoergmWarning, match="concurrent is .* as a turnover"):
        table_of_a_run(fit, 400, 10, 0.02)
    # The world judges by few networks, so it takes this many actors to see a drift of 8% for sure.
    world = egoergm.evolve(fit, 10, 50_000, departure_rate=0.02)

    def drive():
        for _ in range(250):
            leavers = world.actors.sample(1000, random_state=int(world.time))
            world.remove(leavers["id"])
            world.add(leavers.drop(columns="id"))
            world.advance(1)

    with pytest.warns(egoergm.EgoergmWarning, match="concurrent is .* as a turnover"):
        drive()


def test_a_short_runs_errors_are_steady_and_right(plain):
    tables = [table_of_a_run(plain, 30, 10, seed=seed) for seed in range(40)]
    errors = pd.DataFrame([table["std_error"] for table in tables])
    spread = pd.DataFrame([table["mean"] for table in tables]).std()
    assert (errors.max() / errors.min() < 1.6).all()
    assert (errors.mean() / spread).to_numpy() == pytest.approx(1, abs=0.35)


@pytest.mark.parametrize(
    ("turnover", "words"),
    [
        ({"aging": {"age": 1}}, ["aging", "ageing"]),
        ({"step": 0}, ["turnover.step"]),
        ({"step": 1e-9}, ["steps of the turnover"]),
        ({"ageing": {"age": -1}}, ["turnover.ageing"]),
        ({"ageing": {"aeg": 1}}, ["aeg", "'age'"]),
        ({"ageing": {"band": 1}}, ["computed from age"]),
        ({"ageing": {"sex": 1}}, ["must be a number"]),
        ({"departure_rate": -0.1}, ["departure_rate", "0 or more"]),
        ({"departure_rate": "0.001 * (age - 20)"}, ["departure_rate", "age = 15", "0 or more"]),
        ({"departure_rate": 0.2}, ["too long for the departure rate"]),
        ({"leave": "age >= 10"}, ["removes everyone"]),
        (AGEING | {"leave": "age < 16 | age >= 65"}, ["removes every newcomer"]),
        ({"leave": "age"}, ["not a condition"]),
        ({"leave": "sex"}, ["not a condition"]),
        ({"leave": "age >="}, ["turnover.leave"]),
        ({"leave": "agee > 60"}, ["agee", "'age'"]),
        ({"enter": {"age": "young"}}, ["must be a number"]),
        ({"enter": {"band": 1}}, ["computed from age"]),
        (AGEING | {"enter": {"age": -5}}, ["band", "missing"]),
        (
            {"ageing": {"age": 1}, "enter": {"sex": "X"}, "leave": "sex > 1"},
            ["sex", "not a number"],
        ),
        ({"growth_rate": 5}, ["limit"]),
    ],
)
def test_a_bad_turnover_is_refused(here, turnover, words):
    model = {"formula": 'edges + nodefactor("band")', "derive": BANDS}
    actors = by_quarters(1000).assign(sex="F")
    config = write_population(
        actors, model=model, targets=[400, 300, 300], durations=5, turnover=turnover
    )
    command("evolve", config, "--time", 100, "--out", "run").refuses(*words)
    assert not Path("run").exists()


def test_an_age_that_the_model_cannot_take_is_named():
    fit = egoergm.fit_targets(
        by_quarters(), "edges + nodefactor(~cut(age, c(0, 40, 70)))", [500, 500]
    )
    world = egoergm.evolve(fit, 5, turnover={"ageing": {"age": 1}} | UNTUNED)
    with pytest.raises(
        egoergm.InputError, match=r"at time 6 \(age from 21.* to 70.*widen its bands"
    ):
        world.advance(10)


def test_what_is_expected_of_venues_comes_from_draws():
    venues = np.random.default_rng(0).integers(200, size=(1200, 2))
    actors = pd.DataFrame({"venues": [f"{first}|{second}" for first, second in venues]})
    fit = egoergm.fit_targets(actors, 'edges + fuzzynodematch("venues")', [600, 200])
    assert egoergm.evolve(fit, 2, actors=actors).expected().tolist() == pytest.approx(
        [600, 200], rel=0.01
    )
