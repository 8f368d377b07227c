"""These functions do the work of the commands that print a table."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from egoergm.cli.layer_check import check_layers
from egoergm.cli.output import confirm, deliver, show
from egoergm.config.loading import read_config
from egoergm.config.sections import Config
from egoergm.errors import InputError, listing, warn
from egoergm.estimation.feasibility import check_identified
from egoergm.fitted.fit import Fit
from egoergm.fitted.layered import AnyFit
from egoergm.fitted.loading import is_saved_fit
from egoergm.inference.configured import (
    Data,
    data_files,
    data_of,
    fit_data,
    layers_of,
    people_in,
    specification_of,
)
from egoergm.inference.fitting import suit_each_other, warning_of_notes
from egoergm.inference.layer_checks import layer_statistics
from egoergm.inference.statistics import given_targets, survey_statistics
from egoergm.io.paths import check_writable, refuse_overwriting
from egoergm.model.compile import compile_population, compile_survey
from egoergm.model.layer_data import LayeredData
from egoergm.problem import Problem
from egoergm.reporting import description, fit_tables
from egoergm.reporting.gof_table import gof_display
from egoergm.survey.population import Population
from egoergm.survey.survey import Survey


def check_picture(path: str | None) -> None:
    if path and Path(path).suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"The picture {path} must end in .png, .pdf or .svg.")


def refuse_clashes(outputs: Iterable[str | None], inputs: Iterable[str | Path]) -> None:
    """Refuse outputs that cannot be written, or would replace an input or one another."""
    files = [name for name in outputs if name and name != "-"]
    refuse_overwriting(files, inputs)
    for name in files:
        check_writable(name)
    places = [Path(name).resolve() for name in files if not Path(name).is_char_device()]
    if repeated := [place for place in places if places.count(place) > 1]:
        raise InputError(f"Two outputs would both be written to {repeated[0].name}. Rename one.")


def _configuration(path: str, formula: str | None) -> Config:
    if is_saved_fit(path):
        raise InputError(
            f"{path} is a saved fit, which has no data, and this command needs the configuration. "
            "The commands simulate, evolve and matrix take a saved fit."
        )
    return read_config(path, formula)


def check_outputs(configs: list[str], formula: str | None, *outputs: str | None) -> None:
    """Refuse outputs that would replace a configuration, its data, or one another."""
    if any(name and name != "-" for name in outputs):
        data = [name for path in configs for name in data_files(_configuration(path, formula))]
        refuse_clashes(outputs, [*configs, *data])


def _save_picture(path: str, figure: Any) -> None:
    from egoergm.reporting.figures import save_figure

    save_figure(figure, path)


def _warn_of_labels(config: Config, names: tuple[str, ...]) -> None:
    if unused := [name for name in config.model.labels if name not in names]:
        warn(f"model.labels names coefficients that the model does not have: {listing(unused)}.")


def check(path: str, formula: str | None, out: str | None) -> None:
    config = _configuration(path, formula)
    data = data_of(config)
    if people := people_in(data):
        deliver(*description.population(people, layers_of(config).needs), out, synthetic=False)
    if isinstance(data, LayeredData):
        check_layers(data, out)
        return
    specification = specification_of(config)
    if isinstance(data, Population):
        model, counts, targets, composition = compile_population(data, specification)
    else:
        survey, specification = suit_each_other(data, specification)
        deliver(*description.cleaning(survey), out, survey.synthetic)
        if out is None:
            show(description.levels(survey, specification.columns))
            if survey.design.own_calibration:
                show(description.calibration(survey)[1])
        sample, composition = compile_survey(survey, specification)
        model = sample.model
        counts, targets = sample.scaled(max(len(survey), 2))
    if out is None and composition.choices:
        show(description.choices(composition.choices))
    check_identified(Problem.of(model, counts, targets))
    _warn_of_labels(config, model.names)
    if out is None:
        names = listing(model.names[: model.reported], 50)
        print(f"The model can be fitted to these {counts.sum():,.0f} actors. Its terms: {names}.")


def stats(path: str, formula: str | None, size: float | None, out: str | None) -> None:
    config = _configuration(path, formula)
    data = data_of(config)
    if isinstance(data, LayeredData):
        table = layer_statistics(data, size)
    elif isinstance(data, Population):
        table = given_targets(data, specification_of(config), size)
    else:
        table = survey_statistics(data, specification_of(config), size)
    deliver(table.reset_index(), fit_tables.statistics_display(table), out, config.synthetic)


def with_notes_shown(fit: AnyFit) -> AnyFit:
    """Warn of a fit's notes. Without an estimate they come later, as the error."""
    return warning_of_notes(fit) if fit.has_estimate else fit


