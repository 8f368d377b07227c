"""Contact matrices: closed forms, draws, errors by differences, and the command."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import command, shared, write_config, write_survey

import egoergm

pytestmark = pytest.mark.filterwarnings("ignore::egoergm.EgoergmWarning")

DERIVE = {"band": "cut(age, c(0, 5, 15, Inf), right=FALSE)"}
BANDS = ["[0,5)", "[5,15)", "[15,Inf)"]
MIXING = 'edges + nodemix("band")'
YOUNG = pd.DataFrame({"age": [2, 10, 30] * 2, "sex": list("FFFMMM"), "count": [3, 4, 3, 2, 5, 1]})


def frames(count=150, seed=0):
    """Children have more ties, and mostly with their like. Degrees are overdispersed."""
    random = np.random.default_rng(seed)

    def people(ages):
        return pd.DataFrame({"age": ages, "sex": random.choice(["F", "M"], len(ages))})

    egos = people(random.choice([2, 10, 30, 60], count)).assign(ego_id=np.arange(count))
    egos["weight"] = random.uniform(1, 3, count)
    degrees = random.poisson(random.gamma(3, (1.2 - egos["age"] / 100)))
    owners = np.repeat(np.arange(count), degrees)
    is_alike = random.random(len(owners)) < 0.4
    ages = np.where(is_alike, egos["age"][owners], random.choice([2, 10, 30, 60], len(owners)))
    return egos, people(ages).assign(ego_id=owners)


def survey_of(egos, alters):
    return egoergm.Survey(egos, alters, weight="weight").derive(DERIVE)


def square(table, column="expected"):
    return table.pivot(index="ego", columns="alter", values=column).to_numpy()


def by_hand(egos, alters):
    """The reported means and the bands' shares."""
    counts = pd.crosstab(alters["ego_id"], np.digitize(alters["age"], [5, 15]))
    counts = counts.reindex(egos["ego_id"], fill_value=0).to_numpy()
    members = np.eye(3)[np.digitize(egos["age"], [5, 15])] * egos[["weight"]].to_numpy()
    return members.T @ counts / members.sum(axis=0)[:, None], members.sum(axis=0) / members.sum()


@pytest.mark.parametrize("formula", [MIXING, MIXING + " + dispersion"])
def test_the_projection_of_mixing_is_the_closed_form(here, formula):
    means, shares = by_hand(*frames())
    reciprocal = (means + (means * shares[:, None]).T / shares[:, None]) / 2
    fit = egoergm.fit(survey_of(*frames()), formula)
    own = egoergm.contact_matrix(fit, "band")
    assert list(own["alter"][:3]) == BANDS
    assert square(own, "observed") == pytest.approx(means)
    assert square(own) == pytest.approx(reciprocal, rel=1e-5)

    projected = egoergm.contact_matrix(fit, "band", YOUNG)
    assert square(projected) == pytest.approx(
        reciprocal * np.array([5, 9, 4]) / 18 / shares, rel=1e-5
    )
    fit.save("fit.json")
    saved = egoergm.contact_matrix(egoergm.load_fit("fit.json"), "band", YOUNG)
    assert saved["observed"].isna().all()
    assert square(saved) == pytest.approx(square(projected), rel=1e-5)
    errors = [square(table, "expected_std_error") for table in (saved, projected)]
    assert errors[0] == pytest.approx(errors[1], rel=0.01)


def drawn_means(networks, by):
    """The means between the levels in each network, in the levels' sorted order."""
    levels = pd.factorize(networks[0].actors[by], sort=True)[0]
    means = []
    for network in networks:
        ends = np.zeros((levels.max() + 1,) * 2)
        np.add.at(ends, tuple(levels[network.ties[end] - 1] for end in ("source", "target")), 1)
        means.append((ends + ends.T) / np.bincount(levels)[:, None])
    return np.array(means)


@pytest.mark.parametrize("terms", ["degree(0:1)", "degree(0) + dispersion", 'dispersion(by="sex")'])
def test_the_projection_agrees_with_large_draws(terms):
    formula = f'edges + nodematch("band") + nodecov("age") + {terms}'
    fit = egoergm.fit(survey_of(*frames(2000)), formula, 100_000)
    actors = YOUNG.assign(count=YOUNG["count"] * 10_000)
    expected = square(egoergm.contact_matrix(fit, "age", actors))[:3, :3]
    (drawn,) = drawn_means(egoergm.simulate(fit, actors=actors), "age")
    assert drawn == pytest.approx(expected, rel=0.025)


