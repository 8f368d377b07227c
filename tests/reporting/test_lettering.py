import warnings

import numpy as np
import pandas as pd
import pytest

import egoergm
from egoergm.reporting.figures import panels, save_figure, smooth
from egoergm.reporting.lettering import distinct, fonts_for

STEM = "nodematch.highest qualification that the respondent has obtained."


@pytest.mark.parametrize("lines", [1, 2])
@pytest.mark.parametrize("end", ["", ", as coded by the office for statistics in the year 2011"])
def test_long_labels_stay_distinct(lines, end):
    texts = [STEM + level + end for level in ("none", "school", "degree", "degree2")]
    shown = distinct([*texts, "edges", "edges"], 24, lines)
    assert len(set(shown)) == 5
    assert "school" in shown[1]
    assert max(len(line) for text in shown for line in text.splitlines()) <= 24


def test_a_letter_is_taken_from_another_font_or_told_of_once(tmp_path):
    assert len(fonts_for("Zoë \u2a0f \u23b0")) > 1
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        with panels(1, 1, 1, False) as (figure, (axes,)):
            axes.set_title("\U00013080 \U00013081 \U00018b00")
        save_figure(figure, tmp_path / "figure.png")
    assert [item.category for item in caught] == [egoergm.EgoergmWarning]


def test_six_points_get_no_trend():
    assert not len(smooth(np.arange(6.0), np.ones(6), np.ones(6))[0])


def test_a_fit_is_a_table_in_a_notebook():
    actors = pd.DataFrame({"g": ["a", "<b>"], "count": [50, 50]})
    page = egoergm.fit_targets(actors, 'nodefactor("g", levels=TRUE)', [60, 40])._repr_html_()
    assert "<th>nodefactor.g.&lt;b&gt;</th>" in page
