"""Weights and counts are read here, and checked to be amounts of people."""

import numpy as np

from egoergm.arrays import Floats
from egoergm.errors import InputError
from egoergm.io.tables.table import Table


def amounts(table: Table, column: str, noun: str) -> Floats:
    """A column of weights or counts: none missing or negative, and not all zero."""
    values = table.numbers(column, f"Correct the {noun}, or remove the row.")
    for bad, problem in ((np.isnan(values), "is missing"), (values < 0, "{} is negative")):
        if (bad := bad & table.staying).any():
            raise table.fault(bad, column, f"the {noun} {problem}. Correct it, or remove the row.")
    values = np.where(np.isfinite(values) & (values > 0), values, 0.0)
    if not values.any():
        raise InputError(f"{table.source}, column '{column}': every {noun} is zero.")
    return values
