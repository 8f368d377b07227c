"""`evolve` starts a world: a network over time inside another simulation, whose actors may change.

While time passes, the ties live in a compiled `Process`. A change of actors ends that process, and
the next step of time sets the model up for the new actors and starts another. So several changes in
a row cost no more than one.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from egoergm import limits
from egoergm.argument_checks import checked, expect
from egoergm.arrays import Floats, Ints
from egoergm.dynamics import kernels
from egoergm.dynamics.durations import Durations, GivenDurations
from egoergm.dynamics.dynamic_model import DynamicModel
from egoergm.dynamics.equilibrium import draw_equilibrium
from egoergm.dynamics.events import Events, OngoingTies
from egoergm.dynamics.present_actors import PresentActors
from egoergm.dynamics.process import Process
from egoergm.errors import InputError
from egoergm.fitted.distribution import ProblemOnActors
from egoergm.fitted.fit import Fit
from egoergm.inference.resizing import refitted
from egoergm.io.tables.table import Table
from egoergm.model.compile import with_model_columns
from egoergm.problem import draw_activities, explaining_chain_errors
from egoergm.sampling import sorted_ties
from egoergm.simulation.actors import (
    HIDDEN_ACTIVITY,
    as_counted_table,
    given_activities,
    requested_size,
)
from egoergm.simulation.network import Network
from egoergm.simulation.simulate import Simulation, check_total_ties


@dataclass(frozen=True, repr=False)
class Changes:
    """The ties that formed and ended during one `World.advance`, each in order of time.

    They stay arrays until a frame is asked for, so a step that ignores them costs nothing more.

    Examples
    --------
    >>> fit = egoergm.fit_targets(pandas.DataFrame({"count": [1000]}), "edges", [400])
    >>> changes = egoergm.evolve(fit, duration=50).advance(7)
    >>> list(changes.formed.columns), list(changes.ended.columns)
    (['source', 'target', 'time'], ['source', 'target', 'time', 'start'])
    """

    # The events from changes of actors have their ids. Those from the process have places in
    # `_ids`.
    _from_actor_changes: list[Events]
    _from_process: list[Events]
    _ids: np.ndarray

    @cached_property
    def _events(self) -> Events:
        from_process = (part.with_ids(self._ids) for part in self._from_process)
        return Events.joined([*self._from_actor_changes, *from_process])

    def __repr__(self) -> str:
        formed = (self._events.kinds == kernels.FORMED).sum()
        return f"<Changes: {formed:,} ties formed, {len(self._events.kinds) - formed:,} ended>"

    def _frame(self, kind: int) -> pd.DataFrame:
        events = self._events.of_kind(kind)
        source, target = events.actors.T
        return pd.DataFrame(
            {"source": source, "target": target, "time": events.times, "start": events.starts}
        )

    @cached_property
    def formed(self) -> pd.DataFrame:
        """The new ties, with the ids `source` and `target` and the `time` when each formed."""
        return self._frame(kernels.FORMED).drop(columns="start")

    @cached_property
    def ended(self) -> pd.DataFrame:
        """The ties that ended, with `source`, `target`, the `time` and each one's `start`."""
        return self._frame(kernels.ENDED)


