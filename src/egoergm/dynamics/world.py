"""A network over time inside another simulation, whose actors come, go and change."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from egoergm import limits
from egoergm.arrays import Floats, Ints
from egoergm.dynamics import kernels
from egoergm.dynamics.durations import Durations, Given
from egoergm.dynamics.process import Events, Process, Setting
from egoergm.dynamics.roster import Roster
from egoergm.errors import InputError
from egoergm.estimation.problem import Problem, draw_activities
from egoergm.estimation.sampling import in_order
from egoergm.inference.actors import ACTIVITY, actors_as_counted, given_activities, size_of
from egoergm.inference.network import Network
from egoergm.inference.resizing import refitted
from egoergm.inference.result import Fit
from egoergm.inference.simulation import Simulation, check_run, drawing
from egoergm.kinds import checked, expect
from egoergm.model.compile import with_model_columns
from egoergm.survey.table import Table


@dataclass(frozen=True, repr=False)
class Changes:
    """The ties that formed and ended during one `World.advance`, each in order of time."""

    _untold: list[Events]
    _parts: list[Events]
    _ids: np.ndarray

    @cached_property
    def _events(self) -> Events:
        return Events.joined([*self._untold, *(part.named(self._ids) for part in self._parts)])

    def __repr__(self) -> str:
        formed = (self._events.kinds == kernels.FORMED).sum()
        return f"<Changes: {formed:,} ties formed, {len(self._events.kinds) - formed:,} ended>"

    def _frame(self, kind: int) -> pd.DataFrame:
        own = self._events.of_kind(kind)
        columns = {"source": own.ends[:, 0], "target": own.ends[:, 1], "time": own.times}
        return pd.DataFrame(columns | {"start": own.starts})

    @cached_property
    def formed(self) -> pd.DataFrame:
        """The columns source, target and time."""
        return self._frame(kernels.FORMED).drop(columns="start")

    @cached_property
    def ended(self) -> pd.DataFrame:
        """The columns source, target, time and start."""
        return self._frame(kernels.ENDED)


def in_equilibrium(
    simulation: Simulation, durations: Durations
) -> tuple[Setting, Ints, Floats, np.random.Generator]:
    """A drawn network's setting, its ties and their starts, and random numbers to go on with."""
    generator, source = simulation.fit.require_estimate(), simulation.source
    (network,) = simulation.networks(1)
    problem, types = generator.problem(simulation.table, 1.0 * simulation.counts, durations.calls)
    activities = network.actors[ACTIVITY] if problem.dispersed else np.ones(len(network.actors))
    setting = Setting(
        problem,
        np.repeat(types, simulation.counts),
        np.asarray(activities, dtype=float),
        durations.means,
        durations.departure_rate,
        source.walls,
        source.mean_degree,
    )
    random = np.random.default_rng([*simulation.seed.generate_state(2), 1])
    return (
        setting,
        network.pairs,
        -random.exponential(durations.of_ties(setting, network.pairs)),
        random,
    )


