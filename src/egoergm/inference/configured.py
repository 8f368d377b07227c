"""These functions give what a configuration describes: its model, its data and its fit."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from egoergm.argument_checks import checked, expect
from egoergm.config.loading import check_section, read_config
from egoergm.config.sections import (
    Config,
    DurationsSection,
    LayerSection,
    LayersSection,
    ReadingSection,
    check_layers_data,
)
from egoergm.errors import InputError, warn
from egoergm.fitted.fit import Fit
from egoergm.fitted.layered import LayeredFit
from egoergm.inference.fitting import fit_population, fit_survey, warning_of_notes
from egoergm.inference.layers import fit_layered
from egoergm.inference.options import FitOptions, checked_seed
from egoergm.inference.resizing import fit_near
from egoergm.inference.variance import Variance
from egoergm.io.tables.table import Table
from egoergm.model.layer_data import LayeredData, about
from egoergm.model.layers import Layers
from egoergm.model.specification import Specification
from egoergm.problem import Method
from egoergm.survey.derived import Needs
from egoergm.survey.load import load_actors, load_survey, with_targets
from egoergm.survey.people import GivenPeople, People, PeopleFile
from egoergm.survey.people.files import is_yaml
from egoergm.survey.population import Population
from egoergm.survey.sources.recognition import files_read
from egoergm.survey.survey import Survey

Data = Survey | Population | LayeredData


def _with_shared_durations(layer: LayerSection, shared: DurationsSection) -> LayerSection:
    """The key `durations` beside `layers` gives what a layer's own does not."""
    if layer.redraw or not layer.formula or shared == DurationsSection():
        return layer
    own = layer.durations or DurationsSection()
    means = own if own.column or own.mean is not None else shared
    laws = own if "law" in own.model_fields_set else shared
    others = {
        "law": laws.law,
        "shape": laws.shape if own.shape is None else own.shape,
        "departure_rate": own.departure_rate or shared.departure_rate,
    }
    durations = means.model_copy(update=others)
    return layer.model_copy(update={"durations": durations})


def layers_of(config: Config) -> Layers:
    """The configuration's layers. One model is a layer without a name."""
    if not config.layers:
        return Layers.of_one(specification_of(config))
    sections = {
        name: _with_shared_durations(item, config.durations) for name, item in config.layers.items()
    }
    return Layers.of(sections, config.model.derive)


def specification_of(config: Config) -> Specification:
    """The model. With layers it is the studied one, in which other degrees are attributes."""
    if config.layers:
        return layers_of(config)[config.studied_layer].model.whole
    return Specification(**config.model.model_dump(exclude={"labels"}))


def data_files(config: Config) -> list[Path]:
    """The files that the configuration's data are read from."""
    if config.survey is not None:
        return files_read(config.survey)
    assert config.population is not None
    targets = (
        name for item in (config.population, *config.layers.values()) for name in item.target_files
    )
    return list(map(Path, [config.population.actors.file, *targets]))


def _seed(config: Config, seed: int | None) -> int:
    seed = config.study.seed if seed is None else seed
    checked_seed(seed)
    return seed


def survey_of(config: Config, seed: int | None = None, also: Sequence[str] = ()) -> Survey:
    """The survey, cleaned for the model and for the attributes in `also`.

    With layers it is the studied one's, whose egos have their degrees in all of them.
    """
    if config.survey is None:
        raise InputError(
            "This needs a survey, and the configuration has a population in its place."
        )
    if not config.layers:
        needs = specification_of(config).needs.with_attributes(also)
        return load_survey(config.survey, needs, _seed(config, seed))
    data = _layered_survey(config, seed, also)
    layer = data.layers[config.studied_layer]
    if layer.model.links:
        warn(
            f"The layer {layer.name} is taken alone here, with the egos' degrees in other layers "
            "as fixed attributes. So its coefficients are not those of the layers' joint model."
        )
    survey = data.by_layer[layer.name]
    assert isinstance(survey, Survey)
    return survey


def _layered_population(
    people: People, layers: Layers, sections: Mapping[str, LayerSection], reading: ReadingSection
) -> LayeredData:
    populations = {}
    for layer in (layer for layer in layers.items if layer.specification):
        with about(layer):
            populations[layer.name] = with_targets(
                people, sections[layer.name], reading, layer.derive
            )
    return LayeredData.of_populations(populations, layers, people)