class World:
    """A network whose ties form and end, and whose actors you may add, remove and change.

    `evolve` makes one. A call that raises `InputError` leaves it as it was.

    Attributes
    ----------
    time : float
        The present time, which starts at 0.
    fit : Fit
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

    def __init__(self, simulation: Simulation, durations: Durations) -> None:
        self.fit = simulation.fit
        self.time = 0.0
        self._durations = durations
        self._model, self._ties, self._random = draw_equilibrium(simulation, durations)
        simulation.check()
        specification = self.fit.require_estimate().specification
        self._actors = PresentActors.of(simulation.actors.frame, specification)
        # While there is a process, it has the ties, and `_ties` is out of date.
        self._process: Process | None = None
        self._model_is_for_earlier_actors = False
        self._unreported_events: list[Events] = []

    def __repr__(self) -> str:
        return f"<World at time {self.time:g}: {len(self.ids):,} actors, {len(self.pairs):,} ties>"

    def _problem_on(self, table: Table, count_per_row: float) -> ProblemOnActors:
        distribution = self.fit.require_estimate()
        if self._model.problem.has_hidden_activities:
            given_activities(table)
        codes = distribution.composition.factor_codes
        table = with_model_columns(table, distribution.specification, codes)
        counts = np.full(len(table), count_per_row)
        return distribution.on_actors(table, counts, monitors=self._durations.term)

    def _check_rows(self, frame: pd.DataFrame, noun: str) -> ProblemOnActors:
        """Raise InputError unless the model can be set up for these few actors."""
        # Each row stands for many, so that the size is not too small for the offset.
        return self._problem_on(Table.of(frame, noun), self.fit.size)

    def _change_actors(self, actors: PresentActors, ties: OngoingTies) -> None:
        self._actors = actors
        self._ties = ties
        self._process = None
        self._model_is_for_earlier_actors = True

    def _report_later(self, kind: int, ties: OngoingTies) -> None:
        """Keep these events for the next `advance` to return."""
        if len(ties.pairs):
            self._unreported_events.append(Events.at(self.time, kind, ties).with_ids(self.ids))

    def _current_model(self) -> DynamicModel:
        """After a change of actors, this also ends forbidden ties and forms forced ones."""
        if not self._model_is_for_earlier_actors:
            return self._model
        frame = self._actors.frame
        problem, types = self._problem_on(Table.of(frame, "actors"), 1.0)
        activities = np.ones(len(frame))
        if problem.has_hidden_activities:
            activities = frame[HIDDEN_ACTIVITY].to_numpy(float)
        model = replace(self._model, problem=problem, types=types, activities=activities)

        is_allowed = model.allows(self._ties.pairs)
        forced = model.forced_ties()
        if len(forced):
            to_key = np.array([len(frame), 1])
            forced = forced[~np.isin(forced @ to_key, np.sort(self._ties.pairs) @ to_key)]
        kept = self._ties.take(is_allowed)
        new = OngoingTies(forced, np.full(len(forced), self.time))
        self._report_later(kernels.ENDED, self._ties.take(~is_allowed))
        self._report_later(kernels.FORMED, new)
        pairs = np.vstack([kept.pairs, new.pairs])
        self._ties = OngoingTies(pairs, np.append(kept.starts, new.starts))
        self._model = model
        self._model_is_for_earlier_actors = False
        return model

    def _ongoing_ties(self) -> OngoingTies:
        return self._process.ongoing_ties() if self._process else self._ties

    def _ties_under_constraints(self) -> OngoingTies:
        """The ongoing ties, once the constraints have acted on any change of actors."""
        if self._model.has_constraints:
            self._current_model()
        return self._ongoing_ties()

    def _new_process(self, random: np.random.Generator) -> Process:
        model = self._current_model()
        return Process(model, self._ties, time=self.time, random=random)

    @checked
    def advance(self, time: float) -> Changes:
        """Let time pass, during which ties form and end.

        Parameters
        ----------
        time : float
            How much, in the unit of the durations.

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
        usual_ties = self._model.mean_degree * len(self.ids) / 2
        formed = self._durations.ties_formed(time, usual_ties)
        check_total_ties(formed, "Advance in shorter steps.", limits.ADVANCE_TIES)
        if self._process is None:
            self._process = self._new_process(self._random)
        with explaining_chain_errors():
            events = list(self._process.run(self.time + time))
        changes = Changes(self._unreported_events, events, self.ids)
        self.time += time
        self._unreported_events = []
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
        if stays.all():
            return
        actors = self._actors.keeping(stays)
        ties = self._ongoing_ties()
        lasts = stays[ties.pairs].all(axis=1)
        self._report_later(kernels.ENDED, ties.take(~lasts))
        new_places = np.cumsum(stays) - 1
        self._change_actors(actors, OngoingTies(new_places[ties.pairs[lasts]], ties.starts[lasts]))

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
            problem, types = self._check_rows(frame, "newcomers")
            self._actors.check_room(len(frame))
            if problem.has_hidden_activities and HIDDEN_ACTIVITY not in frame:
                variances = problem.statistics.activity_variances(problem.fixed)[types]
                frame[HIDDEN_ACTIVITY] = draw_activities(variances, self._random)
            self._change_actors(self._actors.adding(frame), self._ongoing_ties())
        return frame["id"].to_numpy()

    def update(self, changes: Any) -> None:
        """Change some actors' attributes.

        Their ties stay, unless a constraint on pairs now forbids them.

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
            self._check_rows(actors.frame.iloc[places], "changes")
            self._change_actors(actors, self._ongoing_ties())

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
        return self._ties_under_constraints().pairs.astype(np.int32)

    @property
    def ties(self) -> np.ndarray:
        """The present ties, as an array with a row for each, of their actors' ids."""
        return self.ids[self.pairs]

    @property
    def starts(self) -> Floats:
        """When each of the present ties began."""
        return self._ties_under_constraints().starts.copy()

    @property
    def degrees(self) -> Ints:
        """Each actor's number of ties, in the order of `ids`."""
        return np.bincount(self.pairs.ravel(), minlength=len(self.ids))

    @property
    def network(self) -> Network:
        """The present `Network`."""
        return Network(self.actors, sorted_ties(self.pairs, len(self.ids)))

    @property
    def durations(self) -> pd.DataFrame:
        """The mean `duration` of each class of ties, with its `std_error` if it was estimated."""
        return self._durations.table()

    def statistics(self) -> pd.Series:
        """Measure the model's statistics on the present network.

        Returns
        -------
        pandas.Series
            The values, by the names of the fit's targets.

        Examples
        --------
        >>> fit = egoergm.fit_targets(pandas.DataFrame({"count": [1000]}), "edges", [400])
        >>> world = egoergm.evolve(fit, duration=50)
        >>> int(world.statistics()["edges"]) == len(world.ties)
        True
        """
        # A process that only measures must not use up the world's own random numbers.
        process = self._process or self._new_process(np.random.default_rng(0))
        divisors = self.fit.divisors_at(len(self.ids))
        values = process.statistics()[: len(divisors)] / divisors
        return pd.Series(values, self.fit.targets.index, name="value")


