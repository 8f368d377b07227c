"""Several commands take either a configuration or a saved fit, and maybe a table of actors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from egoergm.config.loading import read_config
from egoergm.config.sections import Config, ReadingSection
from egoergm.errors import InputError
from egoergm.fitted.layered import AnyFit, as_layers
from egoergm.fitted.loading import is_saved_fit, load_fit
from egoergm.inference.configured import data_files, layers_of
from egoergm.io.formats.reader import read_table
from egoergm.io.tables.table import Table
from egoergm.model.layers import Layers
from egoergm.survey.census import as_actors, reading_for_census
from egoergm.survey.derived import inputs
from egoergm.survey.load import reading_of


@dataclass(frozen=True, kw_only=True)
class Source:
    """What such a command is told. `path` is the configuration or the saved fit."""

    path: str
    formula: str | None
    actors: str | None
    seed: int | None

    @cached_property
    def config(self) -> Config | None:
        if not is_saved_fit(self.path):
            return read_config(self.path, self.formula)
        if self.formula:
            raise InputError("--formula needs a configuration, and cannot change a saved fit.")
        return None

    @cached_property
    def saved_fit(self) -> AnyFit:
        return load_fit(self.path)

    @cached_property
    def layers(self) -> Layers:
        return layers_of(self.config) if self.config else as_layers(self.saved_fit).layers

    @property
    def synthetic(self) -> bool:
        return self.config.synthetic if self.config else self.saved_fit.synthetic

    @property
    def chosen_seed(self) -> int:
        usual = self.config.study.seed if self.config else 1
        return usual if self.seed is None else self.seed

    @property
    def inputs(self) -> list[str | Path]:
        """The files that the command reads, and must not replace."""
        data = data_files(self.config) if self.config else []
        return [self.path, *filter(None, [self.actors]), *data]

    def read_actors(self, also: Sequence[str] = ()) -> Table | None:
        """The actors, if any were named. `also` are attributes that the model may not have."""
        if not self.actors:
            return None
        config = self.config
        needs = self.layers.needs.with_attributes(also)
        columns = ["id", "count", *inputs(needs.attributes, needs.derived), *needs.attributes]
        section = (config and (config.survey or config.population)) or ReadingSection()
        reading = replace(reading_of(section, "actors", columns), sheet=None, borrowed=True)
        return as_actors(read_table(self.actors, reading_for_census(reading)), needs)
