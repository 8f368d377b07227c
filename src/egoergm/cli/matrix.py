"""This is the command `matrix`, which takes a configuration or a saved fit to a contact matrix."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from egoergm.cli.actions import check_picture, refuse_clashes, with_notes_shown
from egoergm.cli.output import confirm, deliver_layers
from egoergm.cli.source import Source
from egoergm.console import tell
from egoergm.errors import EgoergmWarning, InputError
from egoergm.fitted.layered import AnyFit
from egoergm.inference.checking import matrices_of
from egoergm.inference.configured import data_of, fit_for_projection, survey_in, tables_in
from egoergm.inference.matrices import attribute_names, require_at_both_ends
from egoergm.reporting import fit_tables
from egoergm.simulation.checks import checked_actors


@dataclass(frozen=True, kw_only=True)
class MatrixOutput:
    """How the matrix is given: its file and plot, whether it is square, and whether per capita."""

    out: str | None
    plot: str | None
    wide: bool
    per_capita: bool


def _plot(
    source: Source, fit: AnyFit, by: list[str], frames: dict[str, pd.DataFrame], to: MatrixOutput
) -> None:
    from egoergm.reporting.figures import save_figure
    from egoergm.reporting.matrix_figure import MatrixPanels, matrix_figure

    rows = [MatrixPanels(frame, layer=name) for name, frame in frames.items()]
    if source.actors:
        # Only in the survey's own population is a difference a miss of the model.
        has_survey = source.config is not None and source.config.survey is not None
        with warnings.catch_warnings(action="ignore", category=EgoergmWarning):
            own = matrices_of(fit, by, None, False, source.chosen_seed) if has_survey else {}
        rows = [
            MatrixPanels(own[name].frame() if name in own else None, frame, name)
            for name, frame in frames.items()
        ]
    assert to.plot is not None
    figure = matrix_figure([(".".join(by), row) for row in rows], fit.synthetic, to.per_capita)
    save_figure(figure, to.plot)


def write_matrix(source: Source, given: Sequence[str], to: MatrixOutput) -> None:
    names = [name.strip() for text in given for name in text.split(",") if name.strip()]
    if not names:
        raise InputError("Name the attribute of the matrix, as in --by band.")
    by = attribute_names(names)
    check_picture(to.plot)
    refuse_clashes([to.out, to.plot], source.inputs)
    actors = source.read_actors(source.layers.needs.with_attributes(by))
    if source.config:
        data = data_of(source.config, source.chosen_seed, by)
        if survey := survey_in(data):
            require_at_both_ends(survey, by)
        if actors is not None:
            checked_actors(actors, source.layers, tables_in(data))
        fit = with_notes_shown(fit_for_projection(source.config, data, source.chosen_seed))
    else:
        fit = source.saved_fit
    matrices = matrices_of(fit, by, actors, to.per_capita, source.chosen_seed)

    frames = {name: matrix.frame() for name, matrix in matrices.items()}
    title = ", ".join(by)
    tables = {
        name: fit_tables.square_matrix(frame, title, name)
        if to.wide
        else (frame, fit_tables.matrix_display({title: frame}, name))
        for name, frame in frames.items()
    }
    deliver_layers(tables, to.out, fit.synthetic)
    if to.per_capita:
        size = next(iter(matrices.values())).sizes.sum()
        tell(f"The means are per capita in a population of {size:,.0f} actors.")
    if to.plot:
        _plot(source, fit, by, frames, to)
        confirm(to.plot, to.out)
