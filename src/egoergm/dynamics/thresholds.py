"""Most expressions of an age are step functions, such as a band, `eligible` or `leave`.

The ages at which such a one steps are found once, by evaluating it on a grid that is refined around
each step. It then needs evaluating again only for the few actors who have just passed one.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from egoergm.arrays import Floats
from egoergm.dynamics.actor_expressions import ActorExpression, SomeActors, as_keys

# The first grid has this many evenly spaced points, which is several for each week of a life.
POINTS = 10_000
# The thresholds are found for at least this many steps ahead of the oldest actor.
MIN_STEPS_AHEAD = 256
# Each refinement cuts an interval into this many. After so many, its ends are neighbouring floats.
PARTS = 16
MAX_REFINEMENTS = 20
# An expression with more steps, or with more points over all its other inputs, is quicker to
# evaluate for everybody.
MAX_STEPS = 1_000
MAX_EVALUATIONS = 1_000_000


def _first_grid(expression: ActorExpression, low: float, high: float) -> Floats:
    """It also has the points at which a condition such as age == 65 could hold alone.

    Those are the numbers that the expression names, and the whole ones.
    """
    texts = " ".join(map(str, expression.derived.values()))
    named = np.array(re.findall(r"\d+\.?\d*(?:[eE][-+]?\d+)?|\.\d+", texts), dtype=float)
    even = np.linspace(low, high, POINTS)
    return np.unique(np.concatenate([even, even.round(), named, -named]).clip(low, high))


def _steps_between(
    expression: ActorExpression, age: str, points: Floats, others: pd.DataFrame
) -> Floats:
    """(intervals, 2) the neighbours in (grids, points) between which it steps, for any `others`."""
    columns = {name: np.repeat(others[name].to_numpy(), points.size) for name in others}
    columns[age] = np.tile(points.ravel(), len(others))
    labels = expression.labels(SomeActors.given(columns, len(columns[age]), "ageing actors"))
    grids, places = np.nonzero(np.diff(labels.reshape(-1, *points.shape)).any(axis=0))
    return np.column_stack([points[grids, places], points[grids, places + 1]])


def _steps(
    expression: ActorExpression, age: str, grid: Floats, others: pd.DataFrame
) -> Floats | None:
    """The least age after each of its steps within the grid, or None if they are too many."""
    points = grid[None]
    for _ in range(MAX_REFINEMENTS):
        if points.size * len(others) > MAX_EVALUATIONS:
            return None
        low, high = _steps_between(expression, age, points, others).T
        if len(low) > MAX_STEPS:
            return None
        if (np.nextafter(low, np.inf) >= high).all():
            break
        points = np.linspace(low, high, PARTS + 1, axis=1)
    return high


class Thresholds:
    """Those of some expressions, in attributes that gain this much at each step.

    by_age: each such attribute's, in order. The last is the end of the range that they cover.
    static: the expressions' other inputs. smooth: those of an age that have no thresholds.
    """

    def __init__(self, expressions: Sequence[ActorExpression], gains: Mapping[str, float]) -> None:
        inputs = dict.fromkeys(name for item in expressions for name in item.inputs)
        self.static = [name for name in inputs if name not in gains]
        self._gains = {name: gain for name, gain in gains.items() if name in inputs}
        # For each expression of an age, the combinations of its other inputs that have been seen.
        self._seen: dict[ActorExpression, dict[tuple[Any, ...], None]] = {
            item: {} for item in expressions if not gains.keys().isdisjoint(item.inputs)
        }
        self._ranges = dict.fromkeys(self._gains, (np.inf, -np.inf))
        self.by_age: dict[str, Floats] = {}
        self.smooth: list[ActorExpression] = []

    def _others(self, expression: ActorExpression) -> list[str]:
        return [name for name in expression.inputs if name not in self._gains]

    def _widen(self, actors: SomeActors) -> bool:
        """Take in these actors' ages and other inputs. Returns whether any were new."""
        is_wider = False
        for name, (low, high) in self._ranges.items():
            youngest = min(actors[name].min(), low)
            oldest = actors[name].max()
            if youngest < low or oldest >= high:
                ahead = max(oldest - youngest, MIN_STEPS_AHEAD * self._gains[name])
                self._ranges[name] = (youngest, max(oldest + ahead, high))
                is_wider = True
        for expression, seen in self._seen.items():
            if expression not in self.smooth:
                count = len(seen)
                names = self._others(expression)
                seen.update(dict.fromkeys(as_keys([actors[name] for name in names], 1)))
                is_wider |= len(seen) > count
        return is_wider

    def cover(self, actors: SomeActors) -> bool:
        """Make sure that they hold for these actors. Returns whether they had to be found again."""
        if not self._widen(actors):
            return False
        found = {name: [np.array([high])] for name, (_, high) in self._ranges.items()}
        for expression, seen in self._seen.items():
            if expression in self.smooth:
                continue
            age, *further = (name for name in expression.inputs if name in self._gains)
            grid = _first_grid(expression, *self._ranges[age])
            others = pd.DataFrame(list(seen), range(len(seen)), self._others(expression))
            steps = None if further else _steps(expression, age, grid, others)
            if steps is None:
                self.smooth.append(expression)
            else:
                found[age].append(steps)
        self.by_age = {name: np.unique(np.concatenate(parts)) for name, parts in found.items()}
        return True
