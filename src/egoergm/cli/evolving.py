"""This is the command `evolve`, which runs one history and writes its ties and its diagnostics."""

from egoergm.cli.drawing import OTHER_COMPOSITION, Request
from egoergm.cli.output import show
from egoergm.console import tell
from egoergm.dynamics.durations import GivenDurations, check_run_length
from egoergm.dynamics.history import History, check_time
from egoergm.dynamics.layer_durations import LayerDurations, asked_durations
from egoergm.errors import listing
from egoergm.io.csv_output import write_csv
from egoergm.io.paths import write_text
from egoergm.reporting.figures import save_figure
from egoergm.reporting.fit_tables import check_display, durations_display
from egoergm.reporting.history_figure import history_figure
from egoergm.reporting.tables import labelled_csv

FILES = ("ties.csv", "diagnostics.csv", "diagnostics.png", "durations.csv")
# A tie's row has two ids of a few digits, and two times of twelve.
BYTES_PER_TIE = 35


def write_history(
    request: Request, duration: float | None, departure_rate: float | None, time: float
) -> None:
    check_time(time)
    given: GivenDurations | None = duration
    by = None
    rate = departure_rate
    if request.config:
        section = request.config.durations
        if rate is None and section.departure_rate:
            rate = section.departure_rate
        if duration is None and not request.layers.are_named:
            given = section.column or section.mean
            by = section.by
    asked = [own for own, _ in asked_durations(request.layers, given, by).values()]
    for own in asked:
        if isinstance(own, float) and own > 0:  # This much is known before the fit.
            check_run_length(time, own)
    simulation = request.simulation(FILES)
    fit = simulation.fit
    history = History(simulation, LayerDurations.of(simulation.fitted, given, by, rate), time)
    request.folder.check_room(BYTES_PER_TIE * history.expected_ties)
    durations = history.durations.table()
    with request.writing(fit) as draft:
        write_csv(draft / "ties.csv", history.ties())
        table = history.table()
        write_text(draft / "diagnostics.csv", labelled_csv(table.reset_index(), fit.synthetic))
        write_csv(draft / "actors.csv", [history.actors()])
        write_text(draft / "durations.csv", labelled_csv(durations.reset_index(), fit.synthetic))
        figure = history_figure(history.series, table["target"], fit.synthetic)
        save_figure(figure, draft / "diagnostics.png")
    if columns := [own for own in asked if isinstance(own, str)]:
        show(durations_display(durations, f"Durations, from {listing(dict.fromkeys(columns))}"))
    notes = []
    if not simulation.has_fitted_composition:
        notes.append(OTHER_COMPOSITION)
    if history.durations.departure_rate > 0:
        notes.append("Newcomers have no ties, which moves the statistics.")
    show(check_display(table, f"Means from time 0 to {time:g}", " ".join(notes)), fit.synthetic)
    tell(f"Wrote the history of {simulation.size:,} actors to {request.folder.path}.")
