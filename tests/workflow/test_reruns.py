"""What is redone after a change, an interruption or a failure."""

import os
import resource
import shutil
import signal
import subprocess
import sys
import time

import pytest
from harness import CONFIG, Study
from support import ROOT

FITS = {"fit_sweep": 3, "fit_replicates": 2}
DRAWING = {
    "coefficient_tables",
    "coefficient_figure",
    "invariance_table",
    "check_fit",
    "describe",
    "write_report",
    "all",
}


def fits_among(jobs):
    return {rule: jobs[rule] for rule in FITS if jobs[rule]}


def copy_of_the_code(folder):
    shutil.copytree(ROOT / "src", folder / "src", ignore=shutil.ignore_patterns("*.nb?"))
    shutil.copytree(ROOT / "config", folder / "config")
    return {"PYTHONPATH": str(folder / "src")}


def test_one_size_reruns_by_name_with_the_same_bytes(study, finished):
    assert not study.pending()
    (study.out / "fits/sweep/566.csv").unlink()
    study.run("fits/sweep/566.csv", "fits/sweep/777.csv", "--cores", "1")
    assert study.bytes("fits/sweep/566.csv") == finished.bytes("fits/sweep/566.csv")
    assert set(study.read("fits/sweep/777.csv")["size"]) == {777}
    study.run("estimates.csv", "--force")
    assert study.bytes("estimates.csv") == finished.bytes("estimates.csv")


@pytest.mark.parametrize(
    "change",
    [{"model": {"formula": "edges"}}, {"study": {"seed": 2}}, {"survey": {"weight": None}}],
    ids=str,
)
def test_another_model_seed_or_survey_reruns_the_fits(study, change):
    study.configure(**change)
    assert fits_among(study.pending()) == FITS


def test_a_changed_file_reruns_the_fits_even_with_its_old_date(study):
    path = study.folder / CONFIG["survey"]["alters"]
    stamp = path.stat().st_mtime_ns
    path.write_text(path.read_text().replace("Male", "Female", 1))
    os.utime(path, ns=(stamp, stamp))
    assert fits_among(study.pending()) == FITS


def test_estimation_code_reruns_the_fits_and_drawing_code_does_not(study, tmp_path):
    env = copy_of_the_code(tmp_path)
    for name, expected in (("reporting/figures.py", {}), ("expansion/limit.py", FITS)):
        with (tmp_path / "src/egoergm" / name).open("a") as file:
            file.write("CHANGED = True\n")
        pending = study.pending(env=env)
        assert (fits_among(pending), pending["coefficient_figure"]) == (expected, 1)


def test_a_label_reruns_only_tables_and_figures(study):
    study.configure(model={"labels": {"edges": ["Ties"]}})
    assert set(study.pending()) == DRAWING


def test_more_sizes_run_only_the_new_ones(study):
    study.configure(
        study={
            "sweep": {"min": 400, "max": 800, "count": 5},
            "replicates": {"sizes": [500, 700, 900], "count": 3},
        }
    )
    assert fits_among(study.pending()) == {"fit_sweep": 2, "fit_replicates": 1}


def test_two_configurations_are_never_mixed(study, finished):
    """Not even once Snakemake's records are lost, and the first configuration is back."""
    study.configure(study={"seed": 2})
    study.run("fits/sweep/400.csv")
    assert study.bytes("fits/sweep/400.csv") != finished.bytes("fits/sweep/400.csv")
    shutil.rmtree(study.folder / ".snakemake")
    study.configure()
    study.run("estimates.csv")
    assert study.bytes("estimates.csv") == finished.bytes("estimates.csv")
    assert study.bytes("fits/sweep/400.csv") == finished.bytes("fits/sweep/400.csv")


