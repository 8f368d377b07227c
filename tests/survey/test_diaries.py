"""Contact diaries: several days, and ages that are given as ranges."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import command, statistics_of, write_config, write_survey

import egoergm

PEOPLE = pd.DataFrame({"ego_id": [1, 2, 3], "weight": [1, 2, 1]})
CONTACTS = pd.DataFrame({"ego_id": [1, 1, 1, 1, 2, 2], "when": [1, 1, 2, 3, 2, 2]})
DEGREES = np.array([[2, 1, 1], [0, 2, 0], [0, 0, 0]])
SOCIALMIXR = {
    "source": "socialmixr",
    "egos": "participant_common.csv",
    "alters": "contact_common.csv",
    "weight": None,
}


def write_socialmixr(participants, contacts, **keys):
    pd.DataFrame(participants).to_csv("participant_common.csv", index=False)
    pd.DataFrame(contacts).to_csv("contact_common.csv", index=False)
    return write_config(**SOCIALMIXR | {"formula": "edges"} | keys)


def test_each_ego_and_day_is_a_record_and_an_egos_days_are_a_cluster(here):
    config = write_survey(PEOPLE, CONTACTS, formula="meandeg + degree(0)", day="when")
    assert list(egoergm.read_survey(config).degrees) == list(DEGREES.ravel())
    shares, by_ego = PEOPLE["weight"] / 4, DEGREES.mean(axis=1)
    error = np.sqrt(3 / 2 * ((shares * (by_ego - shares @ by_ego)) ** 2).sum())
    table = statistics_of(config)
    assert list(table.loc["meandeg"]) == pytest.approx([shares @ by_ego, error])
    assert table["value"]["degree0"] == pytest.approx(9 * shares @ (DEGREES == 0).mean(axis=1))
    assert list(egoergm.Survey(PEOPLE, CONTACTS, day="when").degrees) == list(DEGREES.ravel())


@pytest.mark.parametrize(
    ("keys", "days"),
    [
        ({"nominations": "when < 3"}, [0, 1]),
        ({"columns": {"alters": {"late": "when > 1"}}, "filters": {"alters": "late"}}, [1, 2]),
        ({"filters": {"egos": "when != 2"}}, [0, 2]),
    ],
)
def test_a_condition_on_the_day_chooses_records(here, keys, days):
    config = write_survey(PEOPLE, CONTACTS, formula="edges", day="when", **keys)
    assert list(egoergm.read_survey(config).degrees) == list(DEGREES[:, days].ravel())


def test_egos_with_a_row_for_each_day_have_those_days_and_ties_stay_within_one():
    egos = pd.DataFrame({"ego_id": [1, 1, 2], "day": ["Mon", "Tue", "Sun"]})
    alters = pd.DataFrame({"ego_id": 1, "day": ["Mon", "Tue"] * 2, "alter_id": [1, 1, 2, 2]})
    ties = pd.DataFrame({"ego_id": [1], "day": "Tue", "source": 1, "target": 2})
    survey = egoergm.Survey(egos, alters, ties=ties, day="day")
    assert (list(survey.degrees), survey.ties.tolist()) == ([2, 2, 0], [[1, 3]])
    with pytest.raises(egoergm.InputError, match="no row for this ego's day 'Tue'"):
        egoergm.Survey(egos.iloc[[0, 0, 2]].assign(day=["Mon", "Wed", "Sun"]), alters, day="day")


def test_dates_that_differ_between_egos_add_no_empty_days():
    egos = pd.DataFrame({"ego_id": range(200)})
    alters = pd.DataFrame({"ego_id": np.repeat(range(200), 2)[1:]})
    alters["date"] = 20120301 + alters["ego_id"] % 20 + alters.index % 2
    with pytest.warns(egoergm.EgoergmWarning, match="Each diary is taken to have 2"):
        assert egoergm.Survey(egos, alters, day="date").mean_degree == pytest.approx(399 / 400)


@pytest.mark.parametrize(
    ("column", "keys", "mean", "told"),
    [
        ("sday_id", {}, 6 / 9, "set survey.day: sday_id"),
        ("studyDay", {"day": "studyDay"}, 6 / 9, ""),
        ("sday_id", {"nominations": "sday_id == 1"}, 2 / 3, ""),
        ("wave", {}, 6 / 3, "their degrees add those up"),
    ],
)
def test_socialmixr_never_adds_days_up_in_silence(here, column, keys, mean, told):
    contacts = {"part_id": CONTACTS["ego_id"], column: CONTACTS["when"]}
    config = write_socialmixr({"part_id": [1, 2, 3]}, contacts, formula="meandeg", **keys)
    outcome = command("stats", config, "--out", "-")
    assert outcome.table["value"].item() == pytest.approx(mean)
    assert told in outcome.err if told else outcome.err == ""


def test_days_that_only_the_file_of_days_shows_are_told(here):
    config = write_socialmixr({"part_id": [1, 2]}, {"part_id": [1, 1, 2]})
    Path("sday.csv").write_text("part_id,sday_id\n1,1\n1,2\n2,1\n")
    assert "sday.csv lists several days" in command("stats", config).err


TEXTS = ["0-17", "18–29", "30 to 44 years", "40", "[45,65)", "<10"]
ENDS = np.array([[0, 17], [18, 29], [30, 44], [40, 40], [45, 64], [0, 9]])
IDS = {"part_id": range(6)}
AGED = {
    "text": {"age": TEXTS},
    "two columns": {"age_est_min": ENDS[:, 0], "age_est_max": ENDS[:, 1]},
    "both": {
        "age": [*TEXTS[:4], "45+", None],
        "age_est_min": ENDS[:, 0],
        "age_est_max": ENDS[:, 1],
    },
}


@pytest.mark.parametrize("form", AGED)
@pytest.mark.filterwarnings("ignore::egoergm.EgoergmWarning")
def test_a_participants_range_is_its_midpoint_a_seeded_draw_or_missing(here, form):
    participants = IDS | {f"part_{name}": cells for name, cells in AGED[form].items()}

    def ages(**keys):
        contacts = IDS | {"cnt_age_exact": 30}
        config = write_socialmixr(participants, contacts, formula='absdiff("age")', **keys)
        return egoergm.read_survey(config).egos["age"].to_numpy()

    assert list(ages()) == list(ENDS.mean(axis=1))
    assert list(ages(ranges="missing")) == [40]
    drawn = ages(ranges="sample")
    assert ((ENDS[:, 0] <= drawn) & (drawn <= ENDS[:, 1]) & (drawn % 1 == 0)).all()
    assert list(ages(ranges="sample", filters={"egos": "part_id > 1"})) == list(drawn[2:])
    assert list(ages(ranges="sample", top={"study": {"seed": 2}})) != list(drawn)


def test_draws_fill_the_range_evenly(here):
    egos = pd.DataFrame({"ego_id": range(4000), "age": "20-23"})
    config = write_survey(egos, egos, formula='absdiff("age")', weight=None, ranges="sample")
    survey = egoergm.read_survey(config)
    assert list(survey.egos["age"].value_counts()) == pytest.approx([1000] * 4, abs=110)
    assert (survey.egos["age"] == survey.alters["age"]).mean() == pytest.approx(0.25, abs=0.03)


@pytest.mark.parametrize(("breaks", "told"), [("0, 18, 30, 45", ""), ("0, 12, 30, 50", "(33%)")])
def test_ranges_that_span_bands_are_told_and_stay_levels_for_other_terms(here, breaks, told):
    egos = pd.DataFrame({"ego_id": range(6), "age": TEXTS})
    model = {"derive": {"band": f"cut(age, c({breaks}, Inf), right=FALSE)"}}
    formula = 'nodematch("band") + nodefactor("age", levels="0-17")'
    config = write_survey(
        egos, egos.iloc[::-1].assign(ego_id=1), formula=formula, model=model, weight=None
    )
    outcome = command("stats", config, "--out", "-")
    assert "nodefactor.age.0-17" in outcome.table.index
    assert (told in outcome.err and "survey.ranges" in outcome.err) if told else not outcome.err


def test_an_open_range_is_its_lower_end_with_a_warning():
    egos = pd.DataFrame({"ego_id": [1, 2], "age": ["65+", "20-30"]})
    with pytest.warns(egoergm.EgoergmWarning, match=r"such as 65\+, is read as its lower end"):
        table = egoergm.stats(egoergm.Survey(egos, egos[:1].assign(age=60)), 'absdiff("age")')
    assert table["value"].item() == 5 / 2
