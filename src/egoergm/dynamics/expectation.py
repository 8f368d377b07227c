"""What a fit expects of a population that changes is worked out on its actors at several moments.

Those are pooled, and their continuous attributes are rounded finely. The expansion then gives the
expected statistics. Where it cannot, networks are drawn on the actors who are present.
"""

import warnings
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from egoergm.arrays import Floats, Ints, distinct_rows
from egoergm.dynamics.actor_profiles import ABSENT
from egoergm.dynamics.present_ties import PresentTies
from egoergm.errors import EgoergmWarning
from egoergm.expansion import ExpectedMoments, moments_by_expansion
from egoergm.fitted.layers import ComponentOnActors
from egoergm.model.layers import degree_column
from egoergm.problem import LinkedProblem, Settings, explaining_chain_errors
from egoergm.sampling import LinkedChain, LinkedLimit, LongChain, NetworkApproximation

# This many actors are sampled at each moment, so that twenty moments fix any share to 0.1%.
SAMPLED_ACTORS = 20_000
# An attribute is rounded to as many values as make at most this many combinations. At 128 values
# of an age, absdiff is right to about 0.1%.
VALUE_COUNTS = (256, 128, 64, 32, 16, 8, 4)
MAX_CELLS = 3_000
# With fewer actors than this the expansion may be off by more than a run's noise.
MIN_ACTORS_FOR_EXPANSION = 200
# Networks are drawn until they have this many actors in all, and their number is within the bounds.
DRAWN_ACTORS = 3_000_000
MIN_DRAWS = 5
MAX_DRAWS = 1_000


class Expectation(NamedTuple):
    """That of one component. `moments` are over all its layers' terms, and `terms` says whose.

    sizes: the actors who count in each layer. scales: the size of each term, against which a miss
    is judged. That is its mean or, where ties' values can cancel, about the sum of their sizes.
    ties: the expected number of those, in all the layers.
    """

    moments: ExpectedMoments
    terms: dict[str, slice]
    sizes: dict[str, float]
    scales: Floats
    ties: float


class _Sample(NamedTuple):
    """n actors, who each stand for `weights` of them.

    kinds: (1 + parents, n) their profiles and degrees. values: (m, n) their continuous attributes.
    """

    kinds: Ints
    values: Floats
    weights: Floats


