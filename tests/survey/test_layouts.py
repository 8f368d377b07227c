"""One survey in each published layout gives the same statistics."""

import shutil
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from r_files import r, write_r
from support import command, shared, small_survey, statistics_of, write_config, write_survey

import egoergm
from egoergm import limits

EGOS, ALTERS = small_survey()
ALTERS = ALTERS.assign(alter_id=ALTERS.groupby("ego_id").cumcount() + 1)
PAIRS = pd.DataFrame(
    [
        (e, *pair)
        for e, ids in ALTERS.groupby("ego_id")["alter_id"]
        for pair in combinations(ids, 2)
    ],
    columns=["ego_id", "source", "target"],
)
PAIRS["close"] = np.random.default_rng(0).integers(1, 4, len(PAIRS))
TIES = PAIRS[PAIRS["close"] == 1].drop(columns="close")
DYADIC = 'edges + nodematch("sex") + absdiff("age") + degree(0)'
TRIADIC = f"{DYADIC} + triangle"


def assert_as_plain(formula, design=(), **keys):
    config = write_config(formula=formula, **{"egos": None, "alters": None, "weight": None, **keys})
    outcome = command("stats", config, "--out", "-")
    expected = egoergm.stats(egoergm.Survey(EGOS, ALTERS, ties=TIES, **dict(design)), formula)
    pd.testing.assert_frame_equal(outcome.table, expected, check_dtype=False)
    assert not outcome.err


def test_new_columns_rename_derive_and_link(here):
    EGOS.assign(born=2020 - EGOS["age"]).drop(columns="age").to_csv("e.csv", index=False)
    odd = ALTERS.index % 2 == 1
    alters = ALTERS.assign(exact=ALTERS["age"].mask(odd, 99), low=ALTERS["age"] - 2)
    alters = alters.assign(high=alters["low"] + 4).drop(columns="age")
    alters.rename(columns={"ego_id": "Who asked?"}).to_csv("a.csv", index=False)
    PAIRS.set_axis(["ego_id", "A1", "A2", "close"], axis=1).to_csv("t.csv", index=False)
    columns = {
        "egos": {"age": "2020 - born"},
        "alters": {"ego_id": "Who asked?", "age": "ifelse(is.na(exact), (low + high) / 2, exact)"},
        "ties": {"source": "A1", "target": "A2"},
    }
    keys = {"egos": "e.csv", "alters": "a.csv", "ties": "t.csv", "columns": columns}
    keys["missing"] = {"alters": {"exact": 99}}
    assert_as_plain(TRIADIC, **keys, filters={"ties": "close == 1"})
    assert "filters.ties" in command("stats", write_config(formula=TRIADIC, **keys)).err


def test_a_wide_file_with_patterns_and_no_identifier(here):
    slots = ALTERS.pivot(index="ego_id", columns="alter_id", values=["sex", "age"])
    slots.columns = [f"Q7_{n}" if name == "age" else f"{n}_Q8" for name, n in slots.columns]
    answers = PAIRS.assign(close=np.where(PAIRS["close"] == 1, "Yes", "No"))
    answers = answers.pivot(index="ego_id", columns=["source", "target"], values="close")
    answers.columns = [f"X{a}.to.{b}" for a, b in answers.columns]
    wide = EGOS.join(slots, on="ego_id").join(answers, on="ego_id").drop(columns="ego_id")
    wide.to_csv("w.csv", index=False)
    keys = {"egos": "w.csv", "columns": {"alters": {"age": "Q7", "sex": "{}_Q8"}}}
    layout = {"columns": ["Q7_{}"], "ties": {"column": "X{}.to.{}"}}
    assert_as_plain(TRIADIC, **keys, wide=layout)
    layout["ties"]["tied"] = ["Yess"]
    config = write_config(formula=TRIADIC, **keys, wide=layout, alters=None)
    assert "Did you mean 'Yes'" in command("stats", config).err


@pytest.mark.parametrize("repeated", [False, True])
def test_egos_and_alters_as_rows_of_one_file(here, repeated):
    alters = ALTERS.rename(columns={"sex": "a_sex", "age": "a_age"}).drop(columns="town")
    rows = EGOS.merge(alters, how="left") if repeated else pd.concat([alters, EGOS])
    rows.to_csv("one.csv", index=False)
    keys = {"egos": "one.csv", "alters": "one.csv", "weight": "weight"}
    keys["columns"] = {"alters": {"sex": "a_sex", "age": "a_age"}}
    assert_as_plain(DYADIC, {"weight": "weight"}, **keys, nominations="!is.na(alter_id)")
    command("stats", write_config(**keys)).refuses("both egos and alters", "nominations")


