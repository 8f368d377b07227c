"""The keys under `turnover` are checked here against the first actors, and applied to others."""

import math
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from egoergm import limits
from egoergm.arrays import Flags, Floats, Ints
from egoergm.config.sections import TurnoverSection
from egoergm.dynamics.actor_expressions import ActorExpression, SomeActors
from egoergm.dynamics.present_actors import PresentActors
from egoergm.errors import InputError, listing, suggestion
from egoergm.io.tables.cells import as_text, key
from egoergm.model.layers import Layers
from egoergm.survey.derived import inputs
from egoergm.syntax.parser import NAMED_VALUES, parse

LEAVE = "turnover.leave"
DEPARTURE_RATE = "turnover.departure_rate"


def turnover_columns(section: TurnoverSection | None, layers: Layers) -> list[str]:
    """The actors' columns that a turnover rests on, whether or not the model uses them."""
    if section is None:
        return []
    names = [*section.ageing, *section.enter]
    for what, text in ((LEAVE, section.leave), (DEPARTURE_RATE, section.departure_rate)):
        if isinstance(text, str):
            names += [name for name in parse(text, what).names() if name not in NAMED_VALUES]
    sources = inputs(names, layers.shared_derive)
    if degrees := list(filter(layers.is_degree, sources)):
        raise InputError(f"The turnover uses {degrees[0]}, but it cannot depend on any ties.")
    return [name for name in sources if not name.startswith("`")]


def check_step_count(section: TurnoverSection | None, time: float) -> None:
    """Refuse so many steps that the run would not end."""
    if section and time / section.step > limits.TURNOVER_STEPS:
        raise InputError(
            f"The time {time:g} is {time / section.step:.2g} steps of the turnover, and the limit "
            f"is {limits.TURNOVER_STEPS:,}. Give a longer turnover.step."
        )


def check_growth(section: TurnoverSection | None, size: int, time: float) -> None:
    """Refuse a population that would outgrow the limit in this time."""
    if section and section.growth_rate * time > math.log(limits.SAMPLED_SIZE / size):
        raise InputError(
            f"At the growth_rate {section.growth_rate:g}, the {size:,} actors would pass the limit "
            f"of {limits.SAMPLED_SIZE:,} within the time {time:g}. It is a rate per unit of time."
        )


def _own_names(names: Iterable[str], where: str, actors: PresentActors) -> list[str]:
    """The columns of these names, as the actors spell them."""
    attributes = [name for name in actors.names if name != "id"]
    spellings = {key(name): name for name in attributes}
    for name in names:
        if key(name) in actors.computed:
            sources = listing(actors.computed[key(name)])
            raise InputError(f"In {where}, {name} is computed from {sources}. Give that.")
        if key(name) not in spellings:
            hint = suggestion(name, attributes)
            raise InputError(f"In {where}, the actors have no attribute '{name}'. {hint}")
    return [spellings[key(name)] for name in names]