def check_trace(path: str, formula: str | None, method: str | None) -> None:
    """Refuse to draw the chains of a method that has none."""
    if (method or _configuration(path, formula).fit.method) == "expansion":
        raise InputError("The expansion has no chains for --trace to draw. Give --method mcmc.")


def fitted(path: str, formula: str | None, **options: Any) -> tuple[AnyFit, Config]:
    config = _configuration(path, formula)
    data = data_of(config, options.get("seed"))
    return with_notes_shown(fit_data(config, data, **options)), config


def _with_chains(fit: AnyFit) -> Fit:
    if isinstance(fit, Fit):
        return fit
    sampled = [part for part in fit.parts if part.fit.chains is not None]
    if len(sampled) != 1:
        raise InputError(
            f"--trace shows the chains of one unlinked layer, and {len(sampled)} of these have any."
        )
    return sampled[0].fit


def present_fit(fit: AnyFit, out: str | None, save: str | None, trace: str | None) -> None:
    """A fit without an estimate still writes its rows, so that a script can read the status."""
    if fit.has_estimate or out:
        deliver(fit_tables.fit_frame(fit), fit_tables.fit_display(fit, {}), out, fit.synthetic)
    fit.require_estimate()
    if save:
        fit.save(save)
        confirm(save, out)
    if trace:
        from egoergm.reporting.fit_figures import trace_plot

        _save_picture(trace, trace_plot(_with_chains(fit)))
        confirm(trace, out)


def gof(fit: AnyFit, seed: int, out: str | None, plot: str | None) -> None:
    from egoergm.inference.checking import gof

    table = gof(fit, seed)
    frame = table.drop(columns="group").reset_index()
    deliver(frame, gof_display(table), out, fit.synthetic)
    if plot:
        from egoergm.reporting.fit_figures import gof_plot

        _save_picture(plot, gof_plot(table, fit.synthetic))
        confirm(plot, out)


def _terms(config: Config, data: Data) -> tuple[str, ...]:
    """The names of the coefficients that a fit without layers would have."""
    specification = specification_of(config)
    if isinstance(data, Population):
        model = compile_population(data, specification).model
    else:
        assert isinstance(data, Survey)
        model = compile_survey(*suit_each_other(data, specification)).sample.model
    return model.names[: model.reported]


def compare(first: str, second: str, formula: str | None, out: str | None, **options: Any) -> None:
    from egoergm.inference.compare import check_same_terms, compare

    first_config = _configuration(first, formula)
    config = _configuration(second, formula)
    if first_config.layers or config.layers:
        raise InputError("compare takes one model from each configuration, and not layers.")
    first_data, second_data = (
        data_of(item, options.get("seed")) for item in (first_config, config)
    )
    check_same_terms(_terms(first_config, first_data), _terms(config, second_data))
    one = fit_data(first_config, first_data, **options)
    assert isinstance(one, Fit)
    with_notes_shown(one)
    if config.model.offset_degree is None:
        # A mean degree that is taken from the data must be one for both.
        shared = {"offset_degree": one.require_estimate().specification.offset_degree}
        config = config.model_copy(update={"model": config.model.model_copy(update=shared)})
    other = fit_data(config, second_data, **options)
    assert isinstance(other, Fit)
    with_notes_shown(other)
    table = compare(one, other)
    deliver(
        table.reset_index(),
        fit_tables.compare_display(table),
        out,
        one.synthetic or other.synthetic,
    )
