"""Several commands take either a configuration or a saved fit, and maybe a table of actors."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from egoergm.config.loading import read_config
from egoergm.config.sections import Config
from egoergm.errors import InputError
from egoergm.fitted.layered import AnyFit, as_layers
from egoergm.fitted.loading import is_saved_fit, load_fit
from egoergm.inference.configured import data_files, layers_of
from egoergm.model.layers import Layers
from egoergm.survey.derived import Needs
from egoergm.survey.people import People, PeopleFile, people_from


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
        return [self.path, *(self._actors_file.paths if self._actors_file else []), *data]

    @cached_property
    def _actors_file(self) -> PeopleFile | None:
        """The table that --actors names, which is read as the configuration's own files are."""
        if not self.actors:
            return None
        file = PeopleFile.of(self.actors)
        usual = self.config and (self.config.survey or self.config.population)
        place = file.place if file.keys_file else "in a YAML file, and give that as --actors"
        return replace(file, place=place, usual=usual or file.usual)

    def read_actors(self, needs: Needs, whole: bool = False) -> People | None:
        """Read the actors for these needs, if any were named, and with all columns if `whole`."""
        return people_from(self._actors_file, needs, whole) if self._actors_file else None
