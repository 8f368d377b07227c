"""These kernels give what a tie between two places adds to the pairwise statistics, and its odds.

A statistic that follows a continuous attribute adds each actor's own value to that of their type.
"""

import math

import numpy as np

from egoergm.dynamics.kernels.state import ProcessState
from egoergm.sampling.kernels import BLOCK, MAX_DYADIC_LOG_ODDS, NONE, OWNER, factor_value, inlined


@inlined
def actor_of(state: ProcessState, i: int) -> int:
    """The actor in this place. A layer by itself is spared the division."""
    return i if state.layer_count == 1 else i // state.layer_count


@inlined
def layer_of(state: ProcessState, i: int) -> int:
    """The layer of this place."""
    return i - actor_of(state, i) * state.layer_count


@inlined
def owner(state: ProcessState, half: int) -> int:
    """The place at this end of a tie. As a long integer it spares each kernel a second version."""
    return np.int64(state.graph.halves[half, OWNER])  # type: ignore[return-value]


@inlined
def pair_value(state: ProcessState, k: int, i: int, j: int) -> float:
    """f_k for the actors in these places, who count in the statistic's layer."""
    statistics = state.terms.statistics
    continuous = state.continuous
    t = statistics.types[i]
    s = statistics.types[j]
    value = 1.0
    for factor in range(statistics.factor_starts[k], statistics.factor_starts[k + 1]):
        x_t = statistics.values[t, factor]
        x_s = statistics.values[s, factor]
        attribute = continuous.of_factors[factor]
        if attribute != NONE:
            x_t += continuous.values[attribute, actor_of(state, i)]
            x_s += continuous.values[attribute, actor_of(state, j)]
        value *= factor_value(statistics, factor, t, s, x_t, x_s)
    return value


@inlined
def log_weight(state: ProcessState, actor: int, layer: int) -> float:
    """What the type and the continuous attributes of one who counts add to their ties' log rate."""
    continuous = state.continuous
    actor_type = state.terms.statistics.types[actor * state.layer_count + layer]
    total = state.types.log_weights[layer, actor_type]
    for attribute in range(len(continuous.values)):
        if continuous.slopes[layer, attribute] != 0:
            total += continuous.slopes[layer, attribute] * continuous.values[attribute, actor]
    return total


@inlined
def pair_odds(state: ProcessState, i: int, j: int) -> float:
    """The rate of the tie i–j over the two `actor_weights`, but for terms that see other ties."""
    terms = state.terms
    layer = layer_of(state, i)
    if state.rates.is_exact[layer]:
        return state.rates.across[state.graph.actors[i, BLOCK], state.graph.actors[j, BLOCK]]
    log_odds = 0.0
    for k in range(terms.pairwise_starts[layer], terms.pairwise_starts[layer + 1]):
        if terms.theta[k] != 0:
            change = pair_value(state, k, i, j)
            if change != 0:
                log_odds += terms.theta[k] * change
    log_odds = min(log_odds, MAX_DYADIC_LOG_ODDS)
    bounds = state.continuous.log_bounds
    if len(bounds):
        log_odds += log_weight(state, actor_of(state, i), layer) - bounds[i]
        log_odds += log_weight(state, actor_of(state, j), layer) - bounds[j]
    return state.rates.size_factors[layer] * math.exp(log_odds)


@inlined
def classify_tie(state: ProcessState, i: int, j: int) -> tuple[int, bool]:
    """The duration class of the tie i–j, and whether it is forced."""
    terms = state.terms
    layer = layer_of(state, i)
    duration_class = terms.first_classes[layer]
    is_forced = False
    for k in range(terms.pairwise_starts[layer], terms.pairwise_starts[layer + 1]):
        if (terms.duration_classes[k] or terms.is_forcing[k]) and pair_value(state, k, i, j) > 0:
            duration_class = max(duration_class, terms.duration_classes[k])
            is_forced = is_forced or terms.is_forcing[k]
    return duration_class, is_forced


@inlined
def is_allowed(state: ProcessState, i: int, j: int) -> bool:
    """Whether both actors can have ties in the layer, and no constraint on pairs forbids theirs."""
    terms = state.terms
    if state.graph.actors[i, BLOCK] == NONE or state.graph.actors[j, BLOCK] == NONE:
        return False
    layer = layer_of(state, i)
    for k in range(terms.pairwise_starts[layer], terms.pairwise_starts[layer + 1]):
        if terms.theta[k] == -math.inf and pair_value(state, k, i, j) > 0:
            return False
    return True