def test_a_killed_run_resumes_to_the_same_bytes(finished, tmp_path):
    study = Study.create(tmp_path / "killed")
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.STDOUT}
    process = subprocess.Popen(study.command(), cwd=study.folder, start_new_session=True, **quiet)

    def fits():
        return sorted(study.out.glob("fits/*/[0-9]*.csv"), key=lambda path: path.stat().st_mtime_ns)

    while len(fits()) < 4 and process.poll() is None:
        time.sleep(0.02)
    os.killpg(process.pid, signal.SIGKILL)
    assert process.wait() == -signal.SIGKILL
    # With two cores, the two newest files may belong to jobs that had not yet been seen to end.
    done = {path: path.stat().st_mtime_ns for path in fits()[:-2]}
    assert "--unlock" in study.run(status=1)
    study.run("--unlock")
    study.run()
    assert {path: path.stat().st_mtime_ns for path in done} == done
    for path in finished.out.rglob("*.*"):
        name = path.relative_to(finished.out)
        assert name.parts[0] in ("logs", "work") or study.bytes(name) == path.read_bytes(), name


@pytest.mark.parametrize("fate", ["cannot write", "dies"])
def test_a_failed_job_leaves_no_partial_result(study, fate):
    """A limit on file size fails the write half way or, by its signal, kills the job."""
    (prepared,), output = study.out.glob("work/prepared-*"), study.out / "fits/replicates/700.csv"
    script = "import runpy, signal; " + "signal.signal(signal.SIGXFSZ, signal.SIG_DFL); " * (
        fate == "dies"
    )
    script += "runpy.run_module('egoergm.study', run_name='__main__')"
    done = subprocess.run(
        [
            sys.executable,
            "-B",
            "-c",
            script,
            "fit",
            prepared,
            "replicates",
            "700",
            "5",
            "1",
            output,
        ],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (300, 300)),
        capture_output=True,
        text=True,
    )
    assert done.returncode == (-signal.SIGXFSZ if fate == "dies" else 2)
    assert ("Cannot write" in done.stderr) == (fate == "cannot write")
    assert not output.exists()
    study.run("fits/replicates/700.csv")
    assert len(study.read("fits/replicates/700.csv")) == 12


@pytest.mark.slow
def test_many_jobs_on_an_empty_cache_and_a_read_only_installation(study, tmp_path):
    """Where a file stands in place of each cache folder, not even root can write one."""
    study.configure(fit={"method": "mcmc"})
    study.run("fits/sweep/400.csv")
    (prepared,), env = study.out.glob("work/prepared-*"), copy_of_the_code(tmp_path)
    blocked = tmp_path / "src/egoergm/sampling/kernels/__pycache__"
    shutil.rmtree(blocked, ignore_errors=True)
    blocked.touch()
    homeless = {**env, "HOME": str(blocked), "XDG_CACHE_HOME": str(blocked), "NUMBA_CACHE_DIR": ""}
    settings = [{"NUMBA_CACHE_DIR": str(tmp_path / "cache")}] * 3 + [homeless]

    def start(at, env):
        words = [
            sys.executable,
            "-m",
            "egoergm.study",
            "fit",
            prepared,
            "sweep",
            "400",
            "1",
            "1",
            tmp_path / f"{at}.csv",
        ]
        return subprocess.Popen(words, env={**os.environ, **env}, stdout=subprocess.DEVNULL)

    assert [job.wait() for job in [start(*item) for item in enumerate(settings)]] == [0] * 4
    assert start(4, settings[0]).wait() == 0
    assert {(tmp_path / f"{at}.csv").read_bytes() for at in range(5)} == {
        study.bytes("fits/sweep/400.csv")
    }


@pytest.mark.parametrize("program", [["snakemake", "--cores", "1"], ["egoergm", "run"]])
def test_a_clones_own_configuration_is_read_wherever_the_package_is(here, program):
    for name in ("workflow", "config"):
        shutil.copytree(ROOT / name, here / name)
    shutil.copy(ROOT / "Snakefile", here)
    (here / "src/egoergm").mkdir(parents=True)
    (here / "src/egoergm/version.py").touch()
    config = here / "config/config.yaml"
    config.write_text(config.read_text().replace("outdir: results", "outdir: mine"))
    words = [sys.executable, "-m", *program, "mine/fits/sweep/600.csv", "--dry-run"]
    done = subprocess.run(words, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-2000:]
