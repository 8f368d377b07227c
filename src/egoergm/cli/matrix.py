"""This is the command `matrix`, which takes a configuration or a saved fit to a contact matrix."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

from egoergm.cli.actions import check_picture, refuse_clashes, with_notes_shown
from egoergm.cli.output import deliver
from egoergm.cli.source import Source
from egoergm.console import tell
from egoergm.errors import EgoergmWarning, InputError
from egoergm.fitted.fit import Fit
from egoergm.inference.configured import fit_for_projection
from egoergm.inference.matrices import ContactMatrix, attribute_names, matrix_of
from egoergm.reporting import fit_tables


@dataclass(frozen=True, kw_only=True)
class MatrixOutput:
    """How the matrix is given: its file and plot, whether it is square, and whether per capita."""

    out: str | None
    plot: str | None
    wide: bool
    per_capita: bool


def _plot(source: Source, fit: Fit, by: list[str], matrix: ContactMatrix, to: MatrixOutput) -> None:
    from egoergm.reporting.figures import save_figure
    from egoergm.reporting.matrix_figure import MatrixPanels, matrix_figure

    tables = MatrixPanels(matrix.frame())
    if source.actors:
        # Only in the survey's own population is a difference a miss of the model.
        with warnings.catch_warnings(action="ignore", category=EgoergmWarning):
            own = fit.survey and matrix_of(fit, by, None, False, source.chosen_seed).frame()
        tables = MatrixPanels(own, matrix.frame())
    assert to.plot is not None
    save_figure(matrix_figure({".".join(by): tables}, fit.synthetic, to.per_capita), to.plot)


def write_matrix(source: Source, given: Sequence[str], to: MatrixOutput) -> None:
    names = [name.strip() for text in given for name in text.split(",") if name.strip()]
    if not names:
        raise InputError("Name the attribute of the matrix, as in --by band.")
    by = attribute_names(names)
    check_picture(to.plot)
    refuse_clashes([to.out, to.plot], source.inputs)
    actors = source.read_actors(by)
    if source.config:
        fit = with_notes_shown(fit_for_projection(source.config, by, source.chosen_seed))
    else:
        fit = source.saved_fit
    fit.require_estimate()
    matrix = matrix_of(fit, by, actors, to.per_capita, source.chosen_seed)

    frame = matrix.frame()
    title = ", ".join(by)
    if to.wide:
        deliver(*fit_tables.square_matrix(frame, title), to.out, fit.synthetic)
    else:
        deliver(frame, fit_tables.matrix_display({title: frame}), to.out, fit.synthetic)
    if to.per_capita:
        tell(f"The means are per capita in a population of {matrix.sizes.sum():,.0f} actors.")
    if to.plot:
        _plot(source, fit, by, matrix, to)
