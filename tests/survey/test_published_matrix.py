"""A published contact matrix in each of its forms, as the targets of a population."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from support import command

from egoergm.expansion.newton import CONVERGED_CHANGE

FROM_R = Path(__file__).parent / "r"
# In alphabetical order, 5-14 would come last.
LABELS = ["0-4", "5-14", "15+"]
SIZES = np.array([1000, 3000, 16000])
MEANS = np.array([[2.5, 1.25, 5.5], [0.5, 8, 6], [0.25, 1.25, 9.5]])
ENDS = (SIZES[:, None] * MEANS + SIZES * MEANS.T) / 2
SQUARE = pd.DataFrame(MEANS, LABELS, LABELS)
LONG = SQUARE.stack().reset_index().set_axis(["ego", "alter", "contacts"], axis=1)
# The solver leaves an error of about the square of its last step.
SOLVED_TO = CONVERGED_CHANGE**2
BAND = {"band": "cut(age, c(0, 5, 15, Inf), right=FALSE)"}


def configured(text=None, formula='edges + nodemix("band")', derive=(), targets=None, **keys):
    if text is not None:
        Path("contacts.csv").write_text(text)
    column = "age" if derive else "band"
    pd.DataFrame({column: LABELS, "count": SIZES}).to_csv("pyramid.csv", index=False)
    matrix = {"file": "contacts.csv", "by": "band", **keys}
    population = {"actors": "pyramid.csv", "matrix": matrix, "targets": targets}
    content = {"population": population, "model": {"formula": formula, "derive": dict(derive)}}
    Path("config.yaml").write_text(yaml.safe_dump(content))
    return "config.yaml"


def labelled(labels):
    return pd.DataFrame(MEANS, labels, labels).to_csv()


def assert_read(config):
    outcome = command("matrix", config, "--by", "band", "--out", "-")
    assert "Warning" not in outcome.err
    assert list(outcome.table["observed"]) == list(MEANS.ravel())
    assert list(outcome.table["expected"]) == pytest.approx(
        (ENDS / SIZES[:, None]).ravel(), rel=SOLVED_TO
    )


FORMS = {
    "labelled": SQUARE.to_csv(),
    "with a corner": SQUARE.to_csv(index_label="ego"),
    "in another order": SQUARE.iloc[[2, 0, 1], [1, 2, 0]].to_csv(),
    "only a header": SQUARE.iloc[::-1, ::-1].to_csv(index=False),
    "only a side": SQUARE.iloc[::-1, ::-1].to_csv(header=False),
    "bare": SQUARE.to_csv(index=False, header=False),
    "spaces": SQUARE.to_csv(index=False, header=False, sep=" "),
    "decimal commas": SQUARE.to_csv(sep=";", decimal=","),
    "bare decimal commas": SQUARE.to_csv(index=False, header=False, sep=";", decimal=","),
    "titled": f"Contacts at home\n\n{SQUARE.to_csv()}\nSource: a survey\n",
    "R's write.table": SQUARE.to_csv(sep=" ", index_label=False),
    "R's write.csv": pd.DataFrame(MEANS, [1, 2, 3], ["V1", "V2", "V3"]).to_csv(),
    "R's read.csv": pd.DataFrame(MEANS, LABELS, ["X0.4", "X5.14", "X15."]).to_csv(),
    "numbered": pd.DataFrame(MEANS).to_csv(),
    "a numbered header": pd.DataFrame(MEANS).to_csv(index=False),
    "lower limits": labelled([0, 5, 15]),
    "intervals": labelled(["[0,5)", "[5,15)", "[15,Inf)"]),
    "shared ends": labelled(["00_05", "05_15", "15_80"]),
    "long": LONG.to_csv(index=False),
    "totals": SQUARE.assign(Total=MEANS.sum(axis=1)).T.assign(All=1.5).T.to_csv(),
    "a column of totals": SQUARE.assign(Total=MEANS.sum(axis=1)).to_csv(),
    "long with totals": pd.concat([LONG, LONG[:3].assign(ego="Total")]).to_csv(index=False),
    "long with row names": LONG.set_axis(["a", "b", "m"], axis=1).to_csv(),
    "conmat's": LONG[["alter", "ego", "contacts"]]
    .set_axis(["age_group_to", "age_group_from", "contacts"], axis=1)
    .to_csv(index=False),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("derive", [{}, BAND], ids=["given", "derived"])
def test_each_form_gives_the_same_matrix(here, form, derive):
    assert_read(configured(FORMS[form], derive=derive))


@pytest.mark.parametrize("sheet", ["labelled", "bare"])
def test_a_matrix_in_a_workbook_or_from_r(here, sheet):
    with pd.ExcelWriter("contacts.xlsx") as book:
        SQUARE.to_excel(book, sheet_name="labelled", startrow=2, startcol=1)
        SQUARE.to_excel(book, sheet_name="bare", header=False, index=False)
    for file in ("contacts.xlsx", str(FROM_R / "matrices.rds")):
        assert_read(configured(file=file, sheet=sheet))
        command("check", configured(file=file)).refuses("labelled, bare", "sheet: NAME")


@pytest.mark.parametrize("flags", [[], ["--wide"]])
def test_our_own_matrix_reads_back(here, flags):
    config = configured(SQUARE.to_csv())
    before = command("stats", config, "--out", "-").table
    command("matrix", config, "--by", "band", "--out", "ours.csv", *flags)
    outcome = command("stats", configured(file="ours.csv"), "--out", "-")
    pd.testing.assert_frame_equal(outcome.table, before, check_dtype=False, rtol=SOLVED_TO)
    assert "moved its ties by 0.0%" in outcome.err


def test_it_gives_every_term_of_its_attribute_and_says_how_far_it_moved(here):
    formula = 'meandeg + nodefactor("band", levels="15+") + nodematch("band") + dispersion'
    config = configured(SQUARE.to_csv(), formula, targets={"dispersion": 2e6})
    outcome = command("stats", config, "--out", "-")
    expected = [ENDS.sum() / SIZES.sum(), ENDS[2].sum(), np.trace(ENDS) / 2, 2e6]
    assert list(outcome.table["value"]) == pytest.approx(expected)
    reported = SIZES[:, None] * MEANS
    assert f"by {np.abs(reported - ENDS).sum() / reported.sum():.1%}" in outcome.err
    assert "from 0-4 to 15+ moved most, from 5.5 to 4.75" in outcome.err


def test_drawn_networks_have_the_matrix(here):
    config = configured(SQUARE.to_csv(), derive=BAND)
    assert command("simulate", config, "--out", "drawn").status == 0
    ties = pd.read_csv("drawn/network-1.csv")
    level = np.searchsorted([5, 15], pd.read_csv("drawn/actors.csv")["age"], side="right")
    ends = pd.crosstab(level[ties["source"] - 1], level[ties["target"] - 1]).to_numpy()
    assert (np.abs(ends + ends.T - ENDS) < 4 * np.sqrt(2 * ENDS)).all()


def test_the_wrong_way_round_is_told(here):
    assert_read(configured(SQUARE.T.to_csv(), rows="alters"))
    assert "write rows: alters" in command("check", configured()).err
    assert "write rows: egos" in command("check", configured(SQUARE.to_csv(), rows="alters")).err


def test_an_order_that_is_only_alphabetical_is_told(here):
    config = configured(FORMS["bare"])
    Path("pyramid.csv").write_text("band,count\nchild,1000\nteen,3000\nadult,16000\n")
    assert "order is taken to be adult, child, teen" in command("check", config).err


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SQUARE[:2].to_csv(), ["2 by 3", "3 levels of band"]),
        (SQUARE.iloc[:2, :2].to_csv(), ["2 by 2", "3 by 3"]),
        (pd.DataFrame(np.arange(16).reshape(4, 4)).to_csv(index=False, header=False), ["4 by 4"]),
        (pd.DataFrame(np.ones((4, 3)) / 2).to_csv(index=False, header=False), ["4 by 3"]),
        (SQUARE.replace(8, -8).to_csv(), ["row 3", "'-8.0' is negative"]),
        (SQUARE.replace(8, np.nan).to_csv(), ["row 3", "empty"]),
        (FORMS["bare"].replace("1.25,5.5", "l.25,5.5"), ["row 1", "'l.25' is not a number"]),
        (labelled(["0-4", "5-17", "18+"]), ["'5-17'", "no level of band"]),
        (labelled(["0-4", "0-4", "15+"]), ["'0-4' twice"]),
        (LONG[1:].to_csv(index=False), ["no row from '0-4' to '0-4'"]),
        (pd.concat([LONG, LONG]).to_csv(index=False), ["row 11", "already"]),
        ("", ["no table"]),
    ],
)
def test_a_bad_matrix_gets_one_message(here, text, words):
    command("fit", configured(text)).refuses("contacts.csv", *words)


def test_other_terms_need_targets_by_name(here):
    formula = "edges + dispersion"
    outcome = command("fit", configured(SQUARE.to_csv(), formula))
    assert outcome.status == 2
    assert "cannot give the target of dispersion" in outcome.err
    command("fit", configured(formula=formula, targets=[2e6])).refuses("by name")
    told = command("stats", configured(formula=formula, targets={"edges": 1, "dispersion": 2e6}))
    assert "The matrix gives the target of edges" in told.err
    command("fit", configured(), "--out", "contacts.csv").refuses("would replace the input")


def edges_of(config):
    outcome = command("stats", config, "--out", "-")
    assert outcome.warnings == []
    return outcome.table.loc["edges", "value"]


def with_pyramid(ages, counts, **keys):
    config = configured(**keys)
    pd.DataFrame({"age": ages, "count": counts}).to_csv("pyramid.csv", index=False)
    return config


@pytest.mark.parametrize("empty", ["NA", ""])
@pytest.mark.parametrize("rows", ["egos", "alters"])
def test_an_empty_row_is_filled_by_reciprocity_but_for_its_own_cell(here, empty, rows):
    adults = SQUARE.copy()
    adults.iloc[0] = np.nan
    text = (adults if rows == "egos" else adults.T).to_csv(na_rep=empty)
    known = ENDS[1:, 1:].sum() / 2 + SIZES[1:] @ MEANS[1:, 0]
    error = command("stats", configured(text, rows=rows)).err.splitlines()[-1]
    assert f"row 0-4 of contacts.csv is empty. The other rows give {known:,.0f} ties" in error
    table = command("stats", configured(targets={"edges": 1e5}, rows=rows), "--out", "-").table
    assert table.loc["mix.band.0-4.5-14", "value"] == SIZES[1] * MEANS[1, 0]


def test_a_level_without_actors_may_be_empty_or_not(here):
    config = with_pyramid(LABELS[1:], SIZES[1:], text=SQUARE.to_csv(), derive=BAND)
    assert edges_of(config) == pytest.approx(ENDS[1:, 1:].sum() / 2)


@pytest.mark.parametrize("corner", ["", "age"])
def test_single_years_are_joined_into_the_bands_by_their_people(here, corner):
    random = np.random.default_rng(0)
    people = random.integers(50, 150, 60)
    ends = random.uniform(0, 5, (60, 60))
    ends += ends.T
    text = pd.DataFrame(ends / people[:, None]).to_csv(index_label=corner)
    config = with_pyramid(range(60), people, text=text, derive=BAND)
    table = command("stats", config, "--out", "-").table["value"]
    assert table["edges"] == pytest.approx(ends.sum() / 2)
    assert table["mix.band.[0,5).[5,15)"] == pytest.approx(ends[:5, 5:15].sum())

    config = with_pyramid(range(60), people, formula='edges + nodemix("age")', by="age")
    assert "model.derive" in command("stats", config).err


@pytest.mark.parametrize("ages", [["0-4", "5-9", "10-14", "15-39", "40+"], [2, 7, 12, 21, 44]])
def test_a_finer_pyramid_goes_into_the_matrixs_groups(here, ages):
    counts = [1000, 1200, 1800, 7000, 9000]
    keys = {"text": SQUARE.to_csv(), "by": "age"}
    config = with_pyramid(ages, counts, formula='edges + nodemix("age")', **keys)
    assert edges_of(config) == pytest.approx(ENDS.sum() / 2)


def test_bands_that_are_finer_than_the_matrix_are_refused_with_its_own(here):
    derive = {"band": "cut(age, c(0, 5, 15, 40, Inf), right=FALSE)"}
    config = with_pyramid([2, 7, 21, 44], 100, text=SQUARE.to_csv(), derive=derive)
    command("stats", config).refuses("cut(age, c(0, 5, 15, Inf), right=FALSE)", "model.derive")


def test_a_long_matrix_takes_filter_and_sum(here):
    shares = {"home": 0.4, "work": 0.6, "all": 1}
    parts = [
        LONG.assign(contacts=LONG["contacts"] * share * times, setting=setting, iso3c=country)
        for country, times in (("KEN", 1), ("TCD", 2))
        for setting, share in shares.items()
    ]
    text = pd.concat(parts)[["iso3c", "setting", "ego", "alter", "contacts"]].to_csv(index=False)
    command("stats", configured(text)).refuses('filter: [setting == "home"]', "sum: [setting]")
    command("stats", configured(sum="setting")).refuses('filter: [iso3c == "KEN"]')
    at_home = configured(filter=['iso3c == "KEN"', 'setting == "home"'])
    assert edges_of(at_home) == pytest.approx(0.4 * ENDS.sum() / 2)
    assert edges_of(configured(filter='iso3c == "KEN"', sum="setting")) == pytest.approx(
        ENDS.sum() / 2
    )
    command("stats", configured(SQUARE.to_csv(), sum="setting")).refuses("square table")