@checked
def evolve(
    fit: Fit,
    duration: GivenDurations,
    size: float | None = None,
    actors: pd.DataFrame | None = None,
    seed: int = 1,
    *,
    by: str | None = None,
    departure_rate: float = 0.0,
    refit: bool = False,
) -> World:
    """Start a network that changes over time, in equilibrium and with ties of the right ages.

    At every moment the network follows the fitted model, and its ties last an exponential time.

    Parameters
    ----------
    fit : Fit
        The model that the network follows.
    duration : float, str, sequence or mapping
        The ties' mean duration, in any unit of time. With `by`, it may be a list or a mapping with
        one for each class. A text names the alters' column that says how long each tie has lasted.
    size : float, optional
        The number of actors, who have the fit's composition. By default it is the fit's size.
    actors : DataFrame, optional
        Your own actors, in place of a size, as for `simulate`.
    seed : int, default 1
        The seed of the first network and of all that follows.
    by : str, optional
        A `nodematch` or `nodemix` term, whose classes of ties have durations of their own.
    departure_rate : float, default 0
        The rate at which you will remove each actor. Ties end more slowly to make up for it.
    refit : bool, default False
        Whether to fit the targets again at the new size first.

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
    expect("fit", fit, Fit, "a Fit")
    durations = Durations.of(fit, duration, by, departure_rate)
    table = as_counted_table(fit, actors)
    if refit:
        fit = refitted(fit, requested_size(size, table), seed)
    return World(Simulation(fit, size, table, seed), durations)
