"""`ErgmNet` makes a `World`, or a layer of one, a network of Starsim, whose people it follows."""

import zlib
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from egoergm.dynamics.durations import GivenDurations
from egoergm.dynamics.world import World, evolve
from egoergm.fitted.layered import AnyFit, LayeredFit, as_layers

try:
    import starsim as ss
except ImportError as error:
    raise ImportError("This needs Starsim: pip install 'egoergm[starsim]'") from error


class ErgmNet(ss.Network):
    """Ties among a simulation's living people, from a fit.

    `attributes(people)` returns the model's columns for the present people. `duration` and
    `departure_rate` count time steps, and they and `by` are as for `egoergm.evolve`. Other
    arguments are those of `starsim.Network`.

    With a fit of several layers, `layer` names one, and `for_layers` gives a network for each. All
    the networks of that fit in a simulation show one world, which the first of them advances with
    its own `duration` and `attributes`.
    """

    def __init__(
        self,
        fit: AnyFit,
        duration: GivenDurations | Mapping[str, GivenDurations] | None = None,
        attributes: Callable[[Any], Mapping[str, Any]] = lambda people: {},
        *,
        by: str | None = None,
        departure_rate: float | None = None,
        layer: str | None = None,
        **arguments: Any,
    ) -> None:
        if layer is not None:
            arguments.setdefault("name", as_layers(fit).layers[layer].name)
        super().__init__(**arguments)
        self.layer = layer
        # Starsim copies its networks, so they know their fit's others by a number.
        self._fit_number = id(fit)
        self.attributes = attributes
        self.start_world = partial(evolve, fit, duration, by=by, departure_rate=departure_rate)

    @classmethod
    def for_layers(cls, fit: LayeredFit, *arguments: Any, **keywords: Any) -> list[Self]:
        """A network for each layer, under its name. The other arguments are those of the class."""
        return [cls(fit, *arguments, layer=name, **keywords) for name in fit.layers]

    def _sharing_the_world(self) -> list["ErgmNet"]:
        """This network and the others of its fit's layers, in the simulation's order."""
        if self.layer is None:
            return [self]
        networks = (item for item in self.sim.networks.values() if isinstance(item, ErgmNet))
        return [item for item in networks if item.layer and item._fit_number == self._fit_number]

    def _people(self) -> pd.DataFrame:
        people = self.sim.people
        columns = {"id": people.auids, **self.attributes(people)}
        return pd.DataFrame({name: np.asarray(column) for name, column in columns.items()})

    def _publish(self) -> None:
        first, second = (self.world[self.layer] if self.layer else self.world).ties.T
        beta = np.ones(len(first), dtype=self.meta.beta)
        self.edges.update(p1=ss.uids(first), p2=ss.uids(second), beta=beta)

    def add_pairs(self) -> None:
        leader, *_ = self._sharing_the_world()
        if leader is self:
            seed = (self.sim.pars.rand_seed or 0) * 2**32 + zlib.crc32(self.name.encode())
            self.world: World = self.start_world(actors=self._people(), seed=seed)
        self.world = leader.world
        self._publish()

    def step(self) -> None:
        if self._sharing_the_world()[0] is self:
            self._advance()
        self._publish()

    def _advance(self) -> None:
        people = self._people()
        world = self.world
        known = np.isin(people["id"], world.ids)
        world.add(people[~known])
        world.remove(np.setdiff1d(world.ids, people["id"]))
        world.update(people[known])
        world.advance(1)
