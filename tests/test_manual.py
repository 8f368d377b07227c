"""The manual's examples run, and its links and its reference page are current."""

import re
import shlex
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from support import ROOT, command, shared
from time_cases import by_quarters

import egoergm
from egoergm.config.loading import check_config
from egoergm.model import terms

pytestmark = pytest.mark.filterwarnings("ignore")
PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("*/README.md")]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.S)


def run_commands(lines):
    """Run the egoergm commands among these lines, but the whole study."""
    for line in lines.splitlines():
        words = shlex.split(line, comments=True)
        if words[:1] == ["egoergm"] and words[1] not in ("init", "run"):
            done = command(*words[1:])
            assert done.status == 0, (line, done.err)


def follow(page, parts=slice(None)):
    """Run these blocks of the page's commands, and then its Python."""
    run_commands("".join(blocks(page, "sh")[parts]))
    names = {}
    exec("\n".join(blocks(page, "python")), names)
    return names


def test_every_page_with_python_is_tested():
    pages = {path.name for path in ROOT.glob("docs/*.md") if blocks(path, "python")}
    assert pages == {
        "simulating.md",
        "contacts.md",
        "over-time.md",
        "turnover.md",
        "layers.md",
        "terms.md",
        "development.md",
    }


def test_the_readme(here):
    command("init", ".")
    assert follow("README.md")["fit"].status == "ok"
    assert Path("history/ties.csv").exists()


def test_simulating(here):
    assert follow("docs/simulating.md")["matrix"].shape == (50_000, 50_000)


def test_networks_over_time(here):
    pytest.importorskip("starsim")
    command("init", ".")
    names = follow("docs/over-time.md")
    without, kept = (line.get_ydata()[-1] for line in names["axes"].lines)
    assert (without, kept) == pytest.approx((2.8, 0.7), rel=0.03)
    assert names["sim"].results.sis.cum_infections[-1] > 1000
    durations, lifetimes = map(yaml.safe_load, blocks("docs/over-time.md", "yaml"))
    assert check_config(durations).durations.departure_rate == 0.001
    assert check_config(lifetimes).durations.law == "weibull"


def test_turnover(here, monkeypatch):
    monkeypatch.setattr("egoergm.dynamics.tuning.MAX_ROUNDS_ON_TARGET", 2)
    by_quarters().to_csv("people.csv", index=False)
    Path("ageing.yaml").write_text(*blocks("docs/turnover.md", "yaml"))
    names = follow("docs/turnover.md")
    assert names["world"].fit.tuning.table["error"].abs().max() < 0.02
    assert Path("history/tuning.csv").exists()


def test_layers(here):
    pytest.importorskip("starsim")
    Path("actors.csv").write_text(*blocks("docs/layers.md", "csv"))
    Path("partners.yaml").write_text(blocks("docs/layers.md", "yaml")[0])
    names = follow("docs/layers.md", slice(1))
    (note,) = names["fit"].notes
    assert note.endswith("held at 0, because its statistic follows from the others.")
    assert len(names["one_off_ties"]) == pytest.approx(700 * 20 / 11, rel=0.1)
    assert names["sim"].results.sis.cum_infections[-1] > 0


@pytest.mark.slow
def test_polymods_four_settings(here):
    Path("polymod.rda").symlink_to(shared("data/published/polymod.rda"))
    Path("settings.yaml").write_text(blocks("docs/layers.md", "yaml")[-1])
    run_commands(blocks("docs/layers.md", "sh")[-1])
    edges = command("stats", "settings.yaml", "--size", 1e6, "--out", "-").table.query(
        "term == 'edges'"
    )
    drawn = pd.read_csv("britain/network-1.csv")["layer"].value_counts()
    assert drawn.to_dict() == pytest.approx(edges["value"].to_dict(), rel=0.02)


@pytest.mark.slow
def test_a_contact_survey(here):
    Path("polymod.rda").symlink_to(shared("data/published/polymod.rda"))
    Path("contacts.yaml").write_text(*blocks("docs/contacts.md", "yaml"))
    variance = follow("docs/contacts.md")["variance"]
    assert variance["expected"] == pytest.approx(variance["observed"], rel=0.02)


