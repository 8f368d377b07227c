import html
import io

import numpy as np
import pandas as pd
import pytest
from markdown_it import MarkdownIt
from support import command, write_survey

import egoergm
from egoergm.model.model import SizeOffset
from egoergm.reporting import coefficient_tables, description, findings, tables
from egoergm.reporting.coefficient_figure import coefficient_figure
from egoergm.reporting.figures import save_figure, smooth
from egoergm.reporting.trend_figure import trend_figure

HOSTILE = [
    "=1+1",
    "@x",
    "-2+3",
    "a|b *c* _d_ [e](f) `g`",
    "<script>&amp;",
    r"$\frac{1}{$ 50% #1 ~^",
]
DISPLAY = tables.Display("Title", ["Name", "Value"], [[text, "1"] for text in HOSTILE])


def test_text_stays_text_in_csv():
    frame = pd.DataFrame({"=name": [*HOSTILE, "-1.5"], "x": -1.0})
    read = pd.read_csv(io.StringIO(tables.as_csv(frame)))
    assert read["'=name"].tolist() == ["'=1+1", "'@x", "'-2+3", *HOSTILE[3:], "-1.5"]
    assert set(read["x"]) == {-1}


def test_text_stays_text_in_markdown_and_html():
    rendered = MarkdownIt().enable("table").render(tables.as_markdown(DISPLAY))
    for page in (rendered, tables.as_html(DISPLAY)):
        assert all(f"<td>{html.escape(text)}</td>" in page for text in HOSTILE)


def test_text_stays_text_in_latex():
    assert (
        r"\$\textbackslash{}frac\{1\}\{\$ 50\% \#1 \textasciitilde{}\textasciicircum{} & 1 \\"
        in tables.as_latex(DISPLAY)
    )


def estimates(study, values):
    records = [
        (study, size, k, "a", value, 0.0, "expansion", "ok")
        for size, row in values.items()
        for k, value in enumerate(row)
    ]
    return pd.DataFrame(
        records,
        columns=["study", "size", "replicate", "term", "estimate", "mc_error", "method", "status"],
    )


def test_the_figure_marks_fits_without_an_estimate_and_shows_labels_as_text(here):
    frame = estimates("sweep", {100: [1.0], 200: [np.nan], 400: [-np.inf], 800: [2.0], 1600: [3.0]})
    figure = coefficient_figure(frame, {"a": 2.5}, {"a": [HOSTILE[-1]]}, synthetic=True)
    save_figure(figure, "figure.png")
    (axes,) = figure.axes
    points, _, limit, marks = axes.lines
    assert (list(points.get_xdata()), list(marks.get_xdata()), limit.get_ydata()[0]) == (
        [100, 800, 1600],
        [200, 400],
        2.5,
    )
    assert (axes.get_xscale(), axes.get_title("left")) == ("log", HOSTILE[-1])


def test_the_trend_follows_a_line_exactly():
    x = np.linspace(0, 3, 20)
    grid, trend = smooth(x, 2 * x + 1, np.exp(x))
    np.testing.assert_allclose(trend, 2 * grid + 1)


def test_the_table_and_the_papers_test_use_finite_estimates_alone():
    frame = estimates(
        "replicates", {6000: [1, 2, np.inf, np.nan], 11000: [1, 3, 5, -np.inf], 50000: [9, 9, 9, 9]}
    )
    summary = coefficient_tables.summarise(frame)
    assert summary[["mean", "usable"]].to_numpy().tolist() == [[1.5, 2], [3, 3], [9, 4]]
    display = coefficient_tables.coefficients(summary, 4, SizeOffset(), {})[1]
    assert display.rows[0][1:3] == ["−8.70", "−9.31"]
    test = coefficient_tables.size_test(summary, {})[0]
    assert test["ratio"].tolist() == [1.5 / 2]
    assert "hold across sizes: between 6,000 and 11,000" in findings.on_size(test)
    assert "still move with size" in findings.on_size(test.assign(ratio=1.2))


def test_the_smallest_close_size_is_one_that_all_larger_sizes_follow():
    frame = pd.DataFrame(
        {"size": [600, 1000, 2000, 5000, np.inf], "shift": [0.05, -0.3, 0.09, 0.01, 0]}
    )
    assert coefficient_tables.smallest_close_size(frame) == 2000
    assert "from 2,000 actors up" in findings.on_limit(frame)
    assert "No large-network limit" in findings.on_limit(frame.assign(shift=np.nan))


def test_the_survey_is_described_with_its_weights():
    egos = pd.DataFrame(
        {"ego_id": [1, 2, 3], "sex": list("FFM"), "age": [19, 20, 64], "w": [1, 3, 4]}
    )
    survey = egoergm.Survey(
        egos, pd.DataFrame({"ego_id": [1, 1, 3], "sex": list("mFF")}), weight="w"
    )
    sex, age = (
        description.categories_of(survey, name, {"age": [18, 20, 60]}) for name in ("sex", "age")
    )
    assert age.names == ["18–19", "20–59", "60 and over"]
    assert description.composition(survey, {"age": age})[0]["share"].tolist() == [
        1 / 8,
        3 / 8,
        4 / 8,
    ]
    degrees = description.degree_by(survey, "sex", sex)[0].set_index(["level", "degree"])
    assert degrees.loc["F"].to_numpy().tolist() == [[0.75, 0.5], [0, 0.5], [0.25, 0.5]]
    assert description.mixing(survey, "sex", sex)[0]["share"].tolist() == pytest.approx(
        [1 / 6, 1 / 6, 4 / 6, 0]
    )
    assert description.mixing(survey, "age", age)[0].empty


def test_infinite_values_join_the_outer_bands_and_are_not_drawn():
    egos = pd.DataFrame({"ego_id": range(22), "x": [*range(20), np.inf, -np.inf]})
    survey = egoergm.Survey(egos, egos)
    categories = description.categories_of(survey, "x", {})
    assert categories.names == ["under 0", "0–4", "5–9", "10–14", "15–19", "20 and over"]
    assert np.bincount(categories.egos).tolist() == [1, 5, 5, 5, 5, 1]
    points = trend_figure(survey, "x").axes[0].collections[0].get_offsets()
    assert points[:, 0].tolist() == list(range(20))


def test_ranges_are_banded_and_drawn_at_their_midpoints():
    egos = pd.DataFrame({"ego_id": [1, 2, 3], "age": ["10-20", "30-40", "30-40"]})
    survey = egoergm.Survey(egos, egos)
    assert description.categories_of(survey, "age", {"age": [0, 25]}).egos.tolist() == [0, 1, 1]
    points = trend_figure(survey, "age").axes[0].collections[0].get_offsets()
    assert points[:, 0].tolist() == [15, 35]


def test_making_records_of_a_diarys_days_drops_nobody():
    alters = pd.DataFrame({"ego_id": [1, 1, 2], "day": [1, 2, 1]})
    survey = egoergm.Survey(pd.DataFrame({"ego_id": [1, 2]}), alters, day="day")
    frame, display = description.cleaning(survey)
    assert frame["egos"].tolist()[-1] == 4
    assert {row[3] for row in display.rows} == {"0"}


def test_check_does_not_take_rs_true_for_a_column(here):
    egos = pd.DataFrame({"ego_id": range(6), "flag": [True, False] * 3})
    model = {"derive": {"yes": "flag == T"}}
    formula = 'edges + nodefactor("yes")'
    outcome = command("check", write_survey(egos, egos, formula=formula, model=model, weight=None))
    assert outcome.status == 0, outcome.err
    assert "can be fitted to these 6 actors" in outcome.out
