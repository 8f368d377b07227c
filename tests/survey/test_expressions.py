"""Expressions against a plain definition of R's rules, one row at a time."""

import math
import operator
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import command, shared, statistics_of, write_survey

import egoergm
from egoergm.io.formats.reader import read_table
from egoergm.io.formats.reading import Reading
from egoergm.io.tables.table import Table
from egoergm.survey.expressions import evaluate
from egoergm.syntax.constants import constant
from egoergm.syntax.parser import parse

# In the definitions None is R's NA, and a condition is 1.0 or 0.0.
INF, NAN = math.inf, math.nan
COLUMNS = {
    "x": [3.0, -2.0, 0.0, 0.5, None, -1.25, INF, 7.0, 1.0],
    "y": [2.0, 0.0, 0.0, None, 1.0, 4.0, -INF, -0.5, 10.0],
}
TABLE = Table.of(pd.DataFrame(COLUMNS, dtype=float), "table")
CONSTANTS = {"0": 0.0, "2": 2.0, "0.5": 0.5, "Inf": INF, "NaN": NAN, "NA": None, "T": 1.0, "F": 0.0}


def unknown(value):
    return value is None or math.isnan(value)


def divide(a, b):
    if b != 0:
        return a / b
    return NAN if a == 0 or math.isnan(a) else math.copysign(INF, a) * math.copysign(1, b)


def power(a, b):
    if a == 1 or b == 0:
        return 1.0
    if a is None or b is None:
        return None
    if math.isnan(a) or math.isnan(b) or (a < 0 and not b.is_integer()):
        return NAN
    if a == 0:
        return 0.0 if b > 0 else INF
    try:
        return math.pow(a, b)
    except OverflowError:
        return -INF if a < 0 and b % 2 else INF


def logarithm(a):
    return NAN if not a >= 0 else -INF if a == 0 else math.log(a)


def on_numbers(function):
    return lambda *values: None if None in values else function(*values)


def on_finite(function):
    return on_numbers(lambda a: math.copysign(function(a), a) if math.isfinite(a) else a)


def on_known(function):
    return lambda *values: None if any(map(unknown, values)) else float(function(*values))


def logical(decisive):
    def function(*values):
        if any(not unknown(value) and bool(value) == decisive for value in values):
            return float(decisive)
        return None if any(map(unknown, values)) else float(not decisive)

    return function


def extreme(choose, skip):
    def function(*values):
        known = [value for value in values if not unknown(value)]
        if len(known) == len(values) or (skip and known):
            return choose(known)
        return [value for value in values if unknown(value)][-1]

    return function


def band(a):
    """Its number in cut(a, c(-Inf, 0, 2, Inf))."""
    return None if unknown(a) or a == -INF else 1.0 + (a > 0) + (a > 2)


