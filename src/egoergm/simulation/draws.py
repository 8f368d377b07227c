"""These classes draw the networks of one component: a layer by itself, or several linked ones.

A sampler numbers its actors in order of type. The ties that come from here are among all the
actors, in the order of their frame.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from egoergm.arrays import Flags, Ints
from egoergm.errors import warn
from egoergm.expansion import ANY_MEAN_DEGREE
from egoergm.fitted.layers import FittedLayers
from egoergm.inference.options import FitOptions
from egoergm.model.layers import Layer
from egoergm.problem import Problem
from egoergm.progress import Report
from egoergm.sampling import LinkedSampler, NetworkSampler, sorted_ties
from egoergm.simulation.actors import Actors, activity_column, given_activities
from egoergm.simulation.comparison import degree_growth, has_fitted_composition
from egoergm.simulation.groups import growth_of_groups
from egoergm.simulation.tally import SIZE_TOLERANCE, Tally


class UsualDegree(NamedTuple):
    """A layer's usual mean degree, and the bounds on it that keep the network in its mode."""

    mean: float
    bounds: tuple[float, float] = ANY_MEAN_DEGREE


def _places_by_type(actors: Actors, members: Flags, type_of_row: Ints) -> Ints:
    """The places of the actors in the member rows, in the order of those rows' types."""
    order = np.argsort(np.repeat(type_of_row, actors.counts[members]), kind="stable")
    return np.flatnonzero(np.repeat(members, actors.counts))[order].astype(np.int32)


class LayerDraws:
    """Networks of a layer that is linked with no other. Hidden activities join the actors' frame.

    problems: one for each layer of the component.
    tallies: its own, by name. has_fitted_composition: whether the targets are for such actors.
    """

    def __init__(self, fitted: FittedLayers, layer: Layer, actors: Actors, seed: int) -> None:
        self.component = (layer,)
        part = fitted.by_name[layer.name]
        distribution = part.fit.require_estimate()
        counts = 1.0 * actors.counts
        self.problem, members, type_of_row = fitted.on_actors(layer, actors.rows, counts)
        self.problems: Sequence[Problem] = [self.problem]
        self._places = _places_by_type(actors, members, type_of_row)
        self._size = len(actors.frame)
        size = len(self._places)
        self.has_fitted_composition = not actors.are_given or has_fitted_composition(
            part.fit, self.problem
        )
        group_growth = None
        if layer.model.has_groups:
            rows = actors.rows.take(members)
            group_growth = growth_of_groups(distribution, part.fit.size, rows, counts[members])
        growth = degree_growth(part.fit, size, group_growth)

        column = activity_column(layer.name)
        activities = None
        if self.problem.has_hidden_activities:
            activities = given_activities(actors.rows.take(members), column)
        if activities is not None:
            by_row = np.zeros(len(members))
            by_row[members] = activities
            activities = np.repeat(by_row, actors.counts)[self._places]
            self.has_fitted_composition = False
        should_match = self.has_fitted_composition and abs(growth - 1) <= SIZE_TOLERANCE
        self.sampler = NetworkSampler(
            self.problem,
            FitOptions(seed=seed).settings(),
            mean_degree=distribution.mean_degree * growth,
            expects_fitted_mode=should_match,
            activities=activities,
        )
        if activities is None and self.sampler.activities is not None:
            by_actor = np.full(self._size, np.nan)
            by_actor[self._places] = self.sampler.activities
            actors.frame[column] = by_actor
        self.tallies = {layer.name: Tally(part, size, self.problem.statistics.units, should_match)}

    @property
    def usual_degrees(self) -> list[UsualDegree]:
        """Its bounds are known once a network has been drawn."""
        return [UsualDegree(self.sampler.mean_degree, self.sampler.mean_degree_bounds)]

    def networks(self, count: int, report: Report) -> Iterator[dict[str, Ints]]:
        self.sampler.settings = replace(self.sampler.settings, report=report)
        ((name, tally),) = self.tallies.items()
        for drawn in self.sampler.networks(count):
            tally.add(drawn.statistics, drawn.variances)
            yield {name: sorted_ties(self._places[drawn.ties], self._size)}

    def warn_of_another_mode(self, ties: float) -> None:
        """Warn if networks of this many ties are far from the fit's."""
        mean_degree = 2 * ties / len(self._places)
        # The mean degree in groups of another size is not known beforehand.
        is_known = self.has_fitted_composition or not self.component[0].model.has_groups
        if is_known and self.sampler.is_another_mode(mean_degree):
            warn(
                f"The mean degree is {mean_degree:.3g}, and not about "
                f"{self.sampler.mean_degree:.3g} as in the fit. With these actors the model makes "
                "another kind of network."
            )


class LinkedDraws:
    """Networks of linked layers. The attributes are those of `LayerDraws`."""

    def __init__(
        self, fitted: FittedLayers, component: Sequence[Layer], actors: Actors, seed: int
    ) -> None:
        self.component = tuple(component)
        problem, type_of_row = fitted.linked_on(component, actors.rows, 1.0 * actors.counts)
        self._places = _places_by_type(actors, np.ones(len(type_of_row), dtype=bool), type_of_row)
        self.problems: Sequence[Problem] = problem.layers
        self._positions = fitted.positions(component, problem)
        parts = [fitted.by_name[layer.name] for layer in component]
        self.has_fitted_composition = not actors.are_given or all(
            has_fitted_composition(part.fit, own)
            and abs(own.size / problem.size / part.share - 1) <= SIZE_TOLERANCE
            for part, own in zip(parts, problem.layers, strict=True)
        )
        sizes = [round(own.size) for own in problem.layers]
        growths = np.array(
            [degree_growth(part.fit, size, None) for part, size in zip(parts, sizes, strict=True)]
        )
        should_match = self.has_fitted_composition and np.abs(growths - 1).max() <= SIZE_TOLERANCE
        mean_degrees = fitted.mean_degrees(component) * growths
        self.usual_degrees = list(map(UsualDegree, mean_degrees))
        self.sampler = LinkedSampler(problem, mean_degrees, FitOptions(seed=seed).settings())
        self.tallies = {
            name: Tally(part, size, problem.units[positions], should_match)
            for part, size, (name, positions) in zip(
                parts, sizes, self._positions.items(), strict=True
            )
        }

    def networks(self, count: int, report: Report) -> Iterator[dict[str, Ints]]:
        self.sampler.settings = replace(self.sampler.settings, report=report)
        for drawn in self.sampler.networks(count):
            for name, positions in self._positions.items():
                self.tallies[name].add(
                    drawn.statistics[positions], self.sampler.variances[positions]
                )
            by_layer = (sorted_ties(self._places[ties], len(self._places)) for ties in drawn.ties)
            yield dict(zip(self._positions, by_layer, strict=True))
