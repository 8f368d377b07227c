"""`evolve` starts a world: a network over time inside another simulation, whose actors may change.

The models are set up for changed actors only when time next passes, or when their constraints
matter for the ties. So several changes in a row cost no more than one.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from egoergm import limits
from egoergm.argument_checks import checked
from egoergm.arrays import Flags, Floats, Ints
from egoergm.dynamics import kernels
from egoergm.dynamics.changes import Changes
from egoergm.dynamics.durations import GivenDurations
from egoergm.dynamics.equilibrium import draw_equilibrium
from egoergm.dynamics.events import Events, OngoingTies
from egoergm.dynamics.layer_durations import LayerDurations
from egoergm.dynamics.newcomers import missing_activities
from egoergm.dynamics.present_actors import PresentActors
from egoergm.dynamics.present_ties import (
    EventsByLayer,
    LastingTies,
    PresentTies,
    RedrawnTies,
    TiesWithinGroups,
)
from egoergm.errors import InputError
from egoergm.fitted.layered import AnyFit, as_layers
from egoergm.inference.by_layer import by_layer
from egoergm.io.tables.table import Table
from egoergm.problem import explaining_chain_errors
from egoergm.sampling import sorted_ties
from egoergm.simulation.actors import activity_column, as_counted_table
from egoergm.simulation.degree_rows import degrees_of
from egoergm.simulation.monitor import Monitors
from egoergm.simulation.network import Network, network_of
from egoergm.simulation.simulate import Simulation, check_total_ties, refitted_for


class World:
    """A network whose ties form and end, and whose actors you may add, remove and change.

    `evolve` makes one. A call that raises `InputError` leaves it as it was. With layers,
    `world["main"]` is one `WorldLayer`, and the world's own `ties` are those of all the layers.

    Attributes
    ----------
    time : float
        The present time, which starts at 0.
    fit : Fit or LayeredFit
        The model that the network follows.

    Examples
    --------
    >>> actors = pandas.DataFrame({"sex": ["F", "M"], "count": [500, 500]})
    >>> fit = egoergm.fit_targets(actors, 'edges + nodematch("sex")', [350, 35])
    >>> world = egoergm.evolve(fit, duration=50)
    >>> for week in range(52):
    ...     world.remove(world.ids[:2])
    ...     ids = world.add({"sex": ["F", "M"]})
    ...     changes = world.advance(1)
    >>> world.time, len(world.ids)
    (52.0, 1000)
    """

    def __init__(self, simulation: Simulation, durations: LayerDurations) -> None:
        self.fit = simulation.fit
        self.time = 0.0
        self._fitted = simulation.fitted
        self._durations = durations
        self._monitor = simulation.monitor
        layers = self._fitted.layers
        start = draw_equilibrium(simulation, durations.by_layer)
        simulation.check()
        self._ties_per_actor = {
            name: ties / simulation.size for name, ties in simulation.usual_ties.items()
        }
        self._actors = PresentActors.of(simulation.actors.frame, layers.needs)
        self._streams = start.streams
        # Each of these needs only the ties of those before it.
        self._components: list[PresentTies] = [
            *(TiesWithinGroups(layers[name], start.ties[name]) for name in simulation.fixed_ties),
            *(LastingTies(item, start.ties) for item in start.lasting),
            *(
                RedrawnTies(self._fitted, item, start.ties[name], self._streams[name])
                for name, item in simulation.redrawn.items()
            ),
        ]
        self._for_earlier_actors: list[PresentTies] = []
        self._unreported_events: EventsByLayer = {name: [] for name in layers.names}

    def __repr__(self) -> str:
        return f"<World at time {self.time:g}: {len(self.ids):,} actors, {len(self.pairs):,} ties>"

    def __getitem__(self, layer: str) -> "WorldLayer":
        return WorldLayer(self, self._fitted.layers[layer].name)

    def _table(self) -> Table:
        table = Table.of(self._actors.frame, "actors")
        return self._fitted.layers.with_fixed_degrees(table, np.ones(len(table)))

    def _among(self, stays: Flags, layer: str, ties: OngoingTies) -> OngoingTies:
        """A layer's ties once some actors have left. The others are reported as ended."""
        lasts = stays[ties.pairs].all(axis=1)
        self._report_later({layer: [Events.at(self.time, kernels.ENDED, ties.take(~lasts))]})
        new_places = np.cumsum(stays) - 1
        return OngoingTies(new_places[ties.pairs[lasts]], ties.starts[lasts])

    def _change_actors(self, actors: PresentActors, stays: Flags | None = None) -> None:
        """Go on with these actors. `stays` says who of the former ones, if some have left."""
        for component in self._components:
            ties = component.ties
            if stays is not None:
                ties = {name: self._among(stays, name, own) for name, own in ties.items()}
            component.hold(ties)
        self._actors = actors
        self._for_earlier_actors = list(self._components)

    def _report_later(self, events: EventsByLayer) -> None:
        """Keep these events for the next `advance` to return."""
        for name, parts in events.items():
            self._unreported_events[name] += [
                part.with_ids(self.ids) for part in parts if len(part.kinds)
            ]

    def _catch_up(self, is_only_for_ties: bool = False) -> None:
        """Set the models up for the present actors, or only those that could change the ties."""
        waiting = [
            item
            for item in self._for_earlier_actors
            if item.depends_on_attributes or not is_only_for_ties
        ]
        if not waiting:
            return
        table = self._table()
        for component in waiting:
            self._report_later(component.set_actors(table, self._actors.frame, self.time))
            self._for_earlier_actors.remove(component)

    def ties_in(self, layers: Sequence[str]) -> dict[str, OngoingTies]:
        # These layers', once the constraints have acted on any change of actors.
        self._catch_up(is_only_for_ties=True)
        ties: dict[str, OngoingTies] = {}
        for component in self._components:
            if not set(layers).isdisjoint(component.names):
                ties |= component.ties
        return {name: ties[name] for name in layers}

    def _pairs_in(self, layers: Sequence[str]) -> dict[str, Ints]:
        return {name: ties.pairs for name, ties in self.ties_in(layers).items()}

    def _pairs_by_layer(self) -> dict[str, Ints]:
        return self._pairs_in(self._fitted.layers.names)

    def _degrees_for(self, component: PresentTies) -> dict[str, Ints]:
        """The degrees in the other layers that this one takes as attributes."""
        return degrees_of(self._pairs_in(component.parents), len(self.ids))

    @checked
    def advance(self, time: float) -> Changes:
        """Let time pass, during which ties form and end.

        Parameters
        ----------
        time : float
            How much, in the unit of the durations. A redrawn layer is drawn once, at its end.

        Returns
        -------
        Changes
            The ties that formed and ended, with those that came of changing the actors since the
            last step.

        Raises
        ------
        InputError
            If the time is negative, or so long that its changes would not fit in memory.
        NoEstimateError
            If the network becomes far denser than the fit's targets.

        Examples
        --------
        >>> fit = egoergm.fit_targets(pandas.DataFrame({"count": [1000]}), "edges", [400])
        >>> world = egoergm.evolve(fit, duration=50)
        >>> before = len(world.ties)
        >>> changes = world.advance(7)
        >>> len(world.ties) == before + len(changes.formed) - len(changes.ended)
        True
        """
        if not 0 <= time < math.inf:
            raise InputError(f"The time to advance must be 0 or more, not {time}.")
        usual_ties = {name: share * len(self.ids) for name, share in self._ties_per_actor.items()}
        formed = self._durations.ties_formed(time, usual_ties)
        check_total_ties(formed, "Advance in shorter steps.", limits.ADVANCE_TIES)
        self._catch_up()
        events: EventsByLayer = {}
        with explaining_chain_errors():
            for component in self._components:
                events |= component.advance(
                    self.time, self.time + time, self._degrees_for(component)
                )
        changes = Changes(self._unreported_events, events, self.ids)
        self.time += time
        self._unreported_events = {name: [] for name in self._unreported_events}
        return changes

    def remove(self, ids: Any) -> None:
        """Take actors away, and end their ties.

        Parameters
        ----------
        ids : array_like
            The ids of the actors who leave.

        Raises
        ------
        InputError
            If an id is nobody's, or fewer than two actors would be left.

        Examples
        --------
        >>> fit = egoergm.fit_targets(pandas.DataFrame({"count": [1000]}), "edges", [400])
        >>> world = egoergm.evolve(fit, duration=50)
        >>> world.remove([1, 2, 3])
        >>> len(world.ids)
        997
        """
        stays = np.ones(len(self.ids), dtype=bool)
        stays[self._actors.places(ids)] = False
        if not stays.all():
            self._change_actors(self._actors.keeping(stays), stays)

    def add(self, newcomers: Any) -> np.ndarray:
        """Bring in actors, who have no ties at first.

        Parameters
        ----------
        newcomers : DataFrame or mapping of columns
            Their attributes. A column `count` makes a row stand for several. Without a column `id`
            they are numbered on from the largest id so far.

        Returns
        -------
        numpy.ndarray
            Their ids.

        Raises
        ------
        InputError
            If they lack an attribute, have a level that the fit never saw, or repeat an id.

        Examples
        --------
        >>> actors = pandas.DataFrame({"sex": ["F", "M"], "count": [500, 500]})
        >>> fit = egoergm.fit_targets(actors, 'edges + nodematch("sex")', [350, 35])
        >>> egoergm.evolve(fit, duration=50).add({"sex": ["F", "M"]}).tolist()
        [1001, 1002]
        """
        frame = self._actors.newcomers(newcomers)
        if len(frame):
            self._actors.check_room(len(frame))
            for name, (rows, values) in missing_activities(
                self._fitted, frame, "newcomers", self._streams
            ).items():
                frame.loc[rows, activity_column(name)] = values
            self._change_actors(self._actors.adding(frame))
        return frame["id"].to_numpy()

    def update(self, changes: Any) -> None:
        """Change some actors' attributes.

        Their ties stay, unless a constraint on pairs now forbids them, or an actor is no longer
        eligible for their layer.

        Parameters
        ----------
        changes : DataFrame or mapping of columns
            The column `id`, and the columns that change.

        Raises
        ------
        InputError
            If an id or a column is unknown, or a level is one that the fit never saw.

        Examples
        --------
        >>> actors = pandas.DataFrame({"sex": ["F", "M"], "count": [500, 500]})
        >>> fit = egoergm.fit_targets(actors, 'edges + nodematch("sex")', [350, 35])
        >>> world = egoergm.evolve(fit, duration=50)
        >>> world.update({"id": [1, 2], "sex": "M"})
        >>> int((world.actors["sex"] == "M").sum())
        502
        """
        actors, places = self._actors.updating(changes)
        if len(places):
            changed = actors.frame.iloc[places]
            for name, (rows, values) in missing_activities(
                self._fitted, changed, "changes", self._streams
            ).items():
                actors = actors.with_values(activity_column(name), places[rows], values)
            self._change_actors(actors)

    @property
    def layers(self) -> list[str]:
        """The layers' names. A model without layers has none."""
        return list(filter(None, self._fitted.layers.names))

    @property
    def ids(self) -> np.ndarray:
        """The present actors' ids."""
        return self._actors.ids

    @property
    def actors(self) -> pd.DataFrame:
        """A copy of the present actors, in the order of `ids`."""
        return self._actors.frame.copy()

    @property
    def pairs(self) -> Ints:
        """The present ties, as an array with a row for each, of their actors' places in `ids`."""
        return np.concatenate(list(self._pairs_by_layer().values()), dtype=np.int32)

    @property
    def ties(self) -> np.ndarray:
        """The present ties, as an array with a row for each, of their actors' ids."""
        return self.ids[self.pairs]

    @property
    def starts(self) -> Floats:
        """When each of the present ties began."""
        ties = self.ties_in(self._fitted.layers.names)
        return np.concatenate([own.starts for own in ties.values()])

    @property
    def degrees(self) -> Ints:
        """Each actor's number of ties, in the order of `ids`."""
        return np.bincount(self.pairs.ravel(), minlength=len(self.ids))

    @property
    def network(self) -> Any:
        """The present `Network`, or `LayeredNetwork`."""
        pairs = self._pairs_by_layer().items()
        return network_of(
            self.actors, {name: sorted_ties(own, len(self.ids)) for name, own in pairs}
        )

    @property
    def durations(self) -> pd.DataFrame:
        """The mean `duration` of each class of ties, with its `std_error` if it was estimated."""
        return self._durations.table()

    def statistics(self) -> pd.Series:
        """Measure the model's statistics on the present network.

        Returns
        -------
        pandas.Series
            The values, by the names of the fit's targets, and then those of any monitor.

        Examples
        --------
        >>> fit = egoergm.fit_targets(pandas.DataFrame({"count": [1000]}), "edges", [400])
        >>> world = egoergm.evolve(fit, duration=50)
        >>> int(world.statistics()["edges"]) == len(world.ties)
        True
        """
        self._catch_up()
        values: dict[str, list[pd.Series]] = {name: [] for name in self._fitted.layers.names}
        for component in self._components:
            for name, (totals, size) in component.statistics(
                self.time, self._degrees_for(component)
            ).items():
                part = self._fitted.by_name[name]
                values[name].append(
                    pd.Series(totals[: len(part.terms)] / part.divisors_at(size), part.terms)
                )
        if self._monitor or len(values) > len(self._fitted.by_name):
            monitors = Monitors(
                self._monitor, self._fitted, self._table(), np.ones(len(self.ids), dtype=int)
            )
            for name, own in monitors.values(self._pairs_by_layer()).items():
                values[name].append(own)
        frames = {
            name: pd.concat(own).rename_axis("term").to_frame("value")
            for name, own in values.items()
        }
        return by_layer(frames, list(frames))["value"]