def test_members_of_an_r_list_and_of_a_zip_file(here):
    write_r({"study": {"people": EGOS, "partners": ALTERS}}, "all.rda")
    keys = {"egos": "all.rda", "alters": "all.rda"}
    command("stats", write_config(**keys)).refuses("study/people, study/partners", "sheets")
    assert_as_plain(DYADIC, **keys, sheets={"egos": "people", "alters": "study$partners"})
    Path("data").mkdir()
    EGOS.to_csv("data/egos.csv")
    ALTERS.to_parquet("data/alters.parquet")
    assert_as_plain(DYADIC, egos=shutil.make_archive("all", "zip", ".", "data"), alters="all.zip")


def test_socialmixr(here):
    names = {"ego_id": "part_id", "sex": "part_gender", "age": "part_age"}
    participants = EGOS.rename(columns=names)
    contacts = pd.DataFrame({"part_id": ALTERS["ego_id"], "cnt_gender": ALTERS["sex"]})
    contacts["cnt_age_exact"] = ALTERS["age"].mask(ALTERS.index % 2 == 1)
    contacts["cnt_age_est_min"], contacts["cnt_age_est_max"] = ALTERS["age"] - 1, ALTERS["age"] + 1
    write_r({"participants": participants, "contacts": contacts}, "survey.rds")
    assert_as_plain(DYADIC, source="socialmixr", path="survey.rds")
    command("stats", write_config(egos="survey.rds", alters=None)).refuses("source: socialmixr")

    Path("two").mkdir()
    files = {"egos": "two/x_participant_common.csv", "alters": "two/x_contact_common.csv"}
    participants.to_csv(files["egos"], index=False)
    contacts.to_csv(files["alters"], index=False)
    assert_as_plain(DYADIC, source="socialmixr", **files)
    assert_as_plain(DYADIC, source="socialmixr", path="two")
    command("stats", write_config(**files)).refuses("source: socialmixr")


def test_egor_with_its_design_and_egodata(here):
    names = {"ego_id": ".egoID", "alter_id": ".altID", "source": ".srcID", "target": ".tgtID"}
    egos, alters, ties = (frame.rename(columns=names) for frame in (EGOS, ALTERS, TIES))
    design = {"weight": "weight", "strata": "town", "cluster": "age"}
    sampled = {"cluster": EGOS[["age"]], "strata": EGOS[["town"]], "variables": egos}
    sampled["prob"] = 1 / EGOS["weight"].to_numpy()
    old = {"egos": EGOS, "alters": ALTERS, "egoWt": EGOS["weight"].to_numpy(), "egoIDcol": "ego_id"}
    plain = {"ego": egos, "alter": alters, "aatie": ties}
    write_r([r(plain, class_=["egor"]), {**plain, "ego": sampled}, old], "all.rds")
    keys = {"source": "egor", "path": "all.rds"}
    assert_as_plain(TRIADIC, **keys, member=1)
    assert_as_plain(TRIADIC, design, **keys, member=2)
    assert_as_plain(DYADIC, {"weight": "weight"}, **keys, member=3)
    command("stats", write_config(**keys, egos=None, alters=None)).refuses("1, 2, 3", "member")
    command("stats", write_config(egos="all.rds", alters="all.rds")).refuses("source: egor")


def test_network_canvas(here):
    names = {
        "ego_id": "networkCanvasEgoUUID",
        "alter_id": "nodeID",
        "source": "from",
        "target": "to",
    }
    places = pd.DataFrame({"ego_id": 11, "alter_id": [98, 99]})
    parts = {
        "ego": EGOS,
        "attributeList_Person": ALTERS,
        "attributeList_Place": places,
        "edgeList_Close": pd.concat([TIES, pd.DataFrame([[11, 98, 99]], columns=TIES.columns)]),
        "edgeList_Knows": PAIRS,
    }
    Path("export").mkdir()
    for part, frame in parts.items():
        frame = pd.get_dummies(frame, columns=["sex"]) if "sex" in frame else frame
        for ego, rows in frame.groupby("ego_id"):
            rows.rename(columns=names).to_csv(f"export/case_{ego}_{part}.csv", index=False)
    keys = {"source": "network-canvas", "member": "Person", "filters": {"ties": 'type == "Close"'}}
    for path in ("export", shutil.make_archive("export", "zip", ".", "export")):
        assert_as_plain(TRIADIC, **keys, path=path)
        command("stats", write_config(egos=path, alters=None)).refuses("source: network-canvas")


