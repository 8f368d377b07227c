"""A user's program, written against release 0.1.0. It is never edited: see test_release.py."""

import math
from pathlib import Path

import pandas as pd

import egoergm

FORMULA = 'edges + nodefactor("town") + nodematch("sex") + absdiff("decades") + degree(0)'
TRIADIC = 'edges + nodematch("sex") + gwesp(0.25, fixed=TRUE)'
DERIVE = {"decades": "age / 10"}


def run(out):
    """Tables that do not depend on a sampler, tables that do, and the fits to save."""
    survey = egoergm.read_survey("config.yaml")
    plain = egoergm.Survey(
        survey.egos, survey.alters, id="respondent", weight="weight", strata=None, cluster=None
    )
    ok = egoergm.fit(survey, FORMULA, 5000, constraints="bd(maxout=12)", method="expansion")
    limit = egoergm.fit(plain, FORMULA, math.inf, derive=DERIVE, variance="statnet", seed=2)
    actors = pd.DataFrame({"sex": ["F", "M"], "count": [300, 200]})
    targets = {"edges": 250, "nodematch.sex": 0, "concurrent": 100}
    boundary = egoergm.fit_targets(actors, 'edges + nodematch("sex") + concurrent', targets)
    given = egoergm.fit_targets(
        actors,
        'edges + offset(nodematch("sex")) + offset(degree(1), 0.5)',
        pd.DataFrame({"term": ["edges"], "target": [250]}),
        size=5000,
        offset="logit-degree",
        offset_degree=1.0,
        offset_coef=[-1.0],
    )
    triadic = egoergm.fit(survey, TRIADIC, method="mcmc", mc_error=0.1, threads=1)

    (network,) = egoergm.simulate(ok, size=400, count=1, seed=1)
    network.write_graphml(Path(out, "network.graphml"))
    (on_actors,) = egoergm.simulate(boundary, actors=actors)
    egoergm.gof_plot(egoergm.gof(ok, seed=1)).savefig(Path(out, "gof.png"))
    egoergm.trace_plot(triadic)
    shapes = {
        "actors": len(network.actors),
        "degrees": len(network.degrees),
        "matrix": network.to_scipy().shape[0],
        "networkx": network.to_networkx().number_of_nodes(),
        "igraph": network.to_igraph().vcount(),
        "census": len(network.to_survey(ties=True)),
        "given actors": len(on_actors.actors),
        "stand-in": len(egoergm.stand_in()),
        "resample": survey.resample(50, seed=1).design.weights.sum(),
        "mean degree": survey.mean_degree,
    }
    exact = {
        "cleaning": survey.cleaning.set_index("step"),
        "egos": survey.egos.head(3),
        "alters": survey.alters.head(3),
        "stats": egoergm.stats(survey, f"{FORMULA} + triangle", 1000, derive=DERIVE),
        "ok": ok.table(level=0.9),
        "limit": limit.table(),
        "covariance": limit.covariance,
        "boundary": boundary.table(),
        "given": given.table(),
        "gof": egoergm.gof(ok),
        "compare": egoergm.compare(ok, limit),
        "shapes": pd.Series(shapes).to_frame("count"),
    }
    sampled = {
        "triadic": triadic.table(),
        "diagnostics": triadic.diagnostics(),
        "network": network.actors.head(0).join(network.ties.head(0)),
    }
    return exact, sampled, {"ok": ok, "boundary": boundary, "triadic": triadic}
