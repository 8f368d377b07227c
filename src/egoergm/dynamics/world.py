"""A world is a network over time inside another simulation, whose actors may change."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from egoergm import limits
from egoergm.argument_checks import checked
from egoergm.arrays import Floats, Ints
from egoergm.dynamics.changes import Changes
from egoergm.dynamics.drift_watch import DriftWatch
from egoergm.dynamics.equilibrium import EXPECTATIONS, stream_of
from egoergm.dynamics.events import OngoingTies
from egoergm.dynamics.expectation import PooledActors
from egoergm.dynamics.given_actors import given_changes, given_newcomers, given_rows
from egoergm.dynamics.setting_up import SetUp
from egoergm.dynamics.turnover_rules import check_growth, check_step_count
from egoergm.errors import InputError
from egoergm.inference.by_layer import by_layer
from egoergm.problem import explaining_chain_errors
from egoergm.sampling import sorted_ties
from egoergm.simulation.actors import fitted_profiles
from egoergm.simulation.monitor import Monitors
from egoergm.simulation.network import Network, network_of
from egoergm.simulation.simulate import check_total_ties


class World:
    """A network whose ties form and end, and whose actors you may add, remove and change.

    `evolve` makes one. A change of actors that is refused leaves it as it was. With layers,
    `world["main"]` is one `WorldLayer`, and the world's own `ties` are those of all the layers.

    Attributes
    ----------
    fit : Fit or LayeredFit
        The model that the network follows, with the `tuning` if there is one.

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

    def __init__(self, set_up: SetUp) -> None:
        simulation = set_up.simulation
        self.fit = set_up.fit
        self._fitted = simulation.fitted
        self._monitor = simulation.monitor
        self._seed = simulation.seed
        self._evolution = set_up.evolution()
        self._actors = self._evolution.actors
        self._turnover = set_up.turnover
        simulation.check()
        self._ties_per_actor = {
            name: ties / simulation.size for name, ties in simulation.usual_ties.items()
        }
        random = stream_of(self._seed, (), EXPECTATIONS)
        self._watch = DriftWatch(self._evolution, random, set_up.advice_on_drift)

    def __repr__(self) -> str:
        return f"<World at time {self.time:g}: {len(self.ids):,} actors, {len(self.pairs):,} ties>"

    def __getitem__(self, layer: str) -> "WorldLayer":
        return WorldLayer(self, self._fitted.layers[layer].name)

    def ties_in(self, layers: Sequence[str]) -> dict[str, OngoingTies]:
        # These layers', among the actors' places in `ids`.
        return {
            name: ties._replace(pairs=self._actors.places(ties.pairs))
            for name, ties in self._evolution.ties(layers).items()
        }

    def _pairs_by_layer(self) -> dict[str, Ints]:
        return {name: ties.pairs for name, ties in self.ties_in(self._fitted.layers.names).items()}

    @checked
    def advance(self, time: float) -> Changes:
        """Let time pass, during which ties form and end, and any turnover changes the actors.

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
            If the time is negative, or so long that its changes would not fit in memory, or
            if the turnover makes actors whom the model cannot take.
        NoEstimateError
            If the network becomes far denser than the fit's targets.

        Warns
        -----
        EgoergmWarning
            Once, if changes of actors have kept the statistics away from `expected`.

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
        evolution = self._evolution
        size = len(self._actors)
        usual_ties = {name: share * size for name, share in self._ties_per_actor.items()}
        formed = evolution.durations.ties_formed(time, usual_ties)
        check_total_ties(formed, "Advance in shorter steps.", limits.ADVANCE_TIES)
        check_step_count(self._turnover, time)
        check_growth(self._turnover, size, time)
        with explaining_chain_errors():
            step = self._turnover.step if self._turnover else None
            events = list(self._watch.run(self.time + time, step))
            if time > 0:
                evolution.redraw()
        events += evolution.take_unreported()
        self._watch.after_steps(1)
        return Changes(events, self._fitted.layers.names, self._actors.columns["id"].dtype)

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
        rows = np.unique(given_rows(self._actors, ids))
        if len(self._actors) - len(rows) < 2:
            raise InputError("A network needs at least 2 actors, and fewer would be left.")
        if len(rows):
            self._evolution.remove(rows)

    def add(self, newcomers: Any) -> np.ndarray:
        """Bring in actors, who have no ties at first.

        Parameters
        ----------
        newcomers : DataFrame, mapping of columns, or path
            Their attributes: a row for each, or a census with counts. A mapping with the key `file`
            is read as for `fit_targets`. Without a column `id` they are numbered on from the
            largest id so far.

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
        actors = given_newcomers(self._actors, newcomers, fitted_profiles(self.fit))
        if len(actors):
            self._evolution.add(actors)
        return actors["id"]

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
        self._evolution.update(given_changes(self._actors, changes))

    @property
    def time(self) -> float:
        """The present time, which starts at 0."""
        return self._evolution.time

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
        return self._actors.frame()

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
        """The mean `duration` of each class of ties, with any `std_error`, `law` and `shape`."""
        return self._evolution.durations.table()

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
        evolution = self._evolution
        values: dict[str, list[pd.Series]] = {name: [] for name in self._fitted.layers.names}
        for name, measured in evolution.measure(evolution.components).items():
            values[name].append(self._as_series(name, measured.statistics, measured.size))
        if self._monitor or len(values) > len(self._fitted.by_name):
            monitors = Monitors(
                self._monitor, self._fitted, evolution.table(), np.ones(len(self.ids), dtype=int)
            )
            for name, own in monitors.values(self._pairs_by_layer()).items():
                values[name].append(own)
        return self._by_layer({name: pd.concat(own) for name, own in values.items()})

    def expected(self) -> pd.Series:
        """Work out the statistics that the fit expects of the present actors.

        They are the fit's targets only for actors of its own number and composition. A redrawn
        layer's are given the present degrees in the others.

        Returns
        -------
        pandas.Series
            The values, by the names of the fit's targets.

        Examples
        --------
        >>> fit = egoergm.fit_targets(pandas.DataFrame({"count": [1000]}), "edges", [400])
        >>> world = egoergm.evolve(fit, duration=50)
        >>> ids = world.add({"count": [500]})
        >>> round(float(world.expected()["edges"]))
        600
        """
        evolution = self._evolution
        values = {}
        for component in (*evolution.lasting, *evolution.redrawn):
            pooled = PooledActors(component, stream_of(self._seed, (), EXPECTATIONS), math.inf)
            expectation = pooled.take_expectation(evolution.degrees(component.parents))
            for name in component.names:
                means = np.full(len(self._fitted.by_name[name].terms), np.nan)
                if expectation is not None:
                    means = expectation.moments.means[expectation.terms[name]]
                values[name] = self._as_series(name, means, component.profiles.size(name))
        return self._by_layer(values)

    def _as_series(self, layer: str, totals: Floats, size: int) -> pd.Series:
        part = self._fitted.by_name[layer]
        return pd.Series(totals[: len(part.terms)] / part.divisors_at(max(size, 1)), part.terms)

    def _by_layer(self, values: dict[str, pd.Series]) -> pd.Series:
        frames = {name: own.rename_axis("term").to_frame("value") for name, own in values.items()}
        return by_layer(frames, self._fitted.layers.names).reindex(columns=["value"])["value"]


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
