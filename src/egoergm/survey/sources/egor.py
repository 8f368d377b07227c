"""An `egor` object of the R package egor, or an older `egodata` one of ergm.ego."""

from dataclasses import replace

from egoergm.config.sections import SurveySection
from egoergm.errors import InputError
from egoergm.survey.column import Column
from egoergm.survey.formats.r import RObject
from egoergm.survey.sources.source import Published, Readings, r_survey

KEYS = {
    "id": ".egoID",
    "alter_id": ".altID",
    "columns": {"ties": {"source": ".srcID", "target": ".tgtID"}},
}


def fits(item: RObject) -> bool:
    names = {name for name, _ in item.members}
    return names >= {"ego", "alter"} or names >= {"egos", "alters", "egoIDcol"}


def _with(survey: Published, design: dict[str, Column]) -> Published:
    """The survey with a column for each key of the design, such as `.weight`."""
    egos = survey.egos
    for name, column in design.items():
        egos = egos.assign(f".{name}", column)
    return replace(survey, egos=egos, keys={**survey.keys, **{name: f".{name}" for name in design}})


def _egodata(name: str, parts: dict[str, RObject]) -> Published:
    egos, alters = (parts[role].table(f"{name} ({role})") for role in ("egos", "alters"))
    survey = Published(egos, alters, keys={"id": parts["egoIDcol"].cells()[0]})
    return _with(survey, {"weight": parts["egoWt"].column(len(egos))} if "egoWt" in parts else {})


def read(section: SurveySection, readings: Readings) -> Published:
    name, item = r_survey(section, fits)
    parts = dict(item.members)
    if "egos" in parts:
        return _egodata(name, parts)
    design = {} if parts["ego"].inherits("data.frame") else dict(parts["ego"].members)
    if design and not {"variables", "prob"} <= set(design):
        raise InputError(f"{name} has a design with replicate weights, which egoergm cannot use.")
    frames = {**parts, "ego": design.get("variables", parts["ego"])}
    egos, alters, ties = (
        frames[part].table(f"{name} ({part})") if part in frames else None
        for part in ("ego", "alter", "aatie")
    )
    assert egos is not None
    # An empty table of ties is egor's way to say that none were asked for.
    survey = Published(egos, alters, ties or None, KEYS)
    if not design:
        return survey
    # The variance is that of the first stage of sampling.
    stages = {key: design[key].members[0][1].column(len(egos)) for key in ("strata", "cluster")}
    return _with(survey, {"weight": Column.of(1 / design["prob"].cells()), **stages})
