"""egoergm beside ergmx: the study, single fits, and each side's error."""

import json
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from measuring import ROOT, SHARED, peer, print_table, process, timed

import egoergm
from egoergm.config.loading import check_config

PAPER = check_config({}).model
MESA = {
    "mesa-degree": 'edges + nodefactor("Race") + nodematch("Race") + nodefactor("Sex")'
    ' + nodematch("Sex") + absdiff("Grade") + degree(0:3)',
    "mesa-gwesp": 'edges + nodefactor("Sex") + nodematch("Grade") + nodematch("Race")'
    " + gwesp(0.25, fixed=TRUE)",
}
SEEDS = 8
Row = list[str]


def paper_case() -> tuple[pd.DataFrame, pd.DataFrame]:
    """1,000 actors, and their targets with exact estimates and standard errors."""
    if (SHARED / "reference").is_dir():
        actors = pd.read_csv(SHARED / "reference/paper-1000-actors.csv")
        return actors, pd.read_csv(SHARED / "reference/paper-1000-fit.csv", index_col="term")
    for seed in range(100):
        resample = egoergm.stand_in().resample(1000, seed)
        actors = resample.egos.assign(count=resample.design.weights.astype(int))
        targets = egoergm.stats(resample, PAPER.formula, 1000, derive=PAPER.derive)["value"]
        fit = egoergm.fit_targets(
            actors, PAPER.formula, targets, derive=PAPER.derive, method="mcmc", mc_error=0.01
        )
        if fit.status == "ok":
            break
    return actors[["count", "sex", "race", "age"]], fit.table().assign(target=targets)


def error(coefficients: Any, reference: pd.DataFrame) -> float:
    """The largest distance from the reference, in its standard errors."""
    return float(
        (np.abs(np.asarray(coefficients) - reference["estimate"]) / reference["std_error"]).max()
    )


def mean_error(fits: list[egoergm.Fit], reference: pd.DataFrame) -> str:
    return f"{np.mean([error(fit.coefficients, reference) for fit in fits]):.3f}"


def single_fits(actors: pd.DataFrame, reference: pd.DataFrame, baseline: float) -> list[Row]:
    def fit(repeats: int, **options: Any) -> tuple[float, list[egoergm.Fit]]:
        settings = {"derive": PAPER.derive, "threads": 1, **options}
        return timed(
            lambda _: egoergm.fit_targets(actors, PAPER.formula, reference["target"], **settings),
            repeats,
        )

    quick, expansions = fit(31, method="expansion")
    huge, _ = fit(31, method="expansion", size=1e8)
    # A shared machine's speed drifts, so the runs to be compared take turns.
    turns = [[fit(1, method="mcmc", threads=t, seed=seed) for t in (1, 2)] for seed in range(45)]
    times = np.array([[seconds for seconds, _ in turn] for turn in turns])
    (slow, paired), (slow_sum, paired_sum) = np.median(times, axis=0), times.sum(axis=0)
    chains = [turn[0][1][0] for turn in turns]
    larger = [
        [fit(1, method="mcmc", threads=t, seed=seed, size=10_000)[0] for t in (1, 2)]
        for seed in range(5)
    ]
    tenfold, larger_paired = np.median(larger, axis=0)
    return [
        [
            "expansion",
            f"{quick:.3f}",
            f"{baseline / quick:,.0f} × faster",
            mean_error(expansions, reference),
        ],
        ["expansion, n = 100 million", f"{huge:.3f}", f"{huge / quick:.2f} × its time", ""],
        ["mcmc", f"{slow:.2f}", f"{baseline / slow:,.0f} × faster", mean_error(chains, reference)],
        ["mcmc, ten times the size", f"{tenfold:.2f}", f"{tenfold / slow:.1f} × its time", ""],
        ["mcmc, two threads", f"{paired:.2f}", f"{slow / paired:.2f} × faster than one", ""],
        [
            f"mcmc, two threads, all {len(turns)} seeds",
            f"{paired_sum:.1f}",
            f"{slow_sum / paired_sum:.2f} × faster than one",
            "",
        ],
        [
            "mcmc, two threads, ten times the size",
            f"{larger_paired:.2f}",
            f"{tenfold / larger_paired:.2f} × faster than one",
            "",
        ],
    ]