def population_data(config: Config, needs: Needs, whole: bool = False) -> Population | LayeredData:
    """Read a configuration's population for these needs, and with all its columns if `whole`."""
    section = config.population
    assert section is not None
    sections = [section, *config.layers.values()]
    people = load_actors(PeopleFile.of_population(section), needs, sections, whole)
    if config.layers:
        return _layered_population(people, layers_of(config), config.layers, section)
    return with_targets(people, section, section, needs.derived)


def data_of(config: Config, seed: int | None = None, also: Sequence[str] = ()) -> Data:
    """Read a configuration's data, cleaned for its model and for the attributes in `also`."""
    if config.population is not None:
        return population_data(config, layers_of(config).needs.with_attributes(also))
    return _layered_survey(config, seed, also) if config.layers else survey_of(config, seed, also)


def _layered_survey(config: Config, seed: int | None, also: Sequence[str]) -> LayeredData:
    layers = layers_of(config)
    assert config.survey is not None
    needs = replace(layers.needs_of(layers.items, also), numeric=())
    survey = load_survey(config.survey, needs, _seed(config, seed), completes=False)
    nominations = {name: section.nominations for name, section in config.layers.items()}
    return LayeredData.of_survey(survey, layers, nominations, config.survey.incomplete, also)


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
        The survey, cleaned for the configuration's model and with its derived columns. With layers
        it is that of `study.layer`.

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


def _options(config: Config, **overrides: Any) -> FitOptions:
    """The configuration's, with those of these fields of `FitOptions` that are not None."""
    options = FitOptions(seed=config.study.seed, **config.fit.model_dump())
    return replace(
        options, **{name: value for name, value in overrides.items() if value is not None}
    )


def _fit_one(config: Config, data: Survey | Population, **overrides: Any) -> Fit:
    options = _options(config, **overrides)
    if isinstance(data, Survey):
        return fit_survey(data, specification_of(config), options)
    return fit_population(data, specification_of(config), options)


def fit_studied(config: Config, **overrides: Any) -> Fit:
    """Fit the survey's model, or the layer that the study runs on."""
    return _fit_one(config, survey_of(config, overrides.get("seed")), **overrides)


def fit_data(config: Config, data: Data, **overrides: Any) -> Fit | LayeredFit:
    """Fit a configuration's data as it says. Overrides are fields of `FitOptions`, or None."""
    if isinstance(data, LayeredData):
        return fit_layered(data, _options(config, **overrides))
    return _fit_one(config, data, **overrides)


def fit_for_drawing(config: Config, data: Data, size: float | None, seed: int) -> Fit | LayeredFit:
    """Fit as near as is practical to the size of the networks to be drawn, if there is one."""
    if isinstance(data, LayeredData):
        return fit_layered(data, _options(config, size=size, seed=seed), is_for_drawing=True)
    if size is None:
        return _fit_one(config, data, seed=seed)

    def fitter(size: float | None, method: Method) -> Fit:
        return _fit_one(config, data, size=size, method=method, seed=seed)

    return fit_near(fitter, size, config.fit.method)


def fit_for_projection(config: Config, data: Data, seed: int) -> Fit | LayeredFit:
    """Fit for a contact matrix. A survey without layers is fitted in the limit, if it has one."""
    if isinstance(data, Survey):
        with suppress(InputError):  # Any fault other than the lack of a limit comes again.
            fit = _fit_one(config, data, size=math.inf, method="auto", seed=seed)
            if fit.distribution:
                return fit
    return fit_data(config, data, seed=seed)


def survey_in(data: Data) -> Survey | None:
    """The survey that the data are, with all its nominations, or None for a population."""
    if isinstance(data, LayeredData):
        return data.survey
    return data if isinstance(data, Survey) else None


def people_in(data: Data) -> People | None:
    """The population's actors as they were read, or None for a survey."""
    return None if isinstance(data, Survey) else data.people


def tables_in(data: Data) -> list[Table]:
    """The data's egos and their alters, or the population's actors."""
    if people := people_in(data):
        return [people.table]
    survey = survey_in(data)
    assert survey is not None
    return [survey.ego_table, survey.alter_table]


