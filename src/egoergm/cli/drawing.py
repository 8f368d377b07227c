"""The command `simulate`."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from egoergm.cli.actions import told
from egoergm.cli.output import show
from egoergm.config.loading import read_config
from egoergm.config.sections import Config, ReadingSection
from egoergm.console import tell
from egoergm.errors import InputError, warn
from egoergm.files import existing, write_text
from egoergm.inference.actors import size_of
from egoergm.inference.configured import fit_for_drawing, specification_of
from egoergm.inference.resizing import refitted
from egoergm.inference.result import Fit, load_fit
from egoergm.inference.simulation import Simulation
from egoergm.inference.storage import is_saved_fit
from egoergm.model.specification import Specification
from egoergm.reporting.fit_tables import check_display
from egoergm.reporting.tables import SYNTHETIC, write_csv
from egoergm.survey.formats.reader import read_table
from egoergm.survey.load import reading_of
from egoergm.survey.population import with_count
from egoergm.survey.table import Table

OTHER_COMPOSITION = "The targets are for the fitted composition. These actors differ from it."


@dataclass(frozen=True)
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

    def _table(self, specification: Specification) -> Table | None:
        if not self.actors:
            return None
        if existing(self.actors).resolve() == Path(self.out, "actors.csv").resolve():
            raise InputError(
                f"The output would replace {self.actors}. Choose another folder for --out."
            )
        config, columns = self.config, ["id", "count", *specification.columns]
        section = (config and (config.survey or config.population)) or ReadingSection()
        reading = replace(reading_of(section, "actors", columns), sheet=None, borrowed=True)
        return with_count(read_table(self.actors, reading), specification.columns)

    def simulation(self, mark: str) -> Simulation:
        """`mark` is a file by which a folder is known to hold this command's earlier output."""
        if self.size is not None and self.actors:
            raise InputError("Give either --size or --actors, not both.")
        own = Path(self.out, "actors.csv")
        if own.exists() and not Path(self.out, mark).exists():
            raise InputError(
                f"{own} exists and is not from this command. Choose another folder for --out."
            )
        if self.config:
            seed = self.config.study.seed if self.seed is None else self.seed
            table = self._table(specification_of(self.config))
            fit = told(fit_for_drawing(self.config, size_of(self.size, table), seed))
        else:
            fit, seed = load_fit(self.source), 1 if self.seed is None else self.seed
            table = self._table(fit.require_estimate().specification)
            fit = refitted(fit, size_of(self.size, table), seed) if self.refit else fit
        return Simulation(fit, self.size, table, seed)


def mark_synthetic(folder: Path, fit: Fit) -> None:
    if fit.synthetic:
        write_text(
            folder / "README.txt", f"These networks were drawn from a fitted model. {SYNTHETIC}\n"
        )


def write_networks(request: Request, count: int, graphml: bool) -> None:
    folder, simulation, written = Path(request.out), request.simulation("network-1.csv"), set()
    for number, network in enumerate(simulation.networks(count), 1):
        written.add(f"network-{number}.csv")
        write_csv(folder / f"network-{number}.csv", [network.ties])
        if number == 1:
            write_csv(folder / "actors.csv", [network.actors])
        if graphml:
            written.add(f"network-{number}.graphml")
            network.write_graphml(folder / f"network-{number}.graphml")
    names = (path.name for path in folder.iterdir())
    if stale := [
        n for n in names if re.fullmatch(r"network-\d+\.(csv|graphml)", n) and n not in written
    ]:
        warn(f"{folder} still holds {len(stale):,} files of an earlier run, such as {min(stale)}.")
    mark_synthetic(folder, simulation.fit)
    note = "" if simulation.alike else OTHER_COMPOSITION
    show(check_display(simulation.check(), "The drawn networks", note), simulation.fit.synthetic)
    tell(
        f"Wrote {count:,} network{'s' * (count > 1)} of {len(network.actors):,} actors to {folder}."
    )
