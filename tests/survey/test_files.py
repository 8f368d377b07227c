"""One survey, saved in every format and as people save it, gives the same statistics."""

import codecs
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from r_files import write_r
from support import command, small_survey, statistics_of, write_config, write_survey

from egoergm import limits
from egoergm.io.formats.reader import read_table
from egoergm.io.formats.reading import Reading

EGOS, ALTERS = small_survey()


@pytest.fixture
def clean(here):
    write_survey(EGOS, ALTERS)
    return statistics_of()


def write_sas7bdat(*arguments, **keywords):
    if not hasattr(pyreadstat, "write_sas7bdat"):
        pytest.skip("this pyreadstat cannot write the file")
    pyreadstat.write_sas7bdat(*arguments, **keywords)


def test_the_clean_files_give_the_hand_computed_statistics(clean):
    pairs = ALTERS.merge(EGOS, on="ego_id", suffixes=("", "_ego"))
    share = pairs["weight"] / EGOS["weight"].mean() / 2
    assert clean.loc["edges", "value"] == pytest.approx(share.sum())
    assert clean.loc["absdiff.age", "value"] == pytest.approx(
        share @ (pairs["age"] - pairs["age_ego"]).abs()
    )
    assert "nodematch.town.Besançon" in clean.index


def text(frame, **options):
    return frame.to_csv(index=False, **options)


VARIANTS = {
    "byte-order mark": lambda f: codecs.BOM_UTF8 + text(f).encode(),
    "UTF-16": lambda f: text(f, sep="\t", lineterminator="\r\n").encode("utf-16"),
    "UTF-16 without a mark": lambda f: text(f).encode("utf-16-be"),
    "Windows code page": lambda f: text(f).encode("cp1252"),
    "old Mac line ends": lambda f: text(f, lineterminator="\r"),
    "semicolons": lambda f: text(f, sep=";"),
    "semicolons and decimal commas": lambda f: text(f, sep=";", decimal=","),
    "tabs and decimal commas": lambda f: text(f, sep="\t", decimal=","),
    "quoted decimal commas": lambda f: text(f, decimal=","),
    "Excel's separator line": lambda f: "sep=;\n" + text(f, sep=";"),
    "titles": lambda f: "Partners, 1992; by age\n\n,,,\n" + text(f),
    "closing rows": lambda f: text(f) + ",,,\n\nSource: our survey\n\n",
    "spaces": lambda f: text(f).replace(",", " ,\u00a0 "),
    "a trailing separator": lambda f: text(f, lineterminator=",\n"),
    "row names": lambda f: f.to_csv(),
    "upper-case names": lambda f: text(f.rename(columns=str.upper)),
    "upper-case levels": lambda f: text(f.assign(sex=f["sex"].str.upper())),
    "decomposed accents": lambda f: text(f.assign(town=f["town"].str.normalize("NFD"))),
    "identifiers as decimals": lambda f: text(f.astype({"ego_id": float})),
    "identifiers with zeros": lambda f: text(f.assign(ego_id=f["ego_id"].map("{:05}".format))),
    "identifiers with exponents": lambda f: text(f.assign(ego_id=f["ego_id"].map("{:.2E}".format))),
    "a closing stop": lambda f: text(f).replace("Male", "Male.", 1),
    "wide letters": lambda f: text(f).replace("Male", "\uff2dale", 1),
    "spaces as separators": lambda f: text(f, sep=" "),
    "write.table": lambda f: f.to_csv(sep="\t", quoting=2, index_label=False),
    "write.table with spaces": lambda f: f.to_csv(sep=" ", index_label=False),
    "a line break in a name": lambda f: text(f.assign(**{"How\nmany?": 1}).iloc[:, ::-1]),
    "Qualtrics' header": lambda f: text(f).replace(
        "\n", '\nResponse ID,Sex?\n"{""ImportId"":""a""}","{""ImportId"":""b""}"\n', 1
    ),
    "shuffled rows": lambda f: text(f.sample(frac=1, random_state=0)),
}


@pytest.mark.parametrize("name", ["egos", "alters"])
@pytest.mark.parametrize("variant", VARIANTS)
def test_files_as_people_save_them(clean, variant, name):
    content = VARIANTS[variant]({"egos": EGOS, "alters": ALTERS}[name])
    Path(f"{name}.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    pd.testing.assert_frame_equal(statistics_of(), clean)


@pytest.mark.parametrize(
    "variant", [name for name in VARIANTS if not re.search("identifiers", name)]
)
def test_actors_and_targets_as_people_save_them(here, variant):
    Path("config.yaml").write_text(
        "population: {actors: actors.csv, targets: targets.csv}\n"
        'model: {formula: edges + nodematch("town") + absdiff("age") + nodematch("sex")}'
    )
    actors = EGOS.drop(columns="ego_id").rename(columns={"weight": "count"})
    targets = pd.DataFrame({"term": ["absdiff.age", "nodematch.sex", "edges", "nodematch.town"]})
    targets = targets.assign(target=[410.5, 12, 40.25, 20], sex="x", town="é")
    fits = []
    for write in (text, VARIANTS[variant]):
        for name, content in (("actors", write(actors)), ("targets", write(targets))):
            Path(f"{name}.csv").write_bytes(
                content if isinstance(content, bytes) else content.encode()
            )
        fits.append(command("fit", "config.yaml", "--out", "-").table)
    pd.testing.assert_frame_equal(*fits)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_the_configurations_encoding(clean, encoding):
    path = Path(
        write_config(
            filters={"egos": ['town != "Zürich"']}, recode={"egos": {"town": {"Köln": "Köln"}}}
        )
    )
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode(encoding))
    pd.testing.assert_frame_equal(statistics_of(), clean)


