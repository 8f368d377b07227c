"""Time and memory of the command on large inputs, and on a tenth of them."""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import print_table, process

import egoergm
from egoergm.config.loading import check_config

PAPER = check_config({}).model


def write_survey(folder: Path, nominations: int) -> None:
    """Egos of the stand-in, drawn until they name this many alters."""
    survey = egoergm.stand_in()
    drawn = np.random.default_rng(0).integers(
        len(survey), size=round(nominations / survey.degrees.mean())
    )
    egos = survey.egos.iloc[drawn].assign(id=range(len(drawn))).round({"weight": 4})
    alters = egos[["id", "ego_id"]].merge(survey.alters)
    for name, frame in (("egos", egos), ("alters", alters)):
        frame.drop(columns="ego_id").to_csv(folder / f"{name}.csv", index=False)
    files = {"egos": "egos.csv", "alters": "alters.csv", "id": "id", "weight": "weight"}
    model = {"formula": PAPER.formula, "derive": PAPER.derive}
    (folder / "large.yaml").write_text(json.dumps({"survey": files, "model": model}))


def write_continuous(folder: Path, count: int) -> None:
    """Egos who all differ in one attribute, with alters who are like them."""
    random = np.random.default_rng(0)
    egos = pd.DataFrame({"ego_id": range(count), "x": random.normal(size=count)})
    alters = egos.loc[egos.index.repeat(random.poisson(2, count))]
    alters = alters.assign(x=0.7 * alters["x"] + 0.7 * random.normal(size=len(alters)))
    egos.to_csv(folder / "egos.csv", index=False)
    alters.to_csv(folder / "alters.csv", index=False)
    files, model = {"egos": "egos.csv", "alters": "alters.csv"}, {"formula": 'edges + absdiff("x")'}
    (folder / "large.yaml").write_text(json.dumps({"survey": files, "model": model}))


def write_roster(folder: Path, count: int) -> None:
    """People with an id, an age, a sex and a household, and typed targets for them."""
    random = np.random.default_rng(0)
    columns = {
        "id": 501 + 7 * np.arange(count),
        "age": random.integers(0, 90, count),
        "sex": random.choice(["F", "M"], count),
        "household": np.arange(count) // 3,
    }
    pd.DataFrame(columns).to_csv(folder / "people.csv", index=False)
    population = {"actors": "people.csv", "targets": [0.4 * count, 0.1 * count]}
    content = {"population": population, "model": {"formula": 'edges + nodematch("sex")'}}
    (folder / "large.yaml").write_text(json.dumps(content))


def main(folder: Path) -> None:
    def run(name: str, *words: object) -> list[str]:
        seconds, megabytes = process(sys.executable, "-m", "egoergm", *words, cwd=folder)
        return [name, f"{seconds:.1f}", f"{megabytes:,.0f}"]

    rows = []
    for size in (10**5, 10**6):
        write_survey(folder, size)
        rows.append(run(f"Read, clean and fit {size:,} nominations", "fit", "large.yaml"))
    for size in (10**4, 10**5):
        write_continuous(folder, size)
        rows.append(run(f"Fit absdiff to {size:,} egos who all differ", "fit", "large.yaml"))
    for size in (10**5, 10**6):
        write_roster(folder, size)
        rows.append(run(f"Read and fit a roster of {size:,} people", "fit", "large.yaml"))
    print_table("Large inputs, with the paper's model", ["Work", "Seconds", "Peak MB"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
