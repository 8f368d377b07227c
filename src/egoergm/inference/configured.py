"""These functions give what a configuration describes: its model, its data and its fit."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from egoergm.argument_checks import checked
from egoergm.config.loading import read_config
from egoergm.config.sections import Config
from egoergm.console import tell
from egoergm.errors import InputError
from egoergm.fitted.fit import Fit
from egoergm.inference.fitting import fit_population, fit_survey
from egoergm.inference.options import FitOptions, checked_seed
from egoergm.inference.resizing import fit_near
from egoergm.model.specification import Specification
from egoergm.survey.load import load_population, load_survey
from egoergm.survey.population import Population
from egoergm.survey.sources.recognition import files_read
from egoergm.survey.survey import Survey


def specification_of(config: Config) -> Specification:
    return Specification(**config.model.model_dump(exclude={"labels"}))


def data_files(config: Config) -> list[Path]:
    """The files that the configuration's data are read from."""
    if config.survey is not None:
        return files_read(config.survey)
    assert config.population is not None
    return list(map(Path, config.population.files))


def survey_of(config: Config, seed: int | None = None, also: Sequence[str] = ()) -> Survey:
    """The survey, cleaned for the model and for the attributes in `also`."""
    if config.survey is None:
        raise InputError(
            "This needs a survey, and the configuration has a population in its place."
        )
    seed = config.study.seed if seed is None else seed
    checked_seed(seed)
    return load_survey(config.survey, specification_of(config).needs.with_attributes(also), seed)


def population_of(config: Config, also: Sequence[str] = ()) -> Population:
    assert config.population is not None
    population = load_population(
        config.population, specification_of(config).needs.with_attributes(also)
    )
    if population.matrix is not None:
        tell(population.matrix.how_far_it_moved())
    return population


@checked
def read_survey(path: str | Path) -> Survey:
    """Read the survey that a configuration file describes.

    Parameters
    ----------
    path : str or Path
        The configuration. The paths in it are relative to the working directory.

    Returns
    -------
    Survey
        The survey, cleaned for the configuration's model and with its derived columns.

    Raises
    ------
    InputError
        If the configuration or its data cannot be read, or it has a population and no survey.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("config.yaml").write_text("{survey: {source: stand-in}, model: {formula: edges}}")
    >>> len(egoergm.read_survey("config.yaml"))
    3357
    """
    return survey_of(read_config(path))


def _fitter(config: Config, seed: int | None, also: Sequence[str] = ()) -> Callable[..., Fit]:
    """Reads the data once. The function takes fields of `FitOptions`, or None, as overrides."""
    options = FitOptions(seed=config.study.seed, **config.fit.model_dump())
    specification = specification_of(config)
    data = population_of(config, also) if config.population else survey_of(config, seed, also)

    def fitter(**overrides: Any) -> Fit:
        given = {name: value for name, value in overrides.items() if value is not None}
        own = replace(options, **given)
        if isinstance(data, Survey):
            return fit_survey(data, specification, own)
        return fit_population(data, specification, own)

    return fitter


def fit_config(config: Config, **overrides: Any) -> Fit:
    """Fit as the configuration says. Overrides are fields of `FitOptions`, or None."""
    return _fitter(config, overrides.get("seed"))(**overrides)


def fit_for_drawing(config: Config, size: float | None, seed: int | None) -> Fit:
    """Fit as near as is practical to the size of the networks to be drawn, if there is one."""
    fitter = partial(_fitter(config, seed), seed=seed)
    if size is None:
        return fitter()
    return fit_near(lambda size, method: fitter(size=size, method=method), size, config.fit.method)


def fit_for_projection(config: Config, by: Sequence[str], seed: int) -> Fit:
    """Fit data that have these attributes too. A survey is fitted in the limit, if it has one."""
    fitter = partial(_fitter(config, seed, by), seed=seed)
    if config.survey is not None:
        with suppress(InputError):  # Any fault other than the lack of a limit comes again.
            if (fit := fitter(size=math.inf, method="auto")).distribution:
                return fit
    return fitter()
