"""The reader of people: what it guesses, what it asks, what it warns of, and what it says."""

import logging
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from people_cases import (
    BAND,
    ROUTES,
    as_flag,
    assert_gives,
    population_config,
    random_population,
    suggested_keys,
    survey_config,
    write_yaml,
)
from support import command

import egoergm
from egoergm.survey.derived import Needs
from egoergm.survey.people import people_from

pytestmark = pytest.mark.filterwarnings("error::egoergm.EgoergmWarning")
PEOPLE = random_population(0)
BY_BAND = Needs(["band"], BAND, ["band"], ())
BANDS = "0-19,240\n20-64,540\n65+,220\n"


def read(text, needs=BY_BAND, **keys):
    Path("people.csv").write_text(text)
    return people_from({"file": "people.csv", **keys}, needs)


def using(*names):
    return Needs(names, {}, names, ())


def roster(count=200):
    random = np.random.default_rng(0)
    columns = {
        "id": 501 + 7 * np.arange(count),
        "age": random.integers(0, 90, count),
        "sex": random.choice(["F", "M"], count),
        "household": random.integers(1, count // 3, count),
        "income": random.integers(100, 90_000, count),
        "country": random.choice(["Chile", "Peru"], count),
    }
    return pd.DataFrame(columns)


def crossed(name, shares, by=PEOPLE):
    return pd.concat(
        by.assign(**{name: level}, count=by["count"] * n) for level, n in shares.items()
    )


# What is people, and what is a total.


@pytest.mark.parametrize(
    ("text", "needs", "size"),
    [
        ("sex,count\nF,5000\nM,5000\n", using("sex"), 10_000),
        ("sex,count\n1,5000\n2,5000\n", using(), 10_000),
        ("sex,count\nF,50\nM,30\nX,20\n", using("sex"), 100),
        ("sex,count\nF,50\nM,48\nT,2\n", using("sex"), 100),
        ("hours,count\n0-9,20\n10-199,30\n200+,50\n", using(), 100),
        ("part_time,count\nyes,20\nno,30\n", using(), 50),
        ("region,count\nNorth,500\nSouth,300\nEast,200\n", using(), 1000),
        ("age,count\n0-19,500\n20-64,300\n65+,200\n", BY_BAND, 1000),
        ("age,count\n20,500\n30,300\n40,200\n", BY_BAND, 1000),
        ("region,count\nNorth,500\nSouth,300\nAll,800\n", using(), 800),
        ("region,count\nNorth,500\nAll,800\n", using(), 800),
        ("age,sex,count\n0-19,F,1\n,M,2\n,T,3\n20-64,F,4\n,M,5\n,T,9\n", BY_BAND, 12),
        ("region,count\nNorth,500\nSouth,200\nTotal,800\n", using(), 800),
        ("region,count\na,5\nb,3\nTotal North,8\nc,2\nd,1\nTotal South,3\n", using("region"), 11),
        ("drinks,count\nTotal abstainer,7\nWeekly,20\nDaily,10\n", using("drinks"), 37),
        (f"age,count\n{BANDS}0-64,780\n999,1000\n", BY_BAND, 1000),
        ("age,sex,count\n0-19,T,4\n20+,T,6\nTotal,F,5\nTotal,M,5\nTotal,T,10\n", using("age"), 10),
        (
            crossed("risk", {"low": 5, "mid": 3, "high": 2}).to_csv(index=False),
            using("age", "risk"),
            10 * PEOPLE["count"].sum(),
        ),
        (
            PEOPLE.assign(birth_year=2020 - PEOPLE["age"]).to_csv(index=False),
            using("sex"),
            PEOPLE["count"].sum(),
        ),
    ],
    ids=lambda item: item[:40] if isinstance(item, str) else "",
)
def test_a_sum_marks_a_total_only_with_a_label_or_beyond_chance(here, text, needs, size):
    assert read(text, needs).size == pytest.approx(size)


@pytest.mark.parametrize(
    "columns",
    [["id", "age", "sex", "household", "income", "country"], ["age", "sex", "household", "income"]],
)
@pytest.mark.parametrize("count", [12, 200])
def test_an_ordinary_roster_gets_no_warning(here, columns, count):
    needs = Needs(["band", "sex", "household"], BAND, ["band"], (), ["household"])
    people = read(roster(count)[columns].to_csv(index=False), needs)
    assert (people.size, people.is_roster) == (count, True)


def test_a_roster_and_its_counts_give_the_same_people_by_every_route(here):
    PEOPLE.loc[PEOPLE.index.repeat(PEOPLE["count"]), ["age", "sex"]].to_csv("rows.csv", index=False)
    for route in ROUTES:
        assert_gives(route, {"file": "rows.csv"}, PEOPLE)


def test_count_none_keeps_a_column_called_count():
    frame = pd.DataFrame({"sex": ["F", "M"] * 5, "count": 7})
    for none in ("none", None):
        fit = egoergm.fit_targets({"file": frame, "count": none}, "edges", [5])
        assert list(egoergm.simulate(fit)[0].actors["count"]) == [7] * 10


def test_a_filter_keeps_a_part_of_a_group(here):
    with pytest.warns(egoergm.EgoergmWarning, match="0-19 straddles"):
        people = read(f"Age group,count\n{BANDS}Total,1000\n", using("age"), filter="age >= 15")
    assert dict(zip(people.table.readable()["age"], people.counts, strict=True)) == pytest.approx(
        {"15-19": 60, "20-64": 540, "65+": 220}
    )
    assert (
        read(PEOPLE.replace({"F": "Women"}).to_csv(index=False), filter='sex == "F"').size
        == PEOPLE["count"][::2].sum()
    )


# Each message shows a key that settles it.


def nested_areas():
    parts = {name: random_population(seed) for seed, name in enumerate("abcd")}
    north = PEOPLE.assign(count=parts["a"]["count"] + parts["b"]["count"])
    return pd.concat(part.assign(area=name) for name, part in {"North": north, **parts}.items())


TWO_YEARS = "year,age,count\n2000,0-19,400\n2000,20-64,600\n2020,0-19,200\n2020,20-64,500\n"
CODES = "AGEGRP,count\n" + "".join(f"{code},10\n" for code in range(1, 19))
REFUSED = {
    "years": (TWO_YEARS, "year", 700),
    "years in German": (TWO_YEARS.replace("year", "Jahr"), "Jahr", 700),
    "countries": (
        TWO_YEARS.replace("year", "country").replace("2000", "Chad").replace("2020", "Mali"),
        "country",
        700,
    ),
    "areas within areas": (
        nested_areas().to_csv(index=False),
        "area",
        nested_areas().query("area == 'North'")["count"].sum(),
    ),
    "several counts": ("age,pop2020,pop2021\n0-19,1,2\n20-64,3,4\n65+,5,6\n", "pop2021", 12),
    "another name": (f"Altersgruppe,count\n{BANDS}", "Altersgruppe", 1000),
    "points": ("age,count\n0-19,1.240\n20-64,2.540\n65+,220\n", "1.240", 4000),
    "commas": ('age,count\n0-19,"1,240"\n20-64,"2,540"\n65+,220\n', "1,240", 4000),
    "a dash for nobody": ("age,count\n0-19,240\n20-64,540\n65+,-\n", "'-'", 780),
    "measures": (
        TWO_YEARS.replace("year", "kind").replace("2000", "Number").replace("2020", "Percent"),
        "kind",
        700,
    ),
    "merged cells": (
        "year,age,count\n2000,0-19,400\n,20-64,600\n2020,0-19,200\n,20-64,500\n",
        "year",
        700,
    ),
    "a label that is no age": (f"age,count\n{BANDS}5-Sep,30\n", "'5-Sep' is no age", 1000),
    "overlap": (f"age,count\n{BANDS}0-64,700\n", "overlap", 1000),
    "codes of groups": (CODES, "AGEGRP", 180),
    "repeated ids": ("id,age\n1,30\n2,40\n1,31\n", "already in row 2", 3),
}


@pytest.mark.parametrize("case", REFUSED)
def test_a_doubt_is_refused_with_the_line_that_settles_it(here, case):
    text, word, size = REFUSED[case]
    with pytest.raises(egoergm.InputError, match=word) as refusal:
        read(text)
    assert read(text, **suggested_keys(str(refusal.value))).size == pytest.approx(size)


def homes(code):
    return pd.DataFrame(
        {"household": [*np.repeat(np.arange(1, 21), 3), *[code] * 40], "age": 30}
    ).to_csv(index=False)


HOMES = Needs(["household"], {}, (), (), ["household"])
ODD = {
    "a gap": ("age,count\n0-19,240\n30-64,540\n65+,220\n", BY_BAND, "between 19 and 30", 1000),
    "an endless age": ("age\n30\n40\nInf\n", BY_BAND, "Inf", 2),
    "a great age": ("age\n30\n40\n999\n", BY_BAND, "999", 2),
    "a great age in a census": ("age,count\n30,5\n40,5\n999,3\n", BY_BAND, "999", 10),
    "an unknown age": (
        f"age,count\n{BANDS}Not stated,30\n",
        BY_BAND,
        "30 people of unknown age",
        1000,
    ),
    "lower limits": ("age,count\n0,10\n20,10\n65,10\n", BY_BAND, "lower limits", 30),
    "repeated rows": (f"age,count\n{BANDS}{BANDS}", BY_BAND, "several rows for each", 2000),
    "estimates": (
        "case,age,count\n"
        + "".join(
            f"{case},{age},{n + more}\n"
            for case, more in (("a", 0), ("b", 10))
            for age, n in (("0-19", 240), ("20-64", 540), ("65+", 220))
        ),
        BY_BAND,
        "nearly the same",
        1000,
    ),
    "another total": (f"age,count\n{BANDS}Total,1100\n", BY_BAND, "1,100", 1000),
    "counts under another name": (f"age,Einwohner\n{BANDS}", BY_BAND, "Einwohner", 1000),
    "what looks like counts": ("sex,Anzahl\nF,40\nM,60\n", using("sex"), "Anzahl", 100),
    "a sex that may be both": ("sex,count\n0,80\n1,50\n2,30\n", using("sex"), "sex = '0'", 80),
    **{
        f"the home {code}": (homes(code), HOMES, f"household = {code} ", 100)
        for code in ("X", 0, -1, 99)
    },
}


@pytest.mark.parametrize("case", ODD)
def test_an_oddity_is_warned_of_with_the_line_that_settles_it(here, case):
    text, needs, words, size = ODD[case]
    with pytest.warns(egoergm.EgoergmWarning, match=words) as told:
        read(text, needs)
    assert read(text, needs, **suggested_keys(str(told[0].message))).size == pytest.approx(size)


@pytest.mark.parametrize(
    ("text", "needs", "keys", "size"),
    [
        (TWO_YEARS, BY_BAND, {"sum": "year"}, 1700),
        (f"{TWO_YEARS}Total,,1700\n", BY_BAND, {"filter": "year == 2020"}, 700),
        ("age;n\n0-19;4 087\n20-64;1 100\n65+;950\n", BY_BAND, {"thousands": " "}, 6137),
        (homes(0), HOMES, {"missing": {"household": []}}, 100),
        ("age\n30\n40\n130\n", BY_BAND, {"missing": {"age": []}}, 3),
        ("sex,Anzahl\nF,40\nM,60\n", using("sex"), {"count": "none"}, 2),
        ("sex,count\n0,80\n1,50\n2,30\n", using("sex"), {"sum": "sex"}, 160),
        ("age,count\n0,10\n5,10\n10,10\n", BY_BAND, {"columns": {"age.exact": "age"}}, 30),
        ("age,count\n0-19,1.240\n20+,220\n", using("age"), {"decimal": "."}, 221.24),
    ],
)
def test_the_other_answer_settles_it_too(here, text, needs, keys, size):
    assert read(text, needs, **keys).size == pytest.approx(size)


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        (BANDS, {}, "no header"),
        (f"age,count\n2010,\n{BANDS}2020,\n{BANDS}", {}, "several headings: 2010, 2020"),
        ("age,male_2020,female_2020\n0-19,1,2\n20-64,3,4\n", {}, "columns: {male"),
        ("0-19,20-64,65 et plus\n1,2,3\n", {}, "'65 et plus' is not understood"),
        (TWO_YEARS, {"sum": "yaer"}, "Did you mean 'year'"),
        (TWO_YEARS, {"filters": "year == 2020"}, "Did you mean 'filter'"),
        (TWO_YEARS, {"decimal": ",", "thousands": ","}, "different marks"),
        ("age,town\n30,a\n30,a\n", {"sum": "town"}, "nothing to add up"),
    ],
)
def test_bad_input_names_its_cause(here, text, keys, words):
    with pytest.raises(egoergm.InputError, match=words):
        read(text, **keys)


