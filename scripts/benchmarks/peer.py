"""Fit by ergmx, on one thread, and print the result as JSON. Runs in ergmx's own environment.

peer.py paper ACTORS TARGETS
peer.py ego FOLDER FORMULA SEEDS
peer.py dynamic FOLDER DURATION STEPS COEFFICIENT...
"""

import json
import os
import sys
import time
from collections.abc import Callable
from typing import Any

os.environ["RAYON_NUM_THREADS"] = "1"

import ergmx
import igraph
import numpy as np
import pandas as pd

SUPPORTED = (
    'nodefactor("sex", levels=TRUE) + nodematch("sex") + degree(1, by="sex") + nodefactor("race")'
    ' + nodematch("race", diff=TRUE) + nodecov("sqrt_age") + nodecov("scaled_age")'
    ' + absdiff("sqrt_age") + absdiff("scaled_age")'
)


def record(work: Callable[[], Any]) -> dict[str, Any]:
    started = time.perf_counter()
    fit = work()
    return {"seconds": time.perf_counter() - started, "coefficients": dict(fit.coef)}


def paper(actors_path: str, targets_path: str) -> list[dict[str, Any]]:
    """The paper's model. `attrcov` stands in for `absdiff(pow=2)` and `exceeds`."""
    actors = pd.read_csv(actors_path)
    actors = actors.loc[actors.index.repeat(actors["count"])]
    actors["scaled_age"] = (actors["age"] - 18) / 42 - 0.5
    actors["sqrt_age"] = np.sqrt((actors["age"] - 18) / 42) - 0.5
    actors["sex_age"] = actors["age"] + 100 * (actors["sex"] == "Male")
    graph = igraph.Graph(len(actors), vertex_attrs=actors.to_dict("list"))

    scaled = (np.unique(actors["age"]) - 18) / 42
    male, age = np.divmod(np.unique(actors["sex_age"]), 100)
    older = 1.0 * ((male[:, None] > male) & (age[:, None] > age))
    formula = ergmx.parse_formula(SUPPORTED)
    for values in (np.sqrt(scaled), scaled):
        formula = formula + ergmx.attrcov("age", (values[:, None] - values) ** 2)
    formula = formula + ergmx.attrcov("sex_age", older + older.T)
    targets = pd.read_csv(targets_path)["target"].to_numpy()
    return [
        record(lambda: ergmx.ergm(graph, formula, target_stats=targets, eval_loglik=False, seed=1))
    ]


def ego(folder: str, formula: str, seeds: str) -> list[dict[str, Any]]:
    egos, alters, ties = (
        pd.read_csv(f"{folder}/{name}.csv") for name in ("egos", "alters", "ties")
    )
    ties = ties.rename(columns={"source": ".srcID", "target": ".tgtID"})
    data = ergmx.EgoData(egos, alters, ties, ego_id="ego_id", alter_id="alter_id")
    return [
        record(lambda seed=seed: ergmx.ergm_ego(formula, data, seed=seed))
        for seed in range(int(seeds))
    ]


def dynamic(folder: str, duration: str, steps: str, *given: str) -> list[dict[str, Any]]:
    """From a network in equilibrium, with the usual approximation of the formation model."""
    actors, ties = (pd.read_csv(f"{folder}/{name}.csv") for name in ("actors", "ties"))
    graph = igraph.Graph(len(actors), ties.to_numpy().tolist(), vertex_attrs=actors.to_dict("list"))
    persistence, theta = np.log(float(duration) - 1), list(map(float, given))
    formula = "Form(~edges + concurrent + nodematch('g')) + Persist(~edges)"
    coefficients = [theta[0] - persistence, *theta[1:], persistence]
    started = time.perf_counter()
    ergmx.simulate_dynamic(graph, formula, coefficients, int(steps), seed=1)
    return [{"seconds": time.perf_counter() - started}]


if __name__ == "__main__":
    print(json.dumps({"paper": paper, "ego": ego, "dynamic": dynamic}[sys.argv[1]](*sys.argv[2:])))
