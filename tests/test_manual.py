"""The manual's examples run and print what their pages show, and its facts are current."""

import io
import re
import shlex
import textwrap
import tomllib
from pathlib import Path

import examples
import numpy as np
import pandas as pd
import pytest
import yaml
from support import ROOT, command, run_in_this_process, shared

import egoergm
from egoergm.config.loading import check_config
from egoergm.estimation.estimate import Status
from egoergm.model import terms

PAGES = {str(page.relative_to(ROOT)): page for page in examples.PAGES}
# These take minutes, for a whole study and for a tuning with thirty years after it.
SLOW_PAGES = {"docs/guides/study.md", "docs/guides/epidemic.md"}
DOWNLOADS = ROOT.parent / "shared/data/published"


def blocks(page, language):
    found = examples.blocks_of(PAGES[page].read_text())
    return [block.fence.content for block in found if block.fence.info == language]


def quick_shell(line):
    """As a shell, but without the time that each start of the command takes."""
    program, *arguments = shlex.split(line, comments=True)
    if program != "egoergm" or arguments[0] == "run":
        return examples.in_a_shell(line)
    printed = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True)
    return run_in_this_process(arguments, printed, printed), printed.buffer.getvalue().decode()


def is_same_word(shown, printed):
    """Another processor may round the last digit otherwise, or differ after eight."""
    numbers = [examples.NUMBER.fullmatch(word) for word in (shown, printed)]
    if shown == printed or not all(numbers):
        return shown == printed
    first, second = (float(item[1].replace(",", "").replace("−", "-")) for item in numbers)
    decimals = len(numbers[0][2] or "")
    return abs(first - second) <= 1.5 * 10 ** -min(decimals, 8) * (decimals > 0)


