"""This kernel measures the present network of all the linked layers."""

from egoergm.arrays import Floats
from egoergm.dynamics.kernels.links import measure_links
from egoergm.dynamics.kernels.pairs import layer_of, owner, pair_value
from egoergm.dynamics.kernels.state import ProcessState
from egoergm.sampling.kernels import (
    DEGREE,
    NONE,
    TIE_COUNT,
    count_shared_partners,
    inlined,
    kernel,
)


@inlined
def _sum_over_ties(state: ProcessState, totals: Floats, by_class: Floats) -> None:
    graph = state.graph
    terms = state.terms
    triadic_tables = terms.statistics.triadic_tables
    first_triadic = len(terms.theta) + len(terms.actor_term_layers)
    for slot in graph.slots[: graph.counters[TIE_COUNT]]:
        i = owner(state, 2 * slot)
        j = owner(state, 2 * slot + 1)
        layer = layer_of(state, i)
        for k in range(terms.pairwise_starts[layer], terms.pairwise_starts[layer + 1]):
            totals[k] += pair_value(state, k, i, j)
        if len(triadic_tables):
            shared = count_shared_partners(graph, i, j)
            for k in range(len(triadic_tables)):
                totals[first_triadic + k] += triadic_tables[k, shared]
        duration_class = state.log.tie_classes[slot]
        by_class[0, duration_class] += 1
        by_class[1, duration_class] += state.log.clock[0] - state.log.tie_starts[slot]


@inlined
def _sum_over_actors(state: ProcessState, totals: Floats) -> None:
    terms = state.terms
    statistics = terms.statistics
    for actor in range(len(statistics.types) // state.layer_count):
        for k in range(len(terms.actor_term_layers)):
            i = actor * state.layer_count + terms.actor_term_layers[k]
            by_degree = statistics.degree_tables[state.graph.actors[i, DEGREE], k]
            if by_degree != 0 and statistics.types[i] != NONE:
                loading = statistics.loadings[statistics.types[i], k]
                if state.continuous.of_actor_terms[k] != NONE:
                    loading += state.continuous.values[state.continuous.of_actor_terms[k], actor]
                totals[len(terms.theta) + k] += loading * by_degree


@kernel
def measure(state: ProcessState, totals: Floats, links: Floats, by_class: Floats) -> None:
    """Add up the statistics in the order of `by_form`, and the links.

    by_class: (2, duration classes) gets the number of ties in each, and the sum of their ages.
    """
    _sum_over_ties(state, totals, by_class)
    _sum_over_actors(state, totals)
    measure_links(state, links)
