"""A user's program, written against commit 53c51e5. It is never edited: see test_release.py."""

import math
import warnings
from pathlib import Path

import pandas as pd

import egoergm

DISPERSED = 'edges + nodemix("band") + nodematch("sex") + dispersion'
FORMS = (
    'edges + mm(adult ~ sex) + nodecov(~log(age + 1)) + nodefactor("band", levels=-LARGEST)'
    ' + nodecov("age"):nodematch("sex") + absdiff(~pmin(age, 60)) + degree(0:1, by="sex")'
)
PAIRS = 'edges + nodematch("sex") + nodefactor("risk") + concurrent'


def fits():
    survey = egoergm.read_survey("config.yaml")
    actors = pd.read_csv("actors.csv")
    homes = pd.DataFrame({"home": [at // 3 for at in range(300)], "sex": ["F", "M"] * 150})
    return survey, {
        "dispersion": egoergm.fit(survey, DISPERSED, 5000),
        "limit": egoergm.fit(survey, DISPERSED, math.inf, variance="statnet"),
        "boundary": egoergm.fit_targets(
            actors, PAIRS, [400, 0, 500, 150], constraints='bd(maxout=4) + blockdiag("town")'
        ),
        "homes": egoergm.fit_targets(homes, 'edges + nodematch("home")', [420, 300]),
        "sampled": egoergm.fit_targets(
            actors, PAIRS, [400, 60, 500, 150], method="mcmc", mc_error=0.2, threads=1
        ),
    }


def evolved(fit):
    """A world after each kind of call, and the changes of its last advance."""
    world = egoergm.evolve(
        fit, [10, 20], size=2000, seed=3, by='nodematch("risk")', departure_rate=0.001, refit=True
    )
    world.advance(5)
    world.remove(world.ids[:10])
    ids = world.add({"sex": ["F", "M"], "risk": "low", "town": "Oslo", "count": [8, 7]})
    world.update({"id": ids[:2], "risk": "high"})
    return world, world.advance(time=2)


def refusals(survey):
    """The names of the classes that bad input, a fit with no estimate and a doubt raise."""
    caught = []
    try:
        egoergm.stats(survey, 'nodematch("colour")')
    except egoergm.InputError as error:
        caught.append(type(error).__name__)
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always", egoergm.EgoergmWarning)
        impossible = egoergm.fit_targets(pd.DataFrame({"count": [10]}), "edges", [100])
    try:
        egoergm.simulate(impossible)
    except egoergm.NoEstimateError as error:
        caught.append(type(error).__name__)
    return [*caught, told[0].category.__name__]


def run(out):
    """Tables that do not depend on a sampler, tables that do, and the fits to save."""
    survey, fitted = fits()
    counted = egoergm.Survey(
        survey.egos,
        survey.alters,
        id="part_id",
        weight="weight",
        strata="region",
        cluster="household",
        count="reported",
        incomplete="reweight",
    ).derive({"decades": "round(age / 10)"})
    fitted["dispersion"].save(Path(out, "saved.json"))
    loaded = egoergm.load_fit(Path(out, "saved.json"))
    networks = egoergm.simulate(loaded, size=800, count=2, seed=2, refit=True)
    networks[0].write_graphml(Path(out, "network.graphml"))
    world, changes = evolved(fitted["boundary"])
    table = egoergm.gof(fitted["dispersion"])
    egoergm.gof_plot(table, synthetic=True)
    egoergm.trace_plot(fitted["sampled"])

    kinds = {
        egoergm.Fit: loaded,
        egoergm.Networks: networks,
        egoergm.Network: world.network,
        egoergm.World: world,
        egoergm.Changes: changes,
        egoergm.Survey: egoergm.stand_in(),
    }
    shapes = {
        **{kind.__name__: isinstance(value, kind) for kind, value in kinds.items()},
        **dict.fromkeys(refusals(survey), True),
        "version": len(egoergm.__version__.split(".")) > 1,
        "time": world.time,
        "actors": len(world.actors),
        "largest id": world.ids.max(),
        "ties agree": len(world.pairs) == len(world.ties) == len(world.starts),
        "degrees agree": world.degrees.sum() == 2 * len(world.network.pairs),
        "matrix": networks[1].to_scipy().shape[0],
        "networkx": networks[1].to_networkx().number_of_nodes(),
        "igraph": networks[1].to_igraph().vcount(),
        "census": len(networks[1].to_survey()),
        "headline": loaded.headline() in loaded.summary(),
        "size": loaded.size,
        "limit": fitted["limit"].limit,
        "has survey": fitted["limit"].survey is not None and not loaded.notes,
        "mean degree": survey.mean_degree,
        "largest degree": survey.degrees.max(),
        "resample": survey.resample(40, seed=1).design.weights.sum(),
    }
    exact = {
        "stats": egoergm.stats(survey, FORMS, 1000),
        "counted": egoergm.stats(counted, 'edges + absdiff("decades") + degree(0)'),
        **{name: fitted[name].table() for name in ("dispersion", "limit", "boundary", "homes")},
        "errors": pd.concat([loaded.std_errors, loaded.targets], axis=1),
        "gof": table,
        "compare": egoergm.compare(fitted["dispersion"], fitted["limit"]),
        "durations": world.durations,
        "shapes": pd.Series(shapes, dtype=float).to_frame("count"),
    }
    sampled = {
        "sampled": fitted["sampled"].table(),
        "diagnostics": fitted["sampled"].diagnostics(),
        "cleaning": survey.cleaning.head(0),
        "check": networks.check.head(0),
        "network": networks[0].actors.head(0).join(networks[0].ties.head(0)),
        "formed": changes.formed.head(0),
        "ended": changes.ended.head(0),
        "statistics": world.statistics().to_frame().head(0),
    }
    return exact, sampled, fitted
