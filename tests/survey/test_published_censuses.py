"""Censuses in the layouts of statistics offices give their people, by every route.

The layouts follow the offices' downloads. The numbers are made up.
"""

import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from people_cases import ROUTES, as_flag, as_margin, assert_gives, random_population

import egoergm

PEOPLE = random_population(0)
OTHERS = [random_population(seed) for seed in (1, 2)]
FIVES = list(range(0, 90, 5))


def by_sex(people, lowest=None):
    """F, M and their total T at each age, or in groups that begin at these ages."""
    ages = (
        people["age"]
        if lowest is None
        else np.take(lowest, np.searchsorted(lowest, people["age"], "right") - 1)
    )
    table = (
        people.groupby([ages, "sex"])["count"]
        .sum()
        .unstack()
        .rename_axis(index="age", columns=None)
    )
    return table.assign(T=table["F"] + table["M"])


def labelled(people, lowest, closed, last, first=None, total=None):
    table = by_sex(people, lowest)
    labels = [
        closed.format(low, high - 1)
        for low, high in zip(table.index, table.index[1:], strict=False)
    ]
    table.index = pd.Index(
        [first or labels[0], *labels[1:], last.format(table.index[-1])], name="age"
    )
    if total is not None:
        table = pd.concat([table.sum().to_frame(total).T, table]).rename_axis("age")
    return table


def long(table, sexes=None):
    stacked = table.rename(columns=sexes or {}).stack()
    return stacked.rename_axis(["age", "sex"]).reset_index(name="value")


def eurostat_groups(people):
    table = labelled(people, FIVES, "Y{}-{}", "Y_GE{}", "Y_LT5", "TOTAL")
    table.loc["Y_GE75"] = table.loc[["Y75-79", "Y80-84", "Y_GE85"]].sum()
    table.loc["Y_GE80"] = table.loc[["Y80-84", "Y_GE85"]].sum()
    table.loc["UNK"] = 0
    return long(table.sort_index())


def eurostat_sdmx():
    parts = [
        eurostat_groups(people).assign(geo=geo, TIME_PERIOD=year)
        for people, geo, year in zip(
            [PEOPLE, *OTHERS], ["DE", "DE", "FR"], [2023, 2022, 2023], strict=True
        )
    ]
    table = pd.concat(parts).rename(columns={"value": "OBS_VALUE"})
    table = table.assign(DATAFLOW="ESTAT:DEMO_PJANGROUP(1.0)", freq="A", unit="NR", OBS_FLAG=None)
    columns = [
        "DATAFLOW",
        "freq",
        "unit",
        "sex",
        "age",
        "geo",
        "TIME_PERIOD",
        "OBS_VALUE",
        "OBS_FLAG",
    ]
    return table[columns].to_csv(index=False), {"filter": ['geo == "DE"', "TIME_PERIOD == 2023"]}


def eurostat_labels():
    table = labelled(
        PEOPLE, FIVES, "From {} to {} years", "{} years or over", "Less than 5 years", "Total"
    )
    table = long(table, {"F": "Females", "M": "Males", "T": "Total"})
    return table.rename(columns={"value": "OBS_VALUE"}).assign(geo="Germany").to_csv(
        index=False
    ), {}


def eurostat_tsv():
    lines = ["freq,unit,age,sex,geo\\TIME_PERIOD\t2022 \t2023 "]
    for geo, people in (("DE", PEOPLE), ("FR", OTHERS[0])):
        for age, sex, value in long(
            labelled(people, None, "Y{}", "Y_OPEN", "Y_LT1", "TOTAL")
        ).to_numpy():
            lines.append(f"A,NR,{age},{sex},{geo}\t: \t{value} p")
    return "\n".join(lines), {"count": 2023, "filter": ['geo == "DE"']}


def ons_2021():
    table = long(
        labelled(
            PEOPLE, FIVES, "Aged {} to {} years", "Aged {} years and over", "Aged 4 years and under"
        ).drop(columns="T"),
        {"F": "Female", "M": "Male"},
    )
    columns = {
        "England and Wales Code": "K04000001",
        "England and Wales": "England and Wales",
        "Age (18 categories) Code": pd.factorize(table["age"])[0] + 1,
        "Age (18 categories)": table["age"],
        "Sex (2 categories) Code": pd.factorize(table["sex"])[0] + 1,
        "Sex (2 categories)": table["sex"],
        "Observation": table["value"],
    }
    return pd.DataFrame(columns).to_csv(index=False), {}


