"""A history keeps a record of everyone who was there, and of its population over time."""

import warnings

import numpy as np
import pandas as pd

from egoergm.arrays import Ints
from egoergm.dynamics.departures import Departures
from egoergm.dynamics.evolution import Evolution
from egoergm.dynamics.turnover import StepRecord, Turnover
from egoergm.errors import EgoergmWarning
from egoergm.io.tables.table import Table
from egoergm.simulation.actors import with_shared_columns
from egoergm.simulation.simulate import Simulation

# The figure shows an ageing attribute's mean, and the range between these quantiles.
QUANTILES = {"low": 0.1, "high": 0.9}
# They are taken from about this many actors, which fixes them more finely than a figure shows.
ACTORS_FOR_QUANTILES = 20_000


class ActorRecord:
    """That of an evolution whose ids are serial numbers, and of any departures."""

    def __init__(
        self, simulation: Simulation, evolution: Evolution, departures: Departures | None
    ) -> None:
        self._fit = simulation.fit
        self._first = simulation.actors.frame
        self._first_ids = self._first["id"].to_numpy()
        self._used_ids = simulation.actors.used_ids.with_ids(self._first_ids)
        self._departures = departures
        self._turnover = evolution if isinstance(evolution, Turnover) else None
        self._steps: list[StepRecord] = []
        self._counted: dict[str, dict[float, dict[str, float]]] = {}
        if self._turnover:
            self._turnover.records = self._steps

    def ids_of(self, serials: Ints) -> np.ndarray:
        """Newcomers are numbered on from the largest id, or called new-1, new-2 and so on."""
        first_ids = self._first_ids
        ids = first_ids[np.minimum(serials, len(first_ids) - 1)]
        newcomer_numbers = serials.astype(np.int64) - len(first_ids) + 1
        is_new = newcomer_numbers > 0
        ids[is_new] = self._used_ids.next_ids(newcomer_numbers[is_new], ids.dtype.kind in "iu")
        return ids

    def count_actors(self) -> None:
        """Note the size and the ages of a population that turns over, as they are now."""
        if self._turnover is None:
            return
        time = self._turnover.time
        actors = self._turnover.actors
        self._counted.setdefault("Actors", {})[time] = {"value": len(actors)}
        for name in self._turnover.rules.gains:
            ages = actors.columns[name][actors.rows]
            ends = np.quantile(
                ages[:: len(ages) // ACTORS_FOR_QUANTILES + 1], list(QUANTILES.values())
            )
            by_time = self._counted.setdefault(f"{name}: mean and middle 80%", {})
            by_time[time] = {"value": ages.mean(), **dict(zip(QUANTILES, ends, strict=True))}

    @property
    def series(self) -> dict[str, pd.DataFrame]:
        """From `count_actors`: a `value` over time, and for an age its `low` and `high`."""
        return {
            name: pd.DataFrame.from_dict(own, orient="index") for name, own in self._counted.items()
        }

    def _newcomers(self, turnover: Turnover) -> pd.DataFrame:
        """Their attributes at arrival, with the derived ones that the first actors show."""
        donors = np.concatenate([np.zeros(0, dtype=int), *(step.donors for step in self._steps)])
        newcomers = turnover.rules.newcomers(donors)
        frame = pd.DataFrame(
            {name: newcomers[name] for name in self._first if name in newcomers.names},
            range(len(donors)),
        )
        derived = [name for name in self._first if name not in turnover.actors.names]
        if derived and len(donors):
            with warnings.catch_warnings(action="ignore", category=EgoergmWarning):
                table = with_shared_columns(self._fit, Table.of(frame, "newcomers"))
            frame = frame.join(table.select(filter(table.find, derived)).readable())
        return frame.infer_objects()

    def _with_turnover(self, turnover: Turnover) -> pd.DataFrame:
        steps = self._steps
        newcomers = self._newcomers(turnover)
        ages = {name: turnover.rules.first[name] for name in turnover.rules.gains}
        frame = pd.concat(
            [self._first.drop(columns="id").assign(**ages), newcomers][: 1 + bool(len(newcomers))],
            ignore_index=True,
        )
        frame.insert(0, "id", self.ids_of(np.arange(len(frame))))
        arrivals = np.repeat([step.time for step in steps], [len(step.donors) for step in steps])
        departures = np.full(len(frame), np.nan)
        for step in steps:
            departures[step.leavers] = step.time
        # A hidden activity is drawn only when its actor first counts in the layer.
        actors = turnover.actors
        for name in turnover.activity_columns:
            activities = np.full(len(frame), np.nan)
            activities[actors.ids] = actors.columns[name][actors.rows]
            for step in steps:
                activities[step.leavers] = step.activities[name]
            frame[name] = activities
        return frame.assign(
            arrival=np.append(np.full(len(self._first), np.nan), arrivals), departure=departures
        )

    def frame(self) -> pd.DataFrame:
        """Everyone who was there. Where the actors change, also when they arrived and left."""
        if self._turnover:
            return self._with_turnover(self._turnover)
        if self._departures is None:
            return self._first
        departures = self._departures
        places = departures.place_of_serial
        return self._first.iloc[places].assign(
            id=self.ids_of(np.arange(len(places))),
            arrival=departures.arrivals,
            departure=departures.of_serial,
        )