class TurnoverRules:
    """Those of a section, for a population that starts with these actors.

    gains: what each ageing attribute gains in a unit of time. first: the first actors' columns.
    leave, rate: the expressions, where there are any.
    """

    def __init__(
        self,
        section: TurnoverSection,
        layers: Layers,
        actors: PresentActors,
        activities: Iterable[str],
    ) -> None:
        self.section = section
        ageing = _own_names(section.ageing, "turnover.ageing", actors)
        self.gains = {
            name: gain for name, gain in zip(ageing, section.ageing.values(), strict=True) if gain
        }
        everyone = actors.some(actors.rows)
        ages = {name: self.checked_ages(everyone, name) for name in self.gains}
        self.first = {
            name: ages.get(name, everyone[name]) for name in everyone.names if name != "id"
        }
        self._size = len(actors)
        entering = _own_names(section.enter, "turnover.enter", actors)
        self._on_entry = {
            **dict.fromkeys(activities, np.array(np.nan)),
            **dict(
                zip(entering, map(self._entering, entering, section.enter.values()), strict=True)
            ),
        }

        def expression(text: object, what: str) -> ActorExpression | None:
            if not isinstance(text, str):
                return None
            return ActorExpression.of_text(text, what, layers.shared_derive, everyone.table)

        self.leave = expression(section.leave, LEAVE)
        self.rate = expression(section.departure_rate, DEPARTURE_RATE)
        self._check(SomeActors.given(self.first, self._size, "actors"), "everyone")
        self._check(self.newcomers(np.arange(self._size)), "every newcomer")

    @staticmethod
    def checked_ages(actors: SomeActors, name: str) -> Floats:
        table = actors.table
        advice = "An attribute under turnover.ageing must be a number."
        ages = table.numbers(name, advice)
        if np.isnan(ages).any():
            raise table.fault(np.isnan(ages), name, f"the attribute is missing. {advice}")
        return ages

    def _entering(self, name: str, value: object) -> np.ndarray:
        """The value as its column holds them."""
        if self.first[name].dtype.kind not in "iuf":
            return np.array(as_text(value), dtype=object)
        number = pd.to_numeric(value, errors="coerce")
        if not np.isfinite(number):
            raise InputError(f"In turnover.enter, {name} must be a number, not '{value}'.")
        return np.array(number, dtype=float if name in self.gains else None)

    def _check(self, actors: SomeActors, who: str) -> None:
        self.rates(actors)
        if self.leaves(self.later(actors, self.section.step)).all():
            raise InputError(
                f"The condition {LEAVE}, '{self.section.leave}', removes {who} at their first "
                "step. It must hold for those who leave, as age >= 65 does."
            )

    def later(self, actors: SomeActors, time: float) -> SomeActors:
        """These actors after so much ageing."""
        ages = {name: actors[name] + gain * time for name, gain in self.gains.items()}
        return actors.with_columns(ages)

    def newcomers(self, donors: Ints) -> SomeActors:
        """Each has the attributes of one of the first actors, but for those under `enter`."""
        entering = {name: np.full(len(donors), value) for name, value in self._on_entry.items()}
        return SomeActors.of(self.first, donors, "newcomers", entering)

    def draw_donors(self, count: int, random: np.random.Generator) -> Ints:
        return random.integers(self._size, size=count)

    def leaves(self, actors: SomeActors) -> Flags:
        """Whether each meets the condition for leaving."""
        if self.leave is None:
            return np.zeros(len(actors), dtype=bool)
        truth = self.leave.numbers(actors)
        is_unknown = np.isnan(truth)
        is_text = is_unknown & ~self.leave.value(actors).missing if is_unknown.any() else False
        if np.any(is_text) or not (is_unknown | (truth == 0) | (truth == 1)).all():
            raise InputError(
                f"{LEAVE}, '{self.section.leave}', is not a condition. Write one such as age >= 65."
            )
        return truth == 1

    def rates(self, actors: SomeActors) -> Floats:
        """Each one's rate of departure."""
        if self.rate is None:
            return np.full(len(actors), self.section.departure_rate or 0.0)
        rates = self.rate.numbers(actors)
        if (is_bad := ~((rates >= 0) & (rates < math.inf))).any():
            at = np.argmax(is_bad)
            who = listing(f"{name} = {as_text(actors[name][at])}" for name in self.rate.inputs)
            whom = f"an actor with {who}" if who else "everyone"
            raise InputError(
                f"{DEPARTURE_RATE} is {rates[at]:g} for {whom}, "
                "but a rate must be a number of 0 or more."
            )
        return rates

    def mean_departure_rate(self, horizon: float) -> float:
        """About that of the first actors over this time, from both causes."""
        actors = SomeActors.given(self.first, self._size, "actors")
        horizon = max(horizon, self.section.step)
        staying = actors.take(np.flatnonzero(~self.leaves(actors)))
        if not len(staying):
            return 0.0
        return float(
            self.rates(staying).mean() + self.leaves(self.later(staying, horizon)).mean() / horizon
        )


def described(actors: SomeActors, gains: Mapping[str, float]) -> str:
    """The range of these actors' ages, for a message."""
    ranges = (f"{name} from {actors[name].min():.4g} to {actors[name].max():.4g}" for name in gains)
    return f" ({listing(ranges)})" if gains else ""
