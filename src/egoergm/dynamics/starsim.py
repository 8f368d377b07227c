"""`ErgmNet` makes a `World` a network of Starsim, whose people it follows."""

import zlib
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from egoergm.dynamics.durations import GivenDurations
from egoergm.dynamics.world import evolve
from egoergm.fitted.fit import Fit

try:
    import starsim as ss
except ImportError as error:
    raise ImportError("This needs Starsim: pip install 'egoergm[starsim]'") from error


class ErgmNet(ss.Network):
    """Ties among a simulation's living people, from a fit.

    `attributes(people)` returns the model's columns for the present people. `duration` and
    `departure_rate` count time steps, and they and `by` are as for `egoergm.evolve`. Other
    arguments are those of `starsim.Network`.
    """

    def __init__(
        self,
        fit: Fit,
        duration: GivenDurations,
        attributes: Callable[[Any], Mapping[str, Any]] = lambda people: {},
        *,
        by: str | None = None,
        departure_rate: float = 0.0,
        **arguments: Any,
    ) -> None:
        super().__init__(**arguments)
        self.attributes = attributes
        self.start_world = partial(evolve, fit, duration, by=by, departure_rate=departure_rate)

    def _people(self) -> pd.DataFrame:
        people = self.sim.people
        columns = {"id": people.auids, **self.attributes(people)}
        return pd.DataFrame({name: np.asarray(column) for name, column in columns.items()})

    def _publish(self) -> None:
        first, second = self.world.ties.T
        beta = np.ones(len(first), dtype=self.meta.beta)
        self.edges.update(p1=ss.uids(first), p2=ss.uids(second), beta=beta)

    def add_pairs(self) -> None:
        seed = (self.sim.pars.rand_seed or 0) * 2**32 + zlib.crc32(self.name.encode())
        self.world = self.start_world(actors=self._people(), seed=seed)
        self._publish()

    def step(self) -> None:
        people = self._people()
        world = self.world
        known = np.isin(people["id"], world.ids)
        world.add(people[~known])
        world.remove(np.setdiff1d(world.ids, people["id"]))
        world.update(people[known])
        world.advance(1)
        self._publish()
