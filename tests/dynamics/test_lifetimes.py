"""Each law of lifetimes: against enumeration, its own distribution, and simulated surveys."""

import math

import numpy as np
import pandas as pd
import pytest
from oracles import SIX, all_networks, statistics
from scipy import stats
from support import command, history_of, known_fit, small_survey, write_survey
from time_cases import by_bits, gap_by_twentieths, mean_duration, shares_of_time

import egoergm
from egoergm.dynamics.tie_ages import estimate_lifetimes

# Each law's shape, its distribution at the mean 1, and that of a lifetime drawn by its length.
WEIBULL_SCALE = 1 / math.gamma(1 + 1 / 0.6)
LAWS = {
    "exponential": (None, stats.expon(), stats.gamma(2)),
    "weibull": (
        0.6,
        stats.weibull_min(0.6, scale=WEIBULL_SCALE),
        stats.gengamma(1 + 1 / 0.6, 0.6, scale=WEIBULL_SCALE),
    ),
    "gamma": (3.0, stats.gamma(3, scale=1 / 3), stats.gamma(4, scale=1 / 3)),
    "lognormal": (
        1.0,
        stats.lognorm(1, scale=math.exp(-0.5)),
        stats.lognorm(1, scale=math.exp(0.5)),
    ),
    "constant": (None, stats.uniform(1 - 1e-6, 2e-6), stats.uniform(1 - 1e-6, 2e-6)),
}
FIVE = SIX[:5]


def ongoing_ages(law, count, random):
    return LAWS[law][2].rvs(count, random_state=random) * random.random(count)


@pytest.fixture(scope="module")
def plain():
    return egoergm.fit_targets(pd.DataFrame({"count": [40_000]}), "edges", [20_000])


@pytest.mark.filterwarnings("ignore::egoergm.EgoergmWarning")
@pytest.mark.parametrize("law", LAWS)
def test_on_five_actors_each_law_agrees_with_enumeration(law):
    terms, theta = ["edges", 'absdiff("age")', "concurrent", "triangle"], [0.2, -0.04, -0.7, 0.8]
    shape, distribution, _ = LAWS[law]
    fit = known_fit(FIVE, " + ".join(terms), theta, offset="none")
    world = egoergm.evolve(fit, 2, actors=FIVE, law=law, shape=shape)
    shares, changes = shares_of_time(world, 150_000)
    networks = all_networks(5)
    exact = by_bits(
        networks,
        np.exp(np.column_stack([statistics(term, networks, FIVE) for term in terms]) @ theta),
    )
    assert np.abs(shares - exact).sum() / 2 < 0.035
    assert gap_by_twentieths(shares, exact) < 0.005
    lives = (changes.ended["time"] - changes.ended["start"])[changes.ended["start"] > 0] / 2
    if law == "constant":
        assert lives.to_numpy() == pytest.approx(1)
    else:
        assert stats.kstest(lives, distribution.cdf).pvalue > 1e-4


@pytest.mark.parametrize("law", LAWS)
def test_a_run_starts_in_equilibrium(plain, law):
    world = egoergm.evolve(plain, 10, law=law, shape=LAWS[law][0])
    expected = 10 * ongoing_ages(law, 200_000, np.random.default_rng(0))
    for _ in range(3):
        assert stats.ks_2samp(world.time - world.starts, expected).pvalue > 1e-4
        assert len(world.advance(4).ended) == pytest.approx(8000, rel=0.05)


@pytest.mark.parametrize("law", ["weibull", "gamma", "constant"])
def test_with_departures_ties_still_last_their_duration(plain, law):
    history = history_of(plain, 100, 10, 0.025, law=law, shape=LAWS[law][0])
    assert mean_duration(pd.concat(history.ties()), 100) == pytest.approx(10, rel=0.01)
    table = history.table()
    assert table["mean"].to_numpy() == pytest.approx(table["target"].to_numpy(), rel=0.015)
    assert history.series["mean.age"].iloc[0].tolist() == pytest.approx(
        [table["mean"].iloc[-1]] * 2, rel=0.03
    )


def estimates_from(law, egos, random):
    """From a survey that takes those with old ties three times as often, and weighs them down."""
    owners = np.repeat(np.arange(egos), 2)
    ages = 20 * ongoing_ages(law, 2 * egos, random)
    chances = np.where(ages[::2] > 10, 0.9, 0.3)
    taken = random.random(egos) < chances
    frame = pd.DataFrame({"ego_id": np.arange(egos), "weight": 1 / chances})[taken]
    alters = pd.DataFrame({"ego_id": owners, "weeks": ages})[taken[owners]]
    survey = egoergm.Survey(frame, alters, weight="weight")
    return estimate_lifetimes(
        survey, alters["weeks"].to_numpy(), np.ones(len(alters), dtype=bool), law, math.nan
    )


@pytest.mark.parametrize("law", LAWS)
def test_a_survey_recovers_the_mean_and_the_shape(law):
    found = estimates_from(law, 10_000, np.random.default_rng(1))
    assert abs(found.mean - 20) < 3.5 * found.std_error < 4
    if LAWS[law][0]:
        assert abs(found.shape - LAWS[law][0]) < 3.5 * found.shape_std_error < 0.3 * LAWS[law][0]


@pytest.mark.slow
@pytest.mark.parametrize("law", LAWS)
def test_intervals_cover(law):
    random = np.random.default_rng(2)
    found = pd.DataFrame([estimates_from(law, 2500, random) for _ in range(1000)])
    coverage = [((found["mean"] - 20).abs() < 1.96 * found["std_error"]).mean()]
    if LAWS[law][0]:
        coverage.append(
            ((found["shape"] - LAWS[law][0]).abs() < 1.96 * found["shape_std_error"]).mean()
        )
    print(law, coverage)
    assert coverage == pytest.approx([0.95] * len(coverage), abs=0.022)


def test_the_command_estimates_a_law_for_each_class(here):
    egos, alters = small_survey(3000)
    same = alters["sex"] == egos.set_index("ego_id")["sex"][alters["ego_id"]].to_numpy()
    alters["months"] = np.where(same, 30, 10) * ongoing_ages(
        "weibull", len(alters), np.random.default_rng(0)
    )
    durations = {"column": "months", "by": 'nodematch("sex")', "law": "weibull"}
    done = command(
        "evolve",
        write_survey(egos, alters, top={"durations": durations}),
        "--time",
        20,
        "--out",
        "run",
    )
    assert "Shape" in done.out, done.err
    found = pd.read_csv("run/durations.csv")
    assert ((found["duration"] - [10, 30]).abs() < 3.5 * found["std_error"]).all()
    assert ((found["shape"] - 0.6).abs() < 3.5 * found["shape_std_error"]).all()


@pytest.mark.parametrize(
    ("durations", "words"),
    [
        ({"law": "weibul"}, "weibull"),
        ({"law": "gamma"}, "needs a shape"),
        ({"law": "constant", "shape": 2}, "has no shape"),
        ({"shape": 2}, "has no shape"),
        ({"law": "weibull", "shape": -1}, "from 0.1 to 50"),
        ({"law": "weibull", "shape": [1, 2]}, "Give one shape"),
    ],
)
def test_a_bad_law_is_refused(here, durations, words):
    config = write_survey(*small_survey(400), top={"durations": {"mean": 5, **durations}})
    command("evolve", config, "--time", 10, "--out", "run").refuses(words)
