"""Rows that a filter removes, and the domain that is left."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import command, statistics_of, write_config, write_survey

EGOS = """ego_id,place,age,sex,weight,psu,n
1,here,20,F,1,1,2
2,here,50,M,2,2,1
3,here,30,M,1,3,0
"""
ALTERS = "ego_id,age,sex\n1,25,M\n1,60,F\n2,45,M\n"
KEYS = {
    "formula": 'edges + nodematch("band") + nodematch("sex") + absdiff(~sqrt(age - 18))',
    "model": {"derive": {"band": "cut(age, c(18, 40, Inf), right=FALSE)"}},
    "cluster": "psu",
    "count": "n",
    "filters": {"egos": ['place == "here"', "age >= 18"], "alters": "age >= 18"},
}


@pytest.mark.parametrize("incomplete", ["drop-ego", "drop-alter", "reweight", "error"])
@pytest.mark.parametrize(
    ("ego", "alter"),
    [
        ("4,here,9,F,1,1,0", ""),
        ("", "3,12,F"),
        ("4,away,refused,F,1,1,1", "4,dunno,"),
        ("4,,refused,F,1,1,0", ""),
        ("4,away,30,,,,-9", "4,,F"),
        ("4,away,30,F,-1,1,7", ""),
        (",away,30,F,1,1,0", "99,5,F"),
    ],
)
def test_a_removed_row_causes_no_warning_and_no_error(here, ego, alter, incomplete):
    config = write_config(**KEYS, incomplete=incomplete)
    outcomes = []
    for more_egos, more_alters in (("", ""), (ego, alter)):
        Path("egos.csv").write_text(EGOS + more_egos)
        Path("alters.csv").write_text(ALTERS + more_alters)
        outcomes.append(command("stats", config, "--out", "-"))
    assert outcomes[1].err == ""
    pd.testing.assert_frame_equal(outcomes[1].table, outcomes[0].table)


def test_a_bad_cell_is_an_error_where_it_is_what_the_filter_needs(here):
    Path("egos.csv").write_text(EGOS + "4,here,refused,F,1,1,0")
    Path("alters.csv").write_text(ALTERS)
    command("stats", write_config(**KEYS)).refuses("row 5", "'refused' is not a number")


def domain_error(egos, degrees, inside):
    """Of the mean degree: those outside the domain add 0, and every cluster counts."""
    weights = egos["weight"] * inside
    residuals = weights * (degrees - np.average(degrees, weights=weights)) / weights.sum()
    totals = residuals.groupby([egos["stratum"], egos["psu"]]).sum().groupby("stratum")
    return np.sqrt((totals.var() * totals.size()).sum())


@pytest.mark.parametrize("cluster", ["psu", None])
def test_a_filter_on_egos_is_a_domain(here, cluster):
    random = np.random.default_rng(2)
    egos = pd.DataFrame({"ego_id": range(60), "weight": random.uniform(1, 3, 60).round(2)})
    egos["stratum"], egos["psu"] = egos.index // 20, egos.index // (4 if cluster else 1)
    inside = egos.index.isin([0, 1, 2, 21, 22, 25, 30, 31, 44, 45, 58])
    # Those outside were not asked the model's attribute, and still count.
    egos["job"], egos["x"] = np.where(inside, "yes", "no"), np.where(inside, 1, np.nan)
    degrees = random.poisson(3, 60)
    alters = pd.DataFrame({"ego_id": egos.index.repeat(degrees), "x": 1})
    keys = {"strata": "stratum", "cluster": cluster, "filters": {"egos": 'job == "yes"'}}
    errors = statistics_of(write_survey(egos, alters, formula='nodecov("x")', **keys))["std_error"]
    assert errors.item() == pytest.approx(11 * domain_error(egos, degrees, inside))


def test_alters_of_an_unknown_ego_are_refused_or_dropped_in_a_line_of_the_table(here):
    Path("egos.csv").write_text(EGOS)
    Path("alters.csv").write_text("ego_id,alter_id\n1,1\n1,2\n7,1\n7,2\n,1\n")
    Path("ties.csv").write_text("ego_id,source,target\n1,1,2\n7,1,2\n")
    keys = {"formula": "edges + triangle", "ties": "ties.csv", "weight": None}
    command("stats", write_config(**keys)).refuses("survey.unmatched: drop")
    config = write_config(**keys, unmatched="drop")
    assert list(statistics_of(config)["value"]) == pytest.approx([1, 1 / 3])
    steps = command("check", config, "--out", "-").table
    assert steps["alters"].iloc[:2].to_dict() == {
        "As read": 5,
        "Alters whose ego is in the survey": 2,
    }


@pytest.mark.parametrize(
    "keys",
    [
        {"formula": 'nodefactor("kind")'},
        {"formula": 'nodefactor(~kind == "main")'},
        {"formula": "edges", "filters": {"egos": 'kind == "main"'}},
    ],
)
def test_a_column_that_only_the_alters_have_is_no_slip(here, keys):
    Path("egos.csv").write_text(EGOS)
    Path("alters.csv").write_text("ego_id,kind\n1,main\n")
    command("stats", write_config(**keys)).refuses("only the alters have it", "nominations")