def ons_areas():
    """A country above its two regions, with a column for each sex and age."""
    north = PEOPLE.assign(count=np.random.default_rng(3).binomial(PEOPLE["count"], 0.4))
    south = PEOPLE.assign(count=PEOPLE["count"] - north["count"])
    rows = []
    for code, name, people in (
        ("E92", "ENGLAND", PEOPLE),
        ("E121", "North", north),
        ("E122", "South", south),
    ):
        cells = {f"{sex}{age}": n for age, sex, n in people.sort_values(["sex", "age"]).to_numpy()}
        rows.append({"Code": code, "Name": name, "Total": people["count"].sum(), **cells})
    titles = (
        "Population estimates by single year of age and sex\nThis worksheet contains one table.\n\n"
    )
    return titles + pd.DataFrame(rows).to_csv(index=False), {}


def ons_mid_year():
    table = labelled(PEOPLE, None, "{}", "{}+", total="All ages").T.rename(
        {"F": "Females", "M": "Males", "T": "Persons"}
    )
    table.insert(0, "Name", "UNITED KINGDOM")
    return "MYE2: Persons by single year of age and sex\n" + table.to_csv(index_label="Sex"), {}


def nomis():
    table = labelled(PEOPLE, FIVES, "Aged {} - {}", "Aged {}+", total="All Ages")
    table = table.rename(columns={"F": "Female", "M": "Male", "T": "Total"})
    titles = '"Population estimates"\n\n"area type","countries"\n"sex","Total"\n"date","2021"\n\n'
    notes = '\n"Figures may not sum because of rounding."\n'
    return titles + table.to_csv(index_label="Age") + notes, {}


def us_national():
    table = long(
        by_sex(PEOPLE).pipe(lambda t: pd.concat([t, t.sum().to_frame(999).T])),
        {"T": 0, "M": 1, "F": 2},
    )
    table = table.set_axis(["AGE", "SEX", "POPESTIMATE2023"], axis=1)
    table["POPESTIMATE2022"] = table["POPESTIMATE2023"] * 2
    keys = {"count": "POPESTIMATE2023", "columns": {"sex": 'ifelse(SEX == 1, "M", "F")'}}
    return table[["SEX", "AGE", "POPESTIMATE2022", "POPESTIMATE2023"]].to_csv(index=False), keys


