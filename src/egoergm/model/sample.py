"""A sample is a survey reduced to arrays, from which any size or resample can be fitted."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from egoergm import limits
from egoergm.arrays import Floats, Ints
from egoergm.model.model import Model
from egoergm.survey.design import Design


class CountsAndTargets(NamedTuple):
    """(K,) the actors of each type, and (p,) the statistics of their network."""

    counts: Floats
    targets: Floats


@dataclass(frozen=True)
class Sample:
    """k egos under a model with p statistics and K types.

    types: (k,) each ego's type. contributions: (k, p) each ego's part in each statistic.
    influences: (k, p) the same for the variance, in which an ego may also stand for others.
    """

    model: Model
    types: Ints
    contributions: Floats
    influences: Floats
    design: Design

    @property
    def expandable(self) -> bool:
        """Whether the expansion can fit the model at all."""
        few = self.types.max() < limits.EXPANDED_TYPES
        return self.model.dyad_independent or (few and not self.model.triadic)

    def population(self, copies: Floats | Ints) -> CountsAndTargets:
        """The population that has this many copies of each ego."""
        return CountsAndTargets(np.bincount(self.types, copies), copies @ self.contributions)

    def scaled(self, size: float) -> CountsAndTargets:
        """The weighted survey as a population of this size."""
        return self.population(size * self.design.shares)

    def subsample(self, egos: Ints, weights: Floats) -> Self:
        """A sample of these egos, drawn independently, with these weights."""
        present, types = np.unique(self.types[egos], return_inverse=True)
        design = Design(weights, np.zeros(len(egos), dtype=int), np.arange(len(egos)))
        chosen = self.contributions[egos]
        return type(self)(self.model.take(present), types, chosen, chosen, design)
