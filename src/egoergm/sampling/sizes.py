"""A drawn network has whole actors, and no more actors or ties than memory is sure to hold."""

import numpy as np

from egoergm import limits
from egoergm.arrays import Floats, Ints
from egoergm.errors import InputError


def round_counts(counts: Floats) -> Ints:
    """Whole numbers of actors, within one of `counts` over every run of consecutive types."""
    running_totals = np.floor(np.cumsum(counts) + 0.5).astype(np.int64)
    return np.diff(running_totals, prepend=0)


def check_actor_count(size: float) -> None:
    """Refuse a network of too many actors."""
    if size > limits.SAMPLED_SIZE:
        raise InputError(
            f"The sampler takes at most {limits.SAMPLED_SIZE:,} actors, not {size:,.0f}. "
            "Choose a smaller size."
        )


def check_tie_count(count: float, leeway: float = 1.0) -> None:
    """Refuse a network of too many ties. The count may be too high by the factor `leeway`."""
    if count > leeway * limits.SAMPLED_TIES:
        raise InputError(
            f"These networks would have about {count:,.0f} ties, and the sampler takes at most "
            f"{limits.SAMPLED_TIES:,}. Choose a smaller size."
        )