class WorldLayer:
    """One layer of a `World`, as `world["main"]` gives it. It always shows the present ties.

    Examples
    --------
    >>> layers = {"friends": {"formula": "edges", "targets": [400], "durations": 50}}
    >>> world = egoergm.evolve(egoergm.fit_layers(pandas.DataFrame({"count": [1000]}), layers))
    >>> len(world["friends"].ties) == world.statistics()["friends", "edges"].item()
    True
    """

    def __init__(self, world: World, name: str) -> None:
        self._world = world
        self._name = name

    def __repr__(self) -> str:
        return f"<WorldLayer {self._name}: {len(self.pairs):,} ties>"

    @property
    def pairs(self) -> Ints:
        """The layer's ties, with a row for each, of their actors' places in the world's `ids`."""
        return self._world.ties_in([self._name])[self._name].pairs.astype(np.int32)

    @property
    def ties(self) -> np.ndarray:
        """The layer's ties, with a row for each, of their actors' ids."""
        return self._world.ids[self.pairs]

    @property
    def starts(self) -> Floats:
        """When each of those ties began."""
        return self._world.ties_in([self._name])[self._name].starts.copy()

    @property
    def degrees(self) -> Ints:
        """Each actor's number of ties in the layer, in the order of the world's `ids`."""
        return np.bincount(self.pairs.ravel(), minlength=len(self._world.ids))

    @property
    def network(self) -> Network:
        """The layer's present `Network`."""
        return Network(self._world.actors, sorted_ties(self.pairs, len(self._world.ids)))


