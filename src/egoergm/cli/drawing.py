"""This is the command `simulate`, and the part that `evolve` shares with it.

Both take a configuration or a saved fit, and check their output folder before they fit.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from egoergm.cli.actions import with_notes_shown
from egoergm.cli.folder import README, RunFolder
from egoergm.cli.output import show
from egoergm.config.loading import read_config
from egoergm.config.sections import Config, ReadingSection
from egoergm.console import tell
from egoergm.errors import InputError, counted
from egoergm.fitted.fit import Fit
from egoergm.fitted.loading import is_saved_fit, load_fit
from egoergm.inference.configured import data_files, fit_for_drawing, specification_of
from egoergm.inference.resizing import refitted
from egoergm.io.csv_output import write_csv
from egoergm.io.formats.reader import read_table
from egoergm.io.paths import write_text
from egoergm.io.tables.table import Table
from egoergm.model.specification import Specification
from egoergm.reporting.fit_tables import check_display
from egoergm.simulation.actors import requested_size
from egoergm.simulation.simulate import Simulation, check_count
from egoergm.survey.load import reading_of
from egoergm.survey.population import with_count

OTHER_COMPOSITION = "The targets are for the fitted composition. These actors differ from it."
# A tie's row in a network's file has two ids of a few digits, a comma and a line's end.
BYTES_PER_TIE = 8


@dataclass(frozen=True, kw_only=True)
class Request:
    """What `simulate` and `evolve` are both told. `source` is a configuration or a saved fit."""

    source: str
    formula: str | None
    size: float | None
    actors: str | None
    seed: int | None
    refit: bool
    out: str

    @cached_property
    def config(self) -> Config | None:
        if not is_saved_fit(self.source):
            return read_config(self.source, self.formula)
        if self.formula:
            raise InputError("--formula needs a configuration, and cannot change a saved fit.")
        return None

    @cached_property
    def saved_fit(self) -> Fit:
        return load_fit(self.source)

    @property
    def folder(self) -> RunFolder:
        return RunFolder(Path(self.out))

    def _table(self, specification: Specification) -> Table | None:
        if not self.actors:
            return None
        config = self.config
        columns = ["id", "count", *specification.columns]
        section = (config and (config.survey or config.population)) or ReadingSection()
        reading = replace(reading_of(section, "actors", columns), sheet=None, borrowed=True)
        return with_count(read_table(self.actors, reading), specification.columns)

    def simulation(self, writes: Iterable[str]) -> Simulation:
        """Fit the model, once it is sure that a run can write these files and lose nothing."""
        if self.size is not None and self.actors:
            raise InputError("Give either --size or --actors, not both.")
        synthetic = self.config.synthetic if self.config else self.saved_fit.synthetic
        inputs = [self.source, self.actors, *(data_files(self.config) if self.config else [])]
        files = [*writes, "actors.csv", *(["README.txt"] if synthetic else [])]
        self.folder.check(files, filter(None, inputs))
        if self.config:
            seed = self.config.study.seed if self.seed is None else self.seed
            table = self._table(specification_of(self.config))
            fit = with_notes_shown(
                fit_for_drawing(self.config, requested_size(self.size, table), seed)
            )
        else:
            fit = self.saved_fit
            seed = 1 if self.seed is None else self.seed
            table = self._table(fit.require_estimate().specification)
            fit = refitted(fit, requested_size(self.size, table), seed) if self.refit else fit
        return Simulation(fit, self.size, table, seed)

    @contextmanager
    def writing(self, fit: Fit) -> Iterator[Path]:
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