def coded(frame):
    return frame.assign(sex=frame["sex"].map({"Male": 1, "Female": 2}))


LABELS = {"sex": {1: "Male", 2: "Female", 9: "Refused"}, "age": {99: "No answer"}}
WRITERS = {
    "xlsx": lambda frame, path: frame.to_excel(path, index=False, startrow=2, startcol=1),
    "dta": lambda frame, path: pyreadstat.write_dta(
        coded(frame), path, variable_value_labels={"sex": LABELS["sex"]}
    ),
    "sav": lambda frame, path: pyreadstat.write_sav(
        coded(frame), path, variable_value_labels=LABELS
    ),
    "rds": write_r,
    "rda": lambda frame, path: write_r({"other": [1.0], "people": frame}, path),
    "RData": lambda frame, path: write_r({"study": {"people": frame}}, path),
    "parquet": lambda frame, path: frame.to_parquet(path),
    "xpt": pyreadstat.write_xport,
    "sas7bdat": write_sas7bdat,
    "csv.gz": lambda frame, path: frame.to_csv(path, index=False),
    "zip": lambda frame, path: frame.to_csv(path, index=False),
}


@pytest.mark.parametrize("ending", WRITERS)
def test_every_format(clean, ending):
    WRITERS[ending](EGOS, f"egos.{ending}")
    pd.testing.assert_frame_equal(statistics_of(write_config(egos=f"egos.{ending}")), clean)
    WRITERS[ending](ALTERS, f"alters.{ending}")
    both = write_config(egos=f"egos.{ending}", alters=f"alters.{ending}")
    pd.testing.assert_frame_equal(statistics_of(both), clean)
    Path(f"egos.{ending}").write_bytes(b"PK not what its name says")
    command("stats", both).refuses(f"egos.{ending}")


def test_declared_missing_values_are_missing(here):
    write_survey(EGOS.iloc[1:], ALTERS[ALTERS["ego_id"] != 11])
    expected = statistics_of()
    ALTERS.to_csv("alters.csv", index=False)
    first = EGOS["ego_id"] == 11
    sav = coded(EGOS).assign(age=EGOS["age"].mask(first, 99))
    pyreadstat.write_sav(
        sav, "egos.sav", variable_value_labels=LABELS, missing_ranges={"age": [99]}
    )
    dta = EGOS.assign(age=EGOS["age"].astype(object).mask(first, "a"))
    pyreadstat.write_dta(dta, "egos.dta", missing_user_values={"age": ["a"]})
    for name in ("egos.sav", "egos.dta"):
        pd.testing.assert_frame_equal(statistics_of(write_config(egos=name)), expected)


def test_labelled_values_are_recoded_by_code_or_by_label(clean):
    WRITERS["sav"](EGOS, "egos.sav")
    ALTERS.assign(sex=ALTERS["sex"].str[0]).to_csv("alters.csv", index=False)
    found = statistics_of(
        write_config(egos="egos.sav", recode={"egos": {"sex": {1: "M", "female": "F"}}})
    )
    assert found.loc["nodefactor.sex.M", "value"] == clean.loc["nodefactor.sex.Male", "value"]


def test_two_sheets_of_one_workbook(clean):
    with pd.ExcelWriter("both.xlsx") as book:
        EGOS.to_excel(book, sheet_name="People", index=False)
        ALTERS.to_excel(book, sheet_name="Partners", index=False)
    files = {"egos": "both.xlsx", "alters": "both.xlsx"}
    command("stats", write_config(**files)).refuses("several sheets", "People, Partners")
    config = write_config(**files, sheets={"egos": "people", "alters": "Partners"})
    pd.testing.assert_frame_equal(statistics_of(config), clean)


def test_a_comma_that_may_mark_thousands_is_not_guessed(here):
    write_survey(EGOS.assign(weight="1,250", age=30), ALTERS)
    command("stats", "config.yaml").refuses("egos.csv", "weight", "1,250", "decimal")
    assert len(statistics_of(write_config(decimal=","))) == 7


def test_long_identifiers_stay_distinct(clean):
    write_survey(*(frame.assign(ego_id=frame["ego_id"] + 10**18) for frame in (EGOS, ALTERS)))
    pd.testing.assert_frame_equal(statistics_of(), clean)


def change(frame, row, column, value):
    frame = frame.astype({column: object})
    frame.loc[row, column] = value
    return frame


