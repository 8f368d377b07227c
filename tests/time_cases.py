"""What several tests of networks over time use: enumeration, an ageing population, and spells."""

from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import egoergm

AGEING = {"ageing": {"age": 1 / 52}, "leave": "age >= 65", "enter": {"age": 15}}
BANDS = {"band": "cut(age, c(0, 25, 45, Inf), right=FALSE, labels=FALSE)"}
BY_AGE = 'edges + nodefactor("band") + nodematch("band") + absdiff("age") + concurrent'
TARGETS_BY_AGE = [3000, 2600, 2000, 2500, 12_000, 700]


def evenly_aged(count):
    return pd.DataFrame({"age": 15 + 50 * (np.arange(count) + 0.5) / count})


def by_quarters(count=10_000):
    """Ages from 15 to 65, as a table of counts."""
    return evenly_aged(200).assign(count=count / 200)


def ageing_fit(formula=BY_AGE, targets=TARGETS_BY_AGE):
    return egoergm.fit_targets(by_quarters(), formula, targets, derive=BANDS)


def write_population(actors, **keys):
    """A configuration with these top keys. `targets` go under the population."""
    actors.to_csv("population.csv", index=False)
    population = {"actors": "population.csv"}
    if "targets" in keys:
        population["targets"] = keys.pop("targets")
    Path("config.yaml").write_text(
        yaml.safe_dump({"population": population, **keys}, sort_keys=False)
    )
    return "config.yaml"


def shares_of_time(world, time):
    """By network, numbered by the bits of its pairs of places; and the changes."""
    size = len(world.ids)
    first, second = np.triu_indices(size, 1)
    bits = np.zeros((size, size), dtype=int)
    bits[first, second] = bits[second, first] = 2 ** np.arange(len(first))
    world.advance(0)
    start = world.time
    state = bits[*world.pairs.T].sum()
    changes = world.advance(time)
    events = pd.concat([changes.formed, changes.ended]).sort_values("time")
    places = [pd.Index(world.ids).get_indexer(events[end]) for end in ("source", "target")]
    states = np.bitwise_xor.accumulate([state, *bits[*places]])
    assert states[-1] == bits[*world.pairs.T].sum()
    waits = np.diff([start, *events["time"], start + time])
    return np.bincount(states, waits, 2 ** len(first)) / time, changes


def by_bits(networks, weights):
    """The chances of enumerated networks, in the order of `shares_of_time`."""
    first, second = np.triu_indices(networks.shape[1], 1)
    numbers = networks[:, first, second].astype(int) @ 2 ** np.arange(len(first))
    return np.bincount(numbers, weights / weights.sum())


def gap_by_twentieths(shares, exact):
    """The largest difference, once the networks are pooled from the least likely up."""
    order = np.argsort(exact)
    bins = np.minimum(np.cumsum(exact[order]) * 20, 19).astype(int)
    return np.abs(np.bincount(bins, (shares - exact)[order])).max()


def at_time(actors, ties, time):
    """From a run's files: the present actors with their ages, and the ties among their places."""
    present = actors[~(actors["arrival"] > time) & ~(actors["departure"] <= time)]
    if "age" in present:
        present = present.assign(
            age=present["age"] + (time // 1 - present["arrival"].fillna(0)) / 52
        )
    own = ties[(ties["start"] <= time) & ~(ties["end"] <= time)]
    pairs = np.column_stack(
        [pd.Index(present["id"]).get_indexer(own[end]) for end in ("source", "target")]
    )
    assert (pairs >= 0).all()
    return present, pairs


def mean_duration(ties, time):
    """The time that ties lasted within the run, for each one that ended."""
    return (ties["end"].fillna(time) - ties["start"].clip(0)).sum() / ties["end"].count()
