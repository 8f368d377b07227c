"""Networks over time: beside ergmx, with actors who change, and with a turnover for decades."""

import math
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from measuring import ROOT, peer, print_table, process, timed

import egoergm

TIME = 1000
PEER_STEPS = 300
SIXTY_YEARS = 60 * 52
MIXING = 'edges + nodematch("race") + absdiff(~sqrt(age))'
LAYERS = {
    "main": {
        "formula": MIXING + ' + nodefactor("band") + nodecov(~pmin(deg.casual,1))',
        "constraints": "bd(maxout=1)",
        "targets": [2000, 1500, 800, 1800, 1600, 900],
        "durations": 200,
    },
    "casual": {
        "formula": MIXING + " + concurrent",
        "constraints": "bd(maxout=3)",
        "eligible": "age >= 18",
        "targets": [2500, 1500, 1500, 900],
        "durations": 50,
    },
    "brief": {
        "formula": MIXING + ' + nodecov("deg.casual") + nodecov("age")',
        "targets": [400, 220, 280, 500, 28_000],
        "durations": 10,
    },
}
DERIVE = {"band": "cut(age, c(0, 25, 45, Inf), right=FALSE)"}
TURNOVER = {
    "ageing": {"age": 1 / 52},
    "leave": "age >= 65",
    "departure_rate": "ifelse(age < 50, 0.0001, 0.0004)",
    "enter": {"age": 15},
}
EGOERGM = Path(sys.executable).with_name("egoergm")


def people(size: int) -> pd.DataFrame:
    """Each has an age of their own."""
    random = np.random.default_rng(0)
    return pd.DataFrame(
        {"age": random.uniform(15, 65, size), "race": random.choice(list("BHW"), size)}
    )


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


def week_by_calls() -> list[str]:
    """Forty actors leave, forty arrive, and all are given their new ages."""
    formula = 'edges + nodematch("race") + absdiff("age") + concurrent'
    fit = egoergm.fit_targets(people(10_000).round(), formula, [3000, 2100, 18_000, 900])
    world = egoergm.evolve(fit, 50, actors=people(100_000))
    fixed = timed(lambda _: bool(world.advance(1)), 21)[0]
    newcomers = people(40).assign(age=15.0)
    ages = world.actors["age"].to_numpy()

    def week(_: int) -> None:
        nonlocal ages
        world.remove(world.ids[:40])
        world.add(newcomers)
        ages = np.append(ages[40:], newcomers["age"]) + 1 / 52
        world.update({"id": world.ids, "age": ages})
        world.advance(1)

    changing = timed(week, 41)[0]
    ratio = f"{changing / fixed:.1f} × a week without changes"
    return ["A week by `remove`, `add` and `update`", f"{changing:.4f}", ratio, ""]


def weeks_with_turnover() -> list[list[str]]:
    """The worlds take turns, so that a machine whose speed varies treats them alike."""
    fit = egoergm.fit_layers(people(10_000).round(), LAYERS, derive=DERIVE)
    untuned = TURNOVER | {"tune": False}
    worlds = [
        egoergm.evolve(fit, actors=people(size), turnover=turnover)
        for size, turnover in [(100_000, None), (100_000, untuned), (1_000_000, untuned)]
    ]

    def week(world: egoergm.World) -> float:
        return timed(lambda _: bool(world.advance(1)), 15)[0]

    fixed, changing, large = np.median([list(map(week, worlds)) for _ in range(7)], axis=0)
    return [
        [
            "A week with turnover, 100,000 actors",
            f"{changing:.4f}",
            f"{changing / fixed:.1f} × a week without",
            "",
        ],
        ["The same, 1,000,000 actors", f"{large:.3f}", f"{large / changing:.1f} × 100,000", ""],
    ]


def sixty_years(folder: Path) -> list[str]:
    people(10_000).round().to_csv(folder / "population.csv", index=False)
    people(100_000).to_csv(folder / "actors.csv", index=False)
    config = {
        "population": {"actors": "population.csv"},
        "model": {"derive": DERIVE},
        "layers": LAYERS,
        "turnover": TURNOVER,
    }
    (folder / "ageing.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
    flags = ["--time", SIXTY_YEARS, "--actors", "actors.csv", "--out", "history"]
    seconds, megabytes = process(EGOERGM, "evolve", "ageing.yaml", *flags, cwd=folder)
    (folder / "study").mkdir()
    study, _ = process(ROOT / "scripts/run", "--cores", 2, cwd=folder / "study")
    ratio = f"{seconds / study:.1f} × the default study's {study:.0f} s"
    return ["Sixty years of those weeks, with tuning", f"{seconds:.0f}", ratio, f"{megabytes:,.0f}"]


def main(folder: Path) -> None:
    rows = [beside_ergmx(folder, duration) for duration in (50, 5)]
    rows += [week_by_calls(), *weeks_with_turnover(), sixty_years(folder)]
    print_table("Networks over time", ["Work", "Seconds", "Ratio", "Peak MB"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
