"""These checks refuse actors or a size that a model cannot be drawn on. None of them needs a fit.

So a command makes them before it fits, and a `Simulation` makes them for a fit that it is given.
"""

import warnings
from collections.abc import Sequence

from egoergm.errors import EgoergmWarning, InputError, listing
from egoergm.inference.options import checked_size
from egoergm.io.tables.cells import key
from egoergm.io.tables.levels import levels_of
from egoergm.io.tables.table import Table
from egoergm.model.attributes import EgoFactor, Factor
from egoergm.model.layer_data import about
from egoergm.model.layers import Layer, Layers
from egoergm.sampling import check_actor_count
from egoergm.survey.cleaning import with_needs_met
from egoergm.survey.derived import Needs, inputs
from egoergm.survey.factors import FactorCodes
from egoergm.survey.people import People


def requested_size(size: float | None, people: People | None, layers: Layers) -> float | None:
    """Return how many actors are asked for, if at all. A size beside a census scales its counts."""
    if people is not None and size is None:
        size = people.size
    elif people is not None and people.is_roster:
        raise InputError(
            f"{people.table.source} has no column of counts, so each row is one actor. Give either "
            "those actors or a size, not both."
        )
    elif people is not None and layers.needs.groups:
        raise InputError(
            f"The ties are confined to groups, and scaling {people.table.source} would make those "
            "larger or smaller. Give the actors alone, without a size."
        )
    if size is None:
        return None
    size = checked_size(size)
    check_actor_count(size)
    return size


def refuse_scaled_homes(layers: Layers) -> None:
    """Refuse to make actors from a composition, if a layer ties everyone within a group."""
    for layer in layers.items:
        if layer.within and not layer.specification:
            raise InputError(
                f"The layer {layer.name} ties everyone who shares a value of {layer.within}, so "
                "it needs the actors themselves. Give them, with that column, in place of a size."
            )


def _refuse_unseen_levels(layer: Layer, actors: Table, data: Sequence[Table]) -> None:
    """Refuse a level that is in none of the data's tables. The fit may know fewer levels still."""
    read = (item for call in layer.model.calls for item in call.attributes if not item.collapse)
    factors = (item for item in read if item.read_as in (Factor, EgoFactor))
    for name in (name for factor in factors for name in factor.columns):
        columns = [table.column(name) for table in data if table.find(name)]
        if not columns or name in layer.model.derived:
            continue
        *seen, own = levels_of([*columns, actors.column(name)])
        known = {key(level): level for levels in seen for level in levels.names}
        for at, level in enumerate(own.names):
            if key(level) not in known:
                place = actors.place(int((own.of_rows == at).argmax()), name)
                raise InputError(
                    f"{place}: the fit never saw {name} = '{level}'. It knows "
                    f"{listing(sorted(known.values()))}."
                )


def checked_actors(people: People, layers: Layers, data: Sequence[Table]) -> Table:
    """Return given actors' rows, unless they lack a value or have a level that the data lack.

    `data` are the egos and alters, or the population's own actors.
    """
    with warnings.catch_warnings(action="ignore", category=EgoergmWarning):  # They come again.
        actors = people.in_levels_of(data[0], layers.needs).present.table
        for layer in (layer for layer in layers.items if layer.specification):
            columns = inputs(layer.needs.attributes, layer.derive)
            if not any(map(layers.is_degree, columns)):
                with about(layer):
                    members = actors.take(layer.members(actors))
                    given = [
                        name for name in layer.needs.required if name not in layer.model.derived
                    ]
                    with_needs_met(members, Needs(given, {}, given, ()), FactorCodes())
                    _refuse_unseen_levels(layer, members, data)
    return actors
