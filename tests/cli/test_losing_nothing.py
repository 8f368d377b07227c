"""No command replaces a file that is not its own, mixes two runs, or starts what cannot end."""

import bz2
import gzip
import lzma
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from support import command, small_survey, write_config, write_survey

import egoergm
from egoergm import limits
from egoergm.cli import drawing, folder, init
from egoergm.errors import InputError
from egoergm.inference import configured
from egoergm.study.outdir import claim_outdir

SIMULATE = ("simulate", "config.yaml", "--size", 100)
EVOLVE = ("evolve", "config.yaml", "--size", 100, "--duration", 5, "--time", 5)


@pytest.fixture
def config(here):
    return write_survey(*small_survey(), formula='edges + nodematch("sex")')


def contents(place="."):
    return {str(path): path.read_bytes() for path in Path(place).rglob("*") if path.is_file()}


def refuses_and_changes_nothing(words, *told):
    before = contents()
    command(*words).refuses(*told)
    assert contents() == before


@pytest.mark.parametrize(
    "words",
    [
        ("stats", "config.yaml", "--out", "egos.csv"),
        ("check", "config.yaml", "--out", "./config.yaml"),
        ("fit", "config.yaml", "--save", "alters.csv"),
        ("gof", "config.yaml", "--out", "link.csv"),
        ("compare", "config.yaml", "config.yaml", "--out", "same.csv"),
    ],
)
def test_no_output_replaces_an_input_by_any_path(config, words):
    Path("link.csv").symlink_to("egos.csv")
    os.link("alters.csv", "same.csv")
    refuses_and_changes_nothing(words, "would replace the input")


def test_a_named_output_is_replaced_but_not_by_two_at_once(config):
    Path("fit.csv").write_text("mine")
    assert command("fit", config, "--out", "fit.csv").status == 0
    assert Path("fit.csv").read_text().startswith("term,")
    refuses_and_changes_nothing(("fit", config, "--out", "a", "--save", "./a"), "Two outputs")


@pytest.mark.parametrize(
    ("words", "name"),
    [
        (SIMULATE, "actors.csv"),
        ((*SIMULATE, "--count", 3), "network-3.csv"),
        ((*SIMULATE, "--graphml"), "network-1.graphml"),
        (EVOLVE, "ties.csv"),
        (EVOLVE, "diagnostics.png"),
    ],
)
@pytest.mark.parametrize("after_a_run", [False, True])
def test_a_users_file_in_the_folder_stops_the_run(config, words, name, after_a_run):
    Path("out").mkdir()
    if after_a_run:
        assert command(*SIMULATE, "--out", "out").status == 0
    Path("out", name).write_text("id,source,target\nmine\n")
    refuses_and_changes_nothing((*words, "--out", "out"), name)


def test_a_run_replaces_the_whole_of_the_last_and_nothing_else(config):
    stand_in = write_config(
        "stand-in.yaml", "edges", source="stand-in", egos=None, alters=None, weight=None
    )
    command("simulate", stand_in, "--size", 50, "--count", 3, "--graphml", "--out", "out")
    assert Path("out/README.txt").exists()
    Path("out/network-9.csv").write_text("mine")
    kept = {"network-9.csv", folder.CHECKSUM_FILE, "actors.csv"}
    command(*EVOLVE, "--out", "out")
    history = {"ties.csv", "durations.csv", "diagnostics.csv", "diagnostics.png"}
    assert {path.name for path in Path("out").iterdir()} == kept | history
    command(*SIMULATE, "--out", "out")
    assert {path.name for path in Path("out").iterdir()} == kept | {"network-1.csv"}
    words = ("simulate", config, "--actors", "out/actors.csv", "--out", "out")
    refuses_and_changes_nothing(words, "would replace the input")


@pytest.mark.parametrize("words", [SIMULATE, EVOLVE])
def test_files_that_only_look_like_a_run_are_never_replaced(config, words):
    command(*SIMULATE, "--count", 2, "--out", "out")
    Path("out", folder.CHECKSUM_FILE).unlink()
    told = ("remove them", "actors.csv, network-1.csv, network-2.csv")
    refuses_and_changes_nothing((*words, "--out", "out"), *told)


HOLDER = """import sys
from pathlib import Path
from egoergm.io.folders import locked_folder
with locked_folder(Path("out")):
    Path("out/.egoergm-draft-1").mkdir()
    Path("out/.egoergm-draft-1/network-1.csv").write_text("half")
    print(flush=True)
    sys.stdin.read()
"""


