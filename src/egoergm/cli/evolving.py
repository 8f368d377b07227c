"""This is the command `evolve`, which runs one history and writes its ties and its diagnostics."""

from pathlib import Path

import numpy as np

from egoergm.cli.drawing import OTHER_COMPOSITION, Request
from egoergm.cli.output import show
from egoergm.config.sections import DurationsSection, TurnoverSection
from egoergm.console import tell
from egoergm.dynamics.diagnostics import MIN_MEMORIES_TO_MEASURE
from egoergm.dynamics.durations import TiesData, check_run_length
from egoergm.dynamics.history import History, check_time, expected_ties
from egoergm.dynamics.layer_durations import DurationArguments, LayerDurations
from egoergm.dynamics.setting_up import SetUp, check_turnover, tuned_durations, turnover_section
from egoergm.dynamics.turnover_rules import check_growth, check_step_count, turnover_columns
from egoergm.errors import listing
from egoergm.inference.configured import Data
from egoergm.inference.fitting import suit_each_other
from egoergm.io.csv_output import write_csv
from egoergm.io.paths import write_text
from egoergm.io.tables.table import Table
from egoergm.model.compile import with_model_columns
from egoergm.model.layer_data import LayeredData, about
from egoergm.model.layers import Layers
from egoergm.model.profiles import Profiles
from egoergm.reporting.figures import save_figure
from egoergm.reporting.fit_tables import check_display, durations_display, tuning_display
from egoergm.reporting.history_figure import history_figure
from egoergm.reporting.tables import labelled_csv
from egoergm.survey.factors import FactorCodes
from egoergm.survey.survey import Survey

FILES = ("ties.csv", "diagnostics.csv", "diagnostics.png", "durations.csv")
FILES_OF_TUNING = ("tuning.csv", "tuned-fit.json")
# A tie's row has two ids of a few digits, and two times of twelve.
BYTES_PER_TIE = 35
# A run of fewer mean ages than this hardly leaves its first network behind.
MIN_MEMORIES_TO_JUDGE = 10


def _turnover(request: Request, departure_rate: float | None) -> TurnoverSection | None:
    """That of the configuration, or the one that a saved fit was tuned for."""
    if request.config:
        section = request.config.turnover
    else:
        tuning = request.saved_fit.tuning
        section = tuning.turnover if tuning else None
    if section is None or departure_rate is None:
        return section
    return turnover_section(section.model_dump() | {"departure_rate": departure_rate})


def _default_durations(request: Request) -> dict[str, DurationsSection]:
    if request.config is None:
        return tuned_durations(request.saved_fit.tuning)
    return {} if request.layers.are_named else {"": request.config.durations}


def _ties_data(data: Data, layers: Layers) -> dict[str, TiesData]:
    """What the durations of each layer whose ties last rest on, from data that are not fitted."""
    parts = data.by_layer if isinstance(data, LayeredData) else {"": data}
    found = {}
    for name, part in parts.items():
        if layers[name].redraw:
            continue
        with about(layers[name]):
            specification = layers[name].model
            if isinstance(part, Survey):
                survey, specification = suit_each_other(part, specification)
                rows = survey.ego_table
            else:
                survey = None
                rows = with_model_columns(part.actors, specification, FactorCodes())
        found[name] = TiesData(
            specification, Profiles([rows], specification.columns, np.ones(len(rows))), survey
        )
    return found


def _notes(history: History) -> str:
    set_up = history.set_up
    notes = []
    if history.follows_actors:
        notes.append("The targets are what the fit expects of the actors who were present.")
    elif not set_up.simulation.has_fitted_composition:
        notes.append(OTHER_COMPOSITION)
    if set_up.durations.departure_rate > 0:
        notes.append("Newcomers have no ties, which moves the statistics.")
    memory = set_up.durations.memory
    if history.time < MIN_MEMORIES_TO_MEASURE * memory:
        is_judged = history.time >= MIN_MEMORIES_TO_JUDGE * memory
        notes.append(
            f"The run is {history.time / memory:.2g} times the ties' mean age, which is too short "
            f"to {'measure its errors' if is_judged else 'judge where the statistics settle'}. The "
            "errors assume that the network forgets as fast as its ties end."
        )
    return " ".join(notes)


def _write(history: History, draft: Path) -> None:
    fit = history.set_up.fit
    write_csv(draft / "ties.csv", history.ties())
    write_csv(draft / "actors.csv", [history.record.frame()])
    tables = {"diagnostics": history.table(), "durations": history.set_up.durations.table()}
    if fit.tuning:
        tables["tuning"] = fit.tuning.table
        fit.save(draft / "tuned-fit.json")
    for name, table in tables.items():
        write_text(draft / f"{name}.csv", labelled_csv(table.reset_index(), fit.synthetic))
    figure = history_figure(history.series | history.record.series, fit.synthetic)
    save_figure(figure, draft / "diagnostics.png")


def write_history(
    request: Request, duration: float | None, departure_rate: float | None, time: float
) -> None:
    check_time(time)
    turnover = _turnover(request, departure_rate)
    check_step_count(turnover, time)
    if departure_rate is None and request.config:
        departure_rate = request.config.durations.departure_rate or None
    arguments = DurationArguments(duration, departure_rate=departure_rate)
    defaults = _default_durations(request)
    asked = [own.given for own in arguments.asked(request.layers, defaults).values()]
    for own in asked:
        if isinstance(own, float) and own > 0:  # This much is known before the fit.
            check_run_length(time, own)

    files = FILES + FILES_OF_TUNING * bool(turnover and turnover.tune)

    def check_data(data: Data, actors: Table, size: float) -> None:
        layers = request.layers
        durations = LayerDurations.of_data(layers, _ties_data(data, layers), arguments, defaults)
        if turnover:
            check_growth(turnover, round(size), time)
            check_turnover(turnover, layers, durations, actors)

    simulation = request.simulation(files, turnover_columns(turnover, request.layers), check_data)
    durations = LayerDurations.of(simulation.fitted, arguments, defaults)
    request.folder.check_room(BYTES_PER_TIE * expected_ties(simulation, durations, time))
    check_growth(turnover, simulation.size, time)
    saved = None if request.config else request.saved_fit.tuning
    history = History(SetUp.of(simulation, durations, turnover, saved), time)
    fit = history.set_up.fit
    with request.writing(fit) as draft:
        _write(history, draft)

    if columns := [own for own in asked if isinstance(own, str)]:
        show(
            durations_display(
                durations.table(), f"Durations, from {listing(dict.fromkeys(columns))}"
            )
        )
    if fit.tuning:
        show(tuning_display(fit.tuning.table, f"Tuning, on {fit.tuning.size:,} actors"))
    show(
        check_display(history.table(), f"Means from time 0 to {time:g}", _notes(history)),
        fit.synthetic,
    )
    tell(f"Wrote the history of {simulation.size:,} actors to {request.folder.path}.")
