"""What a layer sees of an actor is sorted here into continuous attributes and all the others."""

from typing import NamedTuple, Self

import numpy as np

from egoergm.arrays import Floats
from egoergm.dynamics.actor_expressions import ActorExpression
from egoergm.fitted.layers import FittedLayers
from egoergm.io.tables.cells import key
from egoergm.io.tables.table import Table
from egoergm.model.layers import Layer, degree_column
from egoergm.model.terms import FOLLOWING
from egoergm.sampling import followed
from egoergm.survey.derived import inputs


def _continuous_names(fitted: FittedLayers, layer: Layer) -> set[str]:
    """By `key`, the attributes that the terms only follow, and by which no tie is forbidden."""
    distribution = fitted.by_name[layer.name].fit.require_estimate()
    following: set[str] = set()
    others: set[str] = set()
    for call in (item for term in layer.model.calls for item in (term, *term.times)):
        for argument, value in call.arguments.items():
            for attribute in value if type(value) is tuple else [value]:
                is_followed = call.name in FOLLOWING and argument == "attr"
                columns = getattr(attribute, "columns", ())
                (following if is_followed else others).update(map(key, columns))
    binding = [np.flatnonzero(np.isinf(distribution.working_coefficients))]
    binding += [restriction.statistics for restriction in distribution.restrictions]
    if following and any(map(len, binding)):
        statistics = layer.model.build(distribution.profiles()).model.statistics
        positions = (k for k in np.concatenate(binding) if k < len(statistics))
        others.update(followed(statistics[k] for k in positions))
    return following - others


class LayerAttributes(NamedTuple):
    """The expressions of either kind, and all the actors' columns that the layer needs."""

    discrete: list[ActorExpression]
    continuous: dict[str, ActorExpression]
    columns: list[str]

    @classmethod
    def of(cls, fitted: FittedLayers, layer: Layer, like: Table) -> Self:
        """For actors with the columns of `like`. Degrees that keep changing are no attributes."""
        sources = inputs(layer.needs.attributes, layer.derive)
        columns = list(
            filter(None, map(like.find, [*sources, *layer.needs.attributes, *layer.derive]))
        )
        discrete = []
        if layer.eligible:
            discrete.append(
                ActorExpression.of_text(
                    layer.eligible, f"eligible in {layer.name}", layer.derive, like
                )
            )
        if layer.within:
            discrete.append(ActorExpression(layer.within, layer.derive, like))
        if layer.specification is None:
            return cls(discrete, {}, columns)

        parents = [other for other in fitted.layers.parents(layer) if other.specification]
        degrees = [key(degree_column(other.name)) for other in parents]
        by_degrees = {
            name: text
            for name, text in layer.derive.items()
            if any(layer.uses([name], other) for other in parents)
        }
        codes = fitted.by_name[layer.name].fit.require_estimate().composition.factor_codes
        names = _continuous_names(fitted, layer)
        continuous = {}
        for attribute in layer.model.whole.attributes():
            for name in inputs([attribute], by_degrees):
                if key(name) in degrees or name.startswith("`"):
                    continue
                expression = ActorExpression(name, layer.derive, like, codes)
                if name == attribute and key(name) in names:
                    continuous[key(name)] = expression
                else:
                    discrete.append(expression)
        return cls(discrete, continuous, columns)


def activity_variances(fitted: FittedLayers, layer: Layer, actors: Table) -> Floats:
    """(rows,) those of the hidden activities, and NaN for one who does not count in the layer.

    It sets the layer up for these actors, and so refuses any whom that cannot take.
    """
    members = layer.members(actors)
    variances = np.where(members, 0.0, np.nan)
    if layer.specification is None or not members.any():
        return variances
    for other in (other for other in fitted.layers.parents(layer) if other.specification):
        actors = actors.assign(degree_column(other.name), np.zeros(len(actors)))
    # Each row stands for many, so that the size is not too small for the offset.
    counts = np.full(len(actors), fitted.by_name[layer.name].fit.size)
    problem, _, types = fitted.on_actors(layer, actors, counts)
    variances[members] = problem.statistics.activity_variances(problem.fixed)[types]
    return variances