def us_counties():
    parts = []
    for year, people in enumerate([OTHERS[0], PEOPLE], 1):
        table = labelled(people, FIVES, "{}-{}", "{}+", total="Total")
        columns = {"SUMLEV": 50, "CTYNAME": "Adams County", "YEAR": year, "AGEGRP": range(19)}
        columns |= {"TOT_POP": table["T"], "TOT_MALE": table["M"], "TOT_FEMALE": table["F"]}
        parts.append(
            pd.DataFrame(columns | {"WA_MALE": table["M"] // 2, "WA_FEMALE": table["F"] // 2})
        )
    keys = {
        "filter": ["YEAR == 2", "AGEGRP > 0"],
        "columns": {"lower.age.limit": "5 * (AGEGRP - 1)"},
    }
    return pd.concat(parts).to_csv(index=False), keys


def us_survey_table():
    """The American Community Survey's, with headings, overlapping groups and a median."""
    table = labelled(
        PEOPLE,
        FIVES,
        "    {} to {} years",
        "    {} years and over",
        "    Under 5 years",
        "Total population",
    )
    ages = by_sex(PEOPLE)
    table = pd.concat(
        [
            table[:1],
            pd.DataFrame(index=["AGE"]),
            table[1:],
            pd.DataFrame(index=["SELECTED AGE CATEGORIES"]),
        ]
    )
    table.loc["    5 to 14 years"] = ages[5:15].sum()
    table.loc["    Under 18 years"] = ages[:18].sum()
    table.loc["    16 years and over"] = ages[16:].sum()
    table.loc["    Median age (years)"] = 38.5
    table = table.rename(
        columns={
            "F": "Ohio!!Female!!Estimate",
            "M": "Ohio!!Male!!Estimate",
            "T": "Ohio!!Total!!Estimate",
        }
    )
    columns = {
        "age": "Label (Grouping)",
        "female": "Ohio!!Female!!Estimate",
        "male": "Ohio!!Male!!Estimate",
    }
    return table.to_csv(index_label="Label (Grouping)"), {"columns": columns}


def abs_explorer():
    table = labelled(PEOPLE, FIVES, "A{0}{1}: {0}-{1}", "8599: {} and over", total="TT: All ages")
    table = long(table, {"M": "1: Males", "F": "2: Females", "T": "3: Persons"})
    table = table.set_axis(["AGE: Age", "SEX: Sex", "OBS_VALUE"], axis=1)
    quarters = [table.assign(**{"TIME_PERIOD: Time Period": f"2023-Q{q}"}) for q in (1, 2)]
    return pd.concat(quarters).to_csv(index=False), {
        "filter": ['`TIME_PERIOD: Time Period` == "2023-Q2"']
    }


def abs_data_pack():
    ages = by_sex(PEOPLE).rename(columns={"T": "P"})
    cells = {f"Age_yr_{age}_{sex}": n for (age, sex), n in ages[:80].stack().items()}
    for low in range(0, 90, 5):
        cells |= {
            f"Age_yr_{low}_{low + 4}_{sex}": n for sex, n in ages[low : low + 5].sum().items()
        }
    cells |= {f"Age_yr_90_yr_over_{sex}": n for sex, n in ages.loc[90].items()}
    cells |= {f"Tot_{sex}": n for sex, n in ages.sum().items()}
    return pd.DataFrame([{"AUS_CODE_2021": "AUS", **cells}]).to_csv(index=False), {}


def abs_cube():
    """A block of rows for each sex, and a column for each state."""
    table = labelled(PEOPLE, FIVES, "{}–{}", "{} and over", total="All ages")
    lines = [
        "Table 7 Estimated resident population, by age and sex",
        "Age group (years),Victoria,Australia",
    ]
    for sex, heading in (("M", "MALES"), ("F", "FEMALES"), ("T", "PERSONS")):
        lines += [f",{heading},", *(f"{age},{n // 4},{n}" for age, n in table[sex].items())]
    return "\n".join([*lines, "", "© Commonwealth of Australia 2024"]), {"count": "Australia"}


def wpp_long():
    parts = []
    for people, place, variant in zip(
        [PEOPLE, *OTHERS], ["Kenya", "Kenya", "Chad"], ["Medium", "High", "Medium"], strict=True
    ):
        table = labelled(people, FIVES, "{}-{}", "{}+")
        columns = {
            "LocID": len(place),
            "Location": place,
            "Variant": variant,
            "Time": 2023,
            "AgeGrp": table.index,
        }
        columns |= {"AgeGrpStart": FIVES, "AgeGrpSpan": [5] * 17 + [-1]}
        parts.append(
            pd.DataFrame(
                columns | {"PopMale": table["M"], "PopFemale": table["F"], "PopTotal": table["T"]}
            )
        )
    return pd.concat(parts).to_csv(index=False), {
        "filter": ['Location == "Kenya"', 'Variant == "Medium"']
    }


def wpp_wide():
    rows = []
    for people, year in ((OTHERS[0], 2022), (PEOPLE, 2023)):
        for sex, counts in labelled(people, FIVES, "{}-{}", "{}+").drop(columns="T").items():
            rows.append(
                {
                    "Index": len(rows) + 1,
                    "Region, subregion, country or area *": "Kenya",
                    "Sex": sex,
                    "Year": year,
                    **counts,
                }
            )
    titles = "United Nations\nWorld Population Prospects 2024\n\n,,,,Population by age group\n"
    return titles + pd.DataFrame(rows).to_csv(index=False), {"filter": ["Year == 2023"]}


def destatis():
    table = labelled(PEOPLE, FIVES, "{}-{}", "{}+", total="Insgesamt")
    table = long(table, {"F": "weiblich", "M": "männlich", "T": "Insgesamt"})
    table = table.set_axis(["Altersgruppe", "Geschlecht", "Anzahl"], axis=1)
    table["Anzahl"] = table["Anzahl"].map("{:,}".format).str.replace(",", ".")
    columns = {"age": "Altersgruppe", "sex": 'ifelse(Geschlecht == "weiblich", "F", "M")'}
    return table.to_csv(index=False, sep=";"), {
        "count": "Anzahl",
        "columns": columns,
        "thousands": ".",
    }


LAYOUTS = [
    *(eurostat_sdmx, eurostat_labels, eurostat_tsv, ons_2021, ons_areas, ons_mid_year, nomis),
    *(us_national, us_counties, us_survey_table, abs_explorer, abs_data_pack, abs_cube),
    *(wpp_long, wpp_wide, destatis),
]


def written(layout):
    text, keys = layout()
    Path("census.csv").write_text(text, encoding="utf-8")
    return {"file": "census.csv", **keys}


@pytest.mark.filterwarnings("error::egoergm.EgoergmWarning")
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_route_gives_the_people(here, layout):
    keys = written(layout)
    for route in ROUTES:
        assert_gives(route, keys, PEOPLE)


@pytest.mark.parametrize("layout", [layout for layout in LAYOUTS if layout()[1]])
def test_without_one_of_its_keys_a_file_gives_the_same_people_or_is_refused(here, layout):
    keys = written(layout)
    fewer = [{name: keys[name] for name in keys if name != left} for left in keys if left != "file"]
    conditions = keys.get("filter", [])
    fewer += [
        keys | {"filter": [item for item in conditions if item != left]} for left in conditions
    ]
    for given in fewer:
        for route in (as_flag, as_margin):
            with warnings.catch_warnings(action="ignore"), suppress(egoergm.InputError):
                assert_gives(route, given, PEOPLE)


# One random population in random layouts.


def random_layout(people, random):
    """Write the people in a layout, and return the keys that a user would need for it."""

    def one(*choices):
        return choices[random.integers(len(choices))]

    lowest = one(None, FIVES, [0, 1, *FIVES[1:]], [0, 20, 40, 65])
    closed, last = one(
        ("{}-{}", "{}+"), ("Aged {} to {} years", "Aged {} and over"), ("Y{}-{}", "Y_GE{}")
    )
    if lowest is None:
        closed, last = one(("{}", "{}"), ("{}", "{}+"), ("Age {}", "Age {}+"))
    total = one(None, "Total", "All ages", "999", "Insgesamt", "")
    sexes = one({"F": "F", "M": "M"}, {"F": "Females", "M": "Males"}, {"F": "women", "M": "MEN"})
    both = one(None, "Total", "Persons", "Both sexes", "T")
    shape = one("long", "long", "by sex", "by age")
    if shape == "long" and both:
        both = one(both, "0", "Insgesamt")
    age, sex, count = one(
        ("age", "sex", "count"),
        ("AGE", "SEX", "OBS_VALUE"),
        ("Age group", "Gender", "Population"),
        ("Age", "Sex", "value"),
    )

    def table_of(people):
        table = labelled(
            people, lowest, closed, last, total=total if shape != "by age" else total and "Total"
        )
        table = (
            table.rename(columns=sexes | {"T": both})
            if both
            else table[["F", "M"]].rename(columns=sexes)
        )
        if shape == "long":
            return long(table).set_axis([age, sex, count], axis=1)
        return table.reset_index(names=age) if shape == "by sex" else table.T.reset_index(names=sex)

    north = people.assign(count=random.binomial(people["count"], 0.3))
    parts = {"North": north, "South": people.assign(count=people["count"] - north["count"])}
    whole = one(None, "Total", "Ruritania")
    parts = one({"": people}, parts | ({whole: people} if whole else {}))
    table = pd.concat(
        table_of(part).assign(**({"region": name} if name else {})) for name, part in parts.items()
    )
    keys = {}
    if extra := one(None, None, "year", "Jahr", "country", "Variant"):
        ours, other = (2023, 2013) if extra in ("year", "Jahr") else ("Alpha", "Beta")
        others = table_of(random_population(random.integers(1000))).assign(**{extra: other})
        table = pd.concat(
            [
                others.assign(**({"region": "North"} if len(parts) > 1 else {})),
                table.assign(**{extra: ours}),
            ]
        )
        keys["filter"] = [f"{extra} == {ours!r}"]
    if shape == "long" and random.random() < 0.5:
        table = table.sample(frac=1, random_state=random)[random.permutation(table.columns)]

    separator = one(",", ";", "\t")
    title = one("", "Population by age and sex\n\n", f"Table 3{separator}Population\nÉté 2023\n")
    text = title + table.to_csv(index=False, sep=separator) + one("", "\nSource: made up\n")
    text = text.replace("\n", one("\n", "\r\n"))
    Path("census.csv").write_bytes(text.encode(one("utf-8", "utf-8-sig", "utf-16", "cp1252")))
    return {"file": "census.csv", **keys}


def check_random_layout(seed, routes):
    random = np.random.default_rng(seed)
    people = random_population(seed)
    keys = random_layout(people, random)
    for route in routes:
        with warnings.catch_warnings(action="error", category=egoergm.EgoergmWarning):
            assert_gives(route, keys, people)
        if "filter" in keys:
            with pytest.raises(egoergm.InputError, match=keys["filter"][0].split()[0]):
                route({"file": keys["file"]})


@pytest.mark.parametrize("seed", range(40))
def test_a_random_layout_gives_its_population_or_asks_for_the_filter(here, seed):
    check_random_layout(seed, ROUTES)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40, 1000))
def test_many_more_random_layouts(here, seed):
    check_random_layout(seed, [ROUTES[seed % len(ROUTES)]])
