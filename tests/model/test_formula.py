import contextlib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import SIX
from support import TWO_SEXES, problem_of, small_survey

import egoergm
from egoergm import InputError
from egoergm.model.terms import TERMS

GRADES = pd.DataFrame({"grade": [10, 9, 7, 12], "name": ["b", "Z", "a", "É"]})


def names(formula, actors=SIX, **model):
    return list(problem_of(actors, formula, **model)[0].names[:-1])


@pytest.mark.parametrize(
    ("levels", "expected"),
    [
        ("", "9 10 12"),
        (", levels=TRUE", "7 9 10 12"),
        (", levels=NULL", "7 9 10 12"),
        (", levels=-(1:2)", "10 12"),
        (", levels=-c(1, 4)", "9 10"),
        (", levels=c(3, 1)", "10 7"),
        (", levels=I(10)", "10"),
        (', levels=c("12", "7")', "12 7"),
        (", levels=c(T, F, F, T)", "7 12"),
    ],
)
def test_levels_are_chosen_as_in_statnet(levels, expected):
    assert names(f'nodefactor("grade"{levels})', GRADES) == [
        f"nodefactor.grade.{x}" for x in expected.split()
    ]


def test_texts_sort_alphabetically():
    assert [name[-1] for name in names('nodefactor("name", levels=TRUE)', GRADES)] == list("abÉZ")


@pytest.mark.parametrize(
    "formula",
    [
        '~edges + nodematch("sex")',
        "survey ~ edges() +\n nodematch(attr = 'sex', diff = F)  # homophily",
        "(edges + nodematch(~sex))",
        "edges + nodematch(“sex”)",
    ],
)
def test_ways_to_write_one_formula(formula):
    assert names(formula) == ["edges", "nodematch.sex"]


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        (
            "edges + nodemach('sex')",
            "'nodemach' is unknown or not supported. Did you mean 'nodematch'",
        ),
        ("edges + gwdsp(0.5)", "'gwdsp' is not supported.$"),
        ("b2concurrent", r'bipartite.*blocks.*concurrent\(by="mode", levels=2\)'),
        ("gwb1degree(1)", 'bipartite.*attr="mode"'),
        ("nodeifactor('sex')", "is for directed networks, which are not supported.$"),
        ("fuzzynodematch('sex', fuzzy=TRUE)", "the argument fuzzy is not supported"),
        ("nodefactor('race', levels=LARGEST(1, tie=2))", "the argument tie is not supported"),
        ("weightednodematch('sex')", "These are"),
        ("nodemix('sex', lev=1)", "may mean levels, levels2"),
        ("absdiff('age', 1, 2)", "need their name"),
        ("edges:triangle", "dyad-independent"),
        ("nodemix('race', levels2=matrix(c(1, 4), ncol=2))", "from 1 to 3"),
        ("nodemix('race', levels2=LARGEST)", "choose levels"),
        ("degree(1, by='sex', homophily=TRUE)", "homophily=TRUE is not supported"),
        ("gwesp(0.5)", "estimated decay is not supported"),
        ("gwdegree(fixed=TRUE)", "decay is missing"),
        ("kstar(2, attr='sex')", "argument attr is not supported"),
        ("nodecov(~2)", "an attribute is a name"),
        ("nodecov('sex')", "'F' is not a number"),
        ("nodematch('sx')", "no column 'sx'. Did you mean 'sex'"),
        ("nodefactor('race', levels=7)", "7 is not a position"),
        ("nodefactor('race', levels='z')", "'z' is not among the levels"),
        ("degree(-1)", "whole number"),
        ("degree(1, levels=1)", "needs an attribute"),
        ("edges - triangle", "joined by '\\+'"),
        ("edges + ", "ends too early"),
        ("nodematch('sex'", "'\\)' is missing"),
        ("nodematch('sex)", "quote"),
        ("offset(edges)", "needs 1 coefficient"),
        ("offset(edges, Inf)", "a number or -Inf"),
        ("degree(0:600)", "limit is 500 statistics"),
        ("degree(0:1e9)", "at most"),
        ("edges + " * 3000 + "edges", "longer than 20,000"),
        ("degree(" + "c(" * 60 + "1" + ")" * 61, "more than 50 levels"),
    ],
    ids=lambda value: value[:30],
)
def test_what_is_not_supported_says_so(formula, message):
    with pytest.raises(InputError, match=message):
        names(formula)


