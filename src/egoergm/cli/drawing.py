"""This is the command `simulate`, and the part that `evolve` shares with it.

Both take a configuration or a saved fit, and check their output folder before they fit.
"""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from egoergm.cli.actions import with_notes_shown
from egoergm.cli.folder import README, RunFolder
from egoergm.cli.output import show
from egoergm.cli.source import Source
from egoergm.config.sections import Config
from egoergm.console import tell
from egoergm.errors import EgoergmWarning, counted, inform
from egoergm.fitted.layered import AnyFit
from egoergm.inference.configured import (
    Data,
    data_of,
    fit_for_drawing,
    people_in,
    population_data,
    tables_in,
)
from egoergm.io.csv_output import write_csv
from egoergm.io.paths import write_text
from egoergm.io.tables.table import Table
from egoergm.reporting.fit_tables import check_display
from egoergm.sampling import check_actor_count
from egoergm.simulation.actors import needs_for_drawing
from egoergm.simulation.checks import checked_actors, refuse_scaled_homes, requested_size
from egoergm.simulation.monitor import check_monitor, monitored_columns
from egoergm.simulation.simulate import Simulation, check_count, refitted_for
from egoergm.survey.derived import Needs
from egoergm.survey.people import People

OTHER_COMPOSITION = "The targets are for the fitted composition. These actors differ from it."
# A tie's row in a network's file has two ids of a few digits, a comma and a line's end.
BYTES_PER_TIE = 8


@dataclass(frozen=True, kw_only=True)
class Request(Source):
    """What `simulate` and `evolve` are both told."""

    size: float | None
    refit: bool
    monitor: str | None
    out: str

    @property
    def folder(self) -> RunFolder:
        return RunFolder(Path(self.out))

    def _data(self, config: Config, people: People | None, needs: Needs) -> Data:
        """Read the configuration's data. Where no actors are given, they must serve as those."""
        if config.population is None:
            return data_of(config, self.chosen_seed)
        if people is None:
            return population_data(config, needs, whole=self.size is None)
        return population_data(config, self.layers.needs)

    def _checked_actors(self, data: Data, people: People | None) -> tuple[Table, float]:
        """Return rows like the actors to be drawn, and their number. Refuses what needs no fit."""
        tables = tables_in(data)
        own = people_in(data)
        if people is not None:
            rows = checked_actors(people, self.layers, tables)
            size = self.size or people.size
        else:
            rows = own.present.table if own else tables[0]
            size = self.size or (own.size if own else len(rows))
            check_actor_count(size)
            if own is None or abs(size - own.size) >= 0.5:
                refuse_scaled_homes(self.layers)
        if self.monitor:
            check_monitor(self.monitor, self.layers, rows)
        return rows, size

    def simulation(
        self,
        writes: Iterable[str],
        turnover: Sequence[str] = (),
        check_data: Callable[[Data, Table, float], None] | None = None,
    ) -> Simulation:
        """Fit the model, once it is sure that a run can write these files and lose nothing.

        `turnover` are the columns that a turnover rests on. `check_data` gets a configuration's
        data, rows like the actors and their number, and may refuse them before the fit.
        """
        files = [*writes, "actors.csv", *(["README.txt"] if self.synthetic else [])]
        self.folder.check(files, self.inputs)
        seed = self.chosen_seed
        layers = self.layers
        needs = needs_for_drawing(layers.needs, turnover, monitored_columns(self.monitor, layers))
        people = self.read_actors(needs, whole=True)
        size = requested_size(self.size, people, layers)
        # A size alone does not say how large the groups of given actors are.
        needs_actors = people is not None and not layers.are_named and bool(needs.groups)
        if self.config:
            data = self._data(self.config, people, needs)
            with warnings.catch_warnings(action="ignore", category=EgoergmWarning):  # They recur.
                rows, total = self._checked_actors(data, people)
                if check_data:
                    check_data(data, rows, total)
            fit = fit_for_drawing(self.config, data, None if needs_actors else size, seed)
            with_notes_shown(fit)
        else:
            fit = self.saved_fit
            if people is None and fit.variance == "model":
                inform(
                    "A saved fit keeps no ids, so the actors are numbered from 1. To keep yours, "
                    "give their file as --actors."
                )
        if needs_actors if self.config else self.refit:
            fit = refitted_for(fit, self.size, people, seed)
        return Simulation(fit, self.size, people, seed, self.monitor, turnover)

    @contextmanager
    def writing(self, fit: AnyFit) -> Iterator[Path]:
        """Where to write the run's files, which say so if the data were synthetic."""
        with self.folder.writing() as draft:
            yield draft
            if fit.synthetic:
                write_text(draft / "README.txt", README)


def write_networks(request: Request, count: int, graphml: bool) -> None:
    check_count(count)
    endings = ["csv", "graphml"] if graphml else ["csv"]
    simulation = request.simulation(
        f"network-{number}.{ending}" for number in range(1, count + 1) for ending in endings
    )
    networks = simulation.networks(count)
    request.folder.check_room(BYTES_PER_TIE * count * simulation.expected_ties)
    with request.writing(simulation.fit) as draft:
        for number, network in enumerate(networks, 1):
            write_csv(draft / f"network-{number}.csv", [network.ties])
            if graphml:
                network.write_graphml(draft / f"network-{number}.graphml")
        write_csv(draft / "actors.csv", [simulation.actors.frame])
    note = "" if simulation.has_fitted_composition else OTHER_COMPOSITION
    show(check_display(simulation.check(), "The drawn networks", note), simulation.fit.synthetic)
    written = counted(count, "network")
    tell(f"Wrote {written} of {simulation.size:,} actors to {request.folder.path}.")
