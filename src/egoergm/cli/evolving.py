"""This is the command `evolve`, which runs one history and writes its ties and its diagnostics."""

from egoergm.cli.drawing import OTHER_COMPOSITION, Request
from egoergm.cli.output import show
from egoergm.config.sections import DurationsSection
from egoergm.console import tell
from egoergm.dynamics.durations import Durations, check_run_length
from egoergm.dynamics.history import History, check_time
from egoergm.errors import InputError
from egoergm.io.csv_output import write_csv
from egoergm.io.paths import write_text
from egoergm.reporting.figures import save_figure
from egoergm.reporting.fit_tables import check_display
from egoergm.reporting.history_figure import history_figure
from egoergm.reporting.tables import Display, labelled_csv, number

FILES = ("ties.csv", "diagnostics.csv", "diagnostics.png", "durations.csv")
# A tie's row has two ids of a few digits, and two times of twelve.
BYTES_PER_TIE = 35


def write_history(
    request: Request, duration: float | None, departure_rate: float | None, time: float
) -> None:
    check_time(time)
    section = (request.config and request.config.durations) or DurationsSection()
    given = (section.column or section.mean) if duration is None else duration
    if given is None:
        raise InputError("Give the ties' mean duration: --duration, or the key durations.")
    by = section.by if duration is None else None
    rate = section.departure_rate if departure_rate is None else departure_rate
    if isinstance(given, float) and given > 0:  # This much is known before the fit.
        check_run_length(time, given)
    simulation = request.simulation(FILES)
    fit = simulation.fit
    history = History(simulation, Durations.of(fit, given, by, rate), time)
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
    if isinstance(given, str):
        rows = [[name, *map(number, row)] for name, row in durations.iterrows()]
        show(Display(f"Durations, from {given}", ["Class", "Mean", "Std. error"], rows))
    notes = []
    if not simulation.has_fitted_composition:
        notes.append(OTHER_COMPOSITION)
    if rate > 0:
        notes.append("Newcomers have no ties, which moves the statistics.")
    show(check_display(table, f"Means from time 0 to {time:g}", " ".join(notes)), fit.synthetic)
    tell(f"Wrote the history of {simulation.size:,} actors to {request.folder.path}.")