def mesa(name: str) -> list[Row]:
    """Monte Carlo error is the spread over seeds. Time is taken to go as its inverse square."""
    folder = SHARED / "data/mesa"
    reference = pd.read_csv(SHARED / f"reference/{name}.csv", index_col="term")
    egos, alters, ties = (
        pd.read_csv(folder / f"{part}.csv") for part in ("egos", "alters", "ties")
    )
    survey, theirs = egoergm.Survey(egos, alters, ties=ties), peer("ego", folder, MESA[name], SEEDS)
    seconds, ours = timed(
        lambda seed: egoergm.fit(survey, MESA[name], method="mcmc", seed=seed, threads=1), SEEDS
    )
    sides = {
        "ergmx": (
            np.median([run["seconds"] for run in theirs]),
            pd.DataFrame([run["coefficients"] for run in theirs]),
        ),
        "egoergm": (seconds, pd.DataFrame([fit.coefficients for fit in ours])),
    }
    rows, costs = [], []
    for side, (time, estimates) in sides.items():
        estimates = estimates[reference.index]
        noise = np.sqrt((estimates.var() / reference["std_error"] ** 2).mean())
        costs.append(time * noise**2)
        ratio = f"; {costs[0] / costs[1]:.1f} × faster at equal error" if side == "egoergm" else ""
        mean = np.mean([error(row, reference) for row in estimates.to_numpy()])
        rows.append(
            [
                f"{name}, {side}",
                f"{time:.2f}",
                f"Monte Carlo error {noise:.3f}{ratio}",
                f"{mean:.3f}",
            ]
        )
    return rows


def continuous(scratch: Path, baseline: float) -> Row:
    """The paper's model on 10,000 egos of the stand-in, whose ages are made all different."""
    survey, random = egoergm.stand_in(), np.random.default_rng(0)
    drawn = random.choice(len(survey), 10_000, p=survey.design.shares)
    egos = survey.egos.iloc[drawn].assign(id=range(10_000))
    alters = egos[["id", "ego_id"]].merge(survey.alters)
    for name, frame in (("egos", egos), ("alters", alters)):
        frame.assign(age=frame["age"] + random.random(len(frame))).to_csv(scratch / f"{name}.csv")
    model = {"formula": PAPER.formula, "derive": PAPER.derive}
    (scratch / "config.yaml").write_text(
        json.dumps(
            {"survey": {"egos": "egos.csv", "alters": "alters.csv", "id": "id"}, "model": model}
        )
    )
    seconds, megabytes = process(
        sys.executable, "-m", "egoergm", "fit", "config.yaml", "--threads", 1, cwd=scratch
    )
    return [
        "10,000 distinct egos",
        f"{seconds:.1f}",
        f"{baseline / seconds:.1f} × faster, {megabytes:,.0f} MB",
        "",
    ]


def main(scratch: Path) -> None:
    actors, reference = paper_case()
    actors.to_csv(scratch / "actors.csv", index=False)
    reference.to_csv(scratch / "targets.csv")
    (run,) = peer("paper", scratch / "actors.csv", scratch / "targets.csv")
    # ergmx has no offset here, so its two activities each hold half of −log n.
    baseline, theirs = run["seconds"], np.array(list(run["coefficients"].values()))
    theirs[:2] += np.log(1000) / 2
    rows = [["ergmx, the baseline", f"{baseline:.1f}", "", f"{error(theirs, reference):.3f}"]]

    seconds, megabytes = process(ROOT / "scripts/run", "--cores", 2, cwd=scratch)
    ratio = f"{seconds / baseline:.2f} × the baseline; largest process {megabytes:,.0f} MB"
    rows.append(["The default study", f"{seconds:.1f}", ratio, ""])
    rows += single_fits(actors, reference, baseline)
    rows += [row for name in MESA if (SHARED / "data/mesa").is_dir() for row in mesa(name)]
    rows.append(continuous(scratch, baseline))
    print_table("egoergm beside ergmx 0.5.0", ["Work", "Seconds", "Ratio", "Error"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", egoergm.EgoergmWarning)
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