WORDS = [
    *TERMS,
    "offset",
    "c",
    "I",
    "diag",
    "matrix",
    "log",
    "seq",
    "rep",
    "LARGEST",
    "COLLAPSE_SMALLEST",
    "levels",
    "levels2",
    "by",
    "diff",
    "fixed",
    "pow",
]
ATOMS = [
    '"sex"',
    '"age"',
    '"race"',
    '"F"',
    "sex",
    ".",
    "TRUE",
    "NULL",
    "Inf",
    "0",
    "1",
    "2",
    "-1",
    "0.5",
    "1e400",
]
ARGUMENTS = st.recursive(
    st.sampled_from(ATOMS),
    lambda inner: (
        st.builds("{}{}{}".format, inner, st.sampled_from([*":~+-*/^", "%in%", "=="]), inner)
        | st.builds(
            "{}{}".format, st.sampled_from([*"-!~", "levels=", "levels2=", "by=", "to="]), inner
        )
        | st.builds(
            "{}({})".format,
            st.sampled_from(WORDS[len(TERMS) :]),
            st.lists(inner, max_size=3).map(",".join),
        )
    ),
    max_leaves=4,
)
CALLS = st.builds(
    "{}({})".format,
    st.sampled_from([*TERMS, "offset"]),
    st.lists(ARGUMENTS, max_size=4).map(",".join),
)


@pytest.mark.filterwarnings("ignore::egoergm.EgoergmWarning")
@settings(max_examples=1500)
@given(
    st.text(max_size=30)
    | st.lists(st.sampled_from([*WORDS, *ATOMS, *"(),=+~:'\"`"])).map("".join)
    | CALLS
)
def test_any_text_gives_statistics_or_a_clear_error(text):
    with contextlib.suppress(InputError):
        assert names(text)


def test_offsets_take_their_coefficients_from_the_call_or_the_list():
    formula = 'offset(nodematch("sex"), -Inf) + edges + offset(degree(0:1))'
    formula += " + offset(triangle, coef=log(2))"
    problem, _ = problem_of(SIX, formula, offset_coef=[1, 2], offset="none")
    assert problem.names[:3] == ("offset(nodematch.sex)", "edges", "offset(degree0)")
    np.testing.assert_allclose(problem.fixed, [-np.inf, np.nan, 1, 2, np.log(2), 0])


def test_an_attribute_of_egos_alone_counts_through_the_degree():
    egos, alters = small_survey()
    survey = egoergm.Survey(egos, alters.drop(columns=["age", "sex"]))
    degrees = alters["ego_id"].value_counts().reindex(egos["ego_id"], fill_value=0).to_numpy()
    values = egoergm.stats(survey, 'nodecov("age") + nodefactor("sex")')["value"]
    assert list(values) == pytest.approx([degrees @ egos["age"], degrees @ (egos["sex"] == "Male")])
    with pytest.raises(InputError, match=r"absdiff.*needs 'age' at both ends"):
        egoergm.stats(survey, 'absdiff("age")')


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"constraints": "bd(maxout=1)"}, r"ego 2 \(egos, row 2\) reports a degree above 1"),
        ({"constraints": TWO_SEXES}, r"ego 1 \(egos, row 1\) reports a tie between sex F and F"),
        ({"constraints": "bd(minout=1)"}, "argument minout is not supported"),
        ({"constraints": "degrees"}, "constraint 'degrees' is not supported"),
    ],
)
def test_a_survey_must_meet_its_constraints(model, message):
    egos = pd.DataFrame({"ego_id": [1, 2, 3], "sex": list("FMM")})
    alters = pd.DataFrame({"ego_id": [1, 2, 2], "sex": list("FFF")})
    with pytest.raises(InputError, match=message):
        egoergm.fit(egoergm.Survey(egos, alters), "edges", **model)


def test_triadic_terms_need_ties_among_alters():
    with pytest.raises(InputError, match="ties among each ego's alters"):
        egoergm.stats(egoergm.Survey(*small_survey()), "triangle")