def _rounded(values: Floats, weights: Floats, count: int) -> Floats:
    """Each value as the mean of its bin. The bins are narrow both in width and in actors."""
    known = np.nan_to_num(values)
    some = np.sort(known[:: len(known) // SAMPLED_ACTORS + 1])
    edges = np.union1d(
        some[:: len(some) // (count // 2) + 1], np.linspace(some[0], some[-1], count // 2)
    )
    bins = np.searchsorted(edges, known, side="right")
    return np.bincount(bins, weights * known)[bins] / np.bincount(bins, weights)[bins]


def _cells(sample: _Sample) -> _Sample:
    """One actor for each combination of the kinds and the values, with the weight of them all."""
    labels, first = distinct_rows([*sample.kinds, *sample.values], len(sample.weights))
    return _Sample(
        sample.kinds[:, first], sample.values[:, first], np.bincount(labels, sample.weights)
    )


def _in_few_cells(sample: _Sample) -> _Sample:
    for count in VALUE_COUNTS:
        values = [_rounded(own, sample.weights, count) for own in sample.values]
        cells = _cells(sample._replace(values=np.reshape(values, sample.values.shape)))
        if len(cells.weights) <= MAX_CELLS or not len(values):
            break
        sample = cells
    return cells


def _by_draws(
    problem: LinkedProblem, mean_degrees: Floats, seed: np.random.SeedSequence
) -> ExpectedMoments:
    count = int(np.clip(DRAWN_ACTORS / problem.size, MIN_DRAWS, MAX_DRAWS))
    with explaining_chain_errors():
        if len(problem.layers) == 1:
            (own,) = problem.layers
            approximation = NetworkApproximation.at(own, own.fixed, max(mean_degrees[0], 1e-3))
            draws = LongChain(own, approximation, Settings(seed=seed)).statistics(count)
        else:
            chain = LinkedChain(problem, LinkedLimit.at(problem, mean_degrees), mean_degrees, seed)
            draws = chain.draw(count, int(np.ceil(chain.pilot()[0])))
    covariance = np.atleast_2d(np.cov(draws, rowvar=False))
    return ExpectedMoments(draws.mean(axis=0), np.diag(covariance), covariance)


def _scales(problem: LinkedProblem, moments: ExpectedMoments) -> Floats:
    lowest = [item.bounds()[0] for layer in problem.layers for item in layer.statistics]
    lowest += [link.table.min() for link in problem.links]
    owners = [at for at, layer in enumerate(problem.layers) for _ in layer.statistics]
    owners += [link.layer for link in problem.links]
    ties = moments.means[problem.edges_positions[owners]]
    return np.where(np.array(lowest) < 0, np.sqrt(np.abs(moments.variances * ties)), moments.means)


class PooledActors:
    """The actors of one component at several moments. Its parents' degrees are their attributes.

    most: how many are sampled at each.
    """

    def __init__(
        self, component: PresentTies, random: np.random.Generator, most: float = SAMPLED_ACTORS
    ) -> None:
        self.component = component
        self._most = most
        self._random = random
        self._samples: list[_Sample] = []
        self._generation = component.profiles.generation

    def _present(self, degrees: Mapping[str, Ints], most: float) -> _Sample:
        profiles = self.component.profiles
        rows = np.flatnonzero(profiles.of_rows != ABSENT)
        size = len(rows)
        if size > most and len(profiles.values):
            rows = rows[self._random.integers(size, size=int(most))]
        kinds = np.array(
            [profiles.of_rows[rows], *(degrees[name][rows] for name in self.component.parents)]
        )
        sample = _Sample(kinds, profiles.values[:, rows], np.full(len(rows), size / len(rows)))
        return sample if len(profiles.values) else _cells(sample)

    def add(self, degrees: Mapping[str, Ints]) -> None:
        """Take in the actors who are present now."""
        if self._generation != self.component.profiles.generation:
            self._generation = self.component.profiles.generation
            self._samples = []
        self._samples.append(self._present(degrees, self._most))

    def _problem(self, cells: _Sample) -> ComponentOnActors:
        profiles = self.component.profiles
        table = profiles.table.take(cells.kinds[0])
        for name, degrees in zip(self.component.parents, cells.kinds[1:], strict=True):
            table = table.assign(degree_column(name), degrees)
        values = {
            layer: {name: cells.values[at] for name, at in own.items()}
            for layer, own in profiles.attributes.items()
        }
        return profiles.fitted.component_on(
            profiles.layers, table, cells.weights, monitors={}, values=values
        )

    def take_expectation(self, degrees: Mapping[str, Ints]) -> Expectation | None:
        """That of the actors so far, who are then forgotten. A layer of under two has none."""
        self.add(degrees)
        pooled = _Sample(
            *(np.concatenate(parts, axis=-1) for parts in zip(*self._samples, strict=True))
        )
        pooled = pooled._replace(weights=pooled.weights / len(self._samples))
        self._samples = []
        profiles = self.component.profiles
        names = self.component.names
        sizes = [pooled.weights @ profiles.is_member[name][pooled.kinds[0]] for name in names]
        if min(*sizes, *map(profiles.size, names)) < 2:
            return None
        mean_degrees = profiles.fitted.mean_degrees(profiles.layers)
        with warnings.catch_warnings(action="ignore", category=EgoergmWarning):
            moments = None
            if min(sizes) >= MIN_ACTORS_FOR_EXPANSION and not profiles.layers[0].model.has_groups:
                problem, _, positions = self._problem(_in_few_cells(pooled))
                moments = moments_by_expansion(problem, mean_degrees)
            if moments is None:
                problem, _, positions = self._problem(_cells(self._present(degrees, np.inf)))
                moments = _by_draws(
                    problem, mean_degrees, np.random.SeedSequence(int(self._random.integers(2**63)))
                )
        own = np.concatenate(list(positions.values()))
        ends = np.cumsum([0, *map(len, positions.values())])
        return Expectation(
            moments=ExpectedMoments(
                moments.means[own], moments.variances[own], moments.information[np.ix_(own, own)]
            ),
            terms=dict(zip(names, map(slice, ends, ends[1:]), strict=True)),
            sizes={name: layer.size for name, layer in zip(names, problem.layers, strict=True)},
            scales=_scales(problem, moments)[own],
            ties=moments.means[problem.edges_positions].sum(),
        )
