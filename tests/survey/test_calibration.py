"""Calibration: its weights and errors against R's, the forms of a census, and its refusals."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import command, shared, shared_survey, write_config, write_survey

import egoergm
from egoergm.config.loading import read_config
from egoergm.study.preparation import prepare

FROM_R = Path(__file__).parent / "r"
RAKED = [{"sex": {"F": 70, "M": 30}}, {"town": {"A": 0.2, "B": 0.3, "C": 0.5}}]
OLD = {"egos": ["old == 1"]}


@pytest.mark.parametrize(
    ("design", "keys"),
    [
        ("post", {"member": "post"}),
        ("post_old", {"member": "post_old"}),
        ("post_old", {"member": "post", "filters": OLD}),
        ("raked", {"member": "whole", "calibrate": RAKED}),
        ("old_raked", {"member": "whole", "calibrate": RAKED, "filters": OLD}),
        ("raked", {"member": "rake"}),
    ],
)
def test_the_mean_degree_and_its_error_are_those_of_rs_survey(here, design, keys):
    source = {"source": "egor", "path": str(FROM_R / "calibrated.rds")}
    no_files = dict.fromkeys(("egos", "alters", "weight"))
    outcome = command(
        "stats", write_config(formula="meandeg", **no_files | source | keys), "--out", "-"
    )
    mean, error = pd.read_csv(FROM_R / "calibrated.csv", index_col=0).loc[design]
    assert outcome.err == ""
    assert outcome.table.loc["meandeg", "value"] == pytest.approx(mean, rel=1e-8)
    assert outcome.table.loc["meandeg", "std_error"] == pytest.approx(error, rel=1e-8)


def test_the_shared_egor_design(here):
    for name in ("config.yaml", "survey.rds"):
        Path(name).symlink_to(shared(f"faults/egor-design/{name}"))
    table = command("stats", "config.yaml", "--out", "-").table
    assert table.loc["edges", "std_error"] == pytest.approx(4.148799, rel=1e-6)


BAND = "cut(age, c(0, 5, 15, 25, 45, 65, Inf), right=FALSE)"
BANDS = {"band": {"0-4": 6, "5-14": 12, "15-24": 13, "25-44": 28, "45-64": 25, "65+": 16}}


@pytest.mark.parametrize(
    ("name", "margins", "values", "errors"),
    [
        (
            "polymod-gb",
            [BANDS],
            [2378.8852, 1244.3268, 42064.697, 84.073416],
            [61.5782, 40.6288, 1543.37, 10.7467],
        ),
        (
            "polymod-gb",
            [BANDS, {"sex": {"F": 51, "M": 49}}],
            [2375.7713, 1240.6369, 41975.835, 84.351924],
            [61.133, 39.9271, 1520.56, 10.7579],
        ),
        (
            "gss2004",
            {"sex": {"Female": 52, "Male": 48}, "race": {"Black": 12, "Other": 13, "White": 75}},
            [916.85408, 533.17554, 11403.146, 286.75279],
            [77.25, 58.6117, 1666.1, 36.0132],
        ),
    ],
)
def test_real_surveys_agree_with_rs_survey(name, margins, values, errors):
    design = {"weight": "weight", "strata": "stratum", "cluster": "psu"} if "gss" in name else {}
    survey = shared_survey(name, **design).derive({"band": BAND}).calibrate(margins)
    table = egoergm.stats(survey, 'edges + nodematch("sex") + absdiff("age") + degree(0)', 1000)
    assert list(table["value"]) == pytest.approx(values, rel=1e-6)
    assert list(table["std_error"]) == pytest.approx(errors, rel=1e-5)


# A population of 1,000 - 10 a women and twice as many men at each age a below 90.
YEARS = pd.DataFrame(
    [(age, sex, n * (1000 - 10 * age)) for age in range(90) for sex, n in (("F", 1), ("M", 2))],
    columns=["age", "sex", "count"],
)
FIVES = YEARS.groupby([YEARS["age"] // 5 * 5, "sex"])["count"].sum().unstack()
LABELS = [*(f"{low}-{low + 4}" for low in FIVES.index[:-1]), "85+"]
LONG = FIVES.set_axis(pd.Index(LABELS, name="age")).stack().rename("count").reset_index()
WIDE = pd.DataFrame({"Age group": LABELS, "Males": list(FIVES["M"]), "Females": list(FIVES["F"])})
EDGES = [0, 20, 45, 65, np.inf]
DERIVE = {"derive": {"band": "cut(age, c(0, 20, 45, 65, Inf), right=FALSE)"}}


def frames(count=300):
    random = np.random.default_rng(0)
    egos = pd.DataFrame(
        {
            "ego_id": np.arange(count),
            "age": random.integers(0, 90, count),
            "sex": random.choice(["F", "M"], count),
            "region": random.choice(["North", "South"], count),
            "weight": random.uniform(1, 2, count).round(2),
        }
    )
    owners = np.repeat(egos["ego_id"], random.poisson(4 - egos["age"] / 30))
    alters = egos.sample(len(owners), replace=True, random_state=1)[["age", "sex"]]
    return egos, alters.assign(ego_id=list(owners))


def configured(*margins, formula="edges", model=DERIVE, **keys):
    return write_survey(*frames(), formula=formula, model=model, calibrate=list(margins), **keys)


def shares(survey, by):
    egos = survey.egos.assign(band=lambda egos: pd.cut(egos["age"], EDGES, right=False))
    return (
        egos.assign(share=survey.design.shares).groupby(by, observed=True)["share"].sum().to_numpy()
    )


def census_shares(by, people=YEARS):
    people = people.assign(band=pd.cut(people["age"], EDGES, right=False))
    return (people.groupby(by, observed=True)["count"].sum() / people["count"].sum()).to_numpy()


def with_total(frame, label="Total"):
    sums = {name: frame[name].sum() for name in frame.select_dtypes("number")}
    return pd.concat([pd.DataFrame([{frame.columns[0]: label, **sums}]), frame])


def relabelled(form, last):
    labels = [*(form.format(low, low + 4, low + 5) for low in FIVES.index[:-1]), last]
    return WIDE.assign(**{"Age group": labels})


CENSUSES = {
    "single years": YEARS,
    "groups": LONG,
    "shares": LONG.assign(percent=100 * LONG["count"] / LONG["count"].sum()).drop(columns="count"),
    "other names": LONG.set_axis(["AgeGrp", "Gender", "OBS_VALUE"], axis=1),
    "other words": LONG.replace({"F": "Women", "M": "Men"}),
    "lower limits": FIVES.stack()
    .reset_index()
    .set_axis(["lower.age.limit", "sex", "population"], axis=1),
    "a column for each sex": WIDE,
    "shares for each sex": WIDE.assign(Males=WIDE["Males"] / 1e6, Females=WIDE["Females"] / 1e6),
    "totals": with_total(WIDE.assign(Total=WIDE["Males"] + WIDE["Females"])),
    "a total in German": with_total(WIDE, "Insgesamt"),
    "a total without a label": with_total(WIDE, ""),
    "totals of the sexes": pd.concat(
        [LONG, LONG.groupby("age", as_index=False)["count"].sum().assign(sex="T")]
    ),
    "regions and their total": pd.concat(
        [
            LONG.assign(area=name, count=LONG["count"] * n)
            for name, n in (("a", 1), ("b", 2), ("All", 3))
        ]
    ),
    "in words": relabelled("Aged {0} to {1} years", "Aged 85 years and over"),
    "Eurostat's": relabelled("Y{0}-{1}", "Y_GE85"),
    "shared ends": relabelled("{0}-{2}", "85+"),
    "R's": relabelled("[{0},{2})", "[85,Inf)"),
    "under the band's name": LONG.rename(columns={"age": "band"}),
}


@pytest.mark.filterwarnings("error::egoergm.EgoergmWarning")
@pytest.mark.parametrize("form", CENSUSES)
@pytest.mark.parametrize("by", [["band", "sex"], ["band"], ["sex"]], ids=".".join)
def test_a_census_is_taken_as_it_is_published(here, form, by):
    CENSUSES[form].to_csv("census.csv", index=False)
    survey = egoergm.read_survey(configured({"file": "census.csv", "by": by}))
    assert shares(survey, by) == pytest.approx(census_shares(by))


def test_a_sheet_with_a_title_and_marks_between_thousands(here):
    table = with_total(WIDE).map(lambda cell: cell if isinstance(cell, str) else f"{100 * cell:,}")
    Path("census.csv").write_text("Population by age and sex\n\n" + table.to_csv(index=False))
    survey = egoergm.read_survey(configured({"file": "census.csv", "by": ["band", "sex"]}))
    assert shares(survey, ["band", "sex"]) == pytest.approx(census_shares(["band", "sex"]))


def test_ages_of_0_5_10_are_lower_limits():
    census = FIVES.sum(axis=1).rename("count").reset_index()
    survey = egoergm.Survey(*frames()).derive({"young": "age < 3"})
    with pytest.warns(egoergm.EgoergmWarning) as told:
        calibrated = survey.calibrate(census, by="young")
    assert "lower limits" in str(told[0].message)
    young = calibrated.design.shares[survey.egos["age"] < 3].sum()
    assert young == pytest.approx(0.6 * census["count"][0] / census["count"].sum())


def test_a_group_across_an_edge_is_split_with_a_note(here):
    Path("census.csv").write_text("age,count\n0-9,100\n10-29,400\n30-59,300\n60+,200\n")
    derive = {"derive": {"band": "cut(age, c(0, 15, 30, 80, Inf), right=FALSE)"}}
    config = configured({"file": "census.csv", "by": "band"}, model=derive)
    with pytest.warns(egoergm.EgoergmWarning, match=r"10-29, 60\+ straddle .* in proportion"):
        survey = egoergm.read_survey(config)
    # The open group is a triangle from 60 to 100, and a quarter of that lies above 80.
    found = pd.Series(survey.design.shares).groupby(survey.egos["band"]).sum()
    assert dict(found) == pytest.approx(
        {"[0,15)": 0.2, "[15,30)": 0.3, "[30,80)": 0.45, "[80,Inf)": 0.05}
    )


def test_exact_ages_go_into_the_censuss_own_groups():
    survey = egoergm.Survey(*frames()).calibrate(
        {"age": {"0-19": 1, "20-44": 2, "45-64": 3, "65+": 4}}
    )
    assert shares(survey, "band") == pytest.approx([0.1, 0.2, 0.3, 0.4])


def test_a_filter_chooses_the_censuss_rows(here):
    other = LONG.assign(year=1990, count=LONG["count"].to_numpy()[::-1])
    pd.concat([other, LONG.assign(year=2020)]).to_csv("census.csv", index=False)
    margin = {"file": "census.csv", "by": "band"}
    adults = {"egos": ["age >= 15"]}
    command("check", configured(margin)).refuses("several values of year", "filter")

    outcome = command("check", configured(margin | {"filter": "year == 2020"}, filters=adults))
    assert "The egos are those with age >= 15, but 27.9% of the people" in outcome.err

    config = configured(margin | {"filter": ["year == 2020", "age >= 15"]}, filters=adults)
    assert command("check", config).warnings == []
    expected = census_shares("band", YEARS[YEARS["age"] >= 15])
    assert shares(egoergm.read_survey(config), "band") == pytest.approx(expected)


@pytest.mark.parametrize(
    ("margins", "words"),
    [
        ([{"region": {"North": 1, "South": 1, "East": 1}}], ["'East'", "no such egos"]),
        ([{"region": {"Nroth": 1, "South": 1}}], ["'Nroth'", "Did you mean 'North'"]),
        ([{"region": {"North": 1}}], ["no count", "'South'"]),
        ([{"region": {"North": -1, "South": 1}}], ["calibrate.0.region.North", "-1"]),
        ([{"regoin": {"North": 1, "South": 1}}], ["'regoin'", "Did you mean 'region'"]),
        ([{"region": 3}], ["calibrate.0.region"]),
        ([{"band": {"0-19": 1, "20-44": 1, "65+": 1}}], ["no count", "[45,65)"]),
        (
            [{"file": "census.csv", "by": ["band", "sex"]}, {"sex": {"F": 1, "M": 1}}],
            ["cannot all hold", "F'"],
        ),
        ([{"file": "census.csv"}], ["calibrate.0.by", "missing"]),
        ([{"file": "census.csv", "by": "sex", "filters": "x"}], ["Did you mean 'filter'"]),
        ([{"file": "census.csv", "by": "region"}], ["census.csv has no column 'region'"]),
        ([{"file": "absent.csv", "by": "sex"}], ["absent.csv does not exist"]),
        ([{"file": "overlap.csv", "by": "band"}], ["'0-4' and '0-14'", "overlap"]),
        ([{"file": "dirty.csv", "by": "band"}], ["row 2, column 'Females'", "'c. 4900'"]),
        ([{"file": "dates.csv", "by": "band"}], ["dates.csv, row 3", "'5-Sep'"]),
    ],
)
def test_a_bad_margin_gets_one_message(here, margins, words):
    LONG.to_csv("census.csv", index=False)
    pd.concat([LONG, LONG[:1].assign(age="0-14")]).to_csv("overlap.csv", index=False)
    WIDE.astype(str).replace("4900", "c. 4900").to_csv("dirty.csv", index=False)
    WIDE.replace("5-9", "5-Sep").to_csv("dates.csv", index=False)
    command("stats", configured(*margins)).refuses(*words)


def test_the_census_is_never_overwritten(here):
    LONG.to_csv("census.csv", index=False)
    config = configured({"file": "census.csv", "by": "band"})
    command("stats", config, "--out", "census.csv").refuses("would replace the input")


def test_check_shows_the_margins_and_the_weights(here):
    config = configured({"sex": {"F": 3, "M": 1}}, weight=None)
    women = (frames()[0]["sex"] == "F").sum()
    effective_size = 1 / (0.75**2 / women + 0.25**2 / (300 - women))
    shown = " ".join(command("check", config).out.split())
    assert f"F {women} {women / 300:.1%} 75.0% 75.0%" in shown
    assert f"from {75 / (300 - women):.3g} to {225 / women:.3g} times their mean" in shown
    assert f"Kish's effective size is {effective_size:.0f} of 300" in shown


def test_trimming_keeps_the_margins_where_it_can(here):
    margins = {"sex": {"F": 6, "M": 4}, "region": {"North": 6, "South": 4}}
    free, trimmed = (
        egoergm.read_survey(configured(margins, max_weight=bound)) for bound in (None, 1.6)
    )
    assert free.design.shares.max() * 300 > 1.7
    assert trimmed.design.shares.max() * 300 == pytest.approx(1.6)
    for by in ("sex", "region"):
        assert shares(trimmed, by) == pytest.approx([0.6, 0.4])


def test_a_margin_that_trimming_breaks_is_named_and_not_credited():
    egos, alters = frames()
    with pytest.warns(egoergm.EgoergmWarning, match="max_weight 1.2 .* sex = 'M' has"):
        survey = egoergm.Survey(egos, alters).calibrate({"sex": {"F": 9, "M": 1}}, max_weight=1.2)
    assert survey.design.weights.max() == pytest.approx(1.2)
    weighted = egoergm.Survey(egos.assign(weight=survey.design.weights), alters, weight="weight")
    pd.testing.assert_frame_equal(
        *(egoergm.stats(s, 'nodefactor("sex")') for s in (survey, weighted))
    )


def test_the_weights_are_raked_again_after_a_model_drops_egos():
    egos, alters = frames()
    alters["age"] = alters["age"].where(alters["age"] % 9 > 0)
    egos.loc[:4, "region"] = None
    survey = egoergm.Survey(egos, alters, weight="weight")
    with pytest.warns(egoergm.EgoergmWarning, match="Dropped 5 of 300 egos"):
        calibrated = survey.calibrate({"region": {"North": 1, "South": 4}})
    with pytest.warns(egoergm.EgoergmWarning, match="missing value of age"):
        cleaned = egoergm.fit(calibrated, 'edges + absdiff("age")').survey
    assert len(cleaned) < 250
    assert shares(cleaned, "region") == pytest.approx([0.2, 0.8])
    assert list(survey.design.weights) == list(egos["weight"])


def test_a_margin_leaves_no_error_in_what_it_fixes():
    egos, _ = frames()
    alters = egos[egos["sex"] == "F"]
    survey = egoergm.Survey(egos, alters, weight="weight")
    calibrated = survey.calibrate(pd.Series({"F": 1, "M": 1}).rename_axis("sex"))
    for errors_of in (
        lambda s: egoergm.stats(s, "edges")["std_error"],
        lambda s: egoergm.fit(s, "edges").std_errors,
        lambda s: egoergm.gof(egoergm.fit(s, "edges"))["std_error"][:3],
        lambda s: egoergm.compare(*[egoergm.fit(s, "edges")] * 2)["std_error"][:1],
    ):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("egoergm.inference.checking.warn", lambda _: None)
            assert errors_of(calibrated).max() < 1e-6 * errors_of(survey).min()


def test_resamples_use_the_calibrated_weights(here):
    config = configured({"sex": {"F": 9, "M": 1}}, formula='edges + nodefactor("sex")')
    counts = prepare(read_config(config)).resample("sweep", 100_000, 1).counts
    assert counts.max() == pytest.approx(90_000, abs=400)
    survey = egoergm.read_survey(config)
    assert shares(survey.resample(100_000, seed=1), "sex")[0] == pytest.approx(0.9, abs=0.004)
    assert len(survey.resample(1, seed=1)) == 1


@pytest.mark.parametrize("form", ["lower limits", "totals", "other words", "Eurostat's"])
def test_a_census_serves_as_actors_too(here, form):
    CENSUSES[form].to_csv("census.csv", index=False)
    formula = 'edges + nodefactor("band") + nodematch("sex")'
    config = write_survey(*frames(), formula=formula, model=DERIVE)
    assert command("simulate", config, "--actors", "census.csv", "--out", "drawn").status == 0
    actors = pd.read_csv("drawn/actors.csv").assign(count=1)
    assert len(actors) == YEARS["count"].sum()
    assert census_shares(["band", "sex"], actors) == pytest.approx(census_shares(["band", "sex"]))


def test_age_groups_that_a_model_reads_as_levels_stay_whole():
    derive = {"old": 'age %in% c("80-84", "85+")'}
    fit = egoergm.fit_targets(LONG, 'edges + nodefactor("old")', [5000, 400], derive=derive)
    assert set(egoergm.simulate(fit, 2000)[0].actors["age"]) == set(LABELS)
