"""`simulate` draws networks from a fit, at any size and composition.

It chooses the actors, and then draws each component of the layers in turn. The networks' mean
statistics are set beside the targets, so that a miss is never silent.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from egoergm import limits
from egoergm.argument_checks import checked, expect
from egoergm.arrays import Ints
from egoergm.errors import InputError
from egoergm.fitted.layered import AnyFit, LayeredFit, as_layers
from egoergm.inference.by_layer import by_layer
from egoergm.inference.layers import refitted_layers
from egoergm.inference.options import checked_seed
from egoergm.inference.resizing import refitted, without_size_offset
from egoergm.model.layer_data import about
from egoergm.model.layers import Layer, seed_of
from egoergm.problem import explaining_chain_errors
from egoergm.progress import progress
from egoergm.sampling import check_actor_count
from egoergm.simulation.actors import (
    activity_column,
    as_given,
    given_activities,
    given_people,
    like_the_fitted,
)
from egoergm.simulation.checks import requested_size
from egoergm.simulation.comparison import degree_growth
from egoergm.simulation.degree_rows import degrees_of
from egoergm.simulation.draws import LayerDraws, LinkedDraws
from egoergm.simulation.groups import all_pairs_within, growth_of_groups
from egoergm.simulation.monitor import Monitors, in_one_frame, monitored_columns
from egoergm.simulation.network import network_of
from egoergm.simulation.redraws import Redraws
from egoergm.simulation.tally import SIZE_TOLERANCE, Tally
from egoergm.survey.people import GivenPeople, People


class Networks(list[Any]):
    """The list of networks that `simulate` returns, with their check.

    Attributes
    ----------
    check : pandas.DataFrame
        A row for each of the model's statistics, with the fit's `target` at this size, the mean
        that was `drawn`, and that mean's `std_error`. With layers, the index has the level
        `layer` too. A monitored statistic has no target, and its error needs several networks.

    Examples
    --------
    >>> fit = egoergm.fit_targets(pandas.DataFrame({"count": [1000]}), "edges", [400])
    >>> networks = egoergm.simulate(fit, count=5)
    >>> len(networks), list(networks.check.columns)
    (5, ['target', 'drawn', 'std_error'])
    """

    check: pd.DataFrame


def check_count(count: int) -> None:
    """Refuse a number of networks that is not whole, or out of range."""
    expect("count", count, Integral, "a whole number")
    if not 1 <= count <= limits.NETWORKS:
        raise InputError(
            f"The count of networks must be at least 1 and at most {limits.NETWORKS:,}, "
            f"not {count:,}."
        )


def check_total_ties(ties: float, advice: str, limit: int = limits.RUN_TIES) -> None:
    """Refuse work that would make about this many ties, if it could not end."""
    if ties > limit:
        raise InputError(
            f"This would make about {ties:.2g} ties, and the limit is {limit:,}. {advice}"
        )


def refitted_for(fit: AnyFit, size: float | None, actors: People | None, seed: int) -> AnyFit:
    """A fit of the same targets, for networks of this size or on these actors."""
    total = requested_size(size, actors, as_layers(fit).layers)
    if isinstance(fit, LayeredFit):
        return refitted_layers(fit, total, seed)
    distribution = fit.require_estimate()
    if actors is None or total is None or not distribution.specification.has_groups:
        return refitted(fit, total, seed)
    # What matters is how large the groups are, and not how many.
    given = as_given(fit, actors, size)
    growth = growth_of_groups(distribution, fit.size, given.rows, 1.0 * given.counts)
    has_other_number = abs(total / (growth * fit.size) - 1) > SIZE_TOLERANCE
    if has_other_number and distribution.specification.offset != "log-group-size":
        fit = without_size_offset(fit)
    return refitted(fit, growth * fit.size, seed)


class Simulation:
    """Networks on one set of actors, and their check. The arguments are those of `simulate`.

    also: columns that the actors must have, though the model may not use them.
    fitted: the fit's layers. actors: the actors in both their forms.
    lasting: the draws of each component whose ties last. redrawn: those of each redrawn layer.
    fixed_ties: those of each layer that ties everyone within a group.
    """

    def __init__(
        self,
        fit: AnyFit,
        size: float | None,
        actors: People | None,
        seed: int,
        monitor: str | None = None,
        also: Sequence[str] = (),
    ) -> None:
        self.fit = fit
        self.fitted = as_layers(fit)
        checked_seed(seed)
        self.seed = seed
        layers = self.fitted.layers
        total = requested_size(size, actors, layers) or fit.size
        check_actor_count(total)
        also = [*also, *monitored_columns(monitor, layers)]
        self.actors = (
            like_the_fitted(fit, total, also) if actors is None else as_given(fit, actors, size)
        )
        self.size = len(self.actors.frame)
        self.monitor = monitor
        self.monitors = Monitors(monitor, self.fitted, self.actors.rows, self.actors.counts)

        self.lasting: list[LayerDraws | LinkedDraws] = []
        self.redrawn: dict[str, Redraws] = {}
        self.fixed_ties: dict[str, Ints] = {}
        self.tallies: dict[str, Tally] = {}
        self._streams: dict[str, np.random.Generator] = {}
        for component in layers.components:
            with about(*component):
                self._set_up(component)
        self._tie_counts: dict[str, list[int]] = {name: [] for name in layers.names}
        self._monitored: dict[str, list[pd.Series]] = {name: [] for name in layers.names}

    def _set_up(self, component: tuple[Layer, ...]) -> None:
        layer = component[0]
        seed = seed_of(self.seed, component)
        if layer.specification is None:
            groups = np.repeat(layer.groups(self.actors.rows), self.actors.counts)
            self.fixed_ties[layer.name] = all_pairs_within(groups)
        elif layer.redraw:
            self._set_up_redrawn(layer, np.random.default_rng(seed))
        elif len(component) > 1:
            self.lasting.append(LinkedDraws(self.fitted, component, self.actors, seed))
        else:
            self.lasting.append(LayerDraws(self.fitted, layer, self.actors, seed))
        for draws in self.lasting:
            self.tallies |= draws.tallies

    def _set_up_redrawn(self, layer: Layer, random: np.random.Generator) -> None:
        actors = self.actors
        members = self.fitted.members(layer, actors.rows, 1.0 * actors.counts)
        row_of_actor = np.repeat(np.arange(len(actors.rows)), actors.counts)
        redraws = Redraws(self.fitted, layer, actors.rows, row_of_actor)
        if redraws.problem.has_hidden_activities:
            column = activity_column(layer.name)
            if (given := given_activities(actors.rows.take(members), column)) is None:
                redraws.activities = redraws.new_activities(random)
                actors.frame[column] = pd.Series(redraws.activities, redraws.members)
            else:
                redraws.activities = np.repeat(given, actors.counts[members])
        self.redrawn[layer.name] = redraws
        self._streams[layer.name] = random
        part = self.fitted.by_name[layer.name]
        growth = (
            1.0 if layer.model.has_groups else degree_growth(part.fit, len(redraws.members), None)
        )
        should_match = not actors.are_given and abs(growth - 1) <= SIZE_TOLERANCE
        units = redraws.problem.statistics.units.clip(1)
        self.tallies[layer.name] = Tally(part, len(redraws.members), units, should_match)

    @property
    def has_fitted_composition(self) -> bool:
        """Whether the actors are so like the fitted ones that the targets should hold."""
        if not self.lasting:
            return not self.actors.are_given
        return all(draws.has_fitted_composition for draws in self.lasting)

    @property
    def usual_ties(self) -> dict[str, float]:
        """About how many each layer has."""
        counts = {name: float(len(pairs)) for name, pairs in self.fixed_ties.items()}
        for draws in self.lasting:
            for (name, tally), usual in zip(
                draws.tallies.items(), draws.usual_degrees, strict=True
            ):
                counts[name] = usual.mean * tally.size / 2
        for name, redraws in self.redrawn.items():
            counts[name] = self.fitted.mean_degrees([redraws.layer])[0] * len(redraws.members) / 2
        return counts

    @property
    def expected_ties(self) -> float:
        return sum(self.usual_ties.values())

    def networks(self, count: int) -> Iterator[Any]:
        """Refuse too much work at once, and then draw each network when it is asked for."""
        return (network_of(self.actors.frame, ties) for ties in self.ties(count))

    def ties(self, count: int) -> Iterator[dict[str, Ints]]:
        """As `networks`, with each layer's (ties, 2) ties in place of a network."""
        check_count(count)
        check_total_ties(count * self.expected_ties, "Ask for fewer networks, or smaller ones.")
        return self._draw(count)

    @cached_property
    def first_ties(self) -> dict[str, Ints]:
        """Those of one network, from which a run over time starts."""
        (ties,) = self.ties(1)
        return ties

    def _draw(self, count: int) -> Iterator[dict[str, Ints]]:
        with explaining_chain_errors(), progress("Simulating") as report:
            streams = [draws.networks(count, report) for draws in self.lasting]
            for _ in range(count):
                ties = dict(self.fixed_ties)
                for stream in streams:
                    ties |= next(stream)
                degrees = degrees_of(ties, self.size) if self.redrawn else {}
                for name, redraws in self.redrawn.items():
                    drawn = redraws.draw(degrees, self._streams[name])
                    self.tallies[name].add(drawn.statistics, drawn.variances)
                    ties[name] = drawn.ties
                self._record(ties)
                yield {name: ties[name] for name in self.fitted.layers.names}

    def _record(self, ties: Mapping[str, Ints]) -> None:
        for name, pairs in ties.items():
            self._tie_counts[name].append(len(pairs))
        for name, values in self.monitors.values(ties).items():
            self._monitored[name].append(values)

    def warn_of_other_modes(self, tie_counts: Mapping[str, float]) -> None:
        """Warn of each layer that, with this many ties, is far from the fit's networks."""
        for draws in (item for item in self.lasting if isinstance(item, LayerDraws)):
            with about(*draws.component):
                draws.warn_of_another_mode(tie_counts[draws.component[0].name])

    def check(self) -> pd.DataFrame:
        """The networks so far beside the targets. Warns where they should agree and do not."""
        self.warn_of_other_modes(
            {name: float(np.mean(counts)) for name, counts in self._tie_counts.items()}
        )
        tables = {}
        for layer in self.fitted.layers.items:
            parts = []
            if layer.name in self.tallies:
                with about(layer):
                    parts.append(self.tallies[layer.name].table())
            if self._monitored[layer.name]:
                values = in_one_frame(self._monitored[layer.name])
                parts.append(
                    pd.DataFrame(
                        {"target": np.nan, "drawn": values.mean(), "std_error": values.sem()}
                    )
                )
            tables[layer.name] = pd.concat(parts).rename_axis("term")
        return by_layer(tables, list(tables))