def test_a_second_run_is_refused_and_a_killed_one_leaves_no_lock(config):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLDER], **pipes) as first:
        first.stdout.readline()
        for words in (SIMULATE, EVOLVE):
            refuses_and_changes_nothing((*words, "--out", "out"), "Another run is writing to out")
        with pytest.raises(InputError, match="Another run"):
            claim_outdir(Path("out"), [], [])
        first.kill()
    assert command(*SIMULATE, "--out", "out").status == 0
    left = {path.name for path in Path("out").iterdir()}
    assert left == {folder.CHECKSUM_FILE, "actors.csv", "network-1.csv"}


def test_a_run_holds_its_folder_while_it_writes(config, monkeypatch):
    write_csv, others = drawing.write_csv, []

    def start_another(path, frames):
        monkeypatch.setattr(drawing, "write_csv", write_csv)
        others.append(command(*SIMULATE, "--out", "out"))
        write_csv(path, frames)

    monkeypatch.setattr(drawing, "write_csv", start_another)
    assert command(*SIMULATE, "--count", 3, "--out", "out").status == 0
    others[0].refuses("Another run")
    assert len(list(Path("out").glob("network-*"))) == 3


@pytest.mark.parametrize("example", ["contacts", "cluster"])
def test_an_init_that_fails_leaves_nothing(here, monkeypatch, example):
    write_text, written = init.write_text, []

    def fill_the_disk(path, text):
        if len(written) == 2:
            raise InputError("No space is left.")
        write_text(path, text)
        written.append(path)

    monkeypatch.setattr(init, "write_text", fill_the_disk)
    command("init", "new/study", "--example", example).refuses("No space")
    assert list(here.iterdir()) == []


def test_a_run_that_fails_leaves_the_last_one_whole(config, monkeypatch):
    command(*SIMULATE, "--count", 2, "--out", "out")
    write_csv = drawing.write_csv

    def fill_the_disk(path, frames):
        if path.name == "network-2.csv":
            raise InputError("No space is left.")
        write_csv(path, frames)

    monkeypatch.setattr(drawing, "write_csv", fill_the_disk)
    refuses_and_changes_nothing((*SIMULATE, "--count", 2, "--seed", 5, "--out", "out"), "No space")


def test_the_workflow_leaves_a_folder_that_is_not_its_own(here):
    outputs = ["out/report.html", "out/fits/sweep/{size}.csv"]
    Path("out/logs").mkdir(parents=True)
    Path("out/logs/prepare.log").touch()
    Path("out/report.html").write_text("mine")
    with pytest.raises(InputError, match=r"out/report\.html exists and is not from this workflow"):
        claim_outdir(Path("out"), outputs, [])
    Path("out/report.html").unlink()
    claim_outdir(Path("out"), outputs, [])()
    Path("out/report.html").write_text("the study's")
    claim_outdir(Path("out"), outputs, [])()
    with pytest.raises(InputError, match="would replace the input"):
        claim_outdir(Path("out"), outputs, ["out/report.html"])


@pytest.mark.parametrize(
    "words",
    [
        ("evolve", "--duration", 2, "--time", "1e14"),
        ("evolve", "--duration", "1e-10", "--time", 1),
        ("evolve", "--duration", 1, "--time", "1e8", "--size", 5000),
        ("simulate", "--count", 10**8),
        ("simulate", "--count", 10**5, "--size", 10**6),
    ],
)
def test_a_run_that_cannot_end_is_refused(config, words):
    command(words[0], config, *words[1:], "--out", "out").refuses(",000,000")
    assert not Path("out").exists()


def test_the_same_goes_for_python():
    fit = egoergm.fit_targets(pd.DataFrame({"count": [1000]}), "edges", [500])
    with pytest.raises(InputError, match="at most 1,000,000"):
        egoergm.simulate(fit, count=10**9)
    with pytest.raises(InputError, match="shorter steps"):
        egoergm.evolve(fit, duration=1).advance(1e8)