def test_the_limit_on_alters_applies_after_the_filters(here):
    crowd = ALTERS.iloc[[0] * limits.DEGREE].assign(age=5, alter_id=None)
    config = write_survey(EGOS, pd.concat([ALTERS, crowd]), formula=DYADIC)
    command("stats", config).refuses("limit of 2,500 alters")
    assert_as_plain(DYADIC, egos="egos.csv", alters="alters.csv", filters={"alters": "age > 5"})


GERMANY = {
    "source": "socialmixr",
    "path": "polymod.rda",
    "filters": {"egos": 'country == "Germany"'},
}
CONTACTS = 'edges + nodematch("sex") + absdiff("age")'
THREE = "egor-three-files"
PUBLISHED = [
    ({**GERMANY, "incomplete": "drop-alter"}, CONTACTS, 1292, [4931, 2784, 78187.5]),
    ({**GERMANY, "incomplete": "reweight"}, CONTACTS, 1292, [5152.5]),
    ({"source": "egor", "path": "egor32.rda"}, 'edges + nodematch("sex")', 32, [192, 93]),
    ({"source": "egor", "path": "egodata.rds", "member": 1}, "edges", None, [42.61818]),
    ({"source": "egor", "path": "egodata.rds", "member": 2}, "edges", None, [9.66691]),
    (
        {"source": "network-canvas", "path": "network-canvas"},
        'edges + nodematch("Gender") + triangle',
        6,
        [6.5, 4, 1],
    ),
]


def published_statistics(keys, formula, folder):
    config = folder / "config.yaml"
    config.write_text(yaml.safe_dump({"survey": keys, "model": {"formula": formula}}))
    return statistics_of(config)["value"].tolist(), config


@pytest.mark.filterwarnings("ignore::egoergm.EgoergmWarning")
@pytest.mark.parametrize(("keys", "formula", "egos", "values"), PUBLISHED)
def test_the_published_files(monkeypatch, tmp_path, keys, formula, egos, values):
    monkeypatch.chdir(shared("data/published"))
    found, config = published_statistics(keys, formula, tmp_path)
    assert list(found)[: len(values)] == pytest.approx(values, abs=1e-4)
    assert egos in (None, len(egoergm.read_survey(config)))


def test_egors_example_files_against_counts_by_pandas(monkeypatch, tmp_path):
    monkeypatch.chdir(shared("data/published"))
    formula = 'edges + nodematch("sex") + triangle'
    keys = {"id": "egoID", "columns": {"alters": {"sex": "alter.sex"}}}
    files = {"egos": "egos", "alters": "alters", "ties": "edges"}
    files = {role: f"{THREE}/{name}_32.csv" for role, name in files.items()}
    egos, alters, ties = (pd.read_csv(path, sep=";") for path in files.values())
    pairs = alters.merge(egos, on="egoID")
    counted = [len(pairs), (pairs["sex"] == pairs["alter.sex"]).sum(), (ties["weight"] == 3).sum()]
    three = {**keys, **files, "alter_id": "alterID", "filters": {"ties": "weight == 3"}}
    found = published_statistics(three, formula, tmp_path)[0]
    assert found == pytest.approx(np.divide(counted, [2, 2, 3]))

    wide = pd.read_csv("egor-one-file.csv", sep=";")
    sexes, answers = wide.filter(like="alter.sex"), wide.filter(like=".to.")
    counted = [sexes.size, sexes.eq(wide["sex"], axis=0).sum().sum(), (answers == 3).sum().sum()]
    layout = {
        "columns": "alter.sex",
        "count": "netsize",
        "ties": {"column": "X{}.to.{}", "tied": 3},
    }
    one = {**keys, "egos": "egor-one-file.csv", "wide": layout}
    assert published_statistics(one, formula, tmp_path)[0] == pytest.approx(
        np.divide(counted, [2, 2, 3])
    )