class World:
    """A network whose ties form and end. `egoergm.evolve` makes one, at `time` 0.

    A call that raises `InputError` leaves it as it was.
    """

    def __init__(self, simulation: Simulation, durations: Durations) -> None:
        self.fit, self._durations, self.time = simulation.fit, durations, 0.0
        self._setting, ties, starts, self._random = in_equilibrium(simulation, durations)
        simulation.check()
        self._roster = Roster.of(simulation.actors, self.fit.require_estimate().specification)
        # The ties are in `_process` while there is one. A change of actors makes `_setting` stale.
        self._process: Process | None = None
        self._ties, self._stale = (ties, starts), False
        self._untold: list[Events] = []

    def __repr__(self) -> str:
        return f"<World at time {self.time:g}: {len(self.ids):,} actors, {len(self.pairs):,} ties>"

    def _compiled(self, frame: pd.DataFrame, noun: str) -> tuple[Problem, Ints]:
        generator, table = self.fit.require_estimate(), Table.of(frame, noun)
        if self._setting.problem.dispersed:
            given_activities(table)
        table = with_model_columns(
            table, generator.specification, generator.composition.factor_codes
        )
        # A few rows that are only being checked must not make the offset's size too small.
        counts = np.full(len(frame), 1.0 if noun == "actors" else self.fit.size)
        return generator.problem(table, counts, self._durations.calls)

    def _change(self, roster: Roster, ties: Ints, starts: Floats) -> None:
        self._roster, self._ties, self._process, self._stale = roster, (ties, starts), None, True

    def _tell(self, kind: int, ties: Ints, starts: Floats) -> None:
        if len(ties):
            self._untold.append(Events.at(self.time, kind, self.ids[ties], starts))

    def _refresh(self) -> Setting:
        """After a change of actors, end the ties that are now forbidden and form those forced."""
        if not self._stale:
            return self._setting
        frame, (ties, starts) = self._roster.frame, self._ties
        problem, types = self._compiled(frame, "actors")
        activities = frame[ACTIVITY].to_numpy(float) if problem.dispersed else np.ones(len(frame))
        setting = replace(self._setting, problem=problem, types=types, activities=activities)
        kept, forced = setting.allows(ties), setting.forced_ties()
        self._tell(kernels.ENDED, ties[~kept], starts[~kept])
        if len(forced):
            keys = np.array([len(frame), 1])
            forced = forced[~np.isin(forced @ keys, np.sort(ties) @ keys)]
        self._tell(kernels.FORMED, forced, now := np.full(len(forced), self.time))
        self._ties = np.vstack([ties[kept], forced]), np.append(starts[kept], now)
        self._setting, self._stale = setting, False
        return setting

    def _present(self) -> tuple[Ints, Floats]:
        return self._process.present() if self._process else self._ties

    def _settled(self) -> tuple[Ints, Floats]:
        if np.isinf(self._setting.problem.fixed).any():
            self._refresh()
        return self._present()

    @checked
    def advance(self, time: float) -> Changes:
        """Let this much time pass. The changes include those that came of changing the actors."""
        if not 0 <= time < math.inf:
            raise InputError(f"The time to advance must be 0 or more, not {time}.")
        ties = self._durations.ties_formed(time, self._setting.mean_degree * len(self.ids) / 2)
        check_run(ties, "Advance in shorter steps.", limits.ADVANCE_TIES)
        if self._process is None:
            self._process = Process(self._refresh(), *self._ties, self.time, self._random)
        with drawing():
            parts = list(self._process.run(self.time + time))
        self.time, untold, self._untold = self.time + time, self._untold, []
        return Changes(untold, parts, self.ids)

    def remove(self, ids: Any) -> None:
        """Take these actors away, and end their ties."""
        kept = np.ones(len(self.ids), dtype=bool)
        kept[self._roster.places(ids)] = False
        if kept.all():
            return
        roster, (ties, starts) = self._roster.keeping(kept), self._present()
        lasting = kept[ties].all(axis=1)
        self._tell(kernels.ENDED, ties[~lasting], starts[~lasting])
        self._change(roster, (np.cumsum(kept) - 1)[ties[lasting]], starts[lasting])

    def add(self, newcomers: Any) -> np.ndarray:
        """Bring in actors without ties, and return their ids.

        `newcomers` is a frame, or a mapping of columns, with the model's attributes. Without a
        column `id` they are numbered on from the largest so far.
        """
        frame = self._roster.newcomers(newcomers)
        if len(frame):
            problem, types = self._compiled(frame, "newcomers")
            self._roster.adding(frame)
            if problem.dispersed and ACTIVITY not in frame:
                variances = problem.layout.variances(problem.fixed)[types]
                frame[ACTIVITY] = draw_activities(variances, self._random)
            self._change(self._roster.adding(frame), *self._present())
        return frame["id"].to_numpy()

    def update(self, changes: Any) -> None:
        """Change attributes. `changes` has the column `id`, and the columns that change.

        Ties stay, unless a constraint on pairs now forbids them.
        """
        roster, places = self._roster.updating(changes)
        if len(places):
            self._compiled(roster.frame.iloc[places], "changes")
            self._change(roster, *self._present())

    @property
    def ids(self) -> np.ndarray:
        """The present actors' ids."""
        return self._roster.ids

    @property
    def actors(self) -> pd.DataFrame:
        """A copy of the present actors, in the order of `ids`."""
        return self._roster.frame.copy()

    @property
    def pairs(self) -> Ints:
        """The present ties, as an array (ties, 2) of places in `ids`."""
        return self._settled()[0].astype(np.int32)

    @property
    def ties(self) -> np.ndarray:
        """The same, as an array of ids."""
        return self.ids[self.pairs]

    @property
    def starts(self) -> Floats:
        """When each of those ties began."""
        return self._settled()[1].copy()

    @property
    def degrees(self) -> Ints:
        """Each actor's ties, in the order of `ids`."""
        return np.bincount(self.pairs.ravel(), minlength=len(self.ids))

    @property
    def network(self) -> Network:
        """The present `Network`."""
        return Network(self.actors, in_order(self.pairs, len(self.ids)))

    @property
    def durations(self) -> pd.DataFrame:
        """The mean duration of each class of ties, with its error if it came from the survey."""
        return self._durations.table()

    def statistics(self) -> pd.Series:
        """The model's statistics of the present network."""
        setting = self._refresh()
        process = self._process or Process(
            setting, *self._ties, self.time, np.random.default_rng(0)
        )
        targets, divisors = self.fit.targets_at(len(self.ids))
        return pd.Series(process.measure()[: len(targets)] / divisors, targets.index, name="value")


@checked
def evolve(
    fit: Fit,
    duration: Given,
    size: float | None = None,
    actors: pd.DataFrame | None = None,
    seed: int = 1,
    *,
    by: str | None = None,
    departure_rate: float = 0.0,
    refit: bool = False,
) -> World:
    """Start a network that changes over time, in equilibrium and with ties of the right ages.

    `duration` is the ties' mean duration. With `by`, a nodematch or nodemix term, it may be a list
    or mapping with one for each class. A text names the alters' column that says how long each tie
    has lasted. If you will remove actors at a `departure_rate`, ties end more slowly to make up for
    it. The other arguments are those of `simulate`.
    """
    expect("fit", fit, Fit, "a Fit")
    durations = Durations.of(fit, duration, by, departure_rate)
    table = actors_as_counted(fit, actors)
    if refit:
        fit = refitted(fit, size_of(size, table), seed)
    return World(Simulation(fit, size, table, seed), durations)