def _given_data(data: Any, layers: Any, derive: Mapping[str, str]) -> LayeredData:
    """The data of `fit_layers`, where they are a survey or a frame."""
    expect("layers", layers, Mapping, "a mapping from the layers' names to their keys")
    sections = check_section(LayersSection, {"layers": layers}, "The argument").layers
    try:
        check_layers_data(sections, isinstance(data, Survey))
    except ValueError as error:
        raise InputError(f"The argument: {error}.") from None
    if isinstance(data, Survey):
        whole = Layers.of(sections, {**data.derived, **derive})
        survey = data.with_derived(whole.shared_derive, whole.shared_derive)
        nominations = {name: section.nominations for name, section in sections.items()}
        return LayeredData.of_survey(survey, whole, nominations, data.incomplete)
    whole = Layers.of(sections, derive)
    people = load_actors(PeopleFile.of(data), whole.needs, sections.values(), whole=True)
    return _layered_population(people, whole, sections, ReadingSection())


@checked
def fit_layers(
    data: Survey | GivenPeople,
    layers: Mapping[str, Mapping[str, Any]] | None = None,
    size: float | None = None,
    *,
    derive: Mapping[str, str] | None = None,
    method: Method | None = None,
    variance: Variance | None = None,
    seed: int | None = None,
) -> LayeredFit:
    """Fit several layers of ties among the same actors. Those linked by degree are one model.

    Parameters
    ----------
    data : Survey, DataFrame, path or mapping
        A survey, or a population's actors as for `fit_targets`. A path that comes without `layers`
        is that of a configuration which has them.
    layers : mapping, optional
        Each layer's name and its keys, as under `layers` in a configuration: its `formula`, its
        `nominations` or `targets`, and so on. A configuration file has its own.
    size : float, optional
        The number of actors, by default as many as egos or as the population has. `math.inf` gives
        the large-network limit.
    derive : mapping of str to str, optional
        New attributes for all the layers, each as an expression in R's syntax.
    method, variance, seed : optional
        How to fit, as for `fit`. By default they are the configuration's, or those of `fit`.

    Returns
    -------
    LayeredFit
        The coefficients of all the layers, for `simulate`, `evolve`, `gof` and `contact_matrix`. A
        fit without an estimate is returned too, so look at its `status`.

    Raises
    ------
    InputError
        If a layer has no data, uses the degree of one that is not there or is redrawn, or is bad
        input for `fit`.
    NoEstimateError
        If a population's redrawn layer needs the degrees of one that has no estimate.

    Warns
    -----
    EgoergmWarning
        If the fit has notes, as when a coefficient is held at 0.

    Examples
    --------
    >>> layers = {
    ...     "main": {"formula": "edges", "constraints": "bd(maxout=1)", "targets": [2000]},
    ...     "casual": {"formula": 'edges + nodefactor("deg.main")', "targets": [3000, 1200]},
    ... }
    >>> fit = egoergm.fit_layers(pandas.DataFrame({"count": [10_000]}), layers)
    >>> (network,) = egoergm.simulate(fit)
    >>> has_partner = network["main"].degrees == 1
    >>> round(float(network["casual"].degrees[has_partner].mean()), 1)
    0.3
    """
    overrides: dict[str, Any] = {"size": size, "method": method, "variance": variance, "seed": seed}
    if not isinstance(data, str | PathLike) or (layers is not None and not is_yaml(str(data))):
        options = FitOptions(
            **{name: value for name, value in overrides.items() if value is not None}
        )
        return warning_of_notes(fit_layered(_given_data(data, layers, derive or {}), options))
    if layers is not None or derive is not None:
        raise InputError("A configuration has its own layers and derive. Give it alone.")
    config = read_config(Path(data))
    if not config.layers:
        raise InputError(f"{data} has no key layers.")
    # The actors' other columns are wanted when they are drawn, and by then their file may be gone.
    needs = layers_of(config).needs
    layered = (
        population_data(config, needs, whole=True) if config.population else data_of(config, seed)
    )
    assert isinstance(layered, LayeredData)
    return warning_of_notes(fit_layered(layered, _options(config, **overrides)))
