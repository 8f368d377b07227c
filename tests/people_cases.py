"""One population, and each route by which a table of people reaches a result."""

import io
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from support import command

import egoergm

BAND = {"band": "cut(age, c(0, 20, 65, Inf), right=FALSE)"}
EDGES = [0, 20, 65, np.inf]
FORMULA = 'edges + nodefactor("band") + nodefactor("sex")'


def random_population(seed):
    """Women and men at each age up to 90, which stands for all who are older."""
    random = np.random.default_rng(seed)
    index = pd.MultiIndex.from_product([range(91), ["F", "M"]], names=["age", "sex"])
    return pd.Series(random.integers(2, 40, len(index)), index, name="count").reset_index()


def by_band_and_sex(people):
    """The six numbers of people that every route must agree on."""
    people = people if "count" in people else people.assign(count=1)
    bands = pd.cut(people["age"], EDGES, right=False)
    return people.groupby([bands, "sex"], observed=False)["count"].sum().to_numpy()


def _frames():
    egos = pd.DataFrame({"age": np.repeat([7, 33, 71], 8), "sex": ["F", "M"] * 12})
    egos["ego_id"] = range(24)
    alters = egos.sample(24, random_state=0).assign(ego_id=range(24))
    return egos, alters


def write_yaml(name, content):
    Path(name).write_text(yaml.safe_dump(content))
    return name


def survey_config(**keys):
    for name, frame in zip(("egos.csv", "alters.csv"), _frames(), strict=True):
        frame.to_csv(name, index=False)
    survey = {"egos": "egos.csv", "alters": "alters.csv", **keys}
    return write_yaml(
        "survey.yaml", {"survey": survey, "model": {"derive": BAND, "formula": FORMULA}}
    )


def population_config(keys, **more):
    population = {"actors": keys, **(more or {"targets": [100]})}
    content = {"population": population, "model": {"derive": BAND, "formula": "edges"}}
    if not more:
        content["model"]["formula"] += ' + offset(nodematch("band")) + offset(nodematch("sex"))'
        content["model"]["offset_coef"] = [0, 0]
    return write_yaml("population.yaml", content)


def _run(*words):
    """A command's outcome. Its error and its warnings are raised and issued as Python's are."""
    outcome = command(*words)
    for line in outcome.warnings:
        warnings.warn(line, egoergm.EgoergmWarning, stacklevel=1)
    if outcome.status == 2:
        raise egoergm.InputError(outcome.err.splitlines()[-1])
    assert outcome.status == 0, outcome.err
    return outcome


def _drawn(*words):
    _run("simulate", *words, "--out", "drawn")
    actors = pd.read_csv("drawn/actors.csv").rename(columns=str.lower)
    # A population's own file gives the words for its sexes.
    words = actors["sex"].str.lower()
    return by_band_and_sex(actors.assign(sex=np.where(words.str.contains("f|wom"), "F", "M")))


def as_population(keys):
    return _drawn(population_config(keys))


def as_flag(keys):
    return _drawn(survey_config(), "--actors", write_yaml("actors.yaml", keys))


def as_argument(keys):
    fit = egoergm.fit(egoergm.Survey(*_frames()), FORMULA, 1000, derive=BAND)
    return by_band_and_sex(egoergm.simulate(fit, actors=keys)[0].actors.rename(columns=str.lower))


def as_margin(keys):
    survey = egoergm.read_survey(survey_config(calibrate=[{**keys, "by": ["band", "sex"]}]))
    return survey.design.own_calibration.margins[0].counts


def as_pyramid(keys):
    """The people in each band alone, from the ties of a matrix in which each has two."""
    Path("matrix.csv").write_text(",0-19,20-64,65+\n0-19,2,0,0\n20-64,0,2,0\n65+,0,0,2\n")
    config = population_config(keys, matrix={"file": "matrix.csv", "by": "band"})
    outcome = _run("stats", config, "--formula", 'nodematch("band", diff=TRUE)', "--out", "-")
    return pd.read_csv(io.StringIO(outcome.out))["value"].to_numpy()


ROUTES = [as_population, as_flag, as_argument, as_margin, as_pyramid]


def assert_gives(route, keys, people):
    expected = by_band_and_sex(people)
    if route is as_pyramid:
        expected = expected.reshape(3, 2).sum(axis=1)
    np.testing.assert_allclose(route(keys), expected, err_msg=route.__name__)


def suggested_keys(message):
    """The keys of the first line of YAML that a message shows."""
    line = re.search(
        r"(?:[Ww]rite|with) (\{file: .*?\}|\w+: .*?) (?:in|under|as) (?:a|the|pop)", message
    )[1]
    return yaml.safe_load(line if line.startswith("{") else f"{{{line}}}")