def zipped(data):
    with zipfile.ZipFile("packed", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("egos.csv", data)
    return Path("packed").read_bytes()


@pytest.mark.parametrize(
    ("name", "pack"),
    [
        ("egos.csv.gz", gzip.compress),
        ("egos.dta.gz", gzip.compress),
        ("egos.zip", zipped),
        ("egos.xlsx", zipped),
        ("egos.rds", gzip.compress),
        ("egos.rds", bz2.compress),
        ("egos.rda", lzma.compress),
        ("egos.rds.gz", lambda data: gzip.compress(lzma.compress(data))),
    ],
)
def test_a_file_that_unpacks_past_the_limit_is_refused(config, name, pack, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 100_000)
    Path(name).write_bytes(pack(b"1" * 300_000))
    command("stats", write_config(egos=name)).refuses(name, "unpacks to more than", "100,000")


PYRAMID = pd.DataFrame({"sex": ["Female", "Male"] * 2, "band": ["young"] * 2 + ["old"] * 2})


@pytest.mark.parametrize("name", ["N", "Freq", "population", "pop_2021", "n_people"])
def test_a_count_under_another_name_is_taken_and_named(config, name):
    PYRAMID.assign(**{name: [30, 40, 50, 60]}).to_csv("pyramid.csv", index=False)
    outcome = command("simulate", config, "--actors", "pyramid.csv", "--out", "out")
    assert f"the column '{name}' is taken for the number of actors" in outcome.err
    assert list(pd.read_csv("out/actors.csv").groupby(["band", "sex"]).size()) == [50, 60, 30, 40]
    with pytest.warns(egoergm.EgoergmWarning, match=name):
        fit = egoergm.fit_targets(pd.read_csv("pyramid.csv"), "edges", [90])
    assert fit.size == 180
    world = egoergm.evolve(fit, 1, actors=PYRAMID.assign(count=20))
    with pytest.warns(egoergm.EgoergmWarning, match=name):
        assert len(world.add(pd.read_csv("pyramid.csv"))) == 180


@pytest.mark.parametrize(
    "columns", [{"id": range(4), "population": [900, 900, 50, 50]}, {"Einwohner": [900] * 4}]
)
def test_a_column_that_may_or_may_not_count_is_named(columns):
    with pytest.warns(egoergm.EgoergmWarning, match=f"taken for one actor.*'{list(columns)[-1]}'"):
        fit = egoergm.fit_targets(
            PYRAMID.assign(**columns), 'edges + nodecov(~(sex == "Male") + (band == "old"))', [2, 4]
        )
    assert fit.size == 4


DRAW = "simulate config.yaml --out out"
RUN = "evolve config.yaml --out out --time 5"


@pytest.mark.parametrize(
    ("line", "keys", "words"),
    [
        ("fit config.yaml --out .", {}, "it is a folder"),
        ("fit config.yaml --save egos.csv/fit.json", {}, "Cannot write"),
        ("fit config.yaml --trace chains.png --method expansion", {}, "no chains"),
        ("simulate config.yaml --out egos.csv/out", {}, "Cannot write"),
        (f"{DRAW} --actors other.csv", {}, "never saw sex = 'Other'"),
        (f"{DRAW} --actors gap.csv", {}, "missing"),
        (f"{DRAW} --actors twice.csv", {}, "already in row 2"),
        (f"{DRAW} --monitor nodecov('sex')", {}, "not a number"),
        (
            f"{DRAW} --actors towns.csv --size 50",
            {"model": {"formula": "edges", "constraints": "blockdiag('town')"}},
            "confined to groups",
        ),
        (
            f"{DRAW} --size 50",
            {"model": None, "layers": {"home": {"within": "town"}}},
            "actors themselves",
        ),
        ("matrix config.yaml --by weight", {}, "both ends"),
        ("matrix config.yaml --by sex --actors other.csv", {}, "never saw"),
        (f"{RUN} --duration -1", {}, "positive"),
        (f"{RUN} --duration 50 --departure-rate 0.5", {}, "too long"),
        (RUN, {"durations": {"column": "months"}}, "no column 'months'"),
        (RUN, {"durations": {"mean": [3, 4, 5], "by": "nodematch('sex')"}}, "one for each class"),
        (RUN, {"durations": 3, "turnover": {"growth_rate": 5}}, "limit"),
        (RUN, {"durations": 3, "turnover": {"ageing": {"sex": 1}}}, "must be a number"),
        (RUN, {"durations": 3, "turnover": {"leave": "age > 0"}}, "removes everyone"),
        ("compare config.yaml plain.yaml", {}, "Only one of the two"),
    ],
)
def test_a_refusal_that_needs_no_fit_comes_before_the_fit(config, monkeypatch, line, keys, words):
    for name in ("fit_survey", "fit_layered"):
        monkeypatch.setattr(configured, name, lambda *_, **__: pytest.fail("It was fitted."))
    write_config(formula='edges + nodematch("sex")', top=keys)
    write_config("plain.yaml", "edges")
    Path("other.csv").write_text("sex,count\nFemale,50\nOther,50\n")
    Path("gap.csv").write_text("id,sex\n1,Female\n2,\n3,Male\n")
    Path("twice.csv").write_text("id,sex\n1,Female\n1,Male\n")
    Path("towns.csv").write_text("town,count\nOslo,50\nRome,40\n")
    refuses_and_changes_nothing(line.split(), words)
    assert not Path("out").exists()
