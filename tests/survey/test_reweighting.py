"""Alters who were named but not described."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import command, statistics_of, write_config

import egoergm

pytestmark = pytest.mark.filterwarnings("ignore::egoergm.EgoergmWarning")
FORMULA = 'edges + nodematch("sex") + degree(c(0, 4, 6))'
KEYS = {"formula": FORMULA, "weight": None, "count": "n", "incomplete": "reweight"}


@pytest.fixture
def files(here):
    Path("egos.csv").write_text("ego_id,sex,n\n1,F,6\n2,M,1\n3,F,0\n4,M,2\n5,F,\n6,M,3\n")
    Path("alters.csv").write_text(
        "ego_id,sex,age\n1,F,30\n1,M,9\n1,,30\n2,M,30\n2,F,30\n2,M,30\n2,,9\n4,,30\n"
    )


def test_the_whole_degree_stays(files):
    values = statistics_of(write_config(**KEYS))["value"]
    # The men 4 and 6 describe nobody. Their five ties match as often as the other man's four.
    matching = 6 / 2 + (4 + 5) * 2 / 3
    assert list(values) == pytest.approx([(6 + 4 + 2 + 3) / 2, matching / 2, 1, 1, 1])
    table = command("check", "config.yaml", "--formula", 'nodematch("sex")', "--out", "-").table
    assert table.iloc[-2:].to_numpy().tolist() == [[5, 8], [5, 5]]

    frames = map(pd.read_csv, ("egos.csv", "alters.csv"))
    survey = egoergm.Survey(*frames, count="n", incomplete="reweight")
    assert list(egoergm.stats(survey, FORMULA)["value"]) == pytest.approx(list(values))


def test_an_alter_who_fails_a_filter_is_in_no_degree(files):
    survey = egoergm.read_survey(write_config(**KEYS, filters={"alters": "age >= 18"}))
    # Two of the first ego's three listed alters pass, and so do two of the three unlisted ones.
    # The last ego lists nobody, and keeps the share of all listed alters who pass.
    assert list(survey.degrees) == [4, 3, 0, 2, 3 * 6 / 8]


def test_the_defaults_point_to_it_and_triadic_terms_refuse_it(files):
    warnings = command("stats", write_config(**KEYS | {"incomplete": None})).err.splitlines()
    assert [line.endswith("incomplete: reweight.") for line in warnings] == [True, True]
    Path("ties.csv").write_text("ego_id,source,target\n1,1,2\n")
    alters = pd.read_csv("alters.csv")
    alters.assign(alter_id=alters.index + 1).to_csv("alters.csv", index=False)
    config = write_config(**KEYS | {"formula": "edges + triangle", "ties": "ties.csv"})
    command("stats", config).refuses("Triadic", "reweight")


# In the limit of this model an ego's ties to each sex are independent and Poisson.
TRUTH = pd.Series({"edges": 1.5, "nodefactor.sex.M": -0.2, "nodematch.sex": 0.6})


def capped_survey(random, egos, incomplete):
    """At most five alters are described, and a tenth of those lack their sex."""
    sex, other = random.integers(2, size=egos), np.arange(2)
    logs = TRUTH.iloc[0] + TRUTH.iloc[1] * (sex[:, None] + other)
    ties = random.poisson(np.exp(logs + TRUTH.iloc[2] * (sex[:, None] == other)) / 2)
    owner, theirs = np.divmod(random.permutation(np.arange(2 * egos).repeat(ties.ravel())), 2)
    alters = pd.DataFrame({"ego_id": owner, "sex": np.take(["F", "M"], theirs)})
    alters = alters.groupby("ego_id").head(5)
    alters["sex"] = alters["sex"].mask(random.random(len(alters)) < 0.1)
    frame = pd.DataFrame({"ego_id": range(egos), "sex": np.take(["F", "M"], sex), "n": ties.sum(1)})
    return egoergm.Survey(frame, alters, count="n", incomplete=incomplete)


@pytest.mark.parametrize("samples", [60, pytest.param(1000, marks=pytest.mark.slow)])
def test_it_removes_the_bias_and_its_intervals_cover(samples):
    random, found = np.random.default_rng(12), {}
    formula = 'edges + nodefactor("sex") + nodematch("sex")'
    for policy in ("drop-ego", "drop-alter", "reweight"):
        surveys = (capped_survey(random, 1000, policy) for _ in range(samples))
        fits = [egoergm.fit(survey, formula, np.inf) for survey in surveys]
        errors = np.array([fit.coefficients - TRUTH for fit in fits])
        scores = errors / np.array([fit.std_errors for fit in fits])
        found[policy] = scores.mean(axis=0), (np.abs(scores) < 1.96).mean(axis=0)
        print(policy, "bias", errors.mean(axis=0).round(3), "coverage", found[policy][1])
    assert found["drop-ego"][0][0] < -3
    assert found["drop-alter"][0][0] < -3
    assert np.abs(found["reweight"][0]).max() < 0.15 + 3 / samples**0.5
    assert np.abs(found["reweight"][1] - 0.95).max() < 3.5 * (0.95 * 0.05 / samples) ** 0.5


def test_undescribed_alters_are_like_those_of_the_nearest_egos_of_the_same_categories():
    ages = [20, 21, 22, 23, 24, 60, 22.5, 22.5]
    egos = pd.DataFrame({"ego_id": range(8), "sex": list("FFFFFFMF"), "age": ages})
    gaps = np.array([1, 2, 3, 4, 5, 30, 30])
    alters = pd.DataFrame({"ego_id": range(7), "sex": "M", "age": ages[:7] + gaps})
    survey = egoergm.Survey(egos.assign(n=[1] * 7 + [4]), alters, count="n", incomplete="reweight")
    values = egoergm.stats(survey, 'absdiff("age") + nodefactor("sex") + nodecov("age")')["value"]
    own_ends = sum(ages[:7]) + alters["age"].sum()
    borrowed_ends = 4 * (22.5 + alters["age"][:5].mean())
    expected = [gaps.sum() + 4 * 3, 8 + 4, own_ends + borrowed_ends]
    assert list(2 * values) == pytest.approx(expected)


def test_the_errors_count_that_a_few_egos_stand_for_many():
    random, found = np.random.default_rng(4), []
    for _ in range(150):
        egos = pd.DataFrame({"ego_id": range(300), "sex": random.choice(["F", "M"], 300)})
        egos["n"] = random.poisson(2, 300)
        owners = egos.index.repeat(egos["n"] * (random.random(300) < 0.3))
        alters = pd.DataFrame({"ego_id": owners, "sex": random.choice(["F", "M"], len(owners))})
        survey = egoergm.Survey(egos, alters, count="n", incomplete="reweight")
        found.append(egoergm.stats(survey, 'nodematch("sex")').iloc[0])
    values, errors = np.transpose(found)
    assert values.mean() == pytest.approx(300 * 2 / 2 / 2, abs=4 * values.std() / 150**0.5)
    assert errors.mean() == pytest.approx(values.std(), rel=0.18)
