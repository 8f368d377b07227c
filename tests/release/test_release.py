"""What was written against a release keeps working, and what it saved keeps opening.

Each folder holds a program, a configuration and saved fits, with the results that its release gave.
Nothing in a folder is ever edited or recorded again.
"""

import io
import json
import runpy
import shutil
import subprocess
import sys
from functools import cache
from itertools import takewhile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from support import command

import egoergm

HERE = Path(__file__).parent
# Each release's folder, and the table of its program that comes from MCMC.
BY_MCMC = {"0.1.0": "triadic", "53c51e5": "sampled", "0.3.0": "sampled"}
# The columns that name a row. A table begins with one or several of them.
ROW_NAMES = {"layer", "term", "statistic", "class", "step", "ego", "alter"}
pytestmark = pytest.mark.filterwarnings("ignore::egoergm.EgoergmWarning")


@cache
def record_of(release):
    return yaml.safe_load((HERE / release / "recorded.yaml").read_text(encoding="utf-8"))


COMMANDS = [
    (release, name)
    for release in BY_MCMC
    for name in record_of(release)["tables"]
    if name.startswith("egoergm ")
]
SAVED_FITS = [(path.parent.name, path.name) for path in sorted(HERE.glob("*/fit-*.json"))]
WITH_LAYERS = [
    (release, name)
    for release, name in SAVED_FITS
    if "layers" in json.loads((HERE / release / name).read_bytes())
]


@pytest.fixture(autouse=True)
def in_a_copy(here, release):
    shutil.copytree(HERE / release, here, dirs_exist_ok=True)


def indexed(text):
    table = pd.read_csv(io.StringIO(text))
    first, *others = table.columns
    return table.set_index([first, *takewhile(ROW_NAMES.__contains__, others)])


def recorded(release, name):
    return indexed(record_of(release)["tables"][name])


def assert_as_recorded(table, release, name):
    """A later release may add rows and columns. Solvers stop within a thousandth of an error."""
    then = recorded(release, name)
    now = indexed(table.to_csv())
    assert [row for row in now.index if row in then.index] == list(then.index), name
    pd.testing.assert_frame_equal(
        now.loc[then.index, then.columns], then, check_dtype=False, rtol=1e-3, atol=2e-4, obj=name
    )


@pytest.mark.parametrize("release", BY_MCMC)
def test_the_program_gives_the_same_results(release):
    exact, sampled, _ = runpy.run_path("program.py")["run"](".")
    for name, table in exact.items():
        assert_as_recorded(table, release, name)
    for name, table in sampled.items():
        assert set(recorded(release, name).columns) <= set(table.columns)
    now, then = sampled[BY_MCMC[release]], recorded(release, BY_MCMC[release])
    noise = np.hypot(now["mc_error"], then["mc_error"])
    assert ((now["estimate"] - then["estimate"]).abs() < 4 * noise).all()


@pytest.mark.parametrize(("release", "line"), COMMANDS)
def test_the_commands_give_the_same_results(release, line):
    assert_as_recorded(command(*line.split()[1:], "--out", "-").table, release, line)


