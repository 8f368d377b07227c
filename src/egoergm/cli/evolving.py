"""The command `evolve`."""

from pathlib import Path

from egoergm.cli.drawing import OTHER_COMPOSITION, Request, mark_synthetic
from egoergm.cli.output import show
from egoergm.config.sections import DurationsSection
from egoergm.console import tell
from egoergm.dynamics.durations import Durations
from egoergm.dynamics.history import History, check_time
from egoergm.errors import InputError
from egoergm.files import write_text
from egoergm.reporting.figures import save_figure
from egoergm.reporting.fit_tables import check_display
from egoergm.reporting.history_figure import history_figure
from egoergm.reporting.tables import Display, as_csv, number, write_csv


def write_history(
    request: Request, duration: float | None, departure_rate: float | None, time: float
) -> None:
    check_time(time)
    section = (request.config and request.config.durations) or DurationsSection()
    given = section.column or section.mean if duration is None else duration
    if given is None:
        raise InputError("Give the ties' mean duration: --duration, or the key durations.")
    by = section.by if duration is None else None
    rate = section.departure_rate if departure_rate is None else departure_rate
    folder, simulation = Path(request.out), request.simulation("diagnostics.csv")
    fit = simulation.fit
    history = History(simulation, Durations.of(fit, given, by, rate), time)
    write_csv(folder / "ties.csv", history.ties())
    table = history.table()
    write_text(folder / "diagnostics.csv", as_csv(table.reset_index(), fit.synthetic))
    write_csv(folder / "actors.csv", [history.actors()])
    durations = history.durations.table()
    write_text(folder / "durations.csv", as_csv(durations.reset_index(), fit.synthetic))
    save_figure(
        history_figure(history.series, table["target"], fit.synthetic), folder / "diagnostics.png"
    )
    mark_synthetic(folder, fit)
    if isinstance(given, str):
        rows = [[name, *map(number, row)] for name, row in durations.iterrows()]
        show(Display(f"Durations, from {given}", ["Class", "Mean", "Std. error"], rows))
    notes = [OTHER_COMPOSITION] * (not simulation.alike)
    notes += ["Newcomers have no ties, which moves the statistics."] * (rate > 0)
    show(check_display(table, f"Means from time 0 to {time:g}", " ".join(notes)), fit.synthetic)
    tell(f"Wrote the history of {len(simulation.actors):,} actors to {folder}.")