@checked
def evolve(
    fit: AnyFit,
    duration: GivenDurations | Mapping[str, GivenDurations] | None = None,
    size: float | None = None,
    actors: pd.DataFrame | None = None,
    seed: int = 1,
    *,
    by: str | None = None,
    departure_rate: float | None = None,
    refit: bool = False,
    monitor: str | None = None,
) -> World:
    """Start a network that changes over time, in equilibrium and with ties of the right ages.

    At every moment the network follows the fitted model, and its ties last an exponential time.

    Parameters
    ----------
    fit : Fit or LayeredFit
        The model that the network follows.
    duration : float, str, sequence or mapping, optional
        The ties' mean duration, in any unit of time. With `by`, it may be a list or a mapping with
        one for each class. A text names the alters' column that says how long each tie has lasted.
        Layers have their own `durations`, which one value here replaces for all of them, and a
        mapping for those that it names.
    size : float, optional
        The number of actors, who have the fit's composition. By default it is the fit's size.
    actors : DataFrame, optional
        Your own actors, in place of a size, as for `simulate`.
    seed : int, default 1
        The seed of the first network and of all that follows. Two worlds with one seed share their
        random numbers, and their degrees correlate. So give each its own seed, or fit them
        together with `fit_layers`.
    by : str, optional
        A `nodematch` or `nodemix` term, whose classes of ties have durations of their own.
    departure_rate : float, optional
        The rate at which you will remove each actor. Ties end more slowly to make up for it. By
        default it is that of the layers' `durations`, or 0.
    refit : bool, default False
        Whether to fit the targets again at the new size first.
    monitor : str, optional
        A formula of further statistics for `World.statistics`, which are measured in each layer.

    Returns
    -------
    World
        The network at time 0.

    Raises
    ------
    InputError
        If a duration is not positive or is too long for the departure rate, or the actors are not
        fit for the model.
    NoEstimateError
        If the fit has no estimate, or has no networks like its targets at this size.

    Examples
    --------
    >>> fit = egoergm.fit(egoergm.stand_in(), 'edges + nodematch("race") + degree(1)')
    >>> world = egoergm.evolve(fit, duration=50, size=20_000)
    >>> changes = world.advance(100)
    >>> world.time, round(float(world.degrees.mean()), 1)
    (100.0, 0.8)
    """
    durations = LayerDurations.of(as_layers(fit), duration, by, departure_rate)
    table = as_counted_table(fit, actors)
    if refit:
        fit = refitted_for(fit, size, table, seed)
    return World(Simulation(fit, size, table, seed, monitor), durations)
