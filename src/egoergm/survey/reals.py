"""These are the numbers that an expression computes, with R's difference between NA and NaN.

NA is an answer that is missing, and cleaning deals with it. NaN is a result that has no value, such
as 0 / 0, and is an error in a term. Both are NaN as floats, so a flag tells them apart. A condition
is 1 or 0, or NA.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Self

import numpy as np
import pandas as pd

from egoergm.arrays import Flags, Floats
from egoergm.io.tables.column import Column


@dataclass(frozen=True)
class Reals:
    """values: (rows,). missing: (rows,) where a value that is NaN is R's NA."""

    values: Floats
    missing: Flags

    @classmethod
    def of(cls, values: Floats | Flags) -> Self:
        """Values among which every NaN is missing."""
        values = np.asarray(values, dtype=np.float64)
        return cls(values, np.isnan(values))

    def as_column(self) -> Column:
        entry, codes = pd.factorize(self.values)
        undefined = np.isnan(self.values) & ~self.missing
        if not undefined.any():
            return Column(entry, codes)
        entry[undefined] = len(codes)
        codes = np.append(codes, np.nan)
        return Column(entry, codes, undefined=np.isnan(codes))


def computed(values: Floats, operands: Sequence[Reals]) -> Reals:
    """The result of arithmetic, in which a NaN is missing if an operand is."""
    any_missing = reduce(np.logical_or, (operand.missing for operand in operands))
    return Reals(values, any_missing & np.isnan(values))


def compared(relation: Callable[[Floats, Floats], Flags], left: Reals, right: Reals) -> Reals:
    """A comparison, which is NA where either side is NA or NaN."""
    unknown = np.isnan(left.values) | np.isnan(right.values)
    return Reals.of(np.where(unknown, np.nan, relation(left.values, right.values)))


def negated(condition: Reals) -> Reals:
    return Reals.of(np.where(np.isnan(condition.values), np.nan, condition.values == 0))


def either(conditions: Sequence[Reals]) -> Reals:
    """R's `|`: one true operand settles it, though others be missing."""
    values = np.array([condition.values for condition in conditions])
    unknown = np.isnan(values)
    true = ((values != 0) & ~unknown).any(axis=0)
    return Reals.of(np.where(unknown.any(axis=0) & ~true, np.nan, true))


def both(conditions: Sequence[Reals]) -> Reals:
    """R's `&`: one false operand settles it, though others be missing."""
    return negated(either([negated(condition) for condition in conditions]))


def extreme(operands: Sequence[Reals], largest: bool, skip_missing: bool) -> Reals:
    """R's pmax or pmin. Where the result has no value, it is the last operand that has none."""
    skipping, spreading = (np.fmax, np.maximum) if largest else (np.fmin, np.minimum)
    choose = skipping if skip_missing else spreading
    values = reduce(choose, (operand.values for operand in operands))
    missing = np.zeros(len(values), dtype=bool)
    for operand in operands:
        missing = np.where(np.isnan(operand.values), operand.missing, missing)
    return Reals(values, missing & np.isnan(values))
