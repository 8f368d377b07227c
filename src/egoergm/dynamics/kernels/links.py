"""A link makes an actor's weight in one layer depend on their degrees in the others.

A tie in layer l changes θ·u(d) of each of its ends by θ·u(d + e_l) − θ·u(d). That is a factor on
the actor's weight there, which is set anew whenever one of their degrees changes. The sums of the
weights are slow to change, so they hold upper bounds, and proposals are thinned to the weights.
"""

import math

from egoergm.arrays import Floats
from egoergm.dynamics.kernels.formation import update_actor_weight
from egoergm.dynamics.kernels.state import (
    REMEMBERED_DEGREES,
    WITH_LINKS,
    WITHOUT_LINKS,
    LinkTables,
    ProcessState,
)
from egoergm.sampling.kernels import DEGREE, inlined

# A link's factor on a weight stays within e to this power, so that no sum overflows.
MAX_LOG_FACTOR = 100.0
# A bound may be this many times its weight before it is lowered, which would waste more proposals.
MAX_SLACK = 4.0


@inlined
def _read_degrees(state: ProcessState, actor: int) -> None:
    """Put this actor's degrees into `LinkTables.degrees`."""
    links = state.links
    for layer in range(len(links.degrees)):
        links.degrees[layer] = state.graph.actors[actor * len(links.degrees) + layer, DEGREE]


@inlined
def _link_value(links: LinkTables, j: int, actor: int) -> float:
    """u_j for this actor, at `LinkTables.degrees`."""
    own_degree = links.degrees[links.owners[j]]
    if own_degree == 0:
        return 0.0
    place = links.starts[j] + links.classes[actor] * links.class_strides[j]
    for layer in range(len(links.degrees)):
        place += min(links.degrees[layer], links.tops[j, layer]) * links.strides[j, layer]
    return links.values[place] * own_degree


@inlined
def _log_weight(links: LinkTables, actor: int, layer: int, change: int) -> float:
    """θ·u after this change of the degree in a layer, or −inf if that is forbidden."""
    links.degrees[layer] += change
    total = 0.0
    for j in range(len(links.theta)):
        value = _link_value(links, j, actor)
        if value > 0 or links.theta[j] > -math.inf:
            total += links.theta[j] * value
    links.degrees[layer] -= change
    return total


@inlined
def links_allow_a_loss(state: ProcessState, i: int) -> bool:
    """Whether the degrees of the actor in this place stay allowed without one of its ties."""
    links = state.links
    actor, layer = divmod(i, len(links.degrees))
    _read_degrees(state, actor)
    is_allowed_now = _log_weight(links, actor, layer, 0) > -math.inf
    return not is_allowed_now or _log_weight(links, actor, layer, -1) > -math.inf


@inlined
def _row_of_factors(links: LinkTables, actor: int) -> int:
    """The row that has the factors on the actor's weights, at `LinkTables.degrees`."""
    row = links.classes[actor] if links.has_classes else 0
    for degree in links.degrees:
        row = (
            row * REMEMBERED_DEGREES + degree if degree < REMEMBERED_DEGREES else len(links.factors)
        )
        row = min(row, len(links.factors) - 1)
    factors = links.factors[row]
    if row == len(links.factors) - 1 or factors[0] < 0:
        now = _log_weight(links, actor, 0, 0)
        for layer in range(len(factors)):
            with_another = _log_weight(links, actor, layer, 1)
            # An actor at forbidden degrees, as after a departure, may gain a tie that mends that.
            change = with_another - now if now > -math.inf else min(with_another, 0.0)
            factors[layer] = math.exp(min(change, MAX_LOG_FACTOR))
    return row


@inlined
def update_linked_weights(state: ProcessState, place: int) -> None:
    """Bring all the weights of the actor in this place up to date with their degrees."""
    links = state.links
    actor = place // len(links.degrees)
    _read_degrees(state, actor)
    row = _row_of_factors(links, actor)
    for layer in range(len(links.degrees)):
        i = actor * len(links.degrees) + layer
        weight = links.weights[i, WITHOUT_LINKS] * links.factors[row, layer]
        links.weights[i, WITH_LINKS] = weight
        bound = state.rates.actor_weights[i]
        if i == place or weight > bound or MAX_SLACK * weight < bound:
            state.rates.actor_weights[i] = weight
            update_actor_weight(state, i)


@inlined
def measure_links(state: ProcessState, out: Floats) -> None:
    """Add each link's statistic to its entry of `out`."""
    links = state.links
    for actor in range(len(links.classes)):
        _read_degrees(state, actor)
        for j in range(len(links.theta)):
            out[j] += _link_value(links, j, actor)