@pytest.mark.slow
def test_polymod_weighted_and_projected(here):
    Path("polymod.rda").symlink_to(shared("data/published/polymod.rda"))
    weighted, published = blocks("docs/matrices.md", "yaml")
    assert len(weighted.splitlines()) < 20
    Path("weighted.yaml").write_text(weighted)
    Path("published.yaml").write_text(published)
    ages = np.arange(0, 80, 5)
    people = {"britain": np.full(16, 4e6), "young": np.rint(7e6 * np.exp(-0.033 * ages))}
    for name, counts in people.items():
        pd.DataFrame({"lower.age.limit": ages, "count": counts}).to_csv(f"{name}.csv", index=False)
    follow("docs/matrices.md")

    own = pd.read_csv("matrix.csv")["expected"].to_numpy().reshape(16, 16)
    projected = pd.read_csv("contacts.csv", index_col="ego").to_numpy()
    assert projected == pytest.approx(own * 16 * people["young"] / people["young"].sum(), rel=1e-4)
    for folder, means, name in (("million", own, "britain"), ("networks", projected, "young")):
        mean_degree = np.average(means.sum(axis=1), weights=people[name])
        actors, ties = (
            len(pd.read_csv(f"{folder}/{file}.csv")) for file in ("actors", "network-1")
        )
        assert 2 * ties / actors == pytest.approx(mean_degree, rel=0.01)


def test_the_margins_in_the_manual_are_valid():
    for text in blocks("docs/calibration.md", "yaml"):
        survey = {"source": "stand-in", **yaml.safe_load(text)["survey"]}
        assert check_config({"survey": survey}).survey.calibrate


def test_an_epimodel_script(here):
    Path("actors.csv").write_text("group,count\n1,5000\n2,5000\n")
    Path("config.yaml").write_text(*blocks("docs/ergm-ego.md", "yaml"))
    assert command("evolve", "config.yaml", "--time", "1000", "--out", "history").status == 0
    ties = pd.read_csv("history/ties.csv")
    group = pd.read_csv("history/actors.csv", index_col="id")["group"]
    within = group[ties["source"]].to_numpy() == group[ties["target"]].to_numpy()
    assert within[ties["end"].isna()].sum() == pytest.approx(2800, rel=0.1)


def test_the_reference_page_is_that_of_the_docstrings():
    page = subprocess.check_output([sys.executable, ROOT / "scripts/reference.py"])
    assert page == (ROOT / "docs/reference.md").read_bytes(), "Run scripts/write-reference."


def test_the_manuals_new_terms_work(stand_in, monkeypatch):
    (example,) = blocks("docs/terms.md", "python")
    for name in ("sqrtdegree", "smalldiff"):
        monkeypatch.setitem(terms.TERMS, name, None)
    exec(example, dict(vars(terms)))
    fit = egoergm.fit(stand_in, 'edges + sqrtdegree + smalldiff("age", 5)')
    assert fit.status == "ok"
    assert fit.targets["sqrtdegree"] == pytest.approx(
        stand_in.design.weights @ stand_in.degrees**0.5
    )


def test_the_developers_new_term_works(stand_in, monkeypatch):
    (example,) = blocks("docs/development.md", "python")
    monkeypatch.setitem(terms.TERMS, "nodesqrt", None)
    exec(textwrap.dedent(example), dict(vars(terms)))
    new = egoergm.fit(stand_in, 'edges + nodesqrt("age")')
    known = egoergm.fit(stand_in, "edges + nodecov(~sqrt(age))")
    assert list(new.coefficients) == pytest.approx(list(known.coefficients))


def test_links_in_the_manual_lead_somewhere():
    links = [
        (page, link)
        for page in PAGES
        for link in re.findall(r"\]\(([^):#]+)[)#]", page.read_text())
    ]
    assert [link for page, link in links if not (page.parent / link).exists()] == []


def test_every_row_of_a_table_has_its_headers_columns():
    for page in PAGES:
        for table in re.findall(r"(?:^\|.*\n)+", page.read_text(), re.M):
            widths = {len(re.findall(r"(?<!\\)\|", row)) for row in table.splitlines()}
            assert len(widths) == 1, (page.name, table[:200])