@checked
def simulate(
    fit: AnyFit,
    size: float | None = None,
    actors: GivenPeople | None = None,
    count: int = 1,
    seed: int = 1,
    *,
    refit: bool = False,
    monitor: str | None = None,
) -> Networks:
    """Draw independent networks from a fitted model.

    Parameters
    ----------
    fit : Fit or LayeredFit
        The model to draw from.
    size : float, optional
        The number of actors, who have the fit's composition. By default it is the fit's size. At
        their own number, the actors of `fit_targets` or `fit_layers` keep their ids and columns.
    actors : DataFrame, path or mapping, optional
        Your own actors, given as for `fit_targets`. With a `size` too, a census is scaled to it.
    count : int, default 1
        How many networks to draw.
    seed : int, default 1
        The seed. The networks do not depend on the number of cores. Two fits that are drawn with
        one seed share their random numbers, and their degrees correlate. So give each its own
        seed, or fit them together with `fit_layers`.
    refit : bool, default False
        Whether to fit the targets again at the new size first. Otherwise the coefficients are the
        fit's.
    monitor : str, optional
        A formula of further statistics for the `check`, which are measured in each layer.

    Returns
    -------
    Networks
        A list of `Network`, or of `LayeredNetwork`, whose `check` sets their mean statistics beside
        the targets.

    Raises
    ------
    InputError
        If the actors lack an attribute or have a level that the fit never saw, or the networks
        would be past the limits.
    NoEstimateError
        If the fit has no estimate, or has no networks like its targets at this size.

    Warns
    -----
    EgoergmWarning
        If the networks miss their targets by more than chance.

    Examples
    --------
    >>> fit = egoergm.fit(egoergm.stand_in(), 'edges + nodematch("race") + degree(1)')
    >>> (network,) = egoergm.simulate(fit, size=20_000)
    >>> len(network.actors), round(float(network.degrees.mean()), 1)
    (20000, 0.8)
    """
    check_count(count)
    people = given_people(fit, actors)
    if refit:
        fit = refitted_for(fit, size, people, seed)
    simulation = Simulation(fit, size, people, seed, monitor)
    networks = Networks(simulation.networks(count))
    networks.check = simulation.check()
    return networks
