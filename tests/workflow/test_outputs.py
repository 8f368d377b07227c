"""What a run makes."""

import html
import json
import logging
import os
import re
import shutil
import subprocess
import sys
import zipfile
from types import SimpleNamespace

import pytest
import yaml
from harness import LABEL, Study
from support import PAPER, POLYMOD, ROOT, on_terminal, shared

import snakemake_logger_plugin_egoergm as logger

SMALL = {
    "sweep": {"min": 600, "max": 1500, "count": 8},
    "replicates": {"sizes": [1000, 6000], "count": 4},
}
# Counts, in a browser, what the page shows and whether it fetched anything.
PROBE = """<script>addEventListener("load", () => { document.title = JSON.stringify({
  images: [...document.images].map(image => image.naturalWidth),
  tables: [...document.querySelectorAll(".table")]
    .map(box => [box.id, box.querySelectorAll("td").length]),
  fetched: performance.getEntriesByType("resource").length,
  scripts: document.scripts.length }) })</script>"""


def in_chromium(study, scratch):
    if not shutil.which("chromium"):
        pytest.skip("chromium is not installed")
    (scratch / "page.html").write_bytes(study.bytes("report.html") + PROBE.encode())
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync dump-dom" + " no-sandbox" * (os.geteuid() == 0)
    words = [
        "chromium",
        *(f"--{flag}" for flag in flags.split()),
        f"--user-data-dir={scratch}/profile",
    ]
    page = subprocess.run(
        [*words, (scratch / "page.html").as_uri()], capture_output=True, text=True, timeout=120
    )
    return json.loads(html.unescape(re.search("<title>(.*?)</title>", page.stdout)[1]))


def assert_report_is_whole(study, scratch):
    seen = in_chromium(study, scratch)
    assert seen["images"] == [1224] * len(list(study.out.glob("figures/*.png")))
    tables = {f"table-{path.stem}" for path in study.out.glob("tables/*.csv")} | {
        "table-statuses",
        "table-audit",
    }
    assert {name for name, cells in seen["tables"] if cells} == tables
    assert (seen["fetched"], seen["scripts"]) == (0, 1)


def test_the_targets_have_their_columns(finished):
    fits = "study,size,replicate,term,estimate,mc_error,method,status"
    for name, header in {
        "fits/sweep/400.csv": fits,
        "fits/replicates/900.csv": fits,
        "estimates.csv": fits,
        "audit.csv": "size,term,expansion,mcmc,mc_error,std_error",
        "tables/coefficients.csv": "term,size,mean,sd,usable",
        "tables/invariance.csv": "term,size,estimate,std_error,shift,method,status",
    }.items():
        assert ",".join(finished.read(name)) == header
    assert len(finished.read("estimates.csv")) == 4 * (3 + 2 * 3)
    assert (finished.out / "logs/sweep/566.log").read_text().startswith("sweep, size 566")
    assert f"The results are in {finished.out.name}" in finished.output
    assert b"stand-in" not in finished.bytes("report.html")


def test_the_audit_refits_the_sweeps_own_resamples(finished):
    audit = finished.read("audit.csv").merge(
        finished.read("estimates.csv").query("study == 'sweep'"), on=["size", "term"]
    )
    assert len(audit) == 12
    assert audit["expansion"].equals(audit["estimate"])
    assert ((audit["mcmc"] - audit["expansion"]) / audit["std_error"]).abs().max() < 0.25


def test_the_report_is_whole_and_escapes_the_users_text(finished, tmp_path):
    assert html.escape(LABEL).encode() in finished.bytes("report.html")
    assert_report_is_whole(finished, tmp_path)


def test_snakemakes_own_report_has_captions(study):
    study.run("--report", "snakemake.zip")
    with zipfile.ZipFile(study.folder / "snakemake.zip") as archive:
        assert b"with its trend and its large-network limit" in archive.read(
            "snakemake/report.html"
        )


def test_the_study_by_mcmc_does_not_depend_on_the_cores(study):
    study.configure(fit={"method": "mcmc"})
    study.run("tables/coefficients.csv")
    assert set(study.read("estimates.csv")["method"]) == {"mcmc"}
    first = study.bytes("fits/replicates/500.csv")
    study.run("fits/replicates/500.csv", "--force", "--cores", "1")
    assert study.bytes("fits/replicates/500.csv") == first


def test_bad_input_ends_with_one_message_and_status_2(study):
    study.configure(model={"formula": "edgs"})
    assert "Error: The term 'edgs' is unknown" in study.run(status=2)
    study.configure(model={"formula": 'edges + nodematch("colour")'})
    output = study.run(status=2)
    assert "has no column 'colour'" in output.rstrip().rpartition("The study stopped")[2]
    assert "Traceback" not in output