def test_an_attribute_outside_the_model_mixes_at_random():
    egos, alters = frames()
    fit = egoergm.fit(survey_of(egos, alters), "edges")
    table = egoergm.contact_matrix(fit, ["sex", "band"])
    assert list(table["alter"][:4]) == ["F.[0,5)", "F.[5,15)", "F.[15,Inf)", "M.[0,5)"]
    weights = egos.groupby(["sex", np.digitize(egos["age"], [5, 15])])["weight"].sum()
    assert square(table)[2] == pytest.approx(fit.survey.mean_degree * weights / weights.sum())


@pytest.mark.parametrize(
    ("formula", "model", "actors"),
    [
        ('edges + nodematch("band") + degree(1) + dispersion', {}, None),
        ('edges + nodematch("band") + degree(1) + dispersion', {}, YOUNG),
        ('edges + absdiff("age")', {"offset": "none", "size": 500}, None),
        ('meandeg + absdiff("age")', {"size": 500}, YOUNG),
    ],
)
@pytest.mark.parametrize("per_capita", [False, True])
def test_the_errors_are_those_of_moving_each_egos_weight(formula, model, actors, per_capita):
    egos, alters = frames(40)
    egos["cluster"] = egos["ego_id"] % 8
    size = model.get("size", np.inf)

    def matrix(weights):
        survey = egoergm.Survey(
            egos.assign(weight=weights), alters, weight="weight", cluster="cluster"
        )
        survey = survey.derive(DERIVE).calibrate({"age": {"0-14": 0.4, "15+": 0.6}})
        fit = egoergm.fit(survey, formula, **{**model, "size": size})
        return egoergm.contact_matrix(fit, "sex", actors, per_capita=per_capita)

    table = matrix(egos["weight"])
    values = ["observed", "expected"]
    step = 1e-3
    moved = [matrix(egos["weight"] * (1 + step * (egos["cluster"] == k)))[values] for k in range(8)]
    slopes = (np.array(moved) - table[values].to_numpy()) / step
    errors = np.sqrt(8 / 7 * (slopes**2).sum(axis=0))
    assert table[["std_error", "expected_std_error"]].to_numpy() == pytest.approx(errors, rel=0.01)


def test_a_whole_small_network_is_summed_exactly():
    actors = pd.DataFrame({"sex": ["F", "M"], "count": [4, 6]})
    table = egoergm.contact_matrix(egoergm.fit_targets(actors, "edges", [9]), "sex")
    assert square(table) == pytest.approx(np.array([[3, 6], [4, 5]]) * 9 / 45)
    assert table[["observed", "std_error", "expected_std_error"]].isna().all(axis=None)


