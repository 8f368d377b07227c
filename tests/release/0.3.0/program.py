"""A user's program, written against version 0.3.0. It is never edited: see test_release.py."""

import math
from pathlib import Path

import pandas as pd

import egoergm

BAND = {"band": "cut(age, c(15, 30, 50, Inf), right=FALSE)"}
MIXING = 'edges + nodemix("band") + nodematch("sex")'
PARTNERS = {
    "main": {
        "formula": 'edges + nodefactor("deg.casual")',
        "constraints": "bd(maxout=1)",
        "targets": [200, 70, 20],
        "durations": 40,
    },
    "casual": {
        "formula": 'edges + concurrent + nodefactor("deg.main")',
        "constraints": "bd(maxout=2)",
        "targets": [220, 90, 110],
        "durations": {"mean": 10, "law": "weibull", "shape": 0.7},
    },
}
TURNOVER = {"step": 1, "departure_rate": 0.02}


def fits():
    egos, alters, census = map(pd.read_csv, ("egos.csv", "alters.csv", "census.csv"))
    survey = egoergm.Survey(egos, alters, weight="weight").derive(BAND)
    raked = survey.calibrate(census, by=["band", "sex"])
    kinds = {
        kind: {"nominations": f'kind == "{kind}"', "formula": 'edges + nodematch("sex")'}
        for kind in ("main", "casual")
    }
    people = pd.read_csv("people.csv")
    return {
        "raked": egoergm.fit(raked, MIXING, math.inf),
        "layered": egoergm.fit_layers("config.yaml", size=5000),
        "unlinked": egoergm.fit_layers(raked, kinds, 2000, variance="statnet"),
        "linked": egoergm.fit_layers(pd.DataFrame({"count": [1000]}), PARTNERS),
        "groups": egoergm.fit_layers("groups.yaml"),
        "pyramid": egoergm.fit_targets(
            pd.read_csv("pyramid.csv"), 'edges + nodefactor("band")', [900, 600, 300], derive=BAND
        ),
        "sampled": egoergm.fit_targets(
            people, "edges + concurrent", [350, 120], method="mcmc", mc_error=0.2, threads=1
        ),
    }


def worlds(fitted):
    """A layered world after each kind of call, with its changes, and two that turn over."""
    roster = pd.read_csv("roster.csv")
    world = egoergm.evolve(fitted["groups"], actors=roster, seed=2, monitor="concurrent")
    world.advance(3)
    world.remove([501, 508])
    ids = world.add({"sex": ["F", "M"], "household": 31, "school": "a"})
    world.update({"id": ids, "school": "b"})
    changes = world.advance(2)

    tuned = egoergm.load_fit("fit-tuned-layers.json")
    turning = egoergm.evolve(tuned, turnover=tuned.tuning.turnover, seed=3)
    turning.advance(10)
    growing = egoergm.evolve(
        fitted["pyramid"],
        20,
        law="lognormal",
        shape=0.5,
        turnover={"departure_rate": 0.005, "growth_rate": 0.01, "tune": False},
    )
    growing.advance(5)
    return world, changes, turning, growing


def run(out):
    """Tables that do not depend on a sampler, tables that do, and the fits to save."""
    fitted = fits()
    layered = fitted["layered"]
    layered.save(Path(out, "saved.json"))
    loaded = egoergm.load_fit(Path(out, "saved.json"))
    census = pd.read_csv("census.csv")
    networks = egoergm.simulate(loaded, 600, census, count=2, seed=2, refit=True)
    networks[0].write_graphml(Path(out, "network.graphml"))
    world, changes, turning, growing = worlds(fitted)
    plain = egoergm.fit_targets(pd.DataFrame({"count": [1000]}), "edges", [400])
    fitted["tuned"] = egoergm.tune(plain, TURNOVER, duration=5)
    matrix = egoergm.contact_matrix(fitted["raked"], "band")
    egoergm.matrix_plot(matrix)
    table = egoergm.gof(fitted["unlinked"])
    egoergm.gof_plot(table)

    kinds = {
        egoergm.LayeredFit: loaded,
        egoergm.LayeredNetwork: networks[0],
        egoergm.Network: networks[0]["main"],
        egoergm.WorldLayer: world["home"],
        egoergm.Tuning: fitted["tuned"].tuning,
    }
    shapes = {
        **{kind.__name__: isinstance(value, kind) for kind, value in kinds.items()},
        "layers": loaded.layers == ["main", "casual", "once"] and len(world.layers) == 2,
        "status": loaded.status == "ok" and not loaded.limit,
        "size": loaded.size,
        "drawn actors": len(networks[0].actors),
        "share of women": round((networks[0].actors["sex"] == "F").mean(), 1),
        "census": len(networks[1].to_survey()),
        "actors": len(world.actors),
        "first id": world.ids[0],
        "largest id": world.ids.max(),
        "ties at home": len(world["home"].ties),
        "degrees agree": world["school"].degrees.sum() == 2 * len(world["school"].pairs),
        "starts agree": len(world["school"].starts) == len(world["school"].network.ties),
        "turning time": turning.time,
        "turning actors": len(turning.ids),
        "all under 65": turning.actors["age"].max() < 65,
        "has grown": len(growing.ids) > 2250,
        "tuned": fitted["tuned"].tuning.table["error"].abs().max() < 0.03,
    }
    exact = {
        **{
            name: fitted[name].table()
            for name in ("raked", "layered", "unlinked", "linked", "groups", "pyramid")
        },
        "errors": pd.concat([loaded.std_errors, loaded.targets], axis=1),
        "gof": table,
        "matrix": matrix,
        "projected": egoergm.contact_matrix(fitted["raked"], "band", census, per_capita=True),
        "layered matrix": egoergm.contact_matrix(layered, ["sex"], census),
        "durations": egoergm.evolve(layered, size=500).durations,
        "expected": egoergm.evolve(fitted["linked"]).expected().to_frame("value"),
        "saved tuning": egoergm.load_fit("fit-tuned-layers.json").tuning.table,
        "shapes": pd.Series(shapes, dtype=float).to_frame("count"),
    }
    sampled = {
        "sampled": fitted["sampled"].table(),
        "diagnostics": fitted["sampled"].diagnostics(),
        "check": networks.check.head(0),
        "network": networks[0].actors.head(0).join(networks[0].ties.head(0)),
        "formed": changes.formed.head(0),
        "ended": changes.ended.head(0),
        "statistics": world.statistics().to_frame().head(0),
        "tuning": fitted["tuned"].tuning.table.head(0),
    }
    return exact, sampled, fitted
