"""The commands, on configurations with layers."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from layer_cases import LINKED, Sampler, people, survey_layers, surveyed_population, write_layers
from support import command, write_config

import egoergm
from egoergm.study.plan import Plan

pytestmark = pytest.mark.usefixtures("here")
SURVEY = {"egos": "egos.csv", "alters": "alters.csv", "id": "id"}


@pytest.fixture(scope="module")
def frames():
    egos, alters = Sampler(surveyed_population(30_000)[0]).frames(3000, np.random.default_rng(1))
    random = np.random.default_rng(2)
    egos = egos.assign(
        age=random.integers(15, 60, len(egos)), town=random.choice(list("xy"), len(egos))
    )
    return egos, alters.assign(weeks=random.exponential(30, len(alters)))


@pytest.fixture
def config(frames, here):
    for frame, name in zip(frames, ["egos.csv", "alters.csv"], strict=True):
        frame.to_csv(name, index=False)
    return write_layers(survey_layers(), survey=SURVEY)


def table_of(*arguments):
    table = command(*arguments, "--out", "-").table.reset_index()
    assert table.columns[0] == "layer"
    return table


def test_check_and_stats(config, frames):
    egos, alters = frames
    assert (
        "main can be fitted to 3,000 actors, and is linked with casual"
        in command("check", config).out
    )
    left = table_of("check", config).groupby("layer")["alters"].last()
    assert left.to_dict() == alters["kind"].value_counts().to_dict()
    table = table_of("stats", config).set_index(["layer", "term"])
    degrees = pd.crosstab(alters["id"], alters["kind"]).reindex(egos["id"], fill_value=0)
    product = degrees["once"] * degrees["main"]
    expected = [product.sum(), product.std() * 3000**0.5]
    assert list(table.loc["once", "nodefactor.deg.main.1"]) == pytest.approx(expected, rel=1e-3)
    assert "Layer casual" in command("stats", config).out


def test_fit_and_gof(config):
    table = table_of("fit", config, "--save", "fit.json")
    assert list(table) == ["layer", "term", "estimate", "std_error", "mc_error", "method", "status"]
    assert table["estimate"].to_numpy() == pytest.approx(egoergm.fit_layers(config).coefficients)
    assert "one joint model" in command("fit", config).out
    checked = table_of("gof", config, "--plot", "gof.png").merge(
        table, left_on=["layer", "statistic"], right_on=["layer", "term"]
    )
    assert checked["expected"].to_numpy() == pytest.approx(checked["observed"], rel=1e-4)
    assert len(checked) == len(table)
    assert Path("gof.png").exists()
    assert "Layer once: degree distribution" in command("gof", config).out


def test_an_unlinked_layer_is_fitted_as_it_is_alone(config):
    layers = {
        name: {"nominations": f'kind == "{name}"', "formula": 'edges + nodematch("race")'}
        for name in LINKED
    }
    fit = egoergm.fit_layers(write_layers(layers, survey=SURVEY))
    alone = write_config(
        "alone.yaml",
        layers["casual"]["formula"],
        weight=None,
        id="id",
        filters={"alters": ['kind == "casual"']},
    )
    expected = command("fit", alone, "--out", "-").table[["estimate", "std_error"]]
    assert fit.table().loc["casual"][list(expected)].to_numpy() == pytest.approx(
        expected.to_numpy()
    )


def test_the_covariance_of_unlinked_layers_spans_them(config, frames):
    egos, alters = frames
    layers = {name: {"nominations": f'kind == "{name}"', "formula": "edges"} for name in LINKED}
    fit = egoergm.fit_layers(write_layers(layers, survey=SURVEY), size=np.inf)
    # In the limit each coefficient is the logarithm of a mean degree.
    degrees = pd.crosstab(alters["id"], alters["kind"]).reindex(egos["id"], fill_value=0)[
        list(LINKED)
    ]
    expected = (degrees / degrees.mean()).cov() / len(egos)
    assert fit.covariance.to_numpy() == pytest.approx(expected.to_numpy(), rel=1e-3)


def test_matrices_agree_with_draws(config):
    actors = pd.DataFrame(
        {"sex": list("FMFM"), "race": list("AABB"), "count": [10_000, 20_000, 30_000, 40_000]}
    )
    actors.to_csv("other.csv", index=False)
    table = table_of(
        "matrix", config, "--by", "race", "--actors", "other.csv", "--plot", "matrix.png"
    )
    networks = egoergm.simulate(egoergm.fit_layers(config, size=np.inf), actors=actors, count=3)
    for name, own in table.groupby("layer"):
        ends = np.vstack([item[name].pairs >= 30_000 for item in networks])
        counts = np.bincount(np.append(ends @ [2, 1], ends @ [1, 2])) / 3
        assert own["expected"].to_numpy() == pytest.approx(
            counts / np.repeat([30_000, 70_000], 2), rel=0.04
        )
    own = table_of("matrix", config, "--by", "race")
    assert (((own["observed"] - own["expected"]) / own["std_error"]).abs() < 4).all()
    assert (own["expected_std_error"] < 1.2 * own["std_error"]).all()
    assert list(table_of("matrix", config, "--by", "race", "--wide")) == ["layer", "ego", "A", "B"]


def test_a_saved_fit_holds_all_the_layers(config):
    fit = egoergm.fit_layers(config)
    fit.save("fit.json")
    again = egoergm.load_fit("fit.json")
    assert json.loads(Path("fit.json").read_text())["version"] == 3
    assert again.summary() == fit.summary()
    assert again.covariance.to_numpy() == pytest.approx(fit.covariance.to_numpy())
    assert egoergm.simulate(again)[0].ties.equals(egoergm.simulate(fit)[0].ties)
    assert (
        command("evolve", "fit.json", "--time", 3, "--size", 5000, "--refit", "--out", "run").status
        == 0
    )
    assert len(table_of("matrix", "fit.json", "--by", "sex")) == 12
    command("simulate", "fit.json", "--monitor", 'nodematch("town")', "--out", "drawn").refuses(
        "town", "configuration"
    )


def test_simulate_writes_each_ties_layer(config):
    networkx = pytest.importorskip("networkx")
    outcome = command(
        "simulate",
        config,
        "--size",
        20_000,
        "--graphml",
        "--monitor",
        'nodematch("town") + absdiff("age")',
        "--out",
        "run",
    )
    assert outcome.status == 0
    assert "Warning" not in outcome.err
    assert outcome.out.count("nodematch.town") == 3
    ties = pd.read_csv("run/network-1.csv")
    assert list(ties) == ["layer", "source", "target"]
    assert set(pd.read_csv("run/actors.csv")) == {"id", "sex", "race", "age", "town"}
    edges = networkx.read_graphml("run/network-1.graphml", force_multigraph=True).edges(
        data="layer"
    )
    assert sorted(layer for *_, layer in edges) == sorted(ties["layer"])


def test_durations_come_from_each_layers_alters(config, frames):
    layers = survey_layers()
    layers["casual"]["durations"] = "2e1"
    del layers["main"]["durations"]
    write_layers(layers, survey=SURVEY, durations={"column": "weeks"})
    assert "Durations, from weeks" in command("evolve", config, "--time", 2, "--out", "run").out
    durations = pd.read_csv("run/durations.csv", index_col="layer")["duration"]
    expected = {"main": frames[1].groupby("kind")["weeks"].mean()["main"], "casual": 20}
    assert durations.to_dict() == pytest.approx(expected)


def test_evolve_writes_spells_that_bear_its_diagnostics_out():
    actors = pd.DataFrame({"home": np.arange(2000) // 4, "age": [40, 30, 20, 10] * 500})
    layers = {
        "main": {
            "formula": "edges",
            "targets": [400],
            "constraints": "bd(maxout=1)",
            "eligible": "age > 15",
            "durations": 10,
        },
        "casual": {
            "formula": 'edges + nodefactor("deg.main")',
            "targets": [900, 400],
            "durations": 2,
        },
        "work": {"formula": "edges", "targets": [1000], "eligible": "age > 25", "durations": 5},
        "once": {
            "formula": 'edges + nodefactor("deg.main")',
            "targets": [300, 100],
            "redraw": True,
        },
        "home": {"within": "home"},
    }
    config = write_layers(layers, actors, durations={"departure_rate": 0.005})
    assert (
        command("evolve", config, "--time", 100, "--monitor", "degree(0)", "--out", "run").status
        == 0
    )
    ties = pd.read_csv("run/ties.csv").fillna({"end": np.inf})
    everyone = pd.read_csv("run/actors.csv", index_col="id").fillna(
        {"arrival": -np.inf, "departure": np.inf}
    )
    assert len(everyone) - 2000 == pytest.approx(1000, abs=120)
    for end in ("source", "target"):
        own = everyone.loc[ties[end]].set_axis(ties.index)
        assert ((own["arrival"] <= ties["start"]) & (ties["end"] <= own["departure"])).all()
        assert own["age"][ties["layer"] == "work"].min() == 30

    table = pd.read_csv("run/diagnostics.csv", index_col=["layer", "statistic"])
    counts = []
    for time in np.arange(0.25, 100, 0.5):
        present = ties[(ties["start"] <= time) & (time < ties["end"])]
        counts.append(present["layer"].value_counts())
        counts[-1]["alone"] = 1000 - len(
            np.unique(present[present["layer"] == "work"][["source", "target"]])
        )
    counts = pd.DataFrame(counts)
    assert (counts["home"] == 3000).all()
    assert table.xs("edges", level=1)["mean"].to_dict() == pytest.approx(
        counts.mean().drop("alone").to_dict(), rel=0.01
    )
    assert table.loc[("work", "degree0"), "mean"] == pytest.approx(counts["alone"].mean(), rel=0.01)
    assert table.loc[("casual", "mean.age"), "mean"] == pytest.approx(2, rel=0.03)


def test_a_model_without_layers_takes_a_monitor(config):
    write_config("alone.yaml", "edges", weight=None, id="id")
    outcome = command(
        "evolve",
        "alone.yaml",
        "--time",
        50,
        "--duration",
        2,
        "--monitor",
        'nodematch("town")',
        "--out",
        "run",
    )
    assert outcome.status == 0
    means = pd.read_csv("run/diagnostics.csv", index_col="statistic")["mean"]
    assert list(means.index) == ["edges", "mean.age", "nodematch.town"]
    assert means["nodematch.town"] / means["edges"] == pytest.approx(0.5, abs=0.01)
    command("simulate", "alone.yaml", "--monitor", 'nodematch("twon")', "--out", "more").refuses(
        "twon", "town"
    )


def test_the_study_runs_on_the_layer_that_it_names(config, frames):
    with pytest.raises(egoergm.InputError, match=r"study\.layer"):
        egoergm.read_survey(config)
    write_layers(survey_layers(), survey=SURVEY, study={"layer": "once"})
    assert egoergm.read_survey(config).degrees.sum() == (frames[1]["kind"] == "once").sum()
    plan = Plan.of(yaml.safe_load(Path(config).read_text()))
    assert Plan.of(json.loads(plan.fit_settings)).specification == plan.specification
    write_layers(survey_layers(), survey=SURVEY, study={"layer": "onse"})
    command("check", config).refuses("no layer 'onse'", "once")


PLAIN = {"formula": "edges", "targets": [100]}


def with_term(term, **keys):
    return {"formula": f"edges + {term}", "targets": [100, 20], **keys}


@pytest.mark.parametrize(
    ("layers", "words"),
    [
        ({"main": PLAIN, "b": with_term('nodecov("deg.mian")')}, ["no layer 'mian'", "main"]),
        ({"a": {"formula": "edges"}}, ["layer a has no data"]),
        ({"a": PLAIN | {"redraw": True}, "b": with_term('nodecov("deg.a")')}, ["deg.a", "redrawn"]),
        ({"a": PLAIN, "b": with_term('nodematch("deg.a")')}, ["nodematch", "only in nodefactor"]),
        ({"a": with_term('nodecov("deg.a")')}, ["its own degree"]),
        (
            {"a": with_term("dispersion"), "b": with_term('nodecov("deg.a")')},
            ["linked", "dispersion"],
        ),
        ({"a": PLAIN, "b": with_term('nodefactor("deg.a")')}, ["every degree", "pmin"]),
        ({"a": PLAIN | {"eligible": "count < 0"}}, ["layer a", "two actors"]),
        ({"a": PLAIN | {"eligible": "aeg > 3"}}, ["aeg"]),
        ({"a": {"within": "hoem"}}, ["hoem"]),
        ({"a": PLAIN | {"redraw": True, "durations": 3}}, ["redrawn has no durations"]),
        ({"a": PLAIN | {"nominations": "x > 1"}}, ["need a survey"]),
        ({"a": PLAIN | {"targets": [1, 2]}}, ["layer a", "targets"]),
        ({"a": {"fromula": "edges"}}, ["fromula", "formula"]),
    ],
)
@pytest.mark.parametrize("action", ["check", "fit"])
def test_bad_layers_are_refused_with_the_cause(layers, words, action):
    command(action, write_layers(layers, people(1000))).refuses(*words)


def test_evolve_needs_each_layers_duration_and_one_departure_rate():
    arguments = ["evolve", "config.yaml", "--time", 1, "--out", "run"]
    write_layers({"a": PLAIN}, people(1000))
    command(*arguments).refuses("layer a needs the key durations")
    layers = {
        name: PLAIN | {"durations": {"mean": 2, "departure_rate": rate}}
        for name, rate in (("a", 0.01), ("b", 0.02))
    }
    write_layers(layers, people(1000))
    command(*arguments).refuses("0.01", "0.02")


def test_a_layer_that_no_nomination_is_in_is_refused(config):
    write_layers({"a": {"nominations": 'kind == "mian"', "formula": "edges"}}, survey=SURVEY)
    command("fit", config).refuses("layer a", "no data", "mian")


def test_check_takes_many_groups_of_one_size():
    actors = pd.DataFrame(
        {"home": np.arange(6000) // 3, "sex": np.random.default_rng(1).choice(list("FM"), 6000)}
    )
    layers = {
        "a": {"formula": 'edges + nodematch("sex")', "targets": [3000, 1800], "within": "home"}
    }
    outcome = command("check", write_layers(layers, actors))
    assert (outcome.status, outcome.warnings) == (0, [])
    command("gof", write_layers({"a": {"within": "home"}}, actors)).refuses(
        "No layer has a formula"
    )