@pytest.mark.parametrize(
    ("egos", "alters", "words"),
    [
        (change(EGOS, 4, "ego_id", 12), ALTERS, ["egos.csv, row 6", "'12' is already in row 3"]),
        (
            EGOS,
            change(ALTERS, 0, "ego_id", 999),
            ["alters.csv, row 2", "no ego '999'", "survey.unmatched"],
        ),
        (change(EGOS, 1, "weight", -2), ALTERS, ["egos.csv, row 3", "'weight'", "negative"]),
        (change(EGOS, 1, "weight", np.nan), ALTERS, ["egos.csv, row 3", "'weight'", "missing"]),
        (
            change(EGOS, 1, "weight", "heavy"),
            ALTERS,
            ["egos.csv, row 3", "'heavy' is not a number"],
        ),
        (change(EGOS, 1, "weight", "inf"), ALTERS, ["egos.csv, row 3", "infinite"]),
        (
            EGOS,
            change(ALTERS, 7, "age", "forty"),
            ["alters.csv, row 9", "'age'", "'forty'", "survey.missing"],
        ),
        (
            EGOS,
            change(ALTERS, 2, "town", "Oslo"),
            ["alters.csv, row 4", "'Oslo'", "no ego", "Recode"],
        ),
        (EGOS, change(ALTERS, 2, "sex", "Diverse"), ["alters.csv, row 4", "'Diverse'", "no ego"]),
        (
            coded(EGOS),
            ALTERS,
            ["'sex'", "egos.csv (1, 2)", "alters.csv (Female, Male)", "survey.recode"],
        ),
        (EGOS.drop(columns="age"), ALTERS, ["egos.csv has no column 'age'"]),
        (EGOS, ALTERS.rename(columns={"ego_id": "egoid"}), ["alters.csv", "Did you mean 'egoid'"]),
        (EGOS.iloc[:0], ALTERS.iloc[:0], ["egos.csv has no egos"]),
        (pd.concat([EGOS, EGOS["age"]], axis=1), ALTERS, ["2 columns named 'age'"]),
    ],
    ids=lambda value: value[-1] if isinstance(value, list) else "",
)
def test_bad_data_get_one_message(here, egos, alters, words):
    for name in ("check", "stats", "fit"):
        command(name, write_survey(egos, alters)).refuses(*words)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", ["is empty"]),
        ("ego_id,town\n11,Köln\n11,Köln\n11,Köln\n".encode() + b"11,K\xf6ln", ["line 5", "UTF-8"]),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" * 9, ["PNG", "does not read"]),
        (b"PK\x03\x04" + bytes(40), ["zip archive"]),
        (b'ego_id,sex,town,age,n\n11,Male,Ulm,31,"Al\n12,Male,Ulm,3,"Bo\n', ["row 2", "quote"]),
        (b'ego_id,sex,town,age,n\n11,Male,Ulm,31,"Al\n12,Male,Ulm,3,5"\n', ["row 2", "quote"]),
        (b"ego_id sex town age\n11 Male Ulm 31\n12 Ulm 3\n", ["row 3", "fewer cells"]),
        (b"ego_id,sex,town,age\n11,Male,Ulm,31,5\n", ["row 2", "more cells"]),
        (b'ego_id,sex,town,age\n11,"Male,Ulm,31\n12,Male,Ulm,3\n', ["row 2", "quote"]),
    ],
)
def test_broken_files_get_one_message(clean, content, words):
    Path("alters.csv").write_bytes(content)
    command("stats", "config.yaml").refuses("alters.csv", *words)


def test_limits_refuse_clearly(clean, monkeypatch):
    command("stats", write_config(egos="absent.csv")).refuses("absent.csv does not exist")
    with Path("huge.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    command("stats", write_config(egos="huge.csv")).refuses("huge.csv", "limit")
    command("fit", write_config(), "--size", "1e15").refuses("size must be from 2 to")
    command("fit", "config.yaml", "--size", "1e8", "--method", "mcmc").refuses("at most 5,000,000")
    monkeypatch.setattr(limits, "ROWS", 20)
    command("stats", "config.yaml").refuses("limit of 20 rows")


@pytest.mark.parametrize("batch", [1, 2, 3, 5000])
def test_cells_stay_as_typed_whichever_batch_they_fall_in(here, monkeypatch, batch):
    monkeypatch.setattr("egoergm.io.formats.grid.ROWS_PER_BATCH", batch)
    monkeypatch.setattr("egoergm.io.formats.grid.WHOLE_ROWS_PER_BATCH", min(batch, 2))
    Path("a.csv").write_text("id,n,code\n1,0,7\n2,,\n3,12,0\n4,0,07\n5,3,7\n6,12,x\n7,3,0\n")
    table = read_table("a.csv", Reading())
    number, code = table.column("n"), table.column("code")
    np.testing.assert_array_equal(number.by_row(number.codes, np.nan), [0, np.nan, 12, 0, 3, 12, 3])
    assert list(code.by_row(code.codes, "")) == ["7", "", "0", "07", "7", "x", "0"]
