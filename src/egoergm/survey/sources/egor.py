"""This source reads an `egor` object of the R package egor, or ergm.ego's older `egodata`."""

from dataclasses import replace

import numpy as np

from egoergm.arrays import Floats, distinct_rows
from egoergm.config.sections import SurveySection
from egoergm.errors import InputError, warn
from egoergm.io.formats.r import RObject
from egoergm.io.tables.column import Column
from egoergm.survey.sources.source import Published, Readings, r_survey
from egoergm.survey.survey import Survey

KEYS = {
    "id": ".egoID",
    "alter_id": ".altID",
    "columns": {"ties": {"source": ".srcID", "target": ".tgtID"}},
}
# The egos' columns that carry a post-stratified design to `with_post_strata`.
POST_STRATUM = ".post_stratum"
DESIGN_WEIGHT = ".design_weight"
WHOLE_SAMPLE_WEIGHT = ".post_stratified_weight"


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


def _is_set(item: RObject | None) -> bool:
    """Whether a part of a design is there, and is neither NULL nor FALSE."""
    if item is None or item.kind == "NILVALUE":
        return False
    return bool(item.cells().any()) if item.kind == "LGL" else True


def _lacks_clusters(design: dict[str, RObject], stages: dict[str, Column]) -> bool:
    """Whether the design remembers more first-stage clusters than its egos are in."""
    drawn = design["fpc"].get("sampsize") if "fpc" in design else None
    if drawn is None or not _is_set(drawn):
        return False
    strata = stages["strata"].entry
    clusters = stages["cluster"].entry
    first = distinct_rows([strata, clusters], len(strata)).first
    present = np.bincount(strata[first])[strata]
    return bool((drawn.cells()[: len(strata)] > present).any())


def _post_strata(design: dict[str, RObject]) -> list[RObject]:
    """Each ego's level in each margin of `postStratify` or `rake`, if those were the only steps."""
    steps = [step for _, step in design["postStrata"].members] if "postStrata" in design else []
    margins = []
    for step in steps:
        margins += [margin for _, margin in step.members] if step.inherits("raking") else [step]
    return margins if all("weights" in margin.attributes for margin in margins) else []


def _design_weights(design: dict[str, RObject], count: int) -> Floats:
    """Those from before any calibration, by the chances of selection at every stage."""
    chances = design.get("allprob", design["prob"])
    stages = [stage.cells() for _, stage in chances.members] or chances.cells()
    return 1 / np.reshape(stages, (-1, count)).prod(axis=0)


def with_post_strata(survey: Survey) -> Survey:
    """The survey whose standard errors allow for the post-strata that `read` has found."""
    egos = survey.ego_table
    if not egos.find(WHOLE_SAMPLE_WEIGHT):
        return survey
    columns = [name for name in egos.names if name.startswith(POST_STRATUM)]
    # R's subset() gives the egos outside it a weight of 0, and keeps them for the variance.
    in_subset = survey.design.weights > 0
    weights = np.where(in_subset, survey.design.weights, egos.numbers(WHOLE_SAMPLE_WEIGHT))
    design = survey.design.with_weights(weights)
    post_strata = [egos.levels(name).of_rows + 1 for name in columns]
    design = design.with_inherited_calibration(post_strata, egos.numbers(DESIGN_WEIGHT))
    survey = survey.with_design(design)
    return survey if in_subset.all() else survey.keep("Egos with a positive weight", egos=in_subset)


def _warn_of_unused(name: str, design: dict[str, RObject], stages: dict[str, Column]) -> None:
    """Say what the design of the R package survey holds, beyond what the variance here uses."""
    population = design["fpc"].get("popsize") if "fpc" in design else None
    parts = {
        "a calibration by calibrate()": _is_set(design.get("postStrata"))
        and not _post_strata(design),
        "a finite-population correction (fpc)": _is_set(population),
        "sampling without replacement with unequal probabilities (pps)": _is_set(design.get("pps")),
        "clusters that subset() left without egos": _lacks_clusters(design, stages),
    }
    if unused := [part for part, present in parts.items() if present]:
        warn(
            f"{name}: the design has {'; '.join(unused)}, which egoergm does not use. The weights "
            "and so the estimates are R's, but the standard errors may differ from R's."
        )


def _warn_of_cap(name: str, item: RObject) -> None:
    about = item.attributes.get("alter_design")
    cap = about.get("max") if about else None
    if cap and cap.kind in ("INT", "REAL") and np.isfinite(cap.cells()).any():
        warn(
            f"{name}: the design lets an ego name at most {cap.cells()[0]:g} alters, which egoergm "
            "does not use. Add the constraint bd(maxout=...), or give each ego's whole number as "
            "survey.count with incomplete: reweight."
        )


def read(section: SurveySection, readings: Readings) -> Published:
    name, item = r_survey(section, fits)
    parts = dict(item.members)
    if "egos" in parts:
        return _egodata(name, parts)
    design = {} if parts["ego"].inherits("data.frame") else dict(parts["ego"].members)
    if design and not {"variables", "prob"} <= set(design):
        what = "two phases" if "phase1" in design else "replicate weights"
        raise InputError(f"{name} has a design with {what}, which egoergm cannot use.")
    _warn_of_cap(name, item)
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
    stages = {}
    for part in ("strata", "cluster"):
        _, first_stage = design[part].members[0]
        stages[part] = first_stage.column(len(egos))
    _warn_of_unused(name, design, stages)
    if margins := _post_strata(design):
        egos = egos.assign(WHOLE_SAMPLE_WEIGHT, margins[-1].attribute("weights"))
        egos = egos.assign(DESIGN_WEIGHT, _design_weights(design, len(egos)))
        for number, margin in enumerate(margins, 1):
            egos = egos.assign(f"{POST_STRATUM}{number}", margin.cells())
        survey = replace(survey, egos=egos)
    return _with(survey, {"weight": Column.of(1 / design["prob"].cells()), **stages})
