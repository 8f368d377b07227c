"""A population turns over in steps: its actors age, some leave, and newcomers take their place.

What becomes of an actor depends on their other attributes, and on the `Thresholds` between which
their ages lie. It is worked out once for each such combination. So a step costs one pass over the
ages, and otherwise time in proportion to those who leave, arrive or pass a threshold.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from egoergm.arrays import Floats, Ints, keep_freed_memory
from egoergm.config.sections import TurnoverSection
from egoergm.dynamics.actor_expressions import SomeActors, as_keys
from egoergm.dynamics.actor_profiles import ABSENT, NO_ROWS, ProfileChange
from egoergm.dynamics.equilibrium import TURNOVER, stream_of
from egoergm.dynamics.events import LayerEvents
from egoergm.dynamics.evolution import Evolution
from egoergm.dynamics.layer_durations import LayerDurations
from egoergm.dynamics.present_actors import Renumbering
from egoergm.dynamics.thresholds import Thresholds
from egoergm.dynamics.turnover_rules import TurnoverRules, described
from egoergm.errors import InputError
from egoergm.sampling import check_actor_count
from egoergm.simulation.simulate import Simulation

# The columns of an outcome. The profile in each component follows them.
LEAVES, RATE, PROFILES = range(3)
# With households nearly every actor is a combination of their own, and remembering gains nothing.
MAX_REMEMBERED = 100_000
# A step is due at a time that falls short of it by this share of a step, which is rounding.
STEP_TOLERANCE = 1e-9
AGEING_ACTORS = "the ageing actors"
ADVICE_ON_AGES = (
    " The model must take every age that occurs: widen its bands, write floor(age) for whole "
    "years, or let turnover.leave remove such actors."
)


class StepRecord(NamedTuple):
    """Who left at one step, with their hidden activities, and whom each newcomer was drawn from."""

    time: float
    leavers: np.ndarray
    activities: Mapping[str, Floats]
    donors: Ints


class Turnover(Evolution):
    """An evolution whose actors change by the rules of a section.

    records: if it is a list, it gets one for each step.
    """

    def __init__(
        self,
        simulation: Simulation,
        durations: LayerDurations,
        changes: Mapping[str, Floats] | None,
        section: TurnoverSection,
        ids: Ints | None = None,
    ) -> None:
        super().__init__(simulation, durations, changes, ids)
        actors = self.actors
        self.rules = rules = TurnoverRules(
            section, self.fitted.layers, actors, self.activity_columns
        )
        self.records: list[StepRecord] | None = None
        self._random = stream_of(simulation.seed, (), TURNOVER)
        self._step = section.step
        self._steps_done = 0
        self._owed = 0.0  # The fraction of a newcomer that growth has left over.
        expressions = [item for own in self.components for item in own.profiles.discrete]
        expressions += filter(None, [rules.leave, rules.rate])
        self._gains = {name: gain * section.step for name, gain in rules.gains.items()}
        self._thresholds = Thresholds(expressions, self._gains)
        self._remembered: dict[bool, dict[tuple[Any, ...], Floats]] = {}
        self._generations = 0

        # By row: the ages at some step, that step, the rates, and the next thresholds.
        size = len(actors)
        actors.columns.update({name: rules.first[name].copy() for name in self._gains})
        self._bases = {name: rules.first[name].copy() for name in self._gains}
        self._since = np.zeros(size)
        self._rates = np.zeros(size)
        self._next = {name: np.full(size, np.inf) for name in self._gains}
        self._is_due = np.ones(size, dtype=bool)
        self.make_room(1)
        keep_freed_memory()

    # Changes from outside.

    def make_room(self, count: int) -> Renumbering | None:
        if renumbering := super().make_room(count):
            self._bases = {name: renumbering.of(own, 0.0) for name, own in self._bases.items()}
            self._next = {name: renumbering.of(own, np.inf) for name, own in self._next.items()}
            self._since = renumbering.of(self._since, 0.0)
            self._rates = renumbering.of(self._rates, 0.0)
            self._is_due = renumbering.of(self._is_due, False)
        return renumbering

    def _start_ageing(self, rows: Ints) -> None:
        self._since[rows] = self._steps_done
        for name, bases in self._bases.items():
            bases[rows] = self.actors.columns[name][rows]

    def _with_checked_ages(self, actors: SomeActors, names: list[str]) -> SomeActors:
        ages = {name: self.rules.checked_ages(actors, name) for name in names}
        return actors.with_columns(ages)

    def add(self, newcomers: SomeActors) -> Ints:
        rows = super().add(self._with_checked_ages(newcomers, list(self._gains)))
        self._start_ageing(rows)
        self._is_due[rows] = True
        return rows

    def update(self, after: SomeActors) -> None:
        ageing = [name for name in self._gains if name in after.replaced]
        super().update(self._with_checked_ages(after, ageing))
        if ageing:
            self._start_ageing(after.rows)
        if ageing or not after.replaced.keys().isdisjoint(self._thresholds.static):
            self._is_due[after.rows] = True

    # What becomes of actors.

    def _work_out(self, actors: SomeActors, may_leave: bool) -> Floats:
        """(actors, columns of an outcome). A leaver needs no profile, and may have none."""
        outcomes = np.full((len(actors), PROFILES + len(self.components)), float(ABSENT))
        outcomes[:, LEAVES] = self.rules.leaves(actors)
        stay = np.flatnonzero(outcomes[:, LEAVES] == 0) if may_leave else np.arange(len(actors))
        staying = actors.take(stay)
        if len(stay):
            outcomes[stay, RATE] = self.rules.rates(staying)
            for at, component in enumerate(self.components, PROFILES):
                outcomes[stay, at] = component.profiles.find(staying)
        return outcomes

    @property
    def _has_only_step_functions(self) -> bool:
        """A smooth rate of departure does not count, since it is evaluated apart."""
        return all(item is self.rules.rate for item in self._thresholds.smooth)

    def _outcomes(self, actors: SomeActors, may_leave: bool) -> tuple[Floats, dict[str, Floats]]:
        """Return what `_work_out` does, and each actor's next threshold in each age."""
        thresholds = self._thresholds
        if not len(actors):
            return self._work_out(actors, may_leave), {}
        generations = sum(item.profiles.generation for item in self.components)
        if (
            thresholds.cover(actors)
            or generations != self._generations
            or sum(map(len, self._remembered.values())) > MAX_REMEMBERED
        ):
            self._remembered = {}
            self._generations = generations
        if not self._has_only_step_functions:
            return self._work_out(actors, may_leave), {}
        passed = {
            name: np.searchsorted(own, actors[name], side="right")
            for name, own in thresholds.by_age.items()
        }
        keys = as_keys(
            [*(actors[name] for name in thresholds.static), *passed.values()], len(actors)
        )
        remembered = self._remembered.setdefault(may_leave, {})
        if new := {item: at for at, item in enumerate(keys) if item not in remembered}:
            outcomes = self._work_out(actors.take(np.array(list(new.values()))), may_leave)
            remembered.update(zip(new, outcomes, strict=True))
        upcoming = {name: thresholds.by_age[name][own] for name, own in passed.items()}
        return np.array([remembered[item] for item in keys]), upcoming

    def _note(self, rows: Ints, outcomes: Floats, upcoming: Mapping[str, Floats]) -> None:
        self._rates[rows] = outcomes[:, RATE].clip(0)
        self._is_due[rows] = outcomes[:, LEAVES] > 0  # A newcomer may be due to leave already.
        for name, own in upcoming.items():
            self._next[name][rows] = own

    # One step.

    def _age(self) -> Ints:
        """Returns the rows of those who may have to leave, or have another rate or profile."""
        used = slice(self.actors.used)
        is_due = self._is_due[used] | (not self._has_only_step_functions)
        steps = self._steps_done + 1 - self._since[used]
        for name, gain in self._gains.items():
            ages = np.multiply(steps, gain, out=self.actors.columns[name][used])
            ages += self._bases[name][used]
            is_due |= ages >= self._next[name][used]
        return np.flatnonzero(is_due & self.actors.is_present[used])

    def _draw_departures(self, leaving: Ints) -> Ints:
        """The rows of all who leave. Candidates are drawn at the highest rate, and thinned."""
        actors = self.actors
        if self.rules.rate in self._thresholds.smooth:
            staying = np.setdiff1d(actors.rows, leaving, assume_unique=True)
            self._rates[staying] = self.rules.rates(actors.some(staying))
        highest = -math.expm1(-self._step * self._rates[: actors.used].max())
        rows = self._random.choice(
            actors.used, self._random.binomial(actors.used, highest), replace=False
        )
        chances = -np.expm1(-self._step * self._rates[rows]) * actors.is_present[rows]
        return np.union1d(leaving, rows[self._random.random(len(rows)) * highest < chances])

    def _count_newcomers(self, leaver_count: int) -> int:
        """A population can shrink no faster than its actors leave, and not below two."""
        size = len(self.actors)
        growth = math.expm1(min(self.rules.section.growth_rate * self._step, 100))
        wanted = leaver_count + size * growth + self._owed
        check_actor_count(size - leaver_count + wanted)
        count = max(round(wanted), 2 + leaver_count - size, 0)
        self._owed = max(wanted - count, -size * abs(growth) - leaver_count - size / 10)
        return count

    def _ageing_values(self, changes: list[ProfileChange]) -> list[ProfileChange]:
        """The changes, with all the actors' continuous attributes that rest on an age."""
        used = self.actors.used
        everyone = self.actors.in_all_rows(AGEING_ACTORS)
        completed = []
        for component, change in zip(self.components, changes, strict=True):
            profiles = component.profiles
            of_rows = profiles.of_rows[:used].copy()
            of_rows[change.rows] = change.profiles
            values = profiles.values_of(everyone, of_rows, self._gains)
            completed.append(
                change._replace(
                    moved=everyone.rows if values else NO_ROWS, values=values, are_first_rows=True
                )
            )
        return completed

    def _turn_over(self) -> None:
        actors = self.actors
        due = self._age()
        outcomes, upcoming = self._outcomes(actors.some(due, AGEING_ACTORS), may_leave=True)
        self._note(due, outcomes, upcoming)
        leaving = self._draw_departures(due[outcomes[:, LEAVES] > 0])
        donors = self.rules.draw_donors(self._count_newcomers(len(leaving)), self._random)
        newcomers = self.rules.newcomers(donors)
        on_entry, first_thresholds = self._outcomes(newcomers, may_leave=False)

        self._steps_done += 1
        if self.records is not None:
            activities = {name: actors.columns[name][leaving] for name in self.activity_columns}
            self.records.append(
                StepRecord(self.time, actors.columns["id"][leaving], activities, donors)
            )
        if renumbering := self.make_room(len(donors)):
            due = renumbering.new_rows[due]
            leaving = renumbering.new_rows[leaving]
        actors.remove(leaving)
        self._rates[leaving] = 0.0
        arrivals = NO_ROWS
        if len(donors):
            columns = {name: newcomers[name] for name in newcomers.names}
            arrivals = actors.append({"id": actors.new_ids(len(donors)), **columns})
            self._start_ageing(arrivals)
            self._note(arrivals, on_entry, first_thresholds)

        changes = []
        for at, component in enumerate(self.components, PROFILES):
            profiles = component.profiles
            differs = actors.is_present[due] & (outcomes[:, at] != profiles.of_rows[due])
            rows = np.concatenate([leaving, due[differs], arrivals])
            own = np.concatenate(
                [np.full(len(leaving), ABSENT), outcomes[differs, at], on_entry[:, at]]
            ).astype(np.int32)
            profiles.set_static_values(actors.some(rows, "newcomers"), own, self._gains)
            changes.append(ProfileChange(rows, own))
        self.apply(self._ageing_values(changes))

    def run(self, until: float) -> Iterator[LayerEvents]:
        """The actors change at each multiple of the step, and at `until` if that is one."""
        while (due := (self._steps_done + 1) * self._step) <= until + STEP_TOLERANCE * self._step:
            yield from super().run(max(min(due, until), self.time))
            try:
                self._turn_over()
            except InputError as error:
                ages = described(self.actors.some(self.actors.rows), self._gains)
                cause = str(error).removesuffix(" Fill it in or remove the row.")
                advice = ADVICE_ON_AGES * (AGEING_ACTORS in cause)
                raise InputError(
                    f"The turnover cannot go on at time {due:g}{ages}: {cause}{advice}"
                ) from None
        if self.time < until:
            yield from super().run(until)
        self.catch_up()
        yield from self.take_unreported()
