"""This is the command `check` for a configuration with layers."""

from dataclasses import replace

from egoergm.cli.output import deliver_layers, show
from egoergm.errors import listing
from egoergm.inference.layer_checks import checked_terms
from egoergm.model.layer_data import LayeredData
from egoergm.model.layers import Layer
from egoergm.reporting import description
from egoergm.survey.survey import Survey


def _show_survey(data: LayeredData, survey: Survey, out: str | None) -> None:
    tables = {}
    for name, part in data.by_layer.items():
        assert isinstance(part, Survey)
        frame, display = description.cleaning(part)
        tables[name] = (frame, replace(display, title=f"{display.title} for the layer {name}"))
    if tables:
        deliver_layers(tables, out, survey.synthetic)
    if out is None:
        show(
            description.levels(
                survey,
                [name for name in dict.fromkeys(data.columns()) if survey.ego_table.find(name)],
            )
        )
        if survey.design.own_calibration:
            show(description.calibration(survey)[1])


def _sentence(data: LayeredData, layer: Layer, terms: list[str]) -> str:
    if layer.specification is None:
        return f"The layer {layer.name} ties everyone who shares a value of {layer.within}."
    component = next(item for item in data.layers.components if layer in item)
    others = [other.name for other in component if other is not layer]
    kind = ", and is redrawn at each step" if layer.redraw else ""
    kind += f", and is linked with {listing(others)}" if others else ""
    size = data.share(layer) * data.default_size
    names = listing(terms, 50)
    return f"The layer {layer.name} can be fitted to {size:,.0f} actors{kind}. Its terms: {names}."


def check_layers(data: LayeredData, out: str | None) -> None:
    if data.survey is not None:
        _show_survey(data, data.survey, out)
    terms = {name: checked_terms(data, data.layers[name]) for name in data.by_layer}
    if out is None:
        for layer in data.layers.items:
            print(_sentence(data, layer, terms.get(layer.name, [])))