def test_small_groups_stay_whole():
    """Each home has one woman and one man, and most ties are within one."""
    actors = pd.DataFrame({"home": np.arange(600) // 2, "sex": ["F", "M"] * 300})
    fit = egoergm.fit_targets(actors, 'edges + nodematch("home")', [300, 240])
    within_sex = 60 / (600 * 598 / 2) * 299
    expected = np.array([[within_sex, 0.8 + within_sex], [0.8 + within_sex, within_sex]])
    for given in (None, actors):
        assert square(egoergm.contact_matrix(fit, "sex", given)) == pytest.approx(expected)


def test_a_continuous_attribute_is_merged_finely_enough():
    random = np.random.default_rng(0)
    actors = pd.DataFrame({"age": random.uniform(0, 80, 4000)})
    fit = egoergm.fit_targets(
        actors, 'edges + absdiff("age")', [4000, 20_000], np.inf, derive=DERIVE
    )
    edges, slope = fit.coefficients
    members = np.eye(3)[np.digitize(actors["age"], [5, 15])]
    ties = np.exp(edges + slope * np.abs(actors.to_numpy() - actors.to_numpy().T)) / 4000
    expected = members.T @ ties @ members / members.sum(axis=0)[:, None]
    assert square(egoergm.contact_matrix(fit, "band")) == pytest.approx(expected, rel=0.01)


def test_a_triadic_model_is_drawn():
    actors = pd.DataFrame({"sex": ["F", "M"], "count": [40, 60]})
    formula = 'edges + nodematch("sex") + gwesp(0.3, fixed=TRUE)'
    fit = egoergm.fit_targets(actors, formula, [120, 90, 40])
    other = actors.assign(count=[70, 30])
    drawn = drawn_means(egoergm.simulate(fit, actors=other, count=300), "sex")
    gaps = square(egoergm.contact_matrix(fit, "sex", other)) - drawn.mean(axis=0)
    assert (np.abs(gaps) < 4 * drawn.std(axis=0) * np.sqrt(1 / 300 + 1 / 1600)).all()


def test_a_drawn_matrix_has_about_the_errors_of_an_exact_one():
    """An offset of almost nothing on a degree leaves the model alone, but has it drawn."""
    survey = survey_of(*frames(400))
    formula = 'edges + nodematch("age") + nodefactor("sex")'
    exact, drawn = (
        egoergm.contact_matrix(egoergm.fit(survey, formula + more, offset="none"), "band")
        for more in ("", " + offset(degree(1), 1e-6)")
    )
    assert list(drawn["expected"]) == pytest.approx(list(exact["expected"]), rel=0.015)
    errors = [list(table["expected_std_error"]) for table in (drawn, exact)]
    assert errors[0] == pytest.approx(errors[1], rel=0.1)


def test_a_cell_without_ties_is_zero():
    egos, alters = frames()
    is_among_children = (alters["age"] == 10) & (egos["age"].to_numpy()[alters["ego_id"]] == 10)
    fit = egoergm.fit(survey_of(egos, alters[~is_among_children]), MIXING)
    for actors in (None, YOUNG):
        values = egoergm.contact_matrix(fit, "band", actors).iloc[:, 2:]
        assert list(values.loc[4]) == [0, 0, 0, 0]
        assert (values.drop(4) > 0).all(axis=None)


def test_undescribed_alters_stay_in_the_reported_degrees():
    egos, alters = frames()
    alters["sex"] = alters["sex"].where(alters["ego_id"] % 5 > 0).where(alters.index % 7 > 0)
    survey = egoergm.Survey(egos, alters, incomplete="reweight")
    table = egoergm.contact_matrix(egoergm.fit(survey, "edges"), "sex")
    degrees = pd.Series(survey.degrees).groupby(egos["sex"]).mean()
    assert square(table, "observed").sum(axis=1) == pytest.approx(degrees)


def test_socialmixrs_matrix(here):
    keys = {
        "source": "socialmixr",
        "path": str(shared("data/published/polymod.rda")),
        "incomplete": "drop-alter",
        "filters": {"egos": ['country == "United Kingdom"']},
        **dict.fromkeys(("egos", "alters", "weight")),
    }
    derive = {"derive": {"band": "cut(age, c(0, 1, 5, 15, Inf), right=FALSE)"}}
    published = [
        [0.4, 0.8, 1.266667, 5.933333],
        [0.1125, 1.9375, 1.4625, 5.45],
        [0.0245098, 0.504902, 7.946078, 6.215686],
        [0.032258, 0.359046, 1.290323, 9.584853],
    ]
    config = write_config(formula="edges", model=derive, **keys)
    table = command("matrix", config, "--by", "band", "--out", "-").table
    assert list(table["observed"]) == pytest.approx(np.ravel(published), abs=1e-6)

    census = {"band": {"0": 0.75, "1-4": 3.2, "5-14": 7.5, "15+": 56}}
    config = write_config(formula=MIXING, model=derive, calibrate=census, **keys)
    table = command("matrix", config, "--by", "band", "--out", "-").table
    assert list(table["expected"][:3]) == pytest.approx([0.4, 0.64, 0.7558824], abs=1e-6)


@pytest.fixture
def config(here):
    YOUNG.to_csv("young.csv", index=False)
    return write_survey(*frames(), formula=MIXING, model={"derive": DERIVE})


def test_the_command_gives_the_functions_table(config):
    fit = egoergm.fit(survey_of(*frames()), MIXING)
    for flags, actors in (([], None), (["--actors", "young.csv"], YOUNG)):
        outcome = command(
            "matrix", config, "--by", "band,sex", "--out", "-", "--plot", "m.png", *flags
        )
        assert outcome.out.startswith("ego,alter,observed,std_error,expected,expected_std_error\n")
        expected = egoergm.contact_matrix(fit, ["band", "sex"], actors).iloc[:, 2:]
        assert outcome.table.iloc[:, 1:].to_numpy() == pytest.approx(expected.to_numpy(), rel=1e-5)
        assert Path("m.png").read_bytes().startswith(b"\x89PNG")
    assert "From band [0,5) to" in command("matrix", config, "--by", "band").out


def test_wide_and_per_capita_from_a_saved_fit(config):
    command("fit", config, "--save", "fit.json")
    words = ["matrix", "fit.json", "--by", "band", "--actors", "young.csv", "--wide", "--out", "-"]
    means = command(*words, "--plot", "m.svg").table
    assert list(means.index) == list(means.columns) == BANDS
    per_capita = command(*words, "--per-capita").table.to_numpy()
    assert per_capita == pytest.approx(means.to_numpy() / [5, 9, 4])
    assert per_capita == pytest.approx(per_capita.T)


def test_per_capita_takes_the_size_of_the_census(config):
    write_config(formula=MIXING, model={"derive": DERIVE}, calibrate={"sex": {"F": 4e6, "M": 1e6}})
    words = ["matrix", config, "--by", "sex", "--wide", "--out", "-"]
    outcome = command(*words, "--per-capita")
    assert outcome.table.to_numpy() == pytest.approx(command(*words).table.to_numpy() / [4e6, 1e6])
    assert "5,000,000 actors" in outcome.err


def test_bad_requests_get_one_message(config):
    command("fit", config, "--save", "fit.json")
    YOUNG.drop(columns="sex").to_csv("ages.csv", index=False)
    for words, told in [
        ([config, "--by", "bnad"], "Did you mean 'band'"),
        ([config, "--by", "weight"], "at both ends"),
        ([config, "--by", "ego_id"], "at most 120"),
        ([config, "--by", ","], "--by band"),
        ([config, "--by", "sex", "--actors", "ages.csv"], "ages.csv has no column 'sex'"),
        ([config, "--by", "sex", "--actors", "young.csv", "--out", "young.csv"], "would replace"),
        ([config, "--by", "sex", "--plot", "m.jpg"], ".png"),
        (["fit.json", "--by", "sex"], "A saved fit keeps only"),
    ]:
        command("matrix", *words).refuses(told)


@pytest.mark.slow
def test_calibration_removes_the_bias_of_unequal_response_and_its_intervals_cover():
    """Children answer three times as often as the oldest, and women more often than men."""
    formula = 'edges + nodematch("band") + nodefactor("band") + nodefactor("sex") + degree(0)'
    actors = YOUNG.assign(count=[20_000, 40_000, 140_000] * 2)
    truth = egoergm.fit_targets(
        actors, formula, [700_000, 500_000, 420_000, 780_000, 600_000, 30_000], derive=DERIVE
    )
    (network,) = egoergm.simulate(truth)
    people = network.actors.rename(columns={"id": "ego_id"})
    ends = network.ties[["source", "target"]].to_numpy()
    ends = np.vstack([ends, ends[:, ::-1]])
    named = people.iloc[ends[:, 1] - 1].assign(ego_id=ends[:, 0])

    def estimates(survey):
        """(2, quantities) the values and their errors."""
        fit = egoergm.fit(survey.derive(DERIVE), formula, np.inf)
        own, other = (egoergm.contact_matrix(fit, "band", given) for given in (None, YOUNG))
        values = [fit.coefficients, own["observed"], own["expected"], other["expected"]]
        errors = [
            fit.std_errors,
            own["std_error"],
            own["expected_std_error"],
            other["expected_std_error"],
        ]
        return np.array([np.concatenate(values), np.concatenate(errors)])

    true = estimates(egoergm.Survey(people, named))[0]
    response = people["age"].map({2: 3, 10: 2, 30: 1}) * people["sex"].map({"F": 1.6, "M": 1})
    random = np.random.default_rng(0)
    margins = [people["age"].value_counts(), people["sex"].value_counts()]
    raw = []
    calibrated = []
    for number in range(2000):
        egos = people[random.random(len(people)) < 2000 * response / response.sum()]
        survey = egoergm.Survey(egos, named[named["ego_id"].isin(egos["ego_id"])])
        calibrated.append(estimates(survey.calibrate(margins)))
        if number < 50:
            raw.append(estimates(survey))
    values, errors = np.transpose(calibrated, (1, 0, 2))
    raw_values, raw_errors = np.transpose(raw, (1, 0, 2))
    bias = np.abs(values.mean(axis=0) - true) / errors.mean(axis=0)
    raw_bias = np.abs(raw_values.mean(axis=0) - true) / raw_errors.mean(axis=0)
    coverage = (np.abs(values - true) < 1.96 * errors).mean(axis=0)
    print(
        f"Largest bias, in standard errors: {raw_bias.max():.1f}, and calibrated {bias.max():.2f}."
    )
    for name, part in (("coefficients", coverage[:6]), ("cells", coverage[6:])):
        print(f"Coverage of {name}: {part.min():.1%} to {part.max():.1%}.")
    assert raw_bias.max() > 5
    assert bias.max() < 0.15
    assert ((coverage >= 0.93) & (coverage <= 0.97)).all()
