"""A redrawn layer depends on its actors' degrees in other layers, which a population does not list.

The fitted layers give their distribution for each actor. So each row of actors becomes one for each
combination of degrees, with its share of them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from egoergm.arrays import Floats, Ints, distinct_rows
from egoergm.errors import NoEstimateError
from egoergm.expansion import fixed_point, linked_fixed_point
from egoergm.fitted.layers import FittedLayers
from egoergm.io.tables.table import Table
from egoergm.model.layers import Layer, degree_column
from egoergm.problem import Problem, Settings, explaining_chain_errors

# Degrees that a smaller share of the actors has are left out, which moves no statistic visibly.
MIN_SHARE = 1e-7
# Past this many rows, each actor's row draws one combination of degrees, which is then as good.
MAX_ROWS = 2_000_000
# Without a limit, the degrees are counted in networks of this many actors in all.
ACTORS_TO_DRAW = 200_000


class _Distribution(NamedTuple):
    """(layers, G) combinations of degrees, (classes, G) their chances, and (rows,) each's class."""

    degrees: Ints
    chances: Floats
    class_of_row: Ints


def _drawn_chances(problem: Problem, mean_degree: float) -> Floats:
    """(K, D) the shares of each type's degrees in some networks."""
    from egoergm.sampling import NetworkSampler  # This loads numba.

    sampler = NetworkSampler(
        problem, Settings(), mean_degree=mean_degree, expects_fitted_mode=False
    )
    with explaining_chain_errors():
        networks = sampler.networks(int(np.clip(ACTORS_TO_DRAW / problem.size, 1, 200)))
        degrees = np.array(
            [np.bincount(item.ties.ravel(), minlength=len(sampler.types)) for item in networks]
        )
    counts = np.zeros((len(problem.counts), degrees.max() + 1))
    np.add.at(counts, (sampler.types, degrees), 1)
    counts[~counts.any(axis=1)] = counts.sum(axis=0)  # Types that were rounded to nobody.
    return counts / counts.sum(axis=1, keepdims=True)


def _of_one(fitted: FittedLayers, layer: Layer, actors: Table, counts: Floats) -> _Distribution:
    problem, members, types = fitted.on_actors(layer, actors, counts)
    (mean_degree,) = fitted.mean_degrees([layer]).clip(1e-3)
    root = None
    if not (problem.is_triadic or problem.has_many_groups):
        root = fixed_point(problem.merged, problem.fixed, mean_degree)
    chances = _drawn_chances(problem, mean_degree) if root is None else root.state.degrees.chances
    class_of_row = np.full(len(actors), len(chances))
    class_of_row[members] = types if root is None else problem.block_of_type[types]
    ineligible = np.eye(1, chances.shape[1])
    return _Distribution(
        np.arange(chances.shape[1])[None], np.vstack([chances, ineligible]), class_of_row
    )


def _of_linked(
    fitted: FittedLayers, component: Sequence[Layer], actors: Table, counts: Floats
) -> _Distribution:
    problem, type_of_row = fitted.linked_on(component, actors, counts)
    merged, block_of_type = problem.merged()
    state = linked_fixed_point(merged, problem.fixed, fitted.mean_degrees(component))
    if state is None:
        raise NoEstimateError("The linked layers have no sparse networks on these actors.")
    return _Distribution(state.degrees, state.chances, block_of_type[type_of_row])


class WithDegrees(NamedTuple):
    """Rows of actors with their degrees, their counts, and the position of the row each is from."""

    actors: Table
    counts: Floats
    origin: Ints


def with_other_degrees(
    fitted: FittedLayers, layer: Layer, actors: Table, counts: Floats
) -> WithDegrees:
    """The actors with a column for their degree in each modelled layer that this one uses."""
    parents = fitted.layers.parents(layer)
    result = WithDegrees(actors, counts, np.arange(len(actors)))
    for component in (item for item in fitted.layers.components if item[0].specification):
        used = [at for at, other in enumerate(component) if other in parents]
        if not used:
            continue
        if len(component) > 1:
            whole = _of_linked(fitted, component, actors, counts)
        else:
            whole = _of_one(fitted, component[0], actors, counts)
        combination, first = distinct_rows(whole.degrees[used], whole.degrees.shape[1])
        chances = whole.chances @ np.eye(len(first))[combination]
        shares = np.bincount(whole.class_of_row, counts, len(chances)) @ chances / counts.sum()
        chances = np.where((shares > MIN_SHARE) & (chances > MIN_SHARE**2), chances, 0.0)
        chances /= chances.sum(axis=1, keepdims=True).clip(MIN_SHARE)

        classes = whole.class_of_row[result.origin]
        if len(classes) * np.count_nonzero(shares > MIN_SHARE) <= MAX_ROWS:
            rows, chosen = np.nonzero((chances > 0)[classes])
            new_counts = result.counts[rows] * chances[classes[rows], chosen]
        else:
            rows = np.arange(len(classes))
            points = classes + np.random.default_rng(0).random(len(classes))
            chosen = np.searchsorted(np.cumsum(chances), points, side="right") % len(first)
            new_counts = result.counts
        table = result.actors.take(rows)
        for at in used:
            table = table.assign(
                degree_column(component[at].name), whole.degrees[at, first[chosen]]
            )
        result = WithDegrees(table, new_counts, result.origin[rows])
    return result