def is_same_line(shown, printed):
    words = [re.split(r"\s+|,(?!\d{3}\b)", line) for line in (shown, printed)]
    return len(words[0]) == len(words[1]) and all(map(is_same_word, *words))


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[pytest.mark.slow] * (page in SLOW_PAGES))
        for page in PAGES
        if blocks(page, "sh") or blocks(page, "python")
    ],
)
def test_a_page_shows_what_its_examples_print(page, here, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    shown = PAGES[page].read_text().splitlines()
    printed = examples.follow(PAGES[page], quick_shell, DOWNLOADS).splitlines()
    stale = [pair for pair in zip(shown, printed, strict=False) if not is_same_line(*pair)]
    assert (stale, len(shown)) == ([], len(printed)), f"Run scripts/write-examples {page}."


def test_a_stale_output_is_renewed_and_a_hidden_warning_is_refused(here):
    page = here / "page.md"
    page.write_text("```sh\nseq -f 'row%g 1.5' 5\n```\n```text\nrow1 9.9\n...\nrow4\n```\n")
    assert "```text\nrow1 1.5\n...\nrow4 1.5\nrow5 1.5\n```" in examples.follow(page)
    assert [is_same_line("a 1.50", other) for other in ("a 1.51", "a 1.52", "b 1.50")] == [
        *(True, False, False)
    ]
    page.write_text("```sh\necho 'Warning: look'\n```\n")
    with pytest.raises(RuntimeError, match="does not show"):
        examples.follow(page)


def test_the_epidemics_script_runs_on_a_tuned_fit(here, monkeypatch, capsys):
    """The slow tests follow its whole guide. This is the same for a few actors and one round."""
    command("init", "--example", "epidemic", ".")
    monkeypatch.setattr("egoergm.dynamics.tuning.MAX_ROUNDS", 1)
    monkeypatch.setattr("egoergm.dynamics.tuning_plan.MAX_ACTORS", 2000)
    done = command("evolve", "config.yaml", "--time", 10, "--out", "history")
    assert done.status == 0, done.err
    exec(Path("epidemic.py").read_text().replace("30 * 52", "5 * 52"), {})
    assert 15 < float(re.search(r"5 +([\d.]+)%", capsys.readouterr().out)[1]) < 50


@pytest.mark.parametrize("page", ["censuses", "time"])
def test_the_keys_that_a_page_shows_are_valid(page):
    for section in map(yaml.safe_load, blocks(f"docs/reference/{page}.md", "yaml")):
        given = section | {"survey": {"source": "stand-in", **section.get("survey", {})}}
        if "population" in section:
            population = {"targets": [1], **section["population"]}
            given = {"model": {"formula": "edges"}} | section | {"population": population}
        assert set(section) <= check_config(given).model_fields_set


@pytest.mark.slow
def test_polymods_four_settings(here):
    Path("polymod.rda").symlink_to(shared("data/published/polymod.rda"))
    config = ROOT / "config/examples/polymod-layers.yaml"
    assert command("simulate", config, "--size", 1e6, "--out", "britain").status == 0
    edges = command("stats", config, "--size", 1e6, "--out", "-").table.query("term == 'edges'")
    drawn = pd.read_csv("britain/network-1.csv")["layer"].value_counts()
    assert drawn.to_dict() == pytest.approx(edges["value"].to_dict(), rel=0.02)


@pytest.mark.slow
def test_polymod_weighted_and_projected(here):
    Path("polymod.rda").symlink_to(shared("data/published/polymod.rda"))
    config = ROOT / "config/examples/polymod-weighted.yaml"
    assert len(config.read_text().splitlines()) < 20
    ages = np.arange(0, 80, 5)
    people = {"britain": np.full(16, 4e6), "young": np.rint(7e6 * np.exp(-0.033 * ages))}
    for name, counts in people.items():
        pd.DataFrame({"lower.age.limit": ages, "count": counts}).to_csv(f"{name}.csv", index=False)
    own, projected = (
        command("matrix", config, "--by", "band", "--wide", "--out", "-", *more).table.to_numpy()
        for more in ([], ["--actors", "young.csv"])
    )
    assert projected == pytest.approx(own * 16 * people["young"] / people["young"].sum(), rel=1e-4)
    for means, name in ((own, "britain"), (projected, "young")):
        command("simulate", config, "--actors", f"{name}.csv", "--size", 1e6, "--out", name)
        mean_degree = 2 * len(pd.read_csv(f"{name}/network-1.csv")) / 1e6
        expected = np.average(means.sum(axis=1), weights=people[name])
        assert mean_degree == pytest.approx(expected, rel=0.01)


def test_the_developers_new_terms_work(stand_in, monkeypatch):
    for name in ("nodesqrt", "sqrtdegree", "smalldiff"):
        monkeypatch.setitem(terms.TERMS, name, None)
    for example in blocks("docs/development.md", "python"):
        exec(textwrap.dedent(example), dict(vars(terms)))
    new = egoergm.fit(stand_in, 'edges + nodesqrt("age")')
    known = egoergm.fit(stand_in, "edges + nodecov(~sqrt(age))")
    assert list(new.coefficients) == pytest.approx(list(known.coefficients))
    fit = egoergm.fit(stand_in, 'edges + sqrtdegree + smalldiff("age", 5)')
    assert fit.status == "ok"
    assert fit.targets["sqrtdegree"] == pytest.approx(
        stand_in.design.weights @ stand_in.degrees**0.5
    )


def test_the_python_reference_has_every_export():
    named = re.findall(r":: egoergm\.(\w+)$", PAGES["docs/reference/python.md"].read_text(), re.M)
    assert sorted(named) == sorted(egoergm.__all__)


def test_troubleshooting_has_each_status_and_quotes_real_messages():
    page = PAGES["docs/troubleshooting.md"].read_text()
    assert all(f"`{status}`" in page for status in Status.__args__)
    source = "".join(path.read_text() for path in ROOT.glob("src/egoergm/**/*.py"))
    joined = re.sub(r'"\s+f?"', "", source)
    quoted = re.findall(r"^\| [^|`]*`([^`]* [^`]*)` \|", page, re.M)
    assert len(quoted) > 30
    assert [words for words in quoted if words not in joined] == []


def test_the_version_is_the_changelogs_newest():
    versions = {
        re.search(r"^## (\S+)", (ROOT / "CHANGELOG.md").read_text(), re.M)[1],
        tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"],
        yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"],
    }
    assert versions == {egoergm.__version__}


def anchors(page):
    """Those that GitHub gives its headings."""
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_somewhere_in_the_plain_files_too():
    broken = []
    for page in [*PAGES.values(), *ROOT.glob("*/README.md"), ROOT / "CHANGELOG.md"]:
        for path, anchor in re.findall(r"\]\(([^):#]*)(?:#([^)]+))?\)", page.read_text()):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append((page.name, path, anchor))
    assert broken == []


def test_the_source_names_only_pages_that_exist():
    source = "".join(path.read_text() for path in ROOT.glob("src/**/*.py"))
    assert set(re.findall(r"docs/[\w/-]+\.md", source)) <= set(PAGES)


def test_every_row_of_a_table_has_its_headers_columns():
    for page in [*PAGES.values(), ROOT / "config/README.md"]:
        for table in re.findall(r"(?:^\|.*\n)+", page.read_text(), re.M):
            widths = {len(re.findall(r"(?<!\\)\|", row)) for row in table.splitlines()}
            assert len(widths) == 1, (page.name, table[:200])
