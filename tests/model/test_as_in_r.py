"""A formula that is pasted from R means what it does there."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from oracles import SIX
from support import (
    command,
    problem_of,
    shared,
    shared_survey,
    small_survey,
    write_config,
    write_survey,
)

import egoergm
from egoergm import EgoergmWarning, InputError

COUNTED = SIX.assign(count=[50, 10, 5, 10, 10, 10])
BANDS = pd.DataFrame({"band": [0, 1, 10], "old": [True, False, True]})


def names(formula, actors=COUNTED, **model):
    return " ".join(problem_of(actors, formula, **model)[0].names[:-1])


@pytest.mark.parametrize(
    ("pasted", "plain"),
    [
        ('nodefactor("race", base=2)', 'nodefactor("race", levels=-2)'),
        ('nodefactor("race", 0)', 'nodefactor("race", levels=TRUE)'),
        ('nodefactor(attrname="race", base=1, levels=1)', 'nodefactor("race", levels=1)'),
        ('nodematch("race", TRUE, keep=2:3)', 'nodematch("race", diff=TRUE, levels=2:3)'),
        ('nodemix("sex", base=2)', 'nodemix("sex", levels2=-2)'),
        ('absdiffcat("age", base=1:5)', 'absdiffcat("age", levels=-(1:5))'),
        ('nodefactor("race", levels=-LARGEST)', 'nodefactor("race", levels=c("b", "c"))'),
        ('nodefactor("race", levels=SMALLEST(2))', 'nodefactor("race", levels=2:3)'),
        ('nodefactor("sex", lev=SMALLEST)', 'nodefactor("sex", levels="M")'),
        ("gwesp(0.5, fix=T, cutoff=30)", "gwesp(0.5, fixed=TRUE)"),
        ("degree(seq(1, 5, 2))", "degree(c(1, 3, 5))"),
        ("degree(seq(0, 4, length.out=3))", "degree(c(0, 2, 4))"),
        ('nodemix("race", levels2=rep(c(T, F), each=3))', 'nodemix("race", levels2=1:3)'),
        ('nodemix("race", levels2=rep(c(T, F), 3))', 'nodemix("race", levels2=c(1, 3, 5))'),
        ('nodemix("race", levels2=matrix(c(3, 2, 1, 2), ncol=2))', 'nodemix("race", levels2=4:3)'),
        ('nodemix("sex", levels2=matrix(c(1, 1, 2, 1), 2))', 'nodemix("sex", levels2=2:1)'),
        ('nodemix("sex", levels2=diag(2))', 'nodemix("sex", levels2=-2)'),
        ("mm(sex ~ race, levels2=matrix(c(2, 3), ncol=2))", "mm(sex ~ race, levels2=6)"),
        ('offset("concurrent", 1)', "offset(concurrent(), 1)"),
        ('nodecov("age") * edges', 'nodecov("age") + edges + nodecov("age"):edges'),
    ],
)
def test_rs_ways_to_say_the_same(pasted, plain):
    assert names(pasted) == names(plain)


@pytest.mark.parametrize(
    ("formula", "actors", "expected"),
    [
        ('nodemix("band", levels2=c("1.10", "0.0"))', BANDS, "mix.band.1.10 mix.band.0.0"),
        ('nodefactor("old", levels=I(TRUE))', BANDS, "nodefactor.old.TRUE"),
        ("nodefactor(~band > 0, levels=I(FALSE))", BANDS, "nodefactor.band>0.FALSE"),
        ("nodecov(~I(band / 100000) + .50)", BANDS, "nodecov.I(band/1e+05)+0.5"),
        ("absdiff(~age + 2 * (sex == 'M'))", SIX, 'absdiff.age+2*(sex=="M")'),
        ('nodefactor(COLLAPSE_SMALLEST("race", 2, "z"))', COUNTED, "nodefactor.race.z"),
        ('nodefactor((~race) %>% COLLAPSE_SMALLEST(2, "z"))', COUNTED, "nodefactor.race.z"),
    ],
)
def test_coefficient_names(formula, actors, expected):
    assert names(formula, actors) == expected


def test_the_forms_have_ergms_names_and_values():
    survey, forms = shared_survey("mesa", ties=True), shared("reference/mesa-forms.csv")
    for formula, rows in pd.read_csv(forms).groupby("formula"):
        found = egoergm.stats(survey, formula)["value"]
        assert list(found.index) == list(rows["term"]), formula
        assert list(found) == pytest.approx(list(rows["value"])), formula


def test_a_cell_that_is_forbidden_by_name():
    actors = pd.DataFrame({"band": [1, 10], "count": 50})
    blocks = 'blocks("band", levels2="1.10")'
    fit = egoergm.fit_targets(actors, "edges", [60], constraints=blocks, offset="none")
    assert fit.coefficients["edges"] == pytest.approx(np.log(60 / (2 * 1225 - 60)))


def test_positions_count_the_egos_levels_also_in_a_saved_fit(here):
    egos, alters = small_survey()
    alters.loc[0, "town"] = "Aachen"
    with pytest.warns(EgoergmWarning, match="Aachen, which no ego has"):
        fit = egoergm.fit(egoergm.Survey(egos, alters), 'edges + nodefactor("town", levels=2)')
    assert list(fit.coefficients.index) == ["edges", "nodefactor.town.Köln"]
    fit.save("fit.json")
    assert len(egoergm.simulate(egoergm.load_fit("fit.json"))[0].actors) == len(egos)


@pytest.mark.parametrize(
    ("formula", "given", "fixed"),
    [
        ('offset(nodematch("sex", diff=TRUE), c(FALSE, TRUE))', [5], [np.nan, 5]),
        ('offset(nodematch("sex", diff=TRUE), 1)', [5], [5, np.nan]),
        ('offset(nodematch("sex", diff=TRUE), -1)', [5], [np.nan, 5]),
        ('offset(nodematch("sex", diff=TRUE), 1)', [], [1, 1]),
        ('offset(nodematch("sex", diff=TRUE), coef=1) + offset(edges)', [5], [1, 1, 5]),
        ("offset(concurrent, 1) + offset(edges)", [5], [1, 5]),
        ("offset(concurrent, -Inf) + offset(edges, 1)", [5], [-np.inf, 5]),
    ],
)
def test_the_second_argument_of_an_offset(formula, given, fixed):
    problem, _ = problem_of(SIX, formula, offset_coef=given)
    np.testing.assert_array_equal(problem.fixed[:-1], fixed)
    assert [name.startswith("offset(") for name in problem.names[:-1]] == list(~np.isnan(fixed))


def test_only_an_estimated_triadic_term_changes_the_size_offset():
    assert len(problem_of(SIX, "edges + offset(triangle, -Inf)")[0].names) == 3
    assert len(problem_of(SIX, "edges + triangle")[0].names) == 4


@pytest.mark.filterwarnings("ignore::egoergm.EgoergmWarning")
def test_a_fit_of_version_1_keeps_the_meaning_that_it_was_fitted_with(here):
    """The release took "1.10" for the cell 1.1, and TRUE for the coefficient 1."""
    actors = pd.DataFrame({"band": [1, 10], "count": 50})
    model = {"constraints": 'blocks("band", levels2="1.1")'}
    egoergm.fit_targets(actors, "edges + offset(isolates, 1)", [60], **model).save("fit.json")
    content = json.loads(Path("fit.json").read_text()) | {"version": 1}
    saved = content["generator"]["model"]
    del saved["version"]
    saved.update(
        formula="edges + offset(isolates, TRUE)", constraints='blocks("band", levels2="1.10")'
    )
    Path("old.json").write_text(json.dumps(content))
    egoergm.load_fit("old.json").save("again.json")
    drawn = [egoergm.simulate(egoergm.load_fit(f"{n}.json"))[0].pairs for n in ("fit", "again")]
    np.testing.assert_array_equal(*drawn)


def order_warnings(actors, formula, targets=None):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        egoergm.fit_targets(actors, formula, targets) if targets else names(formula, actors)
    return " ".join(str(item.message) for item in caught)


def test_a_position_that_means_another_level_in_r_gets_a_warning(here):
    factor = pd.DataFrame(
        {"x": pd.Categorical(["lo", "mid", "hi"], ["lo", "mid", "hi"]), "count": 99}
    )
    assert "takes lo, mid of x" in (said := order_warnings(factor, 'nodefactor("x")'))
    assert 'would take mid, hi. To be sure, choose by name, as in levels=c("mid", "hi")' in said
    assert "would take lo.mid" in order_warnings(factor, 'nodemix("x", levels2=2)')
    listed = order_warnings(factor, 'nodefactor("x", levels=TRUE)', [50, 60, 70])
    assert "R orders it lo, mid, hi" in listed
    symbols = pd.DataFrame({"x": ["<25", "25-34", "35+"]})
    assert "would take <25" in order_warnings(symbols, 'nodefactor("x", levels=1)')
    for formula in ('nodefactor("x", levels="lo")', 'nodemix("x", levels2=diag(TRUE, 3))'):
        assert not order_warnings(factor, formula)

    egos, alters = small_survey()
    config = write_survey(egos, alters, formula='edges + nodefactor("sex")')
    coded = egos.assign(sex=1 + (egos["sex"] == "Female"))
    pyreadstat.write_sav(coded, "e.sav", variable_value_labels={"sex": {1: "Male", 2: "Female"}})
    assert not command("check", config).err
    outcome = command("check", write_config(egos="e.sav", formula='edges + nodefactor("sex")'))
    assert "would take Female" in outcome.err
    assert 'nodefactor("sex") Male Female' in " ".join(outcome.out.split())


def test_hints_are_accepted_with_a_note():
    hinted = "~bd(maxout=3) + strat(attr=~race, pmat=my.matrix) + sparse"
    with pytest.warns(EgoergmWarning, match="hint (strat|sparse)") as caught:
        assert names("edges", constraints=hinted) == names("edges", constraints="bd(maxout=3)")
    assert len(caught) == 2


def test_targets_as_a_list_or_as_the_file_of_stats(here):
    formula = 'edges + offset(concurrent, -1) + nodematch("sex") + absdiff(~sqrt(age))'
    egos, alters = small_survey(300)
    command("stats", write_survey(egos, alters, formula=formula, weight=None), "--out", "t.csv")
    expected = command("fit", "config.yaml", "--out", "-").table["estimate"]
    table = pd.read_csv("t.csv", index_col="term")
    values = table["value"].drop("offset(concurrent)").tolist()
    for targets in (values, np.array(table["value"]), table):
        found = egoergm.fit_targets(egos, formula, targets).coefficients
        assert list(found) == pytest.approx(list(expected))
    for targets in ("t.csv", values, [values[0], "NA", *values[1:]]):
        content = {"population": {"actors": "egos.csv", "targets": targets}}
        Path("given.yaml").write_text(json.dumps(content | {"model": {"formula": formula}}))
        found = command("fit", "given.yaml", "--out", "-").table["estimate"]
        assert list(found) == pytest.approx(list(expected))
    with pytest.raises(InputError, match=r"3 .* 2 were given.*edges, nodematch.sex, absdiff.sqrt"):
        egoergm.fit_targets(egos, formula, values[:2])


def test_an_argument_of_the_wrong_kind_is_bad_input():
    egos, alters = small_survey()
    survey = egoergm.Survey(egos, alters)
    fit = egoergm.fit(survey, "edges")
    for call in (
        lambda: egoergm.simulate(fit, egos),
        lambda: egoergm.simulate(survey),
        lambda: egoergm.simulate(fit, count=2.5),
        lambda: egoergm.fit(survey, "edges", egos),
        lambda: egoergm.fit(survey, ["edges"]),
        lambda: egoergm.fit(survey, "edges", derive="x"),
        lambda: egoergm.fit(survey, "edges", mc_error="small"),
        lambda: egoergm.fit(survey, "offset(edges)", offset_coef="1"),
        lambda: egoergm.fit(egos, "edges"),
        lambda: egoergm.fit_targets(egos, "edges", "edges"),
        lambda: egoergm.stats(survey, None),
        lambda: egoergm.gof(survey),
        lambda: egoergm.compare(fit, "other"),
        lambda: egoergm.Survey(egos, alters, weight=egos["weight"]),
        lambda: egoergm.load_fit(fit),
        lambda: fit.table("95%"),
    ):
        with pytest.raises(InputError):
            call()