FORMS = {
    "({} + {})": on_numbers(operator.add),
    "({} - {})": on_numbers(operator.sub),
    "({} * {})": on_numbers(operator.mul),
    "({} / {})": on_numbers(divide),
    "({} ^ {})": power,
    "({} %% 3)": on_numbers(lambda a: a % 3 if math.isfinite(a) else NAN),
    "({} %/% 2)": on_numbers(lambda a: a // 2 if math.isfinite(a) else a),
    "(-{})": on_numbers(operator.neg),
    "abs({})": on_numbers(abs),
    "floor({})": on_finite(math.floor),
    "round({})": on_finite(round),
    "sqrt({})": on_numbers(lambda a: math.sqrt(a) if a >= 0 else NAN),
    "log({})": on_numbers(logarithm),
    "log({}, base=4)": on_numbers(lambda a: logarithm(a) / math.log(4)),
    "({} < {})": on_known(operator.lt),
    "({} >= {})": on_known(operator.ge),
    "({} == {})": on_known(operator.eq),
    "({} != {})": on_known(operator.ne),
    "(!{})": on_known(operator.not_),
    "({} & {})": logical(False),
    "({} | {})": logical(True),
    "is.na({})": lambda a: float(unknown(a)),
    "is.nan({})": lambda a: float(a is not None and math.isnan(a)),
    "is.finite({})": lambda a: float(a is not None and math.isfinite(a)),
    "({} %in% c(0, 2, Inf))": lambda a: float(a in (0, 2, INF)),
    "({} %in% c(1, NA))": lambda a: float(a is None or a == 1),
    "({} %in% NaN)": lambda a: float(a is not None and math.isnan(a)),
    "ifelse({}, {}, {})": lambda test, yes, no: None if unknown(test) else yes if test else no,
    "pmin({}, {}, {})": extreme(min, skip=False),
    "pmax({}, {}, na.rm=TRUE)": extreme(max, skip=True),
    "as.numeric(cut({}, c(-Inf, 0, 2, Inf)))": band,
}


def applied(form, parts):
    texts, rows = zip(*parts, strict=True)
    return form.format(*texts), list(map(FORMS[form], *rows))


def calls(parts):
    return st.sampled_from(list(FORMS)).flatmap(
        lambda form: st.tuples(*[parts] * form.count("{}")).map(lambda own: applied(form, own))
    )


LEAVES = [*COLUMNS.items()] * 4 + [(text, [value] * 9) for text, value in CONSTANTS.items()]
EXPRESSIONS = calls(st.recursive(st.sampled_from(LEAVES), calls, max_leaves=4))


def values_of(text, table=TABLE):
    column = evaluate(table, parse(text, "it"), "it")
    values = column.by_row(column.numbers if column.all_numbers else column.codes, np.nan)
    return [None if gap else value for gap, value in zip(column.missing, values, strict=True)]


@pytest.mark.filterwarnings("ignore::egoergm.EgoergmWarning")
@settings(max_examples=600)
@given(EXPRESSIONS)
def test_random_expressions_follow_the_rules_row_by_row(case):
    text, expected = case
    assert values_of(text) == pytest.approx(expected, nan_ok=True)


@pytest.mark.filterwarnings("ignore::egoergm.EgoergmWarning")
def test_the_reference_expressions_have_rs_values():
    table = read_table(shared("faults/expressions/data.csv"), Reading(["x"]))
    cases = pd.read_csv(shared("faults/expressions/expected.csv"), dtype=str, na_filter=False)
    words = {"NA": None, "TRUE": 1.0, "FALSE": 0.0}
    for text, *cells, _ in cases.itertuples(index=False):
        found = values_of(text, table)
        texts = any(isinstance(value, str) for value in found)
        expected = [words[c] if c in words else c if texts else float(c) for c in cells]
        assert found == pytest.approx(expected, nan_ok=True), text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("seq(4)", [1, 2, 3, 4]),
        ("seq(2, 0)", [2, 1, 0]),
        ("seq(to=3)", [1, 2, 3]),
        ("seq(to=9, by=4)", [1, 5, 9]),
        ("seq(length.out=3)", [1, 2, 3]),
        ("seq(5, length.out=2)", [5, 6]),
        ("seq(to=10, length.out=3)", [8, 9, 10]),
        ("seq(to=10, by=4, len=3)", [2, 6, 10]),
        ("seq(0, 1, length=3)", [0, 0.5, 1]),
        ("seq(10, by=5, along.with=c(7, 7))", [10, 15]),
        ("seq(c(9, 8, 7))", [1, 2, 3]),
        ("seq_len(2) * 10", [10, 20]),
        ("log(c(8, 1000), c(2, 10))", [3, 3]),
        # These are R 4.5's. Of the two nearest floats it takes the nearer, or else the even one.
        ("round(c(0.15, 0.25, 0.35, 0.45, 0.65, -1.26), 1)", [0.1, 0.2, 0.3, 0.4, 0.7, -1.3]),
        ("round(c(15, 25, 1234), -1)", [20, 20, 1230]),
        ('c(1, "a", T)', ["1", "a", "TRUE"]),
    ],
)
def test_constants(text, expected):
    assert list(constant(parse(text, "it")).items) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("round(x, places=1)", "argument places"),
        ("sqrt(x, na.rm=TRUE)", "argument na.rm"),
        ("pmin(x, y, narm=TRUE)", "argument narm"),
        ("factor(x, exclude=NULL)", "argument exclude"),
        ("ifelse(x, 1, 2, missing=0)", "argument missing"),
        ("cut(x, 1:3, closed=TRUE)", "argument closed"),
        ("x %in% c(1, 2, recursive=TRUE)", "argument recursive"),
        ("x %in% seq(1, 9, by=2, length.out=3)", "at most three"),
        ("abs(x, 2)", "further arguments"),
    ],
)
def test_an_argument_that_is_not_taken_is_refused_by_name(text, message):
    with pytest.raises(egoergm.InputError, match=message):
        values_of(text)


