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
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from support import command

import egoergm

RELEASE = Path(__file__).with_name("0.1.0")
RECORDED = yaml.safe_load((RELEASE / "recorded.yaml").read_text(encoding="utf-8"))
pytestmark = pytest.mark.filterwarnings("ignore::egoergm.EgoergmWarning")


@pytest.fixture
def released(here):
    shutil.copytree(RELEASE, here, dirs_exist_ok=True)


def recorded(name):
    return pd.read_csv(io.StringIO(RECORDED["tables"][name]), index_col=0)


def assert_as_recorded(table, name):
    """A later release may add rows and columns. Solvers stop within a thousandth of an error."""
    then = recorded(name)
    now = pd.read_csv(io.StringIO(table.to_csv()), index_col=0)
    assert [row for row in now.index if row in then.index] == list(then.index), name
    pd.testing.assert_frame_equal(
        now.loc[then.index, then.columns], then, check_dtype=False, rtol=1e-3, atol=2e-4, obj=name
    )


def test_the_program_gives_the_same_results(released):
    exact, sampled, _ = runpy.run_path("program.py")["run"](".")
    for name, table in exact.items():
        assert_as_recorded(table, name)
    for name, table in sampled.items():
        assert set(recorded(name).columns) <= set(table.columns)
    now, then = sampled["triadic"], recorded("triadic")
    noise = np.hypot(now["mc_error"], then["mc_error"])
    assert ((now["estimate"] - then["estimate"]).abs() < 4 * noise).all()


@pytest.mark.parametrize("line", [n for n in RECORDED["tables"] if n.startswith("egoergm ")])
def test_the_commands_give_the_same_results(released, line):
    assert_as_recorded(command(*line.split()[1:], "--out", "-").table, line)


def test_the_study_makes_the_same_targets(released):
    run = [sys.executable, "-m", "egoergm", "run", "--configfile", "config.yaml"]
    done = subprocess.run(run, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
    for name, header in RECORDED["targets"].items():
        assert Path("results", name).read_bytes().startswith((header or "").encode()), name


@pytest.mark.parametrize("name", ["ok", "boundary", "triadic", "restricted"])
def test_saved_fits_open_whole(released, name):
    saved = json.loads(Path(f"fit-{name}.json").read_text(encoding="utf-8"))
    fit = egoergm.load_fit(f"fit-{name}.json")
    assert (fit.status, list(fit.coefficients.index)) == (saved["status"], saved["terms"])
    for field in ("coefficients", "covariance", "mc_errors", "targets"):
        np.testing.assert_array_equal(getattr(fit, field), np.array(saved[field], dtype=float))
    if name == "triadic":
        pd.testing.assert_frame_equal(fit.diagnostics(), recorded("diagnostics"))

    networks = egoergm.simulate(fit, count=40)
    ties = np.array([len(network.pairs) for network in networks])
    assert abs(ties.mean() - fit.targets["edges"]) < 4 * ties.std() / 40**0.5
    if name == "restricted":
        assert networks[0].degrees[networks[0].actors["sex"] == "F"].max() == 1
    outcome = command("simulate", f"fit-{name}.json", "--out", "drawn", "--graphml", "--seed", 2)
    assert outcome.status == 0, outcome.err
    assert Path("drawn/network-1.csv").read_text().startswith("source,target\n")
