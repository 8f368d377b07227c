"""What a configuration describes: its model, its data and its fit."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from egoergm.config.loading import read_config
from egoergm.config.sections import Config
from egoergm.errors import InputError
from egoergm.inference.fitting import Options, fit_population, fit_survey
from egoergm.inference.result import Fit
from egoergm.kinds import checked
from egoergm.model.specification import Specification
from egoergm.survey.load import load_population, load_survey
from egoergm.survey.population import Population
from egoergm.survey.survey import Survey


def specification_of(config: Config) -> Specification:
    return Specification(**config.model.model_dump(exclude={"labels"}))


def survey_of(config: Config) -> Survey:
    if config.survey is None:
        raise InputError(
            "This needs a survey, and the configuration has a population in its place."
        )
    specification = specification_of(config)
    return load_survey(config.survey, specification.attributes(), specification.derive)


def population_of(config: Config) -> Population:
    assert config.population is not None
    specification = specification_of(config)
    return load_population(config.population, specification.attributes(), specification.derive)


@checked
def read_survey(path: str | Path) -> Survey:
    """The survey of a configuration file, cleaned for its model and with its derived columns."""
    return survey_of(read_config(path))


def fit_config(config: Config, **overrides: Any) -> Fit:
    """Fit as the configuration says. Overrides are fields of `Options`, or None."""
    options = Options(seed=config.study.seed, **config.fit.model_dump())
    options = replace(options, **{k: v for k, v in overrides.items() if v is not None})
    specification = specification_of(config)
    if config.population is None:
        return fit_survey(survey_of(config), specification, options)
    return fit_population(population_of(config), specification, options)