def test_a_column_called_t_or_f_is_the_column():
    table = Table.of(pd.DataFrame({"F": [5, 6], "t": [7, 8]}), "table")
    assert values_of("F + T", table) == [6, 7]


def test_t_and_f_bring_no_other_column_into_a_fit_and_follow_a_change():
    actors = pd.DataFrame({"age": [20, 50], "t": [1, 2], "count": 50})
    derive = {"f": "ifelse(age > 30, T, F)"}
    fit = egoergm.fit_targets(actors, 'edges + nodecov("f")', [100, 120], derive=derive)
    assert list(egoergm.evolve(fit, 1, size=200).actors) == ["id", "age"]
    world = egoergm.evolve(fit, 1)
    world.update({"id": world.ids, "age": 60})
    assert world.statistics()["nodecov.f"] == 2 * len(world.ties)


EGOS = pd.DataFrame({"ego_id": [1, 2, 3], "dose": [10, 30, 30], "days": [2, 0, -1]})
ALTERS = pd.DataFrame({"ego_id": [1, 2, 3], "dose": [20, 30, 10], "days": [1, 5, 4]})


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ('nodecov("rate")', ["egos.csv, row 3", "dose/days gives 'Inf'"]),
        ("absdiff(~sqrt(days))", ["egos.csv, row 4", "sqrt(days) gives 'NaN'"]),
        ("nodematch(~sqrt(days))", ["egos.csv, row 4", "sqrt(days) gives 'NaN'"]),
    ],
)
def test_a_value_that_is_not_finite_stops_only_a_term_that_needs_it(here, formula, words):
    derive = {"derive": {"rate": "dose / days"}}
    config = write_survey(
        EGOS, ALTERS, formula="nodecov(~pmin(rate, 8))", model=derive, weight=None
    )
    assert statistics_of(config)["value"].item() == (5 + 8 - 30 + 8 + 6 + 2.5) / 2
    command("stats", config, "--formula", formula).refuses(*words)


def test_a_factors_codes_are_the_same_for_egos_alters_and_new_actors(here):
    survey, formula = egoergm.Survey(EGOS, ALTERS), "nodecov(~as.numeric(factor(dose)))"
    with pytest.warns(egoergm.EgoergmWarning, match="gives its codes 1 to 3.*10, 20, 30"):
        assert egoergm.stats(survey, formula)["value"].item() == (1 + 3 + 3 + 2 + 3 + 1) / 2
    with warnings.catch_warnings(action="ignore"):
        egoergm.fit(survey, formula, 100).save("fit.json")
    actors = pd.DataFrame({"dose": [30], "count": [100]})
    world = egoergm.evolve(egoergm.load_fit("fit.json"), 1, actors=actors)
    assert world.statistics().item() == 6 * len(world.ties) > 0
    with pytest.raises(egoergm.InputError, match="never saw the level '40'"):
        world.add({"dose": [40]})


def test_a_saved_fit_without_codes_took_the_values_and_still_does(here):
    survey = egoergm.Survey(EGOS, ALTERS)
    egoergm.fit(survey, 'nodecov("d")', 100, derive={"d": "as.numeric(dose)"}).save("fit.json")
    text = Path("fit.json").read_text().replace("as.numeric(dose)", "as.numeric(factor(dose))")
    Path("fit.json").write_text(text)
    actors = pd.DataFrame({"dose": [30], "count": [100]})
    (network,) = egoergm.simulate(egoergm.load_fit("fit.json"), actors=actors)
    assert set(network.actors["d"]) == {30}


def test_as_numeric_of_a_text_is_missing_with_a_warning():
    table = Table.of(pd.DataFrame({"age": ["31", "refused"]}), "table")
    with pytest.warns(egoergm.EgoergmWarning, match="row 2.*'refused' is not a number"):
        assert values_of("as.numeric(age)", table) == [31, None]