def test_codes_for_the_sexes_are_never_guessed(here):
    PEOPLE.replace({"F": 2, "M": 1}).to_csv("census.csv", index=False)
    with pytest.raises(egoergm.InputError, match="codes 1, 2") as refusal:
        as_flag({"file": "census.csv"})
    assert_gives(as_flag, {"file": "census.csv", **suggested_keys(str(refusal.value))}, PEOPLE)


def test_a_code_for_none_gives_the_ties_of_an_empty_cell(here):
    Path("people.csv").write_text(homes("X"))
    actors = {"file": "people.csv", "missing": {"household": "X"}}
    fit = egoergm.fit_layers(actors, {"home": {"within": "household"}})
    assert len(egoergm.simulate(fit)[0]["home"].ties) == 60


# What is said.


@pytest.mark.parametrize(
    "line",
    [
        "check population.yaml",
        "fit population.yaml",
        "stats survey.yaml --out -",
        "matrix population.yaml --by band",
        "simulate population.yaml --out drawn",
        "evolve population.yaml --duration 5 --time 1 --out history",
    ],
)
def test_each_command_says_in_one_line_what_it_read(here, line):
    regions = crossed("region", {"North": 1, "South": 2, "Total": 3})
    regions.to_csv("census.csv", index=False)
    population_config("census.csv")
    survey_config(calibrate=[{"file": "census.csv", "by": "band"}])
    outcome = command(*line.split())
    assert outcome.status == 0, outcome.err
    assert [line for line in outcome.err.splitlines() if "census.csv" in line] == [
        f"Read census.csv: {3 * PEOPLE['count'].sum():,} people aged 0 to 90. Left out the total "
        "region = Total. Added up 2 levels of region."
    ]