@pytest.mark.parametrize("release", ["0.1.0"])
def test_the_study_makes_the_same_targets(release):
    run = [sys.executable, "-m", "egoergm", "run", "--configfile", "config.yaml"]
    done = subprocess.run(run, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
    for name, header in record_of(release)["targets"].items():
        assert Path("results", name).read_bytes().startswith((header or "").encode()), name


@pytest.mark.parametrize(("release", "name"), sorted({*SAVED_FITS} - {*WITH_LAYERS}))
def test_saved_fits_open_whole(release, name):
    saved = json.loads(Path(name).read_text(encoding="utf-8"))
    fit = egoergm.load_fit(name)
    assert (fit.status, list(fit.coefficients.index)) == (saved["status"], saved["terms"])
    for field in ("coefficients", "covariance", "mc_errors", "targets"):
        np.testing.assert_array_equal(getattr(fit, field), np.array(saved[field], dtype=float))
    if name == f"fit-{BY_MCMC[release]}.json":
        then = recorded(release, "diagnostics").astype(float)
        pd.testing.assert_frame_equal(fit.diagnostics(), then)

    networks = egoergm.simulate(fit, count=40)
    ties = np.array([len(network.pairs) for network in networks])
    # Networks that share their hidden activities do not average the luck of those out.
    independent = 1 if "dispersion" in fit.targets else 40
    assert abs(ties.mean() - fit.targets["edges"]) < 4 * ties.std() / independent**0.5
    if name == "fit-restricted.json":
        assert networks[0].degrees[networks[0].actors["sex"] == "F"].max() == 1
    outcome = command("simulate", name, "--out", "drawn", "--graphml", "--seed", 2)
    assert outcome.status == 0, outcome.err
    assert Path("drawn/network-1.csv").read_text().startswith("source,target\n")


@pytest.mark.parametrize(("release", "name"), WITH_LAYERS)
def test_saved_layers_open_whole(release, name):
    saved = json.loads(Path(name).read_text(encoding="utf-8"))
    fit = egoergm.load_fit(name)
    assert (fit.layers, fit.size) == ([layer["name"] for layer in saved["layers"]], saved["size"])
    np.testing.assert_array_equal(fit.covariance, np.array(saved["covariance"], dtype=float))
    for layer in (layer for layer in saved["layers"] if layer["fitted"]):
        own, links = layer["fitted"]["fit"], layer["fitted"]["links"] or {}
        terms = own["terms"] + links.get("names", [])
        coefficients = own["coefficients"] + links.get("coefficients", [])
        assert list(fit.coefficients[layer["name"]][terms]) == coefficients

    check = egoergm.simulate(fit, count=10).check.dropna()
    assert ((check["drawn"] - check["target"]).abs() <= 4 * check["std_error"]).all()


@pytest.mark.parametrize("release", ["0.3.0"])
@pytest.mark.parametrize("name", ["fit-tuned.json", "fit-tuned-layers.json"])
def test_a_saved_tuning_opens_whole_and_is_used_as_it_is(release, name):
    saved = json.loads(Path(name).read_text(encoding="utf-8"))["tuning"]
    rows = [row for layer in saved["layers"].values() for row in layer["table"]]
    columns = ["before", "after", "target", "mean", "error", "std_error"]
    np.testing.assert_array_equal(egoergm.load_fit(name).tuning.table[columns], rows)

    outcome = command("evolve", name, "--time", 10, "--out", "again")
    assert outcome.status == 0, outcome.err
    np.testing.assert_allclose(pd.read_csv("again/tuning.csv")[columns], rows, rtol=1e-9)
    assert pd.read_csv("again/actors.csv")["departure"].notna().any()


@pytest.mark.parametrize(
    ("release", "folder", "line"),
    [
        ("53c51e5", "history", "evolve population.yaml --time 20 --size 60 --departure-rate 0.005"),
        ("53c51e5", "networks", "simulate config.yaml --count 2 --graphml --size 30"),
        ("0.3.0", "history", "evolve fit-tuned-layers.json --time 10 --size 80"),
        ("0.3.0", "networks", "simulate groups.yaml --actors roster.csv --graphml --count 2"),
    ],
)
def test_a_command_runs_again_into_the_folder_that_the_release_wrote(release, folder, line):
    before = {path.name: path.read_bytes() for path in Path(folder).glob("[!.]*")}
    outcome = command(*line.split(), "--seed", 9, "--out", folder)
    if not Path(folder, ".egoergm-run.json").exists():
        # A corrected behaviour: files that no run has listed are the user's to remove.
        outcome.refuses("remove them", *before)
        for name, content in before.items():
            assert Path(folder, name).read_bytes() == content
            Path(folder, name).unlink()
        outcome = command(*line.split(), "--seed", 9, "--out", folder)
    assert outcome.status == 0, outcome.err
    after = {name: Path(folder, name).read_bytes() for name in before}
    for name, content in before.items():
        if not name.endswith(".json"):
            assert after[name].splitlines()[0] == content.splitlines()[0], name
        if name.startswith(("network", "ties", "diagnostics")):
            assert after[name] != content, name
