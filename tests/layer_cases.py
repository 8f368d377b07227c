"""Layers that several test files use, and an enumeration of two of them."""

from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import egoergm

# These are the sums over one table of 10,000 actors, by their main and casual degrees.
LINKED = {
    "main": {
        "formula": 'edges + concurrent + nodefactor("deg.casual")',
        "constraints": "bd(maxout=2)",
        "targets": [1465, 130, 490, 240, 140],
        "durations": 200,
    },
    "casual": {
        "formula": 'edges + concurrent + nodefactor("deg.main")',
        "constraints": "bd(maxout=3)",
        "targets": [2750, 1450, 1210, 90],
        "durations": 50,
    },
}


def people(count):
    return pd.DataFrame({"count": [count]})


def linked_fit(size=None, **more):
    with pytest.warns(egoergm.EgoergmWarning, match="deg.main.2 in casual is held at 0"):
        return egoergm.fit_layers(people(10_000), {**LINKED, **more}, size)


def known(formula, theta, **keys):
    """A layer with these coefficients, made by giving every term as an offset."""
    terms = " + ".join(f"offset({term})" for term in formula.split(" + "))
    return {"formula": terms, "offset_coef": theta, "targets": {}, **keys}


def write_layers(layers, actors=None, name="config.yaml", **top):
    if actors is not None:
        actors.to_csv("actors.csv", index=False)
        top = {"population": {"actors": "actors.csv"}, **top}
    Path(name).write_text(yaml.safe_dump({**top, "layers": layers}, sort_keys=False))
    return name


def all_degrees(size):
    """(networks, actors) the degrees in every network on so many actors, and the pairs."""
    pairs = list(combinations(range(size), 2))
    has_tie = np.arange(2 ** len(pairs))[:, None] >> np.arange(len(pairs)) & 1
    incidence = np.array([[actor in pair for actor in range(size)] for pair in pairs])
    return has_tie @ incidence, has_tie, np.array(pairs)


# Partners by sex and race, with main and casual ties that avoid each other, and one-off ties.
SURVEYED = {
    "main": (
        'edges + nodematch("race") + nodecov(~pmin(deg.casual,1))',
        [-0.3, 0.9, -0.6],
        "bd(maxout=1)",
    ),
    "casual": ('edges + nodefactor("sex") + concurrent', [-0.9, 0.3, 0.5], "bd(maxout=3)"),
    "once": ('edges + nodefactor("deg.main")', [-1.0, -0.7], None),
}


def surveyed_population(size, seed=1):
    """One large network of `SURVEYED`, and the true coefficients."""
    actors = pd.DataFrame({"sex": list("FMFM"), "race": list("AABB")})
    actors["count"] = np.array([0.3, 0.3, 0.2, 0.2]) * size
    layers = {
        name: known(formula, theta, constraints=bound, redraw=name == "once")
        for name, (formula, theta, bound) in SURVEYED.items()
    }
    (network,) = egoergm.simulate(egoergm.fit_layers(actors, layers), seed=seed)
    return network, np.concatenate([theta for _, theta, _ in SURVEYED.values()])


def survey_layers():
    return {
        name: {"nominations": f'kind == "{name}"', "formula": formula, "constraints": bound}
        | ({"redraw": True} if name == "once" else {"durations": 20})
        for name, (formula, _, bound) in SURVEYED.items()
    }


class Sampler:
    """Simple random samples of a layered network's actors, as frames of egos and alters."""

    def __init__(self, network):
        self.actors = network.actors
        ties = network.ties
        both = pd.concat([ties, ties.rename(columns={"source": "target", "target": "source"})])
        alters = self.actors.set_index("id").loc[both["target"]]
        self.alters = alters.assign(id=both["source"].to_numpy(), kind=both["layer"].to_numpy())

    def frames(self, count, random):
        egos = self.actors.iloc[random.choice(len(self.actors), count, replace=False)]
        alters = self.alters[self.alters["id"].isin(egos["id"])]
        return egos.reset_index(drop=True), alters.reset_index(drop=True)