def test_python_logs_the_same_line(caplog):
    with caplog.at_level(logging.INFO, "egoergm"):
        egoergm.fit_targets(roster(), "edges", [50])
    assert caplog.messages == ["Read actors: 200 people aged 0 to 89, a row for each."]


def test_check_shows_the_composition(here):
    Path("census.csv").write_text(f"age,count\n{BANDS}")
    config = population_config("census.csv", targets=[100])
    formula = ("--formula", 'nodematch("band")')
    assert "[20,65) 540 54.0%" in " ".join(command("check", config, *formula).out.split())
    table = command("check", config, *formula, "--out", "-").table
    assert list(table.loc["band", "people"]) == pytest.approx([240, 540, 220])


def test_the_files_behind_a_mapping_are_never_overwritten(here):
    PEOPLE.to_csv("census.csv", index=False)
    words = ("matrix", survey_config(), "--by", "band", "--actors")
    keys = write_yaml("actors.yaml", {"population": {"actors": {"file": "census.csv"}}})
    for name in ("census.csv", keys):
        command(*words, keys, "--out", name).refuses("would replace the input")


def test_a_census_ages_in_a_turnover_and_can_be_added_to_a_world(here):
    Path("census.csv").write_text(
        "Age group,Females,Males,Total\n0-19,20,20,40\n20-64,45,45,90\nTotal,65,65,130\n"
    )
    fit = egoergm.fit_targets(PEOPLE, 'edges + nodematch("sex")', [1500, 700])
    turnover = {"ageing": {"age": 1}, "tune": False}
    assert (
        egoergm.evolve(fit, 5, actors="census.csv", turnover=turnover).actors["age"].nunique() == 65
    )
    world = egoergm.evolve(fit, 5, size=100)
    for newcomers in (pd.read_csv("census.csv"), "census.csv", {"file": "census.csv"}):
        ids = world.add(newcomers)
        sexes = world.actors.set_index("id").loc[ids, "sex"]
        assert sexes.value_counts().to_dict() == {"F": 65, "M": 65}


