"""Files that R itself wrote, by r/make.R, and Network Canvas's categories."""

from pathlib import Path

import pandas as pd
import pytest
from support import command, write_config

import egoergm
from egoergm.io.formats.reader import read_table
from egoergm.io.formats.reading import Reading

FROM_R = Path(__file__).with_name("r")
NO_FILES = {"egos": None, "alters": None, "weight": None}


def test_compact_and_deferred_vectors_are_the_plain_ones():
    compact, plain = (read_table(FROM_R / name, Reading()) for name in ("compact.rds", "plain.rds"))
    for name in plain.names:
        ours, theirs = (table.column(name) for table in (compact, plain))
        assert list(ours.by_row(ours.texts, "")) == list(theirs.by_row(theirs.texts, "")), name
    assert list(compact.numbers("falling")) == [4, 3, 2, 1]
    assert list(compact.missing("of_doubles")) == [False, True, False, False]


def test_a_compact_table_past_the_limit_is_not_expanded():
    with pytest.raises(egoergm.InputError, match="more than the limit of 20,000,000 rows"):
        read_table(FROM_R / "endless.rds", Reading())


@pytest.mark.parametrize(
    ("member", "told"),
    [
        ("simple", ""),
        ("calibrated", ""),
        ("by_regression", "calibrate()"),
        ("finite", "finite-population correction"),
        ("part", "subset()"),
    ],
)
def test_what_an_egor_design_holds_beyond_our_variance_is_told(here, member, told):
    keys = {"source": "egor", "path": str(FROM_R / "designs.rds"), "member": member}
    outcome = command("stats", write_config(formula="edges", **NO_FILES | keys))
    assert outcome.status == 0
    assert told in outcome.err if told else outcome.err == ""


ANSWERS = {
    "Work": ["Farm", "Shop", "Farm", "Shop", "Farm", "Shop"],
    "Work_Hours": ["Day", "Day", "Night", "Night", "Day", "Night"],
    "Work_Hours_Wish": ["More", "Less", "Less", "More", "More", "More"],
    "Gender": ["Woman", "Man", "Trans_man", "Trans_woman", "Prefer_not_to_say", "Man"],
    "Help": ["Cash", "Cash+Care", "Care", "Care+Talk", "Talk", "Cash"],
}


def test_canvas_variables_and_options_that_share_a_first_word_stay_apart(here):
    flags = {
        f"{variable}_{option}": [str(option in cell.split("+")).lower() for cell in cells]
        for variable, cells in ANSWERS.items()
        for option in dict.fromkeys("+".join(cells).split("+"))
    }
    flags["Work_Paid"] = ["true", "true", "false"] * 2
    people = pd.DataFrame({"networkCanvasEgoUUID": list("abcdef"), "nodeID": 1, **flags})
    Path("export").mkdir()
    people.to_csv("export/all_ego.csv", index=False)
    people.to_csv("export/all_attributeList_Person.csv", index=False)
    config = write_config(formula="edges", source="network-canvas", path="export", **NO_FILES)
    survey = egoergm.read_survey(config)
    for frame in (survey.egos, survey.alters):
        assert frame[list(ANSWERS)].to_dict("list") == ANSWERS
    assert "Work_Paid may be" in command("stats", config, "--formula", 'nodefactor("Work")').err