def test_plain_snakemake_reads_a_configuration_as_the_command_does(study):
    null = study.pending("--config", "survey={weight: null}", "fit={method: ~}")
    assert null["prepare"] == 1
    study.configure(survey={"weight": None})
    assert study.pending() == null
    with (study.folder / "my config.yaml").open("a") as file:
        file.write("model: {formula: edges}\n")
    assert "the key model is given twice" in study.run("--dry-run", status=2)


def test_a_terminal_gets_one_bar_and_a_flag_gets_snakemakes_lines(study):
    target = study.out.relative_to(study.folder) / "fits/sweep/400.csv"
    words = [sys.executable, "-m", "egoergm", "run", target, "-f", "--configfile", "my config.yaml"]
    shown = on_terminal(words, cwd=study.folder)
    assert ("Study" in shown, "rule fit_sweep" in shown) == (True, False)
    assert "Study" not in shown[shown.index("Done. The results") :]
    loud = subprocess.run([*words, "--snakemake-output"], cwd=study.folder, capture_output=True)
    assert b"rule fit_sweep" in loud.stderr


def test_the_closing_message_waits_for_an_open_bar_alone():
    handler = logger.LogHandler(SimpleNamespace(dryrun=False), None)
    assert logger._cleared.is_set()  # With --quiet, no more than this happens.
    handler.emit(logging.makeLogRecord({"event": "run_info"}))
    assert not logger._cleared.is_set()
    handler.emit(logging.makeLogRecord({"event": "progress", "done": 1, "total": 1}))
    assert logger._cleared.is_set()


def test_a_module_of_another_workflow(finished, tmp_path):
    study = Study.create(tmp_path / "outer")
    (study.folder / "Snakefile").write_text(
        "from egoergm.config.loading import bundled\n"
        'module egoergm:\n    snakefile: str(bundled("workflow/Snakefile"))\n    config: config\n'
        '    prefix: "inner"\n'
        "use rule * from egoergm as ego_*\n"
    )
    study.out = study.folder / "inner" / study.out.name
    study.run("tables/coefficients.csv", "tables/cleaning.csv", snakefile="Snakefile")
    assert study.bytes("tables/coefficients.csv") == finished.bytes("tables/coefficients.csv")


def test_the_default_survey_is_named_in_every_output(tmp_path):
    study = Study(tmp_path, "results")
    study.configure({"study": SMALL})
    done = subprocess.run(
        [sys.executable, "-m", "egoergm", "run", "--configfile", "my config.yaml"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert "synthetic stand-in" in done.stdout
    assert len((done.stdout + done.stderr).splitlines()) < 30
    (log,) = tmp_path.glob(".snakemake/log/*")
    assert log.read_text().count("rule fit_sweep:") == 8
    page = re.sub(r'src="[^"]*"', "", study.bytes("report.html").decode())
    assert page.count("synthetic") == 1
    assert (
        page.index("figure-coefficients_by_size")
        < page.index("table-fit")
        < page.index("table-cleaning")
    )
    outputs = [
        path
        for path in study.out.rglob("*.*")
        if path.parts[len(study.out.parts)] not in ("logs", "work")
    ]
    assert [path.name for path in outputs if b"synthetic stand-in" not in path.read_bytes()] == []
    assert list(study.read("tables/coefficients.csv")["term"].unique()) == list(PAPER["labels"])
    assert b"agree by construction" in study.bytes("tables/published.md")
    for name in ("composition", "degree_by_sex", "mixing_sex", "mixing_race"):
        assert len(study.read(f"tables/{name}.csv"))
    assert_report_is_whole(study, tmp_path)


@pytest.mark.slow
def test_the_raw_gss_file_goes_through_by_configuration_alone(tmp_path):

    (tmp_path / "wide.csv").symlink_to(shared("data/gss2004/wide.csv"))
    study = Study(tmp_path, "results/gss")
    study.configure(
        yaml.safe_load((ROOT / "config/examples/wide.yaml").read_text()),
        study={"sweep": {"max": 900, "count": 2}, "replicates": SMALL["replicates"]},
    )
    assert "10 egos reported more alters" in study.run()
    assert study.read("tables/cleaning.csv").iloc[-1, 1:].tolist() == [289, 525]
    assert set(study.read("estimates.csv")["status"]) == {"ok"}


@pytest.mark.slow
def test_the_full_study_on_polymod(tmp_path):
    study = Study(tmp_path, "results")
    files = {name: str(shared(f"data/polymod-gb/{name}.csv")) for name in ("egos", "alters")}
    study.configure({"survey": files, "model": {"formula": POLYMOD}})
    study.run()
    assert study.read("estimates.csv")["status"].isin(["ok", "metastable"]).sum() == 7 * 700
    assert_report_is_whole(study, tmp_path)
