"""`Changes` is what one step of a world returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from egoergm.dynamics import kernels
from egoergm.dynamics.events import Events, LayerEvents, OngoingTies
from egoergm.inference.by_layer import with_layer_column


@dataclass(frozen=True, repr=False)
class Changes:
    """The ties that formed and ended during one `World.advance`, each in order of time.

    They stay arrays until a frame is asked for, so a step that ignores them costs nothing more.
    With layers, each frame has a first column `layer`.

    Examples
    --------
    >>> fit = egoergm.fit_targets(pandas.DataFrame({"count": [1000]}), "edges", [400])
    >>> changes = egoergm.evolve(fit, duration=50).advance(7)
    >>> list(changes.formed.columns), list(changes.ended.columns)
    (['source', 'target', 'time'], ['source', 'target', 'time', 'start'])
    """

    # The events have their actors' ids.
    _parts: Sequence[LayerEvents]
    _layers: Sequence[str]
    _id_type: np.dtype

    @cached_property
    def _events(self) -> dict[str, Events]:
        none = Events.at(
            0.0, kernels.FORMED, OngoingTies.since(0.0, np.zeros((0, 2), self._id_type))
        )
        return {
            layer: Events.joined([none, *(part for name, part in self._parts if name == layer)])
            for layer in self._layers
        }

    def __repr__(self) -> str:
        kinds = np.concatenate([events.kinds for events in self._events.values()])
        formed = (kinds == kernels.FORMED).sum()
        return f"<Changes: {formed:,} ties formed, {len(kinds) - formed:,} ended>"

    def _frame(self, kind: int) -> pd.DataFrame:
        frames = {}
        for name, own in self._events.items():
            events = own.of_kind(kind)
            source, target = events.actors.T
            columns = {
                "source": source,
                "target": target,
                "time": events.times,
                "start": events.starts,
            }
            frames[name] = pd.DataFrame(columns)
        frame = with_layer_column(frames)
        return (
            frame.sort_values("time", kind="stable", ignore_index=True)
            if len(frames) > 1
            else frame
        )

    @cached_property
    def formed(self) -> pd.DataFrame:
        """The new ties, with the ids `source` and `target` and the `time` when each formed."""
        return self._frame(kernels.FORMED).drop(columns="start")

    @cached_property
    def ended(self) -> pd.DataFrame:
        """The ties that ended, with `source`, `target`, the `time` and each one's `start`."""
        return self._frame(kernels.ENDED)