def test_a_fit_outlives_its_file_and_can_be_pickled(here):
    roster().to_csv("people.csv", index=False)
    fit = egoergm.fit_targets("people.csv", "edges", [50])
    Path("people.csv").unlink()
    (network,) = egoergm.simulate(pickle.loads(pickle.dumps(fit)))
    pd.testing.assert_frame_equal(network.actors, roster(), check_dtype=False)


# Ids.

IDS = {
    "numbers": [501 + 7 * at for at in range(30)][::-1],
    "zeros": [f"{at:04}" for at in range(30)],
    "decimals": [f"{at}.{at % 2}0" for at in range(30)],
    "long": [str(10**19 + at) for at in range(30)],
    "of an earlier run": [f"new-{at}" for at in range(1, 60, 2)],
}


@pytest.mark.parametrize("kind", IDS)
@pytest.mark.parametrize("layered", [False, True])
def test_ids_come_back_as_typed_and_no_newcomer_repeats_one(here, kind, layered):
    ids = list(map(str, IDS[kind]))
    people = roster(30).assign(id=ids)
    people.to_csv("people.csv", index=False)
    model = {"formula": 'edges + nodematch("sex")'}
    content = {"population": {"actors": "people.csv", "targets": [30, 20]}, "model": model}
    if layered:
        content = {
            "population": {"actors": "people.csv"},
            "layers": {"a": model | {"targets": [30, 20]}},
        }
    config = write_yaml(
        "config.yaml", content | {"turnover": {"departure_rate": 0.05, "tune": False}}
    )
    assert command("simulate", config, "--out", "drawn").status == 0
    drawn = pd.read_csv("drawn/actors.csv", dtype={"id": str})
    pd.testing.assert_frame_equal(drawn, people, check_dtype=False)
    assert set(pd.read_csv("drawn/network-1.csv", dtype=str)["source"]) <= set(ids)

    assert command("evolve", config, "--duration", 3, "--time", 30, "--out", "history").status == 0
    everyone = pd.read_csv("history/actors.csv", dtype=str)["id"]
    assert list(everyone[:30]) == ids
    assert len(everyone) == everyone.nunique() > 50
    assert set(pd.read_csv("history/ties.csv", dtype=str)["target"]) <= set(everyone)


@pytest.mark.parametrize("kind", ["numbers", "of an earlier run"])
def test_a_worlds_newcomers_get_no_id_that_was_in_use(kind):
    people = roster(30).assign(id=IDS[kind])
    # The largest ids of both kinds are among those that are left out.
    actors = {"file": people.assign(here=[0, *[1] * 28, 0]), "filter": "here == 1"}
    fit = egoergm.fit_targets(actors, "edges", [20])
    world = egoergm.evolve(fit, 3, turnover={"departure_rate": 0.05, "tune": False})
    assert list(world.ids) == IDS[kind][1:-1]
    first = set(world.ids)
    for _ in range(30):
        world.advance(1)
        assert (set(world.ids) - first).isdisjoint(IDS[kind])
    assert set(world.ids) - first
