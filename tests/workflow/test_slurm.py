import os
import subprocess

import pytest
from harness import Study
from support import ROOT

pytestmark = pytest.mark.skipif(
    not os.environ.get("EGOERGM_TEST_SLURM"), reason="needs the Slurm node of scripts/with-slurm"
)
WITHOUT_ACCOUNTING = ["--slurm-status-command", "squeue", "--slurm-no-account"]
QUICK_POLLS = [
    "--slurm-init-seconds-before-status-checks",
    "2",
    "--seconds-between-status-checks",
    "2",
]


def submissions():
    return len(subprocess.check_output(["squeue", "--noheader", "--states", "all"]).splitlines())


def test_slurm_gives_the_local_results_in_few_submissions(tmp_path):
    cluster, local = (
        Study.create(tmp_path / name, 'Zoë "results" $HOME `x`') for name in ("cluster", "local")
    )
    for study in (cluster, local):
        study.configure(study={"sweep": {"min": 400, "max": 800, "count": 12}})
    before = submissions()
    said = cluster.run("--profile", str(ROOT / "profiles/slurm"), *WITHOUT_ACCOUNTING, *QUICK_POLLS)
    assert "RuntimeWarning" not in said
    assert 0 < submissions() - before <= 8
    local.run("estimates.csv", "audit.csv")
    for name in ("estimates.csv", "audit.csv"):
        assert cluster.bytes(name) == local.bytes(name)
    assert (cluster.out / "report.html").exists()


def test_a_folder_that_a_submission_would_misquote_is_refused(tmp_path):
    study = Study.create(tmp_path / "study")
    assert "cannot submit a path" in study.run(
        "--profile", str(ROOT / "profiles/slurm"), *WITHOUT_ACCOUNTING, status=2
    )
