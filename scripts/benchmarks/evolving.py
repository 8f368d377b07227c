"""Networks over time: beside ergmx, and as three linked layers of a changing population."""

import math
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import peer, print_table, process, timed

import egoergm

TIME, PEER_STEPS, WEEKS = 1000, 300, 52
# Each layer's mean degree, its duration in days, and the layer on whose degree it depends.
LAYERS = {"main": (0.4, 400, "casual"), "casual": (0.5, 100, "main"), "once": (0.1, 3, "main")}


def beside_ergmx(folder: Path, duration: float) -> list[str]:
    actors = pd.DataFrame({"g": [1, 2], "count": [5000, 5000]})
    fit = egoergm.fit_targets(actors, 'edges + concurrent + nodematch("g")', [3500, 1200, 2800])
    (network,) = egoergm.simulate(fit)
    network.actors.to_csv(folder / "actors.csv", index=False)
    pd.DataFrame(network.pairs).to_csv(folder / "ties.csv", index=False)
    theta = fit.coefficients - [math.log(fit.size), 0, 0]
    theirs = peer("dynamic", folder, duration, PEER_STEPS, *theta)[0]["seconds"] * TIME / PEER_STEPS
    worlds = {seed: egoergm.evolve(fit, duration, seed=seed) for seed in range(1, 16)}
    ours = timed(lambda seed: bool(worlds.pop(seed).advance(TIME)), len(worlds))[0]
    ratio = f"{theirs / ours:,.0f} × faster than ergmx's {theirs:.1f} s"
    return [f"{TIME:,} units at a duration of {duration}", f"{ours:.3f}", ratio, ""]


def three_layers(size: int) -> None:
    """Each week everyone ages, those past 65 and some others leave, and as many arrive."""
    random = np.random.default_rng(0)

    def people(ages: np.ndarray) -> pd.DataFrame:
        columns = {name: 1 * (random.random(len(ages)) < 0.4) for name in ("main", "casual")}
        return pd.DataFrame({"age": ages, "race": random.choice(list("BHW"), len(ages)), **columns})

    sample, actors = people(random.integers(15, 65, 5000)), people(random.uniform(15, 65, size))
    worlds = {}
    for name, (degree, duration, other) in LAYERS.items():
        formula = f'edges + nodematch("race") + absdiff("age") + nodefactor("{other}") + concurrent'
        targets = 2500 * degree * np.array([1, 0.7, 5, 0.5, degree / 2])
        fit = egoergm.fit_targets(sample, formula, targets)
        worlds[name] = egoergm.evolve(fit, duration, actors=actors, departure_rate=1e-4)
    main = worlds["main"]
    for _ in range(WEEKS):
        ages = main.actors["age"] + 1 / 52
        degrees = {name: worlds[name].degrees.clip(0, 1) for name in ("main", "casual")}
        changes = {"id": main.ids, "age": ages, **degrees}
        leaving = main.ids[(ages > 65) | (random.random(len(ages)) < 3e-4)]
        newcomers = people(np.full(len(leaving), 15.0))
        for world in worlds.values():
            world.update(changes)
            world.remove(leaving)
            world.add(newcomers)
            world.advance(7)


def main(folder: Path) -> None:
    rows = [beside_ergmx(folder, duration) for duration in (50, 5)]
    times = []
    for size in (20_000, 200_000):
        seconds, megabytes = process(sys.executable, __file__, size)
        ratio = f"{seconds / times[0]:.1f} × 20,000" if times else ""
        rows.append(
            [f"Three layers of {size:,}, a year", f"{seconds:.1f}", ratio, f"{megabytes:,.0f}"]
        )
        times.append(seconds)
    print_table("Networks over time", ["Work", "Seconds", "Ratio", "Peak MB"], rows)


if __name__ == "__main__" and sys.argv[1:]:
    three_layers(int(sys.argv[1]))
elif __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
